"""Checks on the settings that users pass in. Each error gives the value and the remedy."""

import math
from typing import Any

from ldexplorer._common.checks import checked_count, is_number
from ldexplorer.depths.internal import DEPTHS
from ldexplorer.spaces import (
    METRICS,
    NEIGHBOURS,
    TIME,
    VIEWS,
    CosineDiffusion,
    DiffusionMetric,
    Embeddings,
    Metric,
)

_LARGEST_BETA = 1e4


def checked_q(q: Any) -> float:
    if not (is_number(q) and 0 < q <= 1):
        raise ValueError(f"q must be a number in (0, 1], but is {q!r}. A typical value is 0.05.")
    return float(q)


def checked_s(s: Any) -> int:
    return checked_count(s, "s", 1, "A typical value is 30.")


def checked_r(r: Any) -> float:
    if not (is_number(r) and r >= 0):
        raise ValueError(f"r must be a distance from 0 up, but is {r!r}. Use 0 to rely on s alone.")
    return float(r)


def checked_tau(tau: Any) -> float:
    if not (is_number(tau) and tau >= 0):
        raise ValueError(
            f"tau must be a distance from 0 up, but is {tau!r}. tau_from_quantile gives one."
        )
    return float(tau)


def checked_depth(depth: Any, beta: Any) -> tuple[str, float]:
    """The name and β, with β fixed where the depth ignores it, so that caches are shared."""
    if not (isinstance(depth, str) and depth in DEPTHS):
        raise ValueError(f"depth is {depth!r}. Choose one of: {', '.join(DEPTHS)}.")
    if not (is_number(beta) and 1 <= beta <= _LARGEST_BETA):
        raise ValueError(
            f"beta must be a number from 1 to {_LARGEST_BETA:g}, but is {beta!r}. "
            "1 gives spherical depth and 2 gives lens depth."
        )
    return depth, float(beta) if depth == "skeleton" else 2.0


def checked_metric(
    metric: Any, view: Any, neighbours: Any, diffusion_time: Any, seed: int, known: Embeddings
) -> Metric:
    """``known`` holds the table's embeddings; see ``DiffusionMetric``."""
    if not (isinstance(metric, str) and metric in METRICS):
        chooser = " LocalDepthClustering and cluster_table can choose one for you."
        raise ValueError(
            f"metric is {metric!r}. Choose one of: {', '.join(METRICS)}."
            + chooser * (isinstance(metric, str) and metric == "auto")
        )
    neighbours = NEIGHBOURS if neighbours is None else neighbours
    neighbours = checked_count(neighbours, "neighbours", 2, f"Try {NEIGHBOURS}.")
    time = TIME if diffusion_time is None else diffusion_time
    if not (is_number(time) and 0 < time < math.inf):
        raise ValueError(f"diffusion_time must be a number above 0, but is {time!r}. Try {TIME}.")
    if not (view is None or (isinstance(view, str) and view in VIEWS)):
        raise ValueError(f"diffusion_view is {view!r}. Choose one of: {', '.join(VIEWS)}.")
    if metric == DiffusionMetric.name:
        return DiffusionMetric(view, neighbours, time, seed, known)
    if metric == CosineDiffusion.name and view:
        return CosineDiffusion(view, neighbours, time, seed, known)
    return METRICS[metric]()

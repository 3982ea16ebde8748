"""Choosing q, s and the merging from the data alone."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ldexplorer._base.progress import Progress, watched
from ldexplorer.clustering._merge import checked_merging, merge
from ldexplorer.clustering._survey import (
    RUNGS,
    past_repeats,
    q_ladder,
    s_ladder,
    survey,
)
from ldexplorer.clustering._vote import (
    LOWEST,
    Bracket,
    clearest_bracket,
    supported_count,
    without_shattered,
)
from ldexplorer.depths.internal import Depth
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import checked_depth, checked_q, checked_r, checked_s, core_of

_USUAL_PROMINENCE = 2.0
# Estimated seconds for the values of q that are tried with a depth other than lens.
_SECONDS = 3.0


@dataclass(frozen=True)
class Suggestion:
    """A setting, the number of clusters that it gives, and why it was chosen.

    ``merge(engine.cluster(q, s), prominence=prominence, min_cluster_size=min_cluster_size)``
    reproduces it.
    """

    q: float
    s: int
    prominence: float
    min_cluster_size: int
    n_clusters: int
    reason: str


def is_auto(value: Any, name: str) -> bool:
    if isinstance(value, str) and value != "auto":
        raise ValueError(f"{name} must be a number or 'auto', but is {value!r}.")
    return isinstance(value, str)


def suggest(
    engine: DepthEngine,
    *,
    q: float | Literal["auto"] = "auto",
    s: int | Literal["auto"] = "auto",
    r: float = 0.0,
    depth: str = "lens",
    beta: float = 2.0,
    n_clusters: int | None = None,
    min_cluster_size: int | None = None,
    progress: Progress | None = None,
) -> Suggestion:
    """Choose whichever of q and s is "auto", and the merging.

    Lens depth is climbed at up to 14 values of q and 3 of s. The number of clusters is the one
    that most of those settings and merging thresholds give, or 1 if noise could explain it; or
    ``n_clusters``, if given. The suggestion is the setting of ``depth`` that shows that number most
    clearly. Raising from ``progress(fraction, stage)`` cancels.
    """
    setting = {"r": r, "depth": depth, "beta": beta}
    with watched(progress):
        return suggestion_for(engine, q, s, setting, n_clusters, min_cluster_size)


def suggestion_for(
    engine: DepthEngine, q: Any, s: Any, setting: dict[str, Any], target: Any, least: Any
) -> Suggestion:
    """``setting`` holds the other arguments of ``engine.cluster``; a τ there overrides q."""
    given_q = None if is_auto(q, "q") else checked_q(q)
    given_s = None if is_auto(s, "s") else checked_s(s)
    r = checked_r(setting["r"])
    name, beta = checked_depth(setting["depth"], setting["beta"])
    merging = checked_merging(None, target, least)
    target, core = merging.n_clusters, core_of(engine)
    rows, depth = core.sample.n, core.depth(name, beta)
    least = _least_size(rows, len(engine.X), target) if least is None else merging.min_cluster_size

    longest = max(1, rows // (2 * max(2, target))) if target else max(3, rows // 4)
    rungs, ss = q_ladder(rows), s_ladder(core.points, longest)
    qs = past_repeats(rungs, core.distinct.weights)
    found = survey(engine, qs, ss, least, "Counting clusters")
    found = found if target else without_shattered(found)
    count = target or supported_count(found, rungs, core.local_dimension(ss[-1]))
    bracket = clearest_bracket(found, count)
    if (given_q, given_s, r, name) != (None, None, 0, "lens"):
        tried = [given_q] if given_q else _rungs_for(depth, name, bracket.q, qs.tolist())
        steps = [given_s] if given_s else found.ss.tolist()
        found = survey(engine, tried, steps, least, "Choosing q and s", **setting)
        bracket = clearest_bracket(found, count)
        if not target and bracket.up_to <= max(LOWEST, bracket.above):
            # What was fixed rules that count out, so take the largest that stands well clear.
            brackets = (clearest_bracket(found, fewer) for fewer in range(count - 1, 0, -1))
            bracket = next(c for c in brackets if c.up_to > max(_USUAL_PROMINENCE, 2 * c.above))

    prominence = _threshold(bracket)
    result = engine.cluster(bracket.q, bracket.s, **setting)
    got = merge(result, prominence=prominence, min_cluster_size=least).n_clusters
    place = f"q = {bracket.q:g}" if result.q else f"τ = {result.tau:g}"
    reason = _reason(f"{place} and s = {bracket.s}", bracket, prominence, count, got, bool(target))
    return Suggestion(bracket.q, bracket.s, prominence, least, got, reason)


def _least_size(reference_rows: int, rows: int, target: int | None) -> int:
    """Ten rows, which chance seldom sets apart; fewer in a small table and more in a large one."""
    least = max(min(10, reference_rows // 20), reference_rows // 400)
    least = min(least, reference_rows // (4 * (target or 1)))
    return int(float(f"{least * rows / reference_rows:.2g}"))


def _rungs_for(depth: Depth, name: str, best: float, rungs: list[float]) -> list[float]:
    """The depth's own q for the affordable rungs, taking those nearest lens depth's best first."""
    if name == "lens":
        return rungs
    if depth.root == 1:  # a cube of side τ holds fewer rows than a ball of radius τ
        rungs = rungs + RUNGS[rungs[-1] < RUNGS].tolist()
    chosen: set[float] = set()
    seconds = 0.0
    for rung in sorted(rungs, key=lambda rung: abs(math.log(rung / best))):
        tau = depth.sample.pairs.guess_length(rung)
        seconds += depth.cost(tau).seconds
        if chosen and seconds > _SECONDS:
            break
        chosen.add(rung if depth.root <= 2 else _q_reaching(depth, tau))
    return sorted(chosen)


def _q_reaching(depth: Depth, tau: float) -> float:
    """A round q at which a depth with its own quantile rule has about this τ."""
    low, high = math.log(0.5 / depth.total(0.0)), 0.0
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (middle, high) if depth.guess_tau(math.exp(middle)) < tau else (low, middle)
    return float(f"{math.exp(high):.2g}")


def _threshold(bracket: Bracket) -> float:
    """A round value inside the gap, no further above the merged summits than it need be."""
    aim = min((bracket.above + bracket.up_to) / 2, max(_USUAL_PROMINENCE, bracket.above + 1))
    rounded = (float(np.round(aim, digits)) for digits in range(1, 12))
    return next((value for value in rounded if bracket.above < value < bracket.up_to), aim)


def _reason(
    place: str, bracket: Bracket, prominence: float, count: int, got: int, asked: bool
) -> str:
    source = "were asked for" if asked else "hold over a wide range of settings"
    if got != count:
        return (
            f"{count:,} clusters {source}, but no setting allowed shows just that many; "
            f"{place} give {got:,} with merging below {prominence:g} standard errors."
        )
    if count == 1:
        cause = "it was asked for" if asked else "no second summit stands clear of chance"
        return (
            f"One cluster, since {cause}: at {place} any other bump is under {prominence:g} "
            "standard errors high."
        )
    return (
        f"{count:,} clusters {source}; they are clearest at {place}, where the weakest stands "
        f"{bracket.up_to:.1f} standard errors high and no other bump exceeds {bracket.above:.1f}."
    )

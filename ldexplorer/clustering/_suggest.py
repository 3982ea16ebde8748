"""Choosing q, s and the merging from the data alone."""

from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import numpy as np

from ldexplorer._base.progress import Progress, as_step, watched
from ldexplorer.clustering._merge import merge
from ldexplorer.engine import DepthEngine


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


def suggest(
    engine: DepthEngine,
    *,
    q: float | Literal["auto"] = "auto",
    s: int | Literal["auto"] = "auto",
    r: float = 0.0,
    depth: str = "lens",
    beta: float = 2.0,
    progress: Progress | None = None,
) -> Suggestion:
    """Choose whichever of q and s is "auto", and the merging."""
    steps = max(1, min(15, len(engine.X) // 5)) if s == "auto" else s
    qs = [float(f"{value:.2g}") for value in np.geomspace(0.004, 0.25, 16)] if q == "auto" else [q]
    counts = []
    for position, value in enumerate(qs):
        with watched(progress), as_step(position / len(qs), "Choosing q and s"):
            result = engine.cluster(value, steps, r, depth=depth, beta=beta)
        counts.append(merge(result, prominence=2.2, min_cluster_size=5).n_clusters)
    run = max((list(run) for _, run in groupby(range(len(qs)), counts.__getitem__)), key=len)
    reason = (
        f"The number of clusters stays at {counts[run[0]]} from q = {qs[run[0]]:g} to "
        f"{qs[run[-1]]:g}, longer than any other."
    )
    return Suggestion(qs[run[len(run) // 2]], steps, 2.2, 5, counts[run[0]], reason)

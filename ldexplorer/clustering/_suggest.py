"""Choosing q, s and the merging from the data alone."""

from dataclasses import dataclass
from typing import Literal

from ldexplorer._common.progress import Progress, watched
from ldexplorer.clustering._fit import Fitter, Setting
from ldexplorer.engine import DepthEngine


@dataclass(frozen=True)
class Suggestion:
    """A setting, the number of clusters that it gives, and why it was chosen.

    ``merge(engine.cluster(q, s), prominence=prominence, min_cluster_size=min_cluster_size)``
    reproduces it.

    Attributes
    ----------
    q, s
        For `DepthEngine.cluster`.
    prominence, min_cluster_size
        For `merge`.
    n_clusters
        What they give.
    reason
        The evidence, in words.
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
    n_clusters: int | None = None,
    min_cluster_size: int | None = None,
    progress: Progress | None = None,
) -> Suggestion:
    """Choose whichever of q and s is "auto", and the merging, under the engine's own distance.

    Lens depth is climbed at many settings. The groupings that they give are scored by how widely
    each recurs and by how clean its borders are, and one cluster is chosen if chance could explain
    the best.

    Parameters
    ----------
    engine : DepthEngine
    q, s : number or "auto"
        A number is kept.
    r, depth, beta
        As for `DepthEngine.cluster`. The suggestion is for these.
    n_clusters : int, optional
        Look for this many clusters.
    min_cluster_size : int, optional
        Use this in place of a chosen one.
    progress : callable, optional
        Called as ``progress(fraction, stage)``. Raising from it cancels.

    Returns
    -------
    Suggestion

    Examples
    --------
    >>> from ldexplorer import DepthEngine, datasets
    >>> suggest(DepthEngine(datasets.load("fountain").frame[["x1", "x2"]])).n_clusters
    5
    """
    setting = Setting(
        *(engine.metric, engine.neighbours, engine.diffusion_time, q, s, r),
        depth=depth,
        beta=beta,
        n_clusters=n_clusters,
        min_cluster_size=min_cluster_size,
        diffusion_view=engine.diffusion_view,
    )
    with watched(progress):
        fit = Fitter(engine).fit(setting, keep_distance=True)
    result, (prominence, _, min_size), reasons = fit.result, fit.merging, fit.reasons
    assert result.q is not None
    reason = reasons[0] if reasons else "q and s were both given, so nothing was chosen."
    return Suggestion(result.q, result.s, prominence, min_size, result.n_clusters, reason)

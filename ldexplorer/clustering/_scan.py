"""Clusters over many settings: the map over q and s, and the history of modes as q grows."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._base.jit import Ints
from ldexplorer._common.checks import checked_q, checked_r, checked_s
from ldexplorer._common.progress import Progress, as_step, watched
from ldexplorer.clustering._merge import checked_merging, merge
from ldexplorer.depths.internal import checked_depth
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import facts_of, on_reference


def scan(
    engine: DepthEngine,
    qs: Iterable[float],
    ss: Iterable[int],
    *,
    r: float = 0.0,
    depth: str = "lens",
    beta: float = 2.0,
    prominence: float | None = None,
    n_clusters: int | None = None,
    min_cluster_size: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Ints]:
    """Yield, for each q in turn, the number of clusters at every s.

    A row is computed when it is asked for, so a map can be filled in bit by bit, and dropped at
    any time. ``np.array(list(scan(...)))`` is the whole map, and rising q is the quickest order.

    Parameters
    ----------
    engine : DepthEngine
    qs, ss : sequences
        The values of q and of s.
    r, depth, beta, progress
        As for ``DepthEngine.cluster``.
    prominence, n_clusters, min_cluster_size
        As for ``merge``.

    Returns
    -------
    iterator of ndarray of shape (len(ss),)

    Examples
    --------
    >>> from ldexplorer import DepthEngine, datasets
    >>> engine = DepthEngine(datasets.info("fountain").density.sample(1000, 0))
    >>> [row.tolist() for row in scan(engine, [0.05, 0.1], [30, 50])]
    [[5, 5], [5, 5]]
    """
    qs, ss, r = [checked_q(q) for q in qs], [checked_s(s) for s in ss], checked_r(r)
    checked_depth(depth, beta)
    merging = checked_merging(prominence, n_clusters, min_cluster_size)._asdict()

    def row(position: int) -> Ints:
        counts = np.empty(len(ss), np.int64)
        # The longest neighbour lists come first, since they serve the shorter ones.
        for column in np.argsort(ss)[::-1]:
            with watched(progress), as_step(position / len(qs), "Scanning q and s"):
                result = engine.cluster(qs[position], ss[column], r, depth=depth, beta=beta)
                counts[column] = merge(result, **merging).n_clusters
        return counts

    return map(row, range(len(qs)))


def stable_regions(counts: ArrayLike, *, min_cells: int = 6) -> Ints:
    """Number the stable regions of a map from 0, largest first; other cells get -1.

    A region is at least ``min_cells`` cells with one count that touch side by side. Cells that
    are NaN or below 1 count as not yet filled.

    Parameters
    ----------
    counts : array of shape (len(qs), len(ss))
        The rows that ``scan`` yields.
    min_cells : int

    Returns
    -------
    ndarray of the same shape

    Examples
    --------
    >>> stable_regions([[4, 2, 2], [3, 2, 2]], min_cells=4).tolist()
    [[-1, 0, 0], [-1, 0, 0]]
    """
    from scipy import ndimage  # slow to import

    counts = np.asarray(counts, dtype=float)
    if counts.ndim != 2:
        raise ValueError(f"counts has shape {counts.shape}. Give a row per q and a column per s.")
    patches = np.zeros(counts.shape, np.int64)
    for count in np.unique(counts[counts >= 1]):
        same = counts == count
        patches[same] = ndimage.label(same)[0][same] + patches.max()
    cells = np.bincount(patches.ravel(), minlength=1)
    cells[0] = 0
    large = np.argsort(-cells, kind="stable")[: np.count_nonzero(cells >= max(1, min_cells))]
    numbers = np.full(len(cells), -1)
    numbers[large] = np.arange(len(large))
    return numbers[patches]


@dataclass(frozen=True)
class ModeTrack:
    """One mode followed over successive values of q.

    Attributes
    ----------
    q, mode_indices, sizes : tuple
        At each q, its row and its cluster's size, which is an estimate with a reference sample.
    flows_into : int or None
        The track that takes its rows at the next q; None if it lasts to the end.
    """

    q: tuple[float, ...]
    mode_indices: tuple[int, ...]
    sizes: tuple[int, ...]
    flows_into: int | None


def mode_history(
    engine: DepthEngine,
    qs: Iterable[float],
    s: int,
    *,
    r: float = 0.0,
    depth: str = "lens",
    beta: float = 2.0,
    prominence: float | None = None,
    n_clusters: int | None = None,
    min_cluster_size: int | None = None,
    progress: Progress | None = None,
) -> tuple[ModeTrack, ...]:
    """Follow modes as q grows. Tracks are in order of birth.

    A cluster flows into the one that takes most of its rows at the next q. Of those that flow
    into the same one, the track that brings most rows goes on and the others end. A cluster that
    none flows into starts a track.

    Parameters
    ----------
    engine : DepthEngine
    qs : sequence of float
    s : int
    r, depth, beta, progress
        As for ``DepthEngine.cluster``.
    prominence, n_clusters, min_cluster_size
        As for ``merge``.

    Returns
    -------
    tuple of ModeTrack
    """
    qs = sorted({checked_q(q) for q in qs})
    merging = checked_merging(prominence, n_clusters, min_cluster_size)._asdict()
    steps: list[list[tuple[float, int, int]]] = []
    ends: dict[int, int] = {}
    tracks: list[int] = []  # the track of each cluster at the last q
    before: Clustering | None = None
    for position, q in enumerate(qs):
        with watched(progress), as_step(position / len(qs), "Following modes"):
            result = merge(engine.cluster(q, s, r, depth=depth, beta=beta), **merging)
            flows = [] if before is None else _flows(before, result)
        heirs = [-1] * result.n_clusters
        for old, new in flows:
            if heirs[new] < 0:
                heirs[new] = tracks[old]
            else:
                ends[tracks[old]] = heirs[new]
        labels = facts_of(result).reference_labels
        sizes = np.bincount(labels) * (len(engine.X) / len(labels))
        for new, (row, size) in enumerate(zip(result.mode_indices, sizes, strict=True)):
            if heirs[new] < 0:
                heirs[new] = len(steps)
                steps.append([])
            steps[heirs[new]].append((q, int(row), round(size)))
        before, tracks = result, heirs
    columns = (zip(*track, strict=True) for track in steps)
    return tuple(
        ModeTrack(q, rows, sizes, ends.get(k)) for k, (q, rows, sizes) in enumerate(columns)
    )


def _flows(before: Clustering, after: Clustering) -> list[tuple[int, int]]:
    """Each earlier cluster with the later one that takes most of it; the largest flows first."""
    # A larger q may have needed a smaller reference sample.
    old, new = facts_of(before).reference_labels, facts_of(after).reference_labels
    old = old if len(old) == len(new) else before.predict(facts_of(on_reference(after)).X)
    pairs, rows = np.unique(old * after.n_clusters + new, return_counts=True)
    taken: dict[int, int] = {}
    for pair in pairs[np.argsort(-rows, kind="stable")].tolist():
        taken.setdefault(*divmod(pair, after.n_clusters))
    for lost in sorted(set(range(before.n_clusters)) - taken.keys()):
        taken[lost] = int(after.predict(before.modes[lost : lost + 1])[0])
    return list(taken.items())

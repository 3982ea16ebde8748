"""The summits of one result and the passes that connect them: all that merging needs."""

from weakref import WeakKeyDictionary

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints
from ldexplorer.clustering._passes import (
    Passes,
    absorb_small,
    flood,
    highest_passes,
    nearest_deeper,
    unite,
)
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import Core, workings_of

# A cube's count is read as Poisson, whose square root has a deviation of a half.
_CUBE_SCALE = 2.0
# The limit theorem's error shrinks exponentially with the columns, while real counts stay as noisy
# as ever. So past five columns, pair depths keep the scale that lens depth has in five.
_MOST_COLUMNS = 5
_SCALE_BEYOND = 3.38


def score_scale(result: Clustering) -> float:
    """What count^(1/2k) is multiplied by to give √f in standard errors."""
    workings = workings_of(result)
    depth = workings.depth
    # An embedding has more or fewer columns by its time, which should not move the scale.
    if workings.core.metric.is_diffusion or (depth.root == 2 and depth.sample.p > _MOST_COLUMNS):
        return _SCALE_BEYOND / depth.per_region**0.25
    if (error := depth.depth_standard_error()) is None:
        return _CUBE_SCALE
    return 1 / (error * workings.total ** (0.5 / depth.root))


def _nearest_deeper(core: Core, modes: Ints, islands: Ints) -> Ints:
    """For each island's summit, the nearest deeper one; the deepest of any that tie."""
    if (ruler := core.distinct.ruler) is None:
        return nearest_deeper(core.distinct.points[modes], islands, TIE_SQUARED)
    rows = (ruler.squared(ruler.points, np.full(k, modes[k]), modes[:k]) for k in islands)
    return np.array([np.argmax(squared <= squared.min() * TIE_SQUARED) for squared in rows])


class MergeTree:
    """A tree of passes over an unmerged result's summits.

    A grouping maps each summit to the deepest summit of its cluster.
    """

    def __init__(self, result: Clustering) -> None:
        workings = workings_of(result)
        core, (terrain, _, labels, modes) = workings.core, workings.ascent
        blocks = workings.neighbours()
        found = np.concatenate([highest_passes(b, terrain, labels, len(modes)) for b in blocks])
        deeper, other, saddle = found.T
        found = found[np.lexsort((other, deeper, terrain.rank[saddle], -terrain.counts[saddle]))]
        deaths = flood(Passes(*found.T.copy()), np.arange(len(modes)))
        found = found[np.sort(deaths[deaths >= 0])]
        self.birth_counts: Ints = terrain.counts[modes]
        # Islands are bridged at level zero, and one more zero serves the summit that never dies.
        self.pass_counts: Ints = np.zeros(len(modes), np.int64)
        self.pass_counts[: len(found)] = terrain.counts[found[:, 2]]
        if len(found) < len(modes) - 1:
            islands = np.flatnonzero(deaths < 0)[1:]
            nearest = _nearest_deeper(core, modes, islands)
            bridges = np.column_stack([nearest, islands, np.full_like(islands, -1)])
            found = np.concatenate([found, bridges])
        self.passes = Passes(*found.T.copy())
        self._scale, self._power = score_scale(result), 0.5 / workings.root
        rows = np.bincount(labels, core.distinct.weights)
        self.sizes: Floats = rows * (workings.n_rows / rows.sum())

    def prominences(self, groups: Ints) -> tuple[Floats, Ints]:
        """Each summit's prominence and the pass where it dies, once ``groups`` are merged."""
        deaths = flood(self.passes, groups)
        drops = self.birth_counts**self._power - self.pass_counts[deaths] ** self._power
        return self._scale * drops, deaths

    def ranked_passes(self, min_size: int) -> tuple[Ints, Floats, Ints]:
        """The groups of ``min_size`` rows or more, with the prominences and passes between them.

        The most prominent comes first, so k clusters keep the first k − 1 of these passes closed.
        """
        groups = absorb_small(self.passes, self.sizes, float(min_size))
        scores, deaths = self.prominences(groups)
        scores, deaths = scores[deaths >= 0], deaths[deaths >= 0]
        order = np.argsort(-scores, kind="stable")
        return groups, scores[order], deaths[order]

    def grouping(self, prominence: float, min_size: int, n_clusters: int | None) -> Ints:
        groups, scores, deaths = self.ranked_passes(min_size)
        kept = int(np.count_nonzero(scores >= prominence))
        kept = kept if n_clusters is None else min(kept, n_clusters - 1)
        return unite(self.passes, groups, deaths[kept:])


_known: WeakKeyDictionary[Clustering, MergeTree] = WeakKeyDictionary()


def merge_tree_of(result: Clustering) -> MergeTree:
    """Kept while the result lives, so that dragging a threshold repeats nothing."""
    if (tree := _known.get(result)) is None:
        tree = _known[result] = MergeTree(result)
    return tree

"""The summits of one result and the passes that connect them: all that merging needs."""

from weakref import WeakKeyDictionary

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints
from ldexplorer.clustering._passes import Passes, flood, highest_passes, nearest_deeper, unite
from ldexplorer.engine import Clustering


def score_scale(result: Clustering) -> float:
    """What count^(1/2k) is multiplied by to give √f in standard errors."""
    depth = result._depth
    if (error := depth.depth_standard_error()) is None:
        return 2.0  # a cube's count is read as Poisson, whose root has a deviation of a half
    return 1 / (error * depth.total(result._scaled_tau) ** (0.5 / depth.root))


class Relief:
    """A tree over an unmerged result's summits.

    A grouping maps each summit to the deepest summit of its cluster.
    """

    def __init__(self, result: Clustering) -> None:
        core, (terrain, _, labels, modes) = result._core, result._ascent
        self.apart: Ints = np.arange(len(modes))
        blocks = core.neighbours(result.s, result.r / core.sample.unit)
        found = np.concatenate([highest_passes(b, terrain, labels, len(modes)) for b in blocks])
        deeper, other, saddle = found.T
        found = found[np.lexsort((other, deeper, terrain.rank[saddle], -terrain.counts[saddle]))]
        deaths = flood(Passes(*found.T.copy()), self.apart)
        found = found[np.sort(deaths[deaths >= 0])]
        if len(islands := np.flatnonzero(deaths < 0)[1:]):
            nearest = nearest_deeper(core.distinct.space.points[modes], islands, TIE_SQUARED)
            bridges = np.column_stack([nearest, islands, np.full_like(islands, -1)])
            found = np.concatenate([found, bridges])
        self.passes = Passes(*found.T.copy())
        scale, power = score_scale(result), 0.5 / result._depth.root
        self.birth_counts: Ints = terrain.counts[modes]
        # One more level, of zero, serves the summit that never dies.
        saddles = np.append(self.passes.saddle, -1)
        self.pass_counts: Ints = np.where(saddles >= 0, terrain.counts[saddles], 0)
        self._births = scale * self.birth_counts**power
        self._levels = scale * self.pass_counts**power
        rows = np.bincount(labels, core.distinct.weights)
        self.sizes: Floats = rows * (len(result._X) / core.sample.n)

    def prominences(self, groups: Ints) -> tuple[Floats, Ints]:
        """Each summit's prominence and the pass where it dies, once ``groups`` are merged."""
        deaths = flood(self.passes, groups)
        return self._births - self._levels[deaths], deaths

    def grouping(self, prominence: float, least: int, n_clusters: int | None = None) -> Ints:
        scores, deaths = self.prominences(self.apart)
        weak = deaths[1:][scores[1:] < prominence]
        groups = unite(self.passes, self.apart, weak, self.sizes, float(least))
        if n_clusters is None:
            return groups
        scores, deaths = self.prominences(groups)
        rivals = np.flatnonzero(deaths >= 0)
        weak = deaths[rivals[np.argsort(-scores[rivals], kind="stable")][n_clusters - 1 :]]
        return unite(self.passes, groups, weak, self.sizes, 0.0)


_known: WeakKeyDictionary[Clustering, Relief] = WeakKeyDictionary()


def relief_of(result: Clustering) -> Relief:
    """Kept while the result lives, so that dragging a threshold repeats nothing."""
    if (relief := _known.get(result)) is None:
        relief = _known[result] = Relief(result)
    return relief

"""The rows of the choice's sample, as one view shows them."""

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer.spaces import NEIGHBOURS, Graph, block_spectrum

_NO_GAP = 1e-3  # added to a spectral gap, so that those of separate pieces can be compared
_BEYOND_FLAT = 0.016  # the share of the variance past three principal components
_NULL_ROWS, _MOST_NULL_CLOUDS, _NULL_EIGENVECTORS = 600, 4, 8


class Geometry:
    """The sample's rows in one view: their coordinates, their links and the walk's spectrum.

    ``sites`` gives each row's site in the graph, and ``values`` are the walk's eigenvalues.
    """

    def __init__(self, graph: Graph, sites: Ints, neighbours: int, values: Floats) -> None:
        self.graph, self.sites, self.points = graph, sites, graph.points[sites]
        links, row_at = graph.links(neighbours).tocoo(), np.empty(len(graph), np.int64)
        row_at[sites] = np.arange(len(sites))
        starts, ends, once = row_at[links.row], row_at[links.col], links.row < links.col
        self.starts, self.ends, self.weights = starts[once], ends[once], links.data[once]
        self.degrees: Floats = graph.links(neighbours).sum(axis=1)[sites]
        self.gaps: Floats = 1 - values

    def gap(self, index: int | Ints) -> Floats:
        """1 less an eigenvalue of the walk. k clear groups make the first k of these small."""
        return self.gaps[np.minimum(index, len(self.gaps) - 1)] + _NO_GAP

    @property
    def least_slowness(self) -> float:
        """`slowness` is no less than this, which takes no time."""
        return float(_NO_GAP / self.gap(1))

    @cached_property
    def slowness(self) -> float:
        """How much more slowly the walk mixes than in a normal cloud of the same covariance."""
        points, random = self.graph.points, np.random.default_rng(0)
        spreads, gaps = np.sqrt(np.linalg.eigvalsh(points.T @ points).clip(0)), []
        for _ in range(np.clip(_NULL_ROWS // len(points), 1, _MOST_NULL_CLOUDS)):
            cloud = Graph(random.normal(size=points.shape) * spreads, denoise=False)
            gaps.append(1 - block_spectrum(cloud, NEIGHBOURS, 0, _NULL_EIGENVECTORS).values[:2][-1])
        return float((np.mean(gaps) + _NO_GAP) / self.gap(1))

    @cached_property
    def dimension(self) -> float:
        """Levina and Bickel's estimate, from the distances to ten neighbours.

        Rows on one straight line count as a plane, since no curves can lie side by side there.
        """
        if self.points.shape[1] == 1:
            return 2.0
        distances = self.graph.nearest(10).distances + 1e-12
        growth = np.log(distances[:, -1:] / distances[:, :-1]).sum() / len(distances)
        return float(max(1, distances.shape[1] - 1) / max(growth, 0.1))

    @cached_property
    def is_flat(self) -> bool:
        """Whether the rows lie in about three dimensions at most, both as a whole and close up."""
        variances = self.points.var(axis=0)
        return variances[3:].sum() <= _BEYOND_FLAT * variances.sum() and self.dimension < 4

"""How well the clusters of a grouping hold a random walk on the neighbour graph.

It only compares groupings that local depth has made. docs/automatic.md explains the constants.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.lazy import cached_property
from ldexplorer.clustering._copies import times_to_count
from ldexplorer.spaces import Diffusion, Graph, spectrum_of

NEIGHBOURS = (10, 20)

# A cluster counts in favour if fewer than this share of its steps lead into any one other.
_TOLERATED_LEAK = 0.09
# Any cut through a large cloud leaks little: about 0.2·√(the walk's next spectral gap).
EVEN_CUT, NECK = 0.2, 0.1
# There is no valley where the rows between two centres are surely this dense, against the lower.
_FULL_VALLEY, _DOUBT = 0.7, 8.0
_VALLEY_PLACES, _VALLEY_WIDTH = np.linspace(0, 1, 11)[:, None], 0.13
_ROWS_OF_NOISE, _MOST_CLOUDS = 1000, 4
_NO_GAP, _SMALLEST_GROUP = 1e-3, 8


class Evidence(NamedTuple):
    """``merit`` is the information in the clusters that hold the walk, less that in the others."""

    merit: float
    information: float  # the most that the merit could be: the entropy of the sizes
    staying: float  # the share of all steps that stay in their cluster

    @property
    def held(self) -> float:
        """The information in the clusters that hold the walk. Crumbs cannot raise it."""
        return (self.merit + self.information) / 2


class Borders:
    """Labels are given for the graph's sites, so a repeated row counts once."""

    def __init__(self, diffusion: Diffusion) -> None:
        self._diffusion, self.graph = diffusion, diffusion.graph
        self._links = (self.graph.links(NEIGHBOURS[1]) + self.graph.links(NEIGHBOURS[0])).tocoo()
        self.times = times_to_count(self.graph)

    @cached_property
    def gaps(self) -> Floats:
        """1 less each eigenvalue of the walk. k clear groups make the first k small."""
        values, vectors = self._diffusion.at(NEIGHBOURS[-1], 1).spectrum
        # A pattern that lives on a few rows tells of a clump of outliers, not of a cluster.
        rows = 1 / np.sum(vectors**4, axis=0)
        spread = rows >= min(_SMALLEST_GROUP, len(vectors) / 30)
        return 1 - (values[spread] if spread.any() else values)

    def jump(self, count: int) -> float:
        """How much faster the walk mixes within that many parts than between them."""
        return float(np.diff(self.gaps[count - 1 : count + 1]).sum())

    def slowness(self, count: int) -> float:
        """How much more slowly the walk mixes over that many parts than in a cloud of no groups."""
        count = min(count, len(self.gaps), len(self._gaps_of_noise))
        return float((self._gaps_of_noise[count - 1] + _NO_GAP) / (self.gaps[count - 1] + _NO_GAP))

    def evidence(self, labels: Ints, neck: float | None, *, valleys: bool = False) -> Evidence:
        """A border must leak little, and be a ``neck`` or, where those count, lie in a valley."""
        links, count = self._links, int(labels.max()) + 1
        pairs = labels[links.row] * count + labels[links.col]
        flow = np.bincount(pairs, links.data, count * count).reshape(count, count)
        if self.times is not None:  # copies that count are each other's neighbours
            flow += np.diag(np.bincount(labels, self.times - 1) * links.data.sum() / len(labels))
        volumes, sizes = np.maximum(flow.sum(axis=1), 1e-300), np.bincount(labels)
        leaks = flow / np.minimum.outer(volumes, volumes)
        np.fill_diagonal(leaks, 0)
        leak, rival = leaks.max(axis=1), leaks.argmax(axis=1)
        openness = leak / _TOLERATED_LEAK
        if neck is not None:
            width = leak / (neck * np.sqrt(self.gaps[min(count, len(self.gaps) - 1)] + 1e-9))
            for j in np.flatnonzero(width > openness) if valleys else ():
                width[j] = min(width[j], self._fullness(labels == j, labels == rival[j]))
            openness = np.maximum(openness, width)
        shares = sizes / len(labels)
        information = -shares * np.log(np.maximum(shares, 1e-300))
        merit = information @ ((1 - openness**2) / (1 + openness**2))
        return Evidence(float(merit), float(information.sum()), float(flow.trace() / flow.sum()))

    def _fullness(self, first: np.ndarray, second: np.ndarray) -> float:
        """1 or more if the rows surely thin out nowhere, along the line that best parts the two."""
        parts = self.graph.points[first], self.graph.points[second]
        start, end = (part.mean(axis=0) for part in parts)
        within = np.vstack([parts[0] - start, parts[1] - end])
        (n, p), spread = within.shape, within.T @ within
        spread += np.eye(p) * (spread.trace() / p * (0.02 + 3 * p / n) + 1e-300)
        direction = np.linalg.solve(spread, end - start)
        along = (np.vstack(parts) - start) @ direction / max((end - start) @ direction, 1e-300)
        heights = np.exp(-0.5 * ((_VALLEY_PLACES - along) / _VALLEY_WIDTH) ** 2).sum(axis=1) + 1
        low = int(heights[2:-2].argmin()) + 2
        share = heights[low] / min(heights[: low + 1].max(), heights[low:].max())
        return float(share * np.exp(-_DOUBT / np.sqrt(min(map(len, parts)))) / _FULL_VALLEY)

    @cached_property
    def _gaps_of_noise(self) -> Floats:
        """The gaps in normal clouds of the same size and covariance."""
        points, random = self.graph.points, np.random.default_rng(0)
        spreads = np.sqrt(np.linalg.eigvalsh(points.T @ points).clip(0))
        gaps = []
        for _ in range(np.clip(_ROWS_OF_NOISE // len(points), 1, _MOST_CLOUDS)):
            cloud = Graph(random.normal(size=points.shape) * spreads, denoise=False)
            gaps.append(1 - spectrum_of(cloud, NEIGHBOURS[-1], 0, most=16).values[:16])
        return np.mean(gaps, axis=0)

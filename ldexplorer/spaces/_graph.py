"""The neighbour graph of a table's distinct rows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from ldexplorer._base.jit import TIE, Floats, Ints, kernel, span
from ldexplorer._base.pool import run_parts, split
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import batches
from ldexplorer._common.recent import Recent
from ldexplorer._common.rows import lexicographic_order

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# Up to this many columns are used as they are, and more are cut to between these many components.
_FEWEST_COMPONENTS, _MOST_COMPONENTS = 10, 50
# A link that only one end wants counts this much. Such links lead to hubs and across gaps.
_ONE_WAY = 0.03
_CELLS_PER_BLOCK = 250_000
_NEAR_TIE = 1e-11  # between squared distances: well above what `_keep_nearest` takes for a tie
_TANGENT_ROWS = 8  # the nearest rows, which give a curve's direction at a row
_CURVE_CANDIDATES = 40
_THINNEST = 0.003  # the least variance across a curve, against that along it


class Nearest(NamedTuple):
    """For each point, some sites and the distances to them, nearest first."""

    sites: Ints
    distances: Floats

    def weights(self, neighbours: int) -> Floats:
        """1 for the nearest site, fading by the point's own spacing, and 0 past its neighbours."""
        neighbours = min(neighbours, self.sites.shape[1])
        excess = self.distances - self.distances[:, :1]
        reach = self.distances[:, neighbours - 1 : neighbours]
        spacing = np.maximum(excess[:, :neighbours].mean(axis=1, keepdims=True), 1e-6 * reach)
        return np.exp(-excess / np.maximum(spacing, 1e-300)) * (self.distances <= reach * TIE)


class Graph:
    """The distinct rows, called sites, in lexicographic order and with the noise taken out.

    In many columns, the directions that vary no more than noise would swamp the distances. So
    neighbours are sought along the principal components that stand above it.
    """

    def __init__(self, X: Floats, *, denoise: bool = True) -> None:
        distinct, self.site_of = _distinct_rows(X)
        self._centre = distinct.mean(axis=0)
        self._unit = float(np.abs(distinct - self._centre).max()) or 1.0
        self._axes = _signal_axes((distinct - self._centre) / self._unit) if denoise else None
        self._start(self.placed(distinct))

    def _start(self, points: Floats) -> None:
        self.points = points
        self._nearest = Nearest(np.empty((len(points), 0), np.int64), np.empty(0))
        self._links: Recent[int, csr_array] = Recent(2)
        self.spectra: Recent[tuple[Any, ...], Any] = Recent(4)  # kept for `Diffusion`

    @classmethod
    def along(cls, graph: Graph, axes: Floats) -> Self:
        """The same sites, with ``graph.points @ axes`` as their points, but for a scale."""
        other, points = object.__new__(cls), graph.points @ axes
        size = float(np.abs(points).max()) or 1.0
        other.site_of, other._centre, other._unit = graph.site_of, graph._centre, graph._unit
        other._axes = (axes if graph._axes is None else graph._axes @ axes) / size
        other._start(points / size)
        return other

    def __len__(self) -> int:
        return len(self.points)

    def placed(self, rows: Floats) -> Floats:
        """Rows in the coordinates of ``points``."""
        offsets = np.clip((rows - self._centre) / self._unit, -1e12, 1e12)
        return offsets if self._axes is None else offsets @ self._axes

    def usable(self, neighbours: int) -> int:
        """With more than a fifth of a small table as neighbours, no group could stand apart."""
        return min(neighbours, max(2, len(self) // 5), len(self) - 1)

    def nearest(self, count: int) -> Nearest:
        """Each site's ``count`` nearest others, at most. Earlier calls play no part."""
        count, held = min(count, len(self) - 1), self._nearest
        if held.sites.shape[1] < count:
            held = self._nearest = self._nearest_others(slice(None), count)
        if held.sites.shape[1] == count:
            return held
        sites, distances = held.sites[:, :count].copy(), held.distances[:, :count].copy()
        # Where a longer list is cut among ties, a search for fewer may keep others of them.
        last, following = held.distances[:, count - 1 : count + 1].T ** 2
        if (tied := following - last < _NEAR_TIE).any():
            sites[tied], distances[tied] = self._nearest_others(tied, count)
        return Nearest(sites, distances)

    def _nearest_others(self, which: Any, count: int) -> Nearest:
        sites, distances = self.nearest_to(self.points[which], count + 1)
        return Nearest(sites[:, 1:], distances[:, 1:])

    @serial_blas()
    def nearest_to(self, points: Floats, count: int) -> Nearest:
        """The ``count`` sites nearest to each of some placed points."""
        count = min(count, len(self))
        sites, distances = np.empty((len(points), count), np.int64), np.empty((len(points), count))
        size = max(16, _CELLS_PER_BLOCK // len(self))
        order, shuffled, scoring = self._scoring

        def search(part: tuple[int, int]) -> None:
            for start in range(*part, size):
                own = slice(start, min(start + size, part[1]))
                block = np.column_stack([points[own], np.ones(own.stop - start)])
                _keep_nearest(block @ scoring, block, shuffled, sites[own], distances[own])

        for batch in batches(0, len(points), 64 * size, "Finding neighbours"):
            run_parts(search, split(*batch, least=size))
        return Nearest(order[sites], distances)

    def links(self, neighbours: int) -> csr_array:
        """Symmetric weights, large only between sites that are near to each other both ways."""
        neighbours = self.usable(neighbours)
        return self._links.get(neighbours, lambda: self._linked(neighbours))

    def _linked(self, neighbours: int) -> csr_array:
        from scipy.sparse import csr_array

        nearest, n = self.nearest(neighbours + 1), len(self)
        if (nearest.distances[:, -1] <= nearest.distances[:, neighbours - 1] * TIE).any():
            nearest = self.nearest(2 * neighbours)  # with room for those that tie
        starts = np.arange(n + 1) * nearest.sites.shape[1]
        entries = (nearest.weights(neighbours).ravel(), nearest.sites.flatten(), starts)
        wanted = csr_array(entries, (n, n))
        wanted.eliminate_zeros()
        return (wanted * wanted.T).sqrt() + _ONE_WAY * (wanted + wanted.T)

    @cached_property
    def outline(self) -> Floats:
        """The sites along their two widest directions, within 1 of the origin."""
        axes = np.linalg.eigh(self.points.T @ self.points)[1][:, -2:]
        along = self.points @ axes
        return along / (np.abs(along).max() or 1.0)

    @cached_property
    def _scoring(self) -> tuple[Ints, Floats, Floats]:
        """The sites shuffled, so that the nearest seldom come last, and a matrix for them.

        (x, 1) times it is the squared distance from x to each, less |x|².
        """
        order = np.random.default_rng(0).permutation(len(self))
        shuffled = self.points[order]
        return order, shuffled, np.vstack([-2 * shuffled.T, np.square(shuffled).sum(axis=1)])


class CurveGraph(Graph):
    """A graph whose links follow thin curves, over their gaps and not across to the next curve.

    A link's length is its Mahalanobis distance by the shape of the nearest rows at both ends.
    """

    def nearest(self, count: int) -> Nearest:
        sites, distances = self._by_shape
        return Nearest(sites[:, :count], distances[:, :count])

    def usable(self, neighbours: int) -> int:
        return super().usable(min(neighbours, _CURVE_CANDIDATES))

    @cached_property
    def _by_shape(self) -> Nearest:
        sites = super().nearest(2 * _CURVE_CANDIDATES).sites
        steps = self.points[sites] - self.points[:, None]
        around = np.pad(steps[:, :_TANGENT_ROWS], ((0, 0), (1, 0), (0, 0)))
        around -= around.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(around.transpose(0, 2, 1) @ around)
        shapes = axes / np.sqrt(variances / (variances[:, -1:] + 1e-300) + _THINNEST)[:, None]
        here, there = steps @ shapes, np.einsum("nkd,nkde->nke", steps, shapes[sites])
        lengths = np.sqrt((here**2 + there**2).sum(axis=2) / 2)
        order = np.argsort(lengths.round(12), axis=1, kind="stable")
        return Nearest(np.take_along_axis(sites, order, 1), np.take_along_axis(lengths, order, 1))


def _distinct_rows(X: Floats) -> tuple[Floats, Ints]:
    """The distinct rows in lexicographic order, and which of them each row is."""
    order = lexicographic_order(X)
    ordered = X[order]
    new = np.append(True, (ordered[1:] != ordered[:-1]).any(axis=1))
    site_of = np.empty(len(X), np.int64)
    site_of[order] = np.cumsum(new) - 1
    return ordered[new].astype(np.float64, copy=False), site_of


@serial_blas()
def _signal_axes(offsets: Floats) -> Floats | None:
    """The principal axes above the Marchenko–Pastur edge, as columns; None to keep every axis.

    The noise level is read from the lower quartile of the variances.
    """
    n, p = offsets.shape
    if min(n - 1, p) <= _FEWEST_COMPONENTS:
        return None
    variances, axes = np.linalg.eigh(offsets.T @ offsets if p <= n else offsets @ offsets.T)
    variances, axes = variances[::-1][: min(n - 1, p)], axes[:, ::-1]
    ratio = min(n, p) / max(n, p)
    law = np.linspace((1 - ratio**0.5) ** 2, (1 + ratio**0.5) ** 2, 500)[1:-1]
    mass = np.cumsum(np.sqrt((law[-1] - law) * (law - law[0])) / law)
    edge = np.quantile(variances, 0.25) * law[-1] / law[np.searchsorted(mass, mass[-1] / 4)]
    above = np.count_nonzero(variances > max(edge, 1e-12 * variances[0]))
    kept = int(np.clip(above, _FEWEST_COMPONENTS, _MOST_COMPONENTS))
    # A cut among equal variances would keep arbitrary axes, so it moves past them.
    kept = int(np.count_nonzero(variances >= variances[kept - 1] * (1 - 1e-6)))
    if kept >= p:
        return None
    return axes[:, :kept].copy() if p <= n else np.linalg.qr(offsets.T @ axes[:, :kept])[0]


@kernel
def _keep_nearest(scores: Floats, block: Floats, points: Floats, sites: Ints, out: Floats) -> None:
    """Each row's lowest scores, the first of any that tie, then their distances made exact."""
    count = sites.shape[1]
    for row in range(len(scores)):
        worst = np.inf
        for k in range(count):
            out[row, k], sites[row, k] = np.inf, k
        for site in span(0, scores.shape[1]):
            score = scores[row, site] + 1e-13  # more than rounding, in the graph's unit
            if score < worst:
                k = count - 1
                while k > 0 and out[row, k - 1] > score:
                    out[row, k], sites[row, k] = out[row, k - 1], sites[row, k - 1]
                    k -= 1
                out[row, k], sites[row, k] = scores[row, site], site
                worst = out[row, count - 1]
        for placed in range(count):
            nearby, squared = sites[row, placed], 0.0
            for c in span(0, points.shape[1]):
                squared += (points[nearby, c] - block[row, c]) ** 2
            k, distance = placed, np.sqrt(squared)
            while k > 0 and out[row, k - 1] > distance:
                out[row, k], sites[row, k] = out[row, k - 1], sites[row, k - 1]
                k -= 1
            out[row, k], sites[row, k] = distance, nearby

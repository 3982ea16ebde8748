"""What the engine returns: immutable results whose arrays are made on first use."""

import math
from dataclasses import dataclass, field, fields, replace
from statistics import NormalDist
from typing import Any

import numpy as np

from ldexplorer._base.grid import Grid, in_units
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import is_number
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.picking import group_sizes
from ldexplorer._common.rows import dense, frozen
from ldexplorer.depths.internal import Depth
from ldexplorer.engine._ascent import Ascent
from ldexplorer.engine._core import Core
from ldexplorer.engine._tables import Names


@dataclass(frozen=True, eq=False)
class Surface:
    """Depth and density at the points of a grid.

    Attributes
    ----------
    grid : Grid
    depth, density : ndarray
        In the grid's shape.
    notes : tuple of str
        Why it is not exact, if it is not.
    """

    grid: Grid
    depth: Floats = field(repr=False)
    density: Floats = field(repr=False)
    notes: tuple[str, ...]
    _counts: np.ndarray = field(repr=False)

    @property
    def exact(self) -> bool:
        """Whether nothing was estimated."""
        return not self.notes


def surface_of(
    core: Core, depth: Depth, grid: Grid, tau: float, seconds: float, notes: tuple[str, ...]
) -> Surface:
    core.metric.require_volume("A surface")
    unit = core.sample.unit
    counts, note = depth.counts_on(in_units(grid, unit), tau / unit, seconds)
    depths, density = counts / depth.total(tau / unit), depth.density(counts, tau)
    return Surface(grid, frozen(depths), frozen(density), notes + ((note,) if note else ()), counts)


@dataclass(frozen=True, eq=False)
class Clustering:
    """The clusters at one setting. Arrays have one entry per row, in the order given.

    Attributes
    ----------
    q, tau, s, r, depth_name, beta
        The setting. ``q`` is None where τ was given.
    notes : tuple of str
        Sentences for the user. Where ``exact`` is false, they say why.
    reference_rows : ndarray or None
        The rows that depth was taken against, if not all.

    Examples
    --------
    >>> from ldexplorer import DepthEngine
    >>> result = DepthEngine([0, 1, 2, 9, 10, 11]).cluster(q=0.4, s=2)
    >>> result.labels, result.modes.ravel()
    (array([0, 0, 0, 1, 1, 1]), array([ 1., 10.]))
    >>> result.predict([3, 8])
    array([0, 1])
    """

    q: float | None
    tau: float
    s: int
    r: float
    depth_name: str
    beta: float
    notes: tuple[str, ...]
    reference_rows: Ints | None = field(repr=False)
    _approximations: tuple[str, ...] = field(repr=False)
    _X: Floats = field(repr=False)
    _names: Names = field(repr=False)
    _core: Core = field(repr=False)
    _ascent: Ascent = field(repr=False)
    _stand_in: Depth | None = field(repr=False)  # the depth of a provisional result
    _unmerged: "Clustering | None" = field(default=None, repr=False)
    _merging: Any = field(default=None, repr=False)
    _weights: np.ndarray | None = field(default=None, repr=False)  # of every row

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)} | {"_stand_in": None}

    @property
    def exact(self) -> bool:
        """Whether every row was used and nothing was estimated."""
        return not self._approximations

    @property
    def metric(self) -> str:
        """The distance that τ and r are in."""
        return self._core.metric.name

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return len(self._ascent.modes)

    @cached_property
    def labels(self) -> Ints:
        """Clusters are numbered by falling depth of their mode."""
        if self.n_clusters == 1:  # spares the rows outside a reference sample their search
            return frozen(np.zeros(self._X.shape[0], np.int64))
        return frozen(self._ascent.labels[self._sites(labels_only=True)])

    @cached_property
    def sizes(self) -> Ints:
        """The rows in each cluster; with weights, the sum of theirs."""
        return frozen(group_sizes(self.labels, self.n_clusters, self._weights))

    @cached_property
    def mode_indices(self) -> Ints:
        """The row of each cluster's mode."""
        return frozen(self._site_rows[self._ascent.modes])

    @cached_property
    def modes(self) -> Floats:
        """Each cluster's mode, in the columns of X."""
        return frozen(dense(self._X[self.mode_indices]))

    @cached_property
    def parent(self) -> Ints:
        """The next row uphill. A mode is its own parent, and that of the rest of its plateau."""
        sites = self._sites(labels_only=False)
        own = slice(None) if self.reference_rows is None else self.reference_rows
        sites[own] = self._ascent.parent[sites[own]]
        return frozen(self._site_rows[sites])

    @cached_property
    def depth(self) -> Floats:
        """Each row's local depth, a proportion."""
        return frozen(self._counts / self._depth.total(self._scaled_tau))

    @cached_property
    def density(self) -> Floats:
        """f_{τ,n} at each row. With a distance other than the Euclidean it is relative: √depth."""
        return frozen(self._depth.density(self._counts, self.tau))

    @property
    def standard_error(self) -> float | None:
        """The standard error of √density, which is the same everywhere.

        None where there is no limit theorem: for the half-space and half-region depths, for τ = ∞,
        and for distances other than the Euclidean.
        """
        return self._depth.root_standard_error(self.tau)

    def band(self, density: Any, level: float = 0.95) -> tuple[Floats, Floats]:
        """Lower and upper pointwise confidence limits around this result's density values.

        They are for f_τ, the density smoothed at this τ, and not for the density itself.

        Parameters
        ----------
        density : array
            Values from ``density``, ``density_at`` or a surface.
        level : float in (0, 1)

        Returns
        -------
        lower, upper : ndarray
        """
        self._core.metric.require_volume("A confidence band")
        if (error := self.standard_error) is None:
            raise ValueError(
                "This result has no confidence band. Use a finite τ and one of the depths lens, "
                "spherical, skeleton or simplicial."
            )
        if not (is_number(level) and 0 < level < 1):
            raise ValueError(f"level must be a number in (0, 1), but is {level!r}. Try 0.95.")
        values = np.asarray(density, dtype=float)
        if not (values >= 0).all():
            raise ValueError(
                "A density cannot be negative or NaN. Pass values from density, density_at or "
                "surface."
            )
        # The limit theorem is for √density, so the band is symmetric about that.
        root, largest = np.sqrt(values), np.finfo(float).max
        with np.errstate(over="ignore"):
            margin = -NormalDist().inv_cdf((1 - level) / 2) * error
            return np.maximum(root - margin, 0.0) ** 2, np.minimum((root + margin) ** 2, largest)

    def predict(self, points: Any) -> Ints:
        """The cluster that each new point climbs to.

        Parameters
        ----------
        points : array, DataFrame or sparse matrix of shape (m, p)
            Named columns are matched by name.

        Returns
        -------
        ndarray of shape (m,)
            ``labels``, for the rows of X.
        """
        return self._ascent.labels[self._join(self._checked(points), labels_only=True)]

    def depth_at(self, points: Any) -> Floats:
        """The local depth of new points.

        Parameters
        ----------
        points : array, DataFrame or sparse matrix of shape (m, p)
            Named columns are matched by name.

        Returns
        -------
        ndarray of shape (m,)
        """
        return self._counts_at(points) / self._depth.total(self._scaled_tau)

    def density_at(self, points: Any) -> Floats:
        """The density at new points, on the scale of ``density``.

        Parameters
        ----------
        points : array, DataFrame or sparse matrix of shape (m, p)
            Named columns are matched by name.

        Returns
        -------
        ndarray of shape (m,)
        """
        return self._depth.density(self._counts_at(points), self.tau)

    def log_density_at(self, points: Any) -> Floats:
        """The log of ``density_at``, which hundreds of columns do not overflow.

        Parameters
        ----------
        points : array, DataFrame or sparse matrix of shape (m, p)
            Named columns are matched by name.

        Returns
        -------
        ndarray of shape (m,)
            -inf where the depth is 0.
        """
        return self._depth.log_density(self._counts_at(points), self.tau)

    def path(self, row: int) -> Ints:
        """The rows on the way from ``row`` to its mode, both included.

        Parameters
        ----------
        row : int

        Returns
        -------
        ndarray of row numbers
        """
        row = range(len(self._X))[row]
        onward = self.path_from(self._X[row : row + 1])
        return onward if onward[0] == row else np.append(row, onward)

    def path_from(self, point: Any) -> Ints:
        """The rows that one new point visits: its first step, and on to the mode.

        Parameters
        ----------
        point : array of shape (p,)

        Returns
        -------
        ndarray of row numbers
        """
        point = self._checked(point)
        if len(point) != 1:
            raise ValueError(f"path_from takes one point, but was given {len(point)}.")
        parent, sites = self._ascent.parent, [int(self._join(point, labels_only=False)[0])]
        while parent[sites[-1]] != sites[-1]:
            sites.append(parent[sites[-1]])
        return self._site_rows[sites]

    def surface(self, grid: Grid, *, seconds: float = math.inf) -> Surface:
        """The density on a grid. It needs Euclidean distance.

        Parameters
        ----------
        grid : Grid
        seconds : float
            If an exact surface would take much longer, it is estimated, and says so.

        Returns
        -------
        Surface
        """
        return surface_of(self._core, self._depth, grid, self.tau, seconds, self._approximations)

    def basins(self, surface: Surface) -> Ints:
        """The cluster that each point of one of this result's surfaces climbs to.

        Parameters
        ----------
        surface : Surface

        Returns
        -------
        ndarray
            Labels, in the grid's shape.
        """
        unit = self._core.sample.unit
        heights = self._depth.heights(np.ascontiguousarray(surface._counts))
        grid = in_units(surface.grid, unit)
        return self._core.basins(self._ascent, grid, heights, self.s, self.r / unit)

    @property
    def _depth(self) -> Depth:
        return self._stand_in or self._core.depth(self.depth_name, self.beta)

    @property
    def _scaled_tau(self) -> float:
        return self.tau / self._core.sample.unit

    @property
    def _site_rows(self) -> Ints:
        rows = self._core.distinct.rows
        return rows if self.reference_rows is None else self.reference_rows[rows]

    @cached_property
    def _counts(self) -> Ints:
        if self.reference_rows is None:
            return self._ascent.terrain.counts[self._sites(labels_only=True)]
        return self._core.counts_at(self._depth, self._X, self._scaled_tau, table=True)

    def _sites(self, *, labels_only: bool) -> Ints:
        """Each row's own site, or outside a reference sample, the site that it joins."""
        own = self._core.site_of_row
        if self.reference_rows is None:
            return own
        sites = self._join(self._X, labels_only=labels_only)
        sites[self.reference_rows] = own
        return sites

    def _checked(self, points: Any) -> Floats:
        return self._core.checked(points, self._names)

    def _counts_at(self, points: Any) -> Ints:
        return self._core.counts_at(self._depth, self._checked(points), self._scaled_tau)

    def _join(self, points: Floats, *, labels_only: bool) -> Ints:
        settings = (self._scaled_tau, self.s, self.r / self._core.sample.unit)
        table = points is self._X and self.reference_rows is not None
        return self._core.join(self._ascent, self._depth, points, settings, labels_only, table)

    def _on_reference(self) -> "Clustering":
        return replace(self, reference_rows=None, _X=self._core.X, _weights=self._core.weights)

"""What the engine returns: immutable results whose arrays are made on first use."""

import math
from dataclasses import dataclass, field, fields
from statistics import NormalDist
from typing import Any

import numpy as np

from ldexplorer._base.grid import Grid, in_units
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.arrays import Names
from ldexplorer._common.checks import checked_number
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.picking import group_sizes
from ldexplorer._common.rows import dense, frozen
from ldexplorer.depths.internal import Depth
from ldexplorer.engine._ascent import Ascent, first_steps
from ldexplorer.engine._basins import UNDECIDED, clear_labels
from ldexplorer.engine._core import Core
from ldexplorer.engine._workings import Workings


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
    # The released constructor takes these one by one. `Workings` says what each is.
    _approximations: tuple[str, ...] = field(repr=False)
    _X: Floats = field(repr=False)
    _names: Names = field(repr=False)
    _core: Core = field(repr=False)
    _ascent: Ascent = field(repr=False)
    _stand_in: Depth | None = field(repr=False)
    _unmerged: "Clustering | None" = field(default=None, repr=False)
    _merging: Any = field(default=None, repr=False)
    _weights: np.ndarray | None = field(default=None, repr=False)
    _regrouping: dict[str, Any] | None = field(default=None, repr=False)  # modes and pinned rows

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)} | {"_stand_in": None}

    @cached_property
    def _workings(self) -> Workings:
        return Workings(
            core=self._core,
            X=self._X,
            names=self._names,
            weights=self._weights,
            reference_rows=self.reference_rows,
            depth_key=(self.depth_name, self.beta),
            tau=self.tau,
            s=self.s,
            r=self.r,
            ascent=self._ascent,
            approximations=self._approximations,
            stand_in=self._stand_in,
            unmerged=self._unmerged,
            merging=self._merging,
            **(self._regrouping or {}),
        )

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

    @property
    def labels(self) -> Ints:
        """Clusters are numbered by falling depth of their mode."""
        return self._workings.labels

    @cached_property
    def sizes(self) -> Ints:
        """The rows in each cluster; with weights, the sum of theirs."""
        return frozen(group_sizes(self.labels, self.n_clusters, self._weights))

    @cached_property
    def mode_indices(self) -> Ints:
        """The row of each cluster's mode."""
        return frozen(self._workings.mode_indices)

    @cached_property
    def modes(self) -> Floats:
        """Each cluster's mode, in the columns of X."""
        return frozen(dense(self._X[self.mode_indices]))

    @cached_property
    def parent(self) -> Ints:
        """The next row uphill. A mode is its own parent, and that of the rest of its plateau."""
        sites = self._workings.row_sites(labels_only=False)
        own = slice(None) if self.reference_rows is None else self.reference_rows
        sites[own] = self._ascent.parent[sites[own]]
        return frozen(self._workings.site_rows[sites])

    @cached_property
    def depth(self) -> Floats:
        """Each row's local depth, a proportion."""
        return frozen(self._workings.counts / self._workings.total)

    @cached_property
    def density(self) -> Floats:
        """f_{τ,n} at each row. With a distance other than the Euclidean it is relative: √depth."""
        return frozen(self._workings.density_of(self._workings.counts))

    @property
    def standard_error(self) -> float | None:
        """The standard error of √density, which is the same everywhere.

        None where there is no limit theorem: for the half-space and half-region depths, for τ = ∞,
        and for distances other than the Euclidean.
        """
        return self._workings.depth.root_standard_error(self.tau)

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
        checked_number(level, "level", lambda x: 0 < x < 1, "a number in (0, 1)", "Try 0.95.")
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
        return self._workings.predict(self._workings.checked(points))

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
        return self._workings.counts_at(points) / self._workings.total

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
        return self._workings.density_of(self._workings.counts_at(points))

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
        return self._workings.depth.log_density(self._workings.counts_at(points), self.tau)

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
        workings = self._workings
        if len(point := workings.checked(point)) != 1:
            raise ValueError(f"path_from takes one point, but was given {len(point)}.")
        parent, sites = workings.ascent.parent, [int(workings.join(point, labels_only=False)[0])]
        while parent[sites[-1]] != sites[-1]:
            sites.append(parent[sites[-1]])
        return self._workings.site_rows[sites]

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
        depth = self._workings.depth
        return surface_of(self._core, depth, grid, self.tau, seconds, self._approximations)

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
        core, ascent, unit = self._core, self._ascent, self._workings.unit
        heights = self._workings.depth.heights(np.ascontiguousarray(surface._counts))
        points, s, r = in_units(surface.grid, unit).points(core.sample.p), self.s, self.r / unit
        labels = clear_labels(core.distinct, ascent, points, heights, s, r)
        if (tied := labels == UNDECIDED).any():
            blocks, own = core.distinct.neighbours_of(points[tied.ravel()], s, r), heights[tied]
            sites = first_steps(ascent, blocks, len(own), own.take, labels_only=True)
            labels[tied] = ascent.labels[sites]
        return labels

"""The distances that ``metric=`` names: what each accepts, and how its rows are measured."""

import copy
import math
import re
from typing import Any, Self

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.ruler import Gauge, Ruler, SquaresRuler
from ldexplorer._base.sample import MeasuredSample, Sample
from ldexplorer._common.arrays import Names, checked_data, column_names
from ldexplorer._common.budget import MOST_EXACT_ROWS, REFERENCE_SIZE
from ldexplorer._common.checks import checked_count, checked_number, require_choice
from ldexplorer._common.rows import dense, is_sparse, lexicographic_order
from ldexplorer._common.wording import quoted
from ldexplorer.spaces._diffusion import (
    NEIGHBOURS,
    TIME,
    Diffusion,
    block_spectrum,
    lanczos_spectrum,
)
from ldexplorer.spaces._rulers import AbsoluteRuler, GivenRuler, SparseRuler
from ldexplorer.spaces._views import VIEWS, Views

EARTH_RADIUS = 6371.0088  # the mean, in km

_LARGEST = 1e100  # squares of sums of such values stay in range
_SAME_DIRECTION = 1e-28  # a squared chord that rounding alone can make
_ROUNDING = 1e-6  # of a matrix of distances, relative to its largest
_MOST_CELLS_EMBEDDED = 40_000_000

# By distance and number of reference rows. The engines of one table share it.
KnownViews = dict[tuple[str, int], Views]


class Metric(Gauge):
    """Euclidean distance, and the defaults for the others.

    A metric places rows, and a ruler takes readings between placed rows. ``squared`` and ``raw``
    convert between those readings and squares of the metric's own distance.
    """

    name = "euclidean"
    is_diffusion = False
    most_exact_rows, reference_size = MOST_EXACT_ROWS, REFERENCE_SIZE
    # Only a diffusion distance has these.
    neighbours: int | None = None
    time: float | None = None
    view: str | None = None
    diffusion: Diffusion
    # Once fitted: the table's reference rows, where None is all, and whether it is held sparse.
    rows: Ints | None
    _sparse = False

    @property
    def settings(self) -> dict[str, Any]:
        """The distance, as keywords of ``DepthEngine``."""
        walk = {"neighbours": self.neighbours, "diffusion_time": self.time}
        return {"metric": self.name, **walk, "diffusion_view": self.view}

    def read(self, X: Any) -> Any:
        """A private copy of a user's table."""
        return self.checked(checked_data(X), column_names(X))

    def checked(self, X: Any, names: Names) -> Any:
        """The engine's own copy of a table, if this distance is defined on it."""
        self.check_points(X, "X")
        if self.name != "euclidean" or is_sparse(X):
            largest = float(max(X.max(), -X.min()))
            if largest > _LARGEST or 0 < largest < 1 / _LARGEST:
                raise ValueError(
                    f"The largest value in X is {largest:g}, whose square is out of range. "
                    "Change its units, or remove its row if it stands for a missing value."
                )
        return X

    def check_points(self, points: Any, name: str) -> None:
        """Refuse rows from which there is no distance."""

    @property
    def has_volume(self) -> bool:
        """Whether distances are Euclidean ones in the user's own, dense columns."""
        return self.name == Metric.name and not self._sparse

    @property
    def description(self) -> str:
        """For a sentence on why there is no volume."""
        return "a large sparse table" if self.name == Metric.name else f"metric={self.name!r}"

    def require_volume(self, what: str) -> None:
        if not self.has_volume:
            remedy = "Pass X.toarray()" if self.name == Metric.name else "Use metric='euclidean'"
            raise ValueError(
                f"{what} needs Euclidean geometry, so it does not work with {self.description}. "
                f"{remedy}, or use lens depth with no surface, which needs only distances."
            )

    def order(self, X: Any) -> Ints:
        """The order that breaks ties. It depends on the rows' values alone."""
        return lexicographic_order(X)

    def fitted(self, X: Any, rows: Ints | None) -> Self:
        """This metric for the reference ``rows`` of a table; None is all of them."""
        fitted = copy.copy(self)
        fitted.rows, fitted._sparse = rows, is_sparse(X)
        return fitted

    def place(self, points: Any) -> Any:
        """Rows in the user's columns, as the sample takes them."""
        if not self._sparse:
            return dense(points)
        from ldexplorer._common.sparse import sparse_rows

        return sparse_rows(points)

    def sample(self, X: Any, memory_budget: float, lookahead: float) -> Sample:
        """The reference rows, ready for depths."""
        placed = self.place(X)
        if (ruler := self._ruler(placed)) is None:
            return Sample(placed, memory_budget, lookahead)
        dimension = None if self._sparse else self._dimension(placed.shape[1])
        return MeasuredSample(ruler, self.order(X), dimension, memory_budget, lookahead)

    def detached(self, X: Any) -> tuple[Any, str]:
        """The reference rows as a table of their own, and the metric that keeps their distances."""
        return X, self.name

    def _ruler(self, placed: Any) -> Ruler | None:
        return SparseRuler(placed, self, 2) if self._sparse else None

    def _dimension(self, columns: int) -> int | None:
        """That of the space in which placed rows lie."""
        return columns


class _Summed(Metric):
    """The readings are the distances themselves."""

    _noise = 1e-160  # a reading up to this is no distance at all: its square would underflow

    def squared(self, raw: Floats) -> Floats:
        return np.square(np.minimum(raw, 1e150)) * (raw > self._noise)

    def raw(self, squared: Floats) -> Floats:
        return np.where(squared < 1e299, np.sqrt(squared), np.inf) + self._noise


class Manhattan(_Summed):
    name = "manhattan"

    def _ruler(self, placed: Any) -> Ruler:
        return SparseRuler(placed, self, 1) if self._sparse else AbsoluteRuler(placed, self)


class _OnSphere(Metric):
    """Rows are placed on the unit sphere, and the readings are squared chords."""

    def _ruler(self, placed: Any) -> Ruler:
        return SparseRuler(placed, self, 2) if self._sparse else SquaresRuler(placed, self)

    def _dimension(self, columns: int) -> int:
        return max(1, columns - 1)


class Cosine(_OnSphere):
    """1 − cos is half the squared chord between unit vectors, which loses nothing to rounding."""

    name = "cosine"
    growth = 2

    def check_points(self, points: Any, name: str) -> None:
        if len(empty := np.flatnonzero((points != 0).sum(axis=1) == 0)):
            raise ValueError(
                f"Row {empty[0]} of {name} (counting from 0) is all zeros, so it has no direction "
                f"and no cosine distance. Drop all {len(empty):,} such, or use another metric."
            )

    def place(self, points: Any) -> Any:
        rows = super().place(points)
        if self._sparse:
            starts, sizes = rows.indptr[:-1], np.diff(rows.indptr)
            rows.data /= np.repeat(np.maximum.reduceat(np.abs(rows.data), starts), sizes)
            rows.data /= np.repeat(np.sqrt(np.add.reduceat(rows.data**2, starts)), sizes)
            return rows
        rows = rows / np.abs(rows).max(axis=1, keepdims=True)
        return rows / np.linalg.norm(rows, axis=1, keepdims=True)

    def squared(self, raw: Floats) -> Floats:
        return np.square(raw / 2) * (raw > _SAME_DIRECTION)

    def raw(self, squared: Floats) -> Floats:
        return 2 * np.sqrt(squared) + _SAME_DIRECTION


class Haversine(_OnSphere):
    """Kilometres along a sphere, read from the squared chord."""

    name = "haversine"

    def checked(self, X: Any, names: Names) -> Floats:
        if X.shape[1] != 2:
            raise ValueError(
                f"metric='haversine' takes two columns, latitude then longitude, but X has "
                f"{X.shape[1]}. Select those two."
            )
        first, second = (str(name).lower() for name in names or ("", ""))
        if names and re.search("lon|lng", first) and "lat" in second and "lat" not in first:
            raise ValueError(
                f"metric='haversine' takes latitude first, but the columns are {quoted(names[0])}, "
                f"{quoted(names[1])}. Swap them."
            )
        return super().checked(dense(X), names)

    def check_points(self, points: Any, name: str) -> None:
        for column, what, most in zip(
            dense(points).T, ("latitude", "longitude"), (90, 360), strict=True
        ):
            if len(wrong := np.flatnonzero(np.abs(column) > most)):
                raise ValueError(
                    f"Row {wrong[0]} of {name} (counting from 0) has a {what} of "
                    f"{column[wrong[0]]:g}. Give latitude, then longitude, in degrees."
                )

    def place(self, points: Any) -> Floats:
        latitude, longitude = np.radians(dense(points)).T
        ring = np.cos(latitude)
        return np.column_stack(
            [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        )

    def squared(self, raw: Floats) -> Floats:
        # One place has many names, such as ±180°, and so has the place opposite it.
        near, far = raw * (raw > _SAME_DIRECTION), np.where(raw < 4 - 1e-14, 4 - raw, 0.0)
        return np.square(2 * EARTH_RADIUS * np.arctan2(np.sqrt(near), np.sqrt(far)))

    def raw(self, squared: Floats) -> Floats:
        half_angle = np.minimum(np.sqrt(squared) / (2 * EARTH_RADIUS), np.pi / 2)
        return 4 * np.square(np.sin(half_angle)) + _SAME_DIRECTION


class Precomputed(_Summed):
    """A row is its distances to all the rows of the table."""

    name = "precomputed"

    def read(self, X: Any) -> Floats:
        if is_sparse(X):
            raise ValueError("A sparse matrix leaves distances out. Pass all of them, as an array.")
        return super().read(X)

    def checked(self, X: Any, names: Names) -> Floats:
        """Rounding is taken out: the matrix is made symmetric, with zeros for identical rows."""
        if X.shape[0] != X.shape[1]:
            raise ValueError(
                f"metric='precomputed' takes a square matrix of distances, but X has shape "
                f"{X.shape}. scipy.spatial.distance.squareform makes one from pdist's result."
            )
        X = dense(super().checked(X, names))
        slack, diagonal = _ROUNDING * X.max(), np.abs(X.diagonal())
        if diagonal.max() > slack:
            row = diagonal.argmax()
            raise ValueError(
                f"X puts row {row} (counting from 0) at a distance of {X[row, row]:g} from itself. "
                "If these are similarities, turn them into distances, with 0 on the diagonal."
            )
        # What the matrix gives for identical rows, through rounding.
        noise = self._noise = max(self._noise, diagonal.max(), -X.min())
        for start in range(0, len(X), 256):
            upper, lower = X[start : start + 256, start:], X[start:, start : start + 256].T
            if len(uneven := np.argwhere(np.abs(upper - lower) > slack)):
                a, b = start + uneven[0]
                raise ValueError(
                    f"X is not symmetric: from row {a} to row {b} (counting from 0) it gives "
                    f"{X[a, b]:g}, and back {X[b, a]:g}. Try (X + X.T) / 2."
                )
            mean = (upper + lower) / 2
            upper[:] = lower[:] = np.where(mean > noise, mean, 0.0)
        return X

    def check_points(self, points: Any, name: str) -> None:
        if len(points) and points.min() < -_ROUNDING * points.max():
            raise ValueError(
                f"Negative values in data: {name} holds a distance of {points.min():g}. "
                "With metric='precomputed', give distances from 0 up."
            )

    def order(self, X: Floats) -> Ints:
        """By distance to the nearest other row, then to the second nearest, and so on."""
        return lexicographic_order(np.sort(X, axis=1)[:, 1:])

    def detached(self, X: Floats) -> tuple[Floats, str]:
        return X if self.rows is None else X[:, self.rows], self.name

    def _ruler(self, placed: Floats) -> Ruler:
        return GivenRuler(placed, self, np.arange(len(placed)) if self.rows is None else self.rows)

    def _dimension(self, columns: int) -> None:
        return None


class DiffusionMetric(Metric):
    """Euclidean distance between embedded rows. Once fitted, it has its ``diffusion``.

    The walks are between the rows, or under the name "cosine", their directions.
    """

    name = "diffusion"
    is_diffusion = True
    most_exact_rows = reference_size = 4_000  # the spectrum takes longer than the depth
    neighbours: int
    time: float

    def __init__(
        self, name: str, view: Any, neighbours: int, time: float, seed: int, known: KnownViews
    ) -> None:
        self.name, self.view, self.neighbours, self.time = name, view, neighbours, time
        self._base = Cosine() if name == Cosine.name else Metric()
        self._seed, self._known = seed, known

    def checked(self, X: Any, names: Names) -> Any:
        if is_sparse(X) and min(len(X), self.reference_size) * X.shape[1] > _MOST_CELLS_EMBEDDED:
            raise ValueError(
                f"The diffusion distance needs dense rows, and {X.shape[1]:,} columns are too many "
                "for that. Reduce them first, as TruncatedSVD does, or use metric='cosine'."
            )
        self.check_points(X, "X")
        return X

    def check_points(self, points: Any, name: str) -> None:
        self._base.check_points(points, name)

    def fitted(self, X: Any, rows: Ints | None) -> Self:
        key = (self.name, len(X if rows is None else rows))
        if key not in self._known:
            self._known.setdefault(key, Views(self._base.place(X if rows is None else X[rows])))
        graph, fitted = self._known[key].graph(self.view), copy.copy(self)
        solver = block_spectrum if self.view else lanczos_spectrum
        fitted.diffusion = Diffusion(graph, self.neighbours, self.time, self._seed, solver)
        fitted.rows, fitted._known = rows, {}  # a result is pickled without the other graphs
        return fitted

    def place(self, points: Any) -> Floats:
        return self.diffusion.transform(self._base.place(points))

    def sample(self, X: Any, memory_budget: float, lookahead: float) -> Sample:
        sample = Sample(self.diffusion.coordinates, memory_budget, lookahead)
        sample.has_volume = False
        return sample

    def detached(self, X: Any) -> tuple[Floats, str]:
        return self.diffusion.coordinates, Metric.name


METRICS: dict[str, type[Metric]] = {
    kind.name: kind for kind in (Metric, Cosine, Manhattan, Haversine, Precomputed, DiffusionMetric)
}


def checked_metric(
    metric: Any, neighbours: Any, time: Any, view: Any, seed: int, known: KnownViews
) -> Metric:
    is_auto = isinstance(metric, str) and metric == "auto"
    hint = "LocalDepthClustering and cluster_table can choose one for you." if is_auto else ""
    require_choice(metric, "metric", METRICS, hint)
    neighbours = NEIGHBOURS if neighbours is None else neighbours
    neighbours = checked_count(neighbours, "neighbours", 2, f"Try {NEIGHBOURS}.")
    time, hint = TIME if time is None else time, f"Try {TIME}."
    checked_number(time, "diffusion_time", lambda x: 0 < x < math.inf, "a number above 0", hint)
    if view is not None:
        require_choice(view, "diffusion_view", VIEWS)
    if metric == DiffusionMetric.name or (metric == Cosine.name and view):
        return DiffusionMetric(metric, view, neighbours, time, seed, known)
    return METRICS[metric]()

"""The rows that depth is taken against, in the order and units that kernels work in."""

import math
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pairs import PairList
from ldexplorer._base.ruler import Gauge, Ruler, SquaresRuler
from ldexplorer._base.space import Space, make_space, spatial_order
from ldexplorer._base.terrain import roots_of
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import batches
from ldexplorer._common.rows import lexicographic_order

# Beyond this, or below its reciprocal, squares overflow or vanish.
_FARTHEST = 1e150
# Coordinates are whole multiples of this, so rows that differ have a squared distance above 0.
_FINEST = 2.0**-530
# From here on, boxes rule out too little and matrix products are quicker.
_MANY_COLUMNS, _MANY_STEPS = 12, 20_000_000
_LANDMARKS = 32


class Sample:
    """Rows in an order that depends only on their values, divided by a power of two.

    ``points[k]`` is ``X[order[k]] / unit``. Dividing by a power of two loses nothing and keeps
    squares in range whatever the data's units. Distances are Euclidean, and are found through
    ``ruler`` where there is one, else through ``space``.
    """

    euclidean = True  # distances are the straight ones between ``points``
    has_volume = True  # they are also those of the user's columns, so a density has its constant
    weights: np.ndarray | None = None  # in the order of ``points``: counts if whole, else relative

    def __init__(self, X: Floats, memory_budget: float, lookahead: float = 1.0) -> None:
        n, p = X.shape
        half_range = float((X.max(0) / 2 - X.min(0) / 2).max())
        self.unit = math.ldexp(1.0, min(1023, math.frexp(half_range)[1]))
        by_value = lexicographic_order(X)
        ranked = self._divided(X[by_value])
        steps = np.abs(np.diff(ranked, axis=0)).max(1)
        if np.count_nonzero((steps > 0) & (steps < 1 / _FARTHEST)) > np.count_nonzero(steps) / 2:
            raise ValueError(
                f"The value {X.flat[np.abs(X).argmax()]:g} dwarfs the distances between the other "
                "rows. If it stands for a missing value, remove its row."
            )
        if _round_tiny(ranked):
            again = lexicographic_order(ranked)
            ranked, by_value = ranked[again], by_value[again]
            steps = np.abs(np.diff(ranked, axis=0)).max(1)
        self._arrange(ranked, by_value, np.append(0, np.cumsum(steps > 0)))
        wide = p >= _MANY_COLUMNS and n * n * p >= _MANY_STEPS
        self.ruler: Ruler | None = SquaresRuler(self.points, Gauge()) if wide else None
        self.memory_budget, self.lookahead = memory_budget, lookahead
        self.forget_pairs()

    def _arrange(self, ranked: Floats, by_value: Ints, rank: Ints) -> None:
        self.n, self.p = ranked.shape
        self.precedence: Ints = spatial_order(ranked)  # each point's place in lexicographic order
        self.order: Ints = by_value[self.precedence]
        self.rank: Ints = rank[self.precedence]  # like precedence, but shared by identical rows
        self.points: Floats = ranked[self.precedence]

    @property
    def copies(self) -> Ints:
        """How many rows each stands for. With relative weights, each is still one row."""
        counted = self.weights is not None and self.weights.dtype.kind == "i"
        return np.asarray(self.weights) if counted else np.ones(self.n, np.int64)

    @cached_property
    def size(self) -> float:
        """The number of observations; with relative weights, Kish's effective number."""
        if self.weights is None or self.weights.dtype.kind == "i":
            return int(self.copies.sum())
        return 1 / float(np.square(self.weights / self.weights.sum()).sum())

    @cached_property
    def space(self) -> Space:
        assert self.euclidean
        return make_space(self.points)

    def forget_pairs(self) -> None:
        self.pairs = PairList(self.ruler or self.space, self.memory_budget, self.lookahead)

    def scaled(self, points: Any) -> Any:
        """``points`` in the kernels' units."""
        scaled = self._divided(points)
        _round_tiny(scaled)
        return scaled

    def _divided(self, points: Any) -> Floats:
        with np.errstate(over="ignore"):
            scaled = np.divide(points, self.unit, dtype=np.float64, order="C")
        return scaled.clip(-_FARTHEST, _FARTHEST, out=scaled)

    def in_row_order(self, values: np.ndarray) -> np.ndarray:
        """Values given in the kernels' order, put back in the order of the user's rows."""
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored


class MeasuredSample(Sample):
    """Rows known only through a ruler. Those at distance 0 are identical.

    ``points`` are a sketch of the rows' shape, from which no distance is taken, and ``p`` is the
    number of dimensions that they lie in.
    """

    euclidean = has_volume = False
    unit = 1.0
    ruler: Ruler

    def __init__(
        self, ruler: Ruler, by_value: Ints, p: int | None, memory_budget: float, lookahead: float
    ) -> None:
        ruler = ruler.take(by_value)
        firsts, rank = np.unique(_first_twins(ruler), return_inverse=True)
        self._arrange(_sketch(ruler, firsts), by_value, rank)
        self.p = p or self.p
        self.ruler = ruler.take(self.precedence)
        self.memory_budget, self.lookahead = memory_budget, lookahead
        self.forget_pairs()

    def scaled(self, points: Any) -> Any:
        return points


def _round_tiny(points: Floats) -> bool:
    """Round, in place, the values that have digits finer than ``_FINEST``. Were there any?"""
    tiny = (np.abs(points) < _FINEST * 2**52) & (points != 0)
    points[tiny] = np.rint(points[tiny] / _FINEST) * _FINEST
    return bool(tiny.any())


def _first_twins(ruler: Ruler) -> Ints:
    """For each row, the first that it is joined to by distances of 0."""
    firsts = np.arange(len(ruler))
    for start, stop in batches(0, len(ruler), ruler.block_size, "Finding repeated rows"):
        near = ruler.within(ruler.points[start:stop], 0.0, start)
        twins = near.squared == 0
        np.minimum.at(firsts, near.rows[twins], start + near.points[twins])
    return roots_of(firsts)


def _sketch(ruler: Ruler, distinct: Ints) -> Floats:
    """Classical scaling from a few landmarks. It is exact for Euclidean rows in few dimensions."""
    landmarks = distinct[:: -(-len(distinct) // _LANDMARKS)]
    squared = ruler.table(ruler.points, landmarks) ** (1 / ruler.gauge.growth)
    squared /= squared.max() or 1.0
    products = squared[landmarks].mean(axis=0) - squared
    products -= products.mean(axis=1, keepdims=True)
    values, axes = np.linalg.eigh(products[landmarks])
    kept = values > 1e-6 * max(values[-1], 1e-300)
    if not kept.any():
        return products[:, :1].copy()
    return products @ (axes[:, kept] / np.sqrt(values[kept]))

"""Distances taken a block at a time: for many columns, and for any distance but the Euclidean.

A ruler gives cheap lower bounds for a whole block, and measures exactly the few pairs that those do
not rule out. So the speed is that of a matrix product, and no result depends on its rounding.
"""

import copy
from abc import ABC, abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints, kernel, reordering_kernel, span
from ldexplorer._base.lanes import LANES, at_most, lowest_bit
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.lazy import cached_property

_FEWEST_CELLS, _MOST_CELLS = 500_000, 4_000_000  # in a block


class Gauge:
    """How a ruler's raw readings, such as sums of squares, stand to squared distances."""

    growth = 1  # a short distance grows as this power of a straight length

    def squared(self, raw: Floats) -> Floats:
        return raw

    def raw(self, squared: Floats) -> Floats:
        return squared


class Near(NamedTuple):
    """Point k is at ``squared[j]`` from ``rows[j]``, for j in ``starts[k]:starts[k + 1]``."""

    starts: Ints
    points: Ints  # that k, for each j
    rows: Ints
    squared: Floats


@kernel
def _survivors(bounds: Floats, limits: Floats, starts: Ints, points: Ints, rows: Ints) -> int:
    """List the cells within their row's limit while there is room, and count them all."""
    used, width = 0, bounds.shape[1]
    for k in range(len(bounds)):
        starts[k], limit = used, limits[k]
        for first in range(0, width, LANES):
            within = 0
            if first + LANES <= width:
                within = at_most(bounds, k * width + first, limit)
            else:
                for row in range(first, width):
                    within |= (bounds[k, row] <= limit) << (row - first)
            while within:
                if used < len(rows):
                    points[np.uint64(used)], rows[np.uint64(used)] = k, first + lowest_bit(within)
                within &= within - 1
                used += 1
    starts[len(bounds)] = used
    return used


@reordering_kernel
def summed_gaps(points: Floats, others: Floats, which: Ints, rows: Ints, power: int) -> Floats:
    """Σ |points[which] − others[rows]|^power over the columns, for a power of 1 or 2."""
    sums = np.empty(len(rows))
    for j in range(len(rows)):
        a, b, total = np.uint64(which[j]), np.uint64(rows[j]), 0.0
        for c in span(0, points.shape[1]):
            gap = abs(points[a, c] - others[b, c])
            total += gap * (gap if power == 2 else 1.0)
        sums[j] = total
    return sums


class Ruler(ABC):
    """Measures from any points to its own ``points``. Both come placed, as its metric wants."""

    def __init__(self, points: Any, gauge: Gauge) -> None:
        self.points, self.gauge = points, gauge

    @abstractmethod
    def _bounds(self, points: Any, first: int) -> np.ndarray:
        """Lower bounds of the raw readings from each point to each row from ``first`` on."""

    @abstractmethod
    def _readings(self, points: Any, which: Ints, rows: Ints) -> Floats:
        """The raw readings from ``points[which]`` to ``rows``, pair by pair."""

    @abstractmethod
    def _widest(self) -> float:
        """No raw reading between two rows is above this."""

    def __len__(self) -> int:
        return len(self.points)

    def take(self, rows: Ints) -> Self:
        """A ruler for some of the rows, in this order."""
        other = copy.copy(self)
        other.points = self.points[rows]
        vars(other).pop("_factor", None)
        return other

    @property
    def longest(self) -> float:
        """No two rows have a squared distance above this."""
        return float(self.gauge.squared(np.array([self._widest()]))[0]) * TIE_SQUARED

    @property
    def block_size(self) -> int:
        """An eighth of the rows, so that threads can share them, but within limits."""
        n = len(self)
        return max(16, int(np.clip(n // 8, _FEWEST_CELLS // n, _MOST_CELLS // n)))

    def squared(self, points: Any, which: Ints, rows: Ints) -> Floats:
        """The squared distances from ``points[which]`` to ``rows``, pair by pair."""
        return self.gauge.squared(self._readings(points, which, rows))

    def table(self, points: Any, rows: Ints) -> Floats:
        """The squared distance from every point to each of a few rows."""
        which = np.repeat(np.arange(len(points)), len(rows))
        return self.squared(points, which, np.tile(rows, len(points))).reshape(len(points), -1)

    def within(self, points: Any, limit: float, first: int = 0) -> Near:
        """For one block: the rows from ``first`` on within a squared distance, and a few more."""
        limits = self._raw_limits(np.full(len(points), limit))
        return self._measured(points, self._bounds(points, first), limits, first)

    def nearest(self, points: Any, count: int, least: float) -> Near:
        """For one block: at least the ``count`` nearest rows, their ties, and ``within(least)``."""
        bounds = self._bounds(points, 0)
        limits = _above_smallest(bounds, count + 2 + count // 8)
        limits = np.maximum(limits, self._raw_limits(np.full(len(points), least)))
        near = self._measured(points, bounds, limits, 0)
        # A row that was ruled out is beyond the limit, so those clearly inside it are in order.
        clear = self._raw_limits(near.squared * TIE_SQUARED**2) <= limits[near.points]
        short = np.bincount(near.points[clear], minlength=len(points)) < min(count, len(self))
        if not short.any():
            return near
        farthest = np.maximum.reduceat(near.squared, near.starts[:-1]) * TIE_SQUARED**2
        limits[short] = np.maximum(limits, self._raw_limits(farthest))[short]
        return self._measured(points, bounds, limits, 0)

    def _raw_limits(self, squared: Floats) -> Floats:
        return self.gauge.raw(squared) * (1 + 1e-12)

    def _measured(self, points: Any, bounds: np.ndarray, limits: Floats, first: int) -> Near:
        bounds, room = np.ascontiguousarray(bounds), bounds.size // 6
        starts = np.empty(len(limits) + 1, np.int64)
        while True:
            which, rows = np.empty((2, room), np.int64)
            if (used := _survivors(bounds, limits, starts, which, rows)) <= room:
                break
            room = used
        which, rows = which[:used], rows[:used] + first
        return Near(starts, which, rows, self.squared(points, which, rows))


@kernel
def _lower_by_strides(least: np.ndarray, values: np.ndarray) -> None:
    width = least.shape[1]
    for k in range(len(values)):
        for first in range(width, values.shape[1] - width + 1, width):
            for j in span(0, width):
                value = values[k, np.uint64(first) + j]
                least[k, j] = value if value < least[k, j] else least[k, j]


def _above_smallest(values: np.ndarray, count: int) -> Floats:
    """For each row, a value that at least ``count`` of its entries do not exceed, and few more."""
    width = 8 * count
    if count >= values.shape[1]:
        return np.full(len(values), np.inf)
    if 2 * width < values.shape[1]:
        # The least of every ``width``-th entry: neighbours lie together, so few hide each other.
        values, every = values[:, :width].copy(), np.ascontiguousarray(values)
        _lower_by_strides(values, every)
    return np.partition(values, count - 1)[:, count - 1].astype(np.float64)


class SquaresRuler(Ruler):
    """Sums of squared differences, bounded by a product in single precision.

    Coordinates are to spread over no more than a few units.
    """

    def _widest(self) -> float:
        return float(np.square(np.ptp(self.points, axis=0)).sum())

    def _readings(self, points: Floats, which: Ints, rows: Ints) -> Floats:
        return summed_gaps(points, self.points, which, rows, 2)

    @cached_property
    def _factor(self) -> tuple[Floats, np.ndarray]:
        centre = np.median(self.points[:: 1 + len(self) // 64], axis=0)
        right = _extended(self.points, centre)
        right[:, :-2] *= -2
        right[:, -2:] = right[:, :-3:-1].copy()
        return centre, right

    def _bounds(self, points: Floats, first: int) -> np.ndarray:
        centre, right = self._factor
        with serial_blas():  # blocks are shared among the pool's threads already
            return _extended(points, centre) @ right[first:].T


def _extended(points: Floats, centre: Floats) -> np.ndarray:
    """Rows (x, |x|², 1), with the square lowered by more than a product's rounding can add."""
    p = points.shape[1]
    # In few columns neighbours are close, and single precision would rule out too few.
    precision = np.finfo("f4" if p > 3 else "f8")
    extended = np.ones((len(points), p + 2), precision.dtype)
    # Moving a far point towards the rows keeps its squares in range, and a bound a bound.
    offsets = extended[:, :p] = (points - centre).clip(-1e6, 1e6)
    slack = 2 * (p + 8) * float(precision.eps)
    extended[:, p] = np.einsum("ij,ij->i", offsets, offsets) * (1 - slack) - 1e-26
    return extended

"""Rulers for Manhattan distance, for a matrix of distances, and for sparse rows."""

from typing import Any, Self

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel, span
from ldexplorer._base.ruler import Gauge, Ruler, summed_gaps
from ldexplorer._common.lazy import cached_property

_STRIP = 512  # rows whose sums stay in the first-level cache


@kernel
def _block_sums(points: Floats, columns: Floats, first: int) -> Floats:
    n = columns.shape[1]
    sums = np.empty((len(points), n - first))
    for start in range(first, n, _STRIP):
        size = min(_STRIP, n - start)
        for k in range(len(points)):
            out = sums[k, start - first :]
            for j in span(0, size):
                out[j] = 0.0
            for c in range(len(columns)):
                x, column = points[k, c], columns[c, start:]
                for j in span(0, size):
                    out[j] += abs(column[j] - x)
    return sums


class AbsoluteRuler(Ruler):
    """Sums of absolute differences."""

    @cached_property
    def _factor(self) -> Floats:
        return np.array(self.points.T, order="C")

    def _bounds(self, points: Floats, first: int) -> Floats:
        return _block_sums(points, self._factor, first)

    def _readings(self, points: Floats, which: Ints, rows: Ints) -> Floats:
        return summed_gaps(points, self.points, which, rows, 1)

    def _widest(self) -> float:
        return float(np.ptp(self.points, axis=0).sum())


class GivenRuler(Ruler):
    """A point is its distances to the rows of a table, and row k is its entry ``columns[k]``."""

    def __init__(self, points: Floats, gauge: Gauge, columns: Ints) -> None:
        super().__init__(points, gauge)
        self._columns = columns

    def take(self, rows: Ints) -> Self:
        return type(self)(self.points[rows], self.gauge, self._columns[rows])

    def _bounds(self, points: Floats, first: int) -> Floats:
        return points.take(self._columns[first:], axis=1)

    def _readings(self, points: Floats, which: Ints, rows: Ints) -> Floats:
        return points[which, self._columns[rows]]

    def _widest(self) -> float:
        return float(self.points.max())


@kernel
def _sparse_gaps(points: Any, others: Any, which: Ints, rows: Ints, power: int) -> Floats:
    """``summed_gaps`` for rows given as (starts, sorted columns, values)."""
    (starts, columns, values), (other_starts, other_columns, other_values) = points, others
    sums = np.empty(len(rows))
    for j in range(len(rows)):
        a, end_a, total = starts[which[j]], starts[which[j] + 1], 0.0
        b, end_b = other_starts[rows[j]], other_starts[rows[j] + 1]
        while a < end_a or b < end_b:
            column_a = columns[np.uint64(a)] if a < end_a else 2**62
            column_b = other_columns[np.uint64(b)] if b < end_b else 2**62
            x = values[np.uint64(a)] if column_a <= column_b else 0.0
            y = other_values[np.uint64(b)] if column_b <= column_a else 0.0
            total += abs(x - y) * (abs(x - y) if power == 2 else 1.0)
            a, b = a + (column_a <= column_b), b + (column_b <= column_a)
        sums[j] = total
    return sums


class SparseRuler(Ruler):
    """Sums of |differences|^power. Since (√|a| − √|b|)² ≤ |a − b|, a product bounds either."""

    def __init__(self, points: Any, gauge: Gauge, power: int) -> None:
        super().__init__(points, gauge)
        self._power = power

    def _rooted(self, points: Any) -> tuple[Any, Floats]:
        rooted = points if self._power == 2 else abs(points).sqrt()
        return rooted, rooted.power(2).sum(axis=1) * (1 - 1e-10)

    @cached_property
    def _factor(self) -> tuple[Any, Floats]:
        rooted, squares = self._rooted(self.points)
        return (-2 * rooted).T.tocsr(), squares

    def _bounds(self, points: Any, first: int) -> Floats:
        (right, squares), (left, own) = self._factor, self._rooted(points)
        bounds = (left @ right).toarray()[:, first:] + squares[first:]
        bounds += own[:, None]
        return bounds

    def _readings(self, points: Any, which: Ints, rows: Ints) -> Floats:
        return _sparse_gaps(_parts(points), _parts(self.points), which, rows, self._power)

    def _widest(self) -> float:
        return 4.1 * float(self._factor[1].max())


def _parts(rows: Any) -> tuple[np.ndarray, np.ndarray, Floats]:
    rows.sort_indices()
    return rows.indptr.astype(np.int64), rows.indices.astype(np.int32, copy=False), rows.data

"""Figures of all the columns of an array with NaN for gaps, whatever the order of its rows."""

from collections.abc import Iterator

import numpy as np

from ldexplorer._common.picking import shuffled_order
from ldexplorer.tables.preparing._summary import (
    Summary,
    evenly,
    moments,
    robust_moments,
    summarise,
)

# The rules look at this many rows. Means, spreads and extremes are of every row.
_MOST_ROWS = 10_000
_BATCH_CELLS = 1 << 18


def row_batches(rows: int, columns: int) -> Iterator[slice]:
    """Stretches of rows that stay in the cache while one column after another is worked on."""
    size = max(1_000, _BATCH_CELLS // columns)
    return (slice(start, start + size) for start in range(0, rows, size))


def keep_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``values[rows]``, for rising ``rows``, in the same memory unless few are kept."""
    if len(rows) < len(values) / 2:
        return values[rows]
    if len(rows) < len(values):
        for batch in row_batches(len(rows), values.shape[1]):
            values[: len(rows)][batch] = values[rows[batch]]
    return values[: len(rows)]


class ColumnFigures:
    """It follows changes that are made to ``values`` in place."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self._order = shuffled_order(values) if len(values) > _MOST_ROWS else None

    def summaries(self, columns: list[int]) -> list[Summary]:
        values = self._values
        sample = values if self._order is None else values[evenly(self._order, _MOST_ROWS)]
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        found = []
        for j in columns:
            ordered = _known(sample[:, j])
            ordered = _known(values[:, j]) if len(ordered) < 100 < len(values) else ordered
            found.append(summarise(ordered, float(low[j]), float(high[j])))
        return found

    def moments(self, robust: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """The centre and spread of each column."""
        values, order = self._values, self._order
        if robust or order is None:
            measure = robust_moments if robust else moments
            center, spread = np.array([measure(_known(column)) for column in values.T]).T
            return center.copy(), spread.copy()
        # Sorting long columns is slow. The shuffled order serves as well to fix the rounding.
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        unit = np.ldexp(1.0, np.frexp(np.maximum(-low, high))[1] - 1)
        first = values[order[:1_000]] / unit
        origin = np.nansum(first, 0) / np.maximum(1, (first == first).sum(0))
        origin = np.clip(origin, low / unit, high / unit)
        count, total, squares = np.zeros((3, values.shape[1]))
        for batch in row_batches(*values.shape):
            offsets = values[order[batch]]
            offsets /= unit
            offsets -= origin
            count += len(offsets)
            if (gaps := np.isnan(offsets)).any():
                offsets[gaps] = 0
                count -= gaps.sum(0)
            total += offsets.sum(0)
            squares += np.einsum("ij,ij->j", offsets, offsets)
        shift = total / count
        return (origin + shift) * unit, np.sqrt(np.maximum(0, squares / count - shift**2)) * unit


def _known(column: np.ndarray) -> np.ndarray:
    """Sorted, so that sums do not depend on the order of the rows."""
    ordered = np.sort(column)
    return ordered[: np.searchsorted(ordered, np.inf, side="right")]

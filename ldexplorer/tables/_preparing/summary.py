"""What the rules know about columns of numbers. None of it depends on the order of the rows."""

import numpy as np

from ldexplorer._common.picking import shuffled_order
from ldexplorer.tables._shared.columns import is_constant, row_batches

# With fewer distinct values a column is a rating or a small count, and has no shape of its own.
FEWEST_CONTINUOUS_LEVELS = 12
_MOST_ROWS = 10_000  # that the rules look at. Means, spreads and extremes are of every row.
_QUANTILES = 256
_FEWEST_TO_TRIM = 20
_NORMAL_IQR = 1.3489795003921634


class Summary:
    """Of one column, from a sorted sample of it and its extremes, ``low`` and ``high``."""

    def __init__(self, ordered: np.ndarray, low: float, high: float) -> None:
        self.rows = n = len(ordered)
        self.low, self.high, self.constant = low, high, is_constant(np.array([low, high]))
        beyond_sample = int(low < ordered[0]) + int(high > ordered[-1])
        self.levels = 1 + int(np.count_nonzero(ordered[1:] != ordered[:-1])) + beyond_sample
        # The inner range leaves out the outer 1% (at least two values) at each end.
        trimmed = max(2, n // 100) if n >= _FEWEST_TO_TRIM else 0
        self.inner = float(ordered[trimmed]), float(ordered[-1 - trimmed])
        # Evenly spaced order statistics, held to the fences, and the same held to the inner range.
        self.tails = evenly(ordered, min(n, _QUANTILES)).clip(*fences(*self.inner))
        self.quantiles = self.tails.clip(*self.inner)
        self.inner_sd = 0.0 if is_constant(self.quantiles) else moments(self.quantiles)[1]
        first_positive = ordered.searchsorted(0, side="right")
        self.smallest_positive = float(ordered[first_positive]) if first_positive < n else 1.0
        self.step = _step(ordered)


class ColumnFigures:
    """Figures of an array with NaN for gaps. They follow changes made to it in place."""

    def __init__(self, values: np.ndarray) -> None:
        self._values = values
        self._order = shuffled_order(values) if len(values) > _MOST_ROWS else None

    def summaries(self, columns: dict[str, int]) -> dict[str, Summary]:
        values = self._values
        sample = values if self._order is None else values[evenly(self._order, _MOST_ROWS)]
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
        found = {}
        for name, j in columns.items():
            ordered = _known(sample[:, j])
            ordered = _known(values[:, j]) if len(ordered) < 100 < len(values) else ordered
            found[name] = Summary(ordered, float(low[j]), float(high[j]))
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


def _step(ordered: np.ndarray) -> float:
    """The step between values, if there are three or more and all lie on even steps; else 0."""
    gaps = np.diff(ordered / 2)
    gaps = gaps[gaps > 0]
    if len(gaps) < 2 or gaps.min() < gaps.max() / 1e6:
        return 0.0
    steps = gaps / gaps.min()
    # Loose enough for decimals that were stored as float32.
    even = np.abs(steps / np.rint(steps) - 1).max() < 1e-3 and np.median(steps) < 10
    return float(gaps.sum() / np.rint(steps).sum()) * 2 if even else 0.0


def fences(low: float, high: float) -> tuple[float, float]:
    """A value is wild if it lies further from the inner range than that range is long."""
    return (low - (high - low), high + (high - low)) if high > low else (-np.inf, np.inf)


def evenly(values: np.ndarray, count: int) -> np.ndarray:
    """The middle items of ``count`` equal stretches."""
    return values[(2 * np.arange(count) + 1) * len(values) // (2 * count)]


def moments(ordered: np.ndarray) -> tuple[float, float]:
    """Mean and standard deviation, in a power-of-two unit that keeps the squares in range."""
    exponent = int(np.frexp(max(abs(ordered[0]), abs(ordered[-1])))[1])
    if abs(exponent) < 200:  # a power of two would change no digit
        return float(ordered.mean()), float(ordered.std())
    shrunk = np.ldexp(ordered, -exponent)
    return float(np.ldexp(shrunk.mean(), exponent)), float(np.ldexp(shrunk.std(), exponent))


def robust_moments(ordered: np.ndarray) -> tuple[float, float]:
    """The median, and the interquartile range as a normal's standard deviation."""
    low, middle, high = np.quantile(ordered / 2, [0.25, 0.5, 0.75]) * 2
    # A column that is mostly one value has no interquartile range.
    spread = (high / 2 - low / 2) / (_NORMAL_IQR / 2) if high > low else moments(ordered)[1]
    return float(middle), float(spread)

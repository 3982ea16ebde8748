"""What the rules know about a column of numbers. None of it depends on the order of the rows."""

from typing import NamedTuple

import numpy as np

from ldexplorer.tables._shared.columns import is_constant

# With fewer distinct values a column is a rating or a small count, and has no shape of its own.
FEWEST_CONTINUOUS_LEVELS = 12
_QUANTILES = 256
_FEWEST_TO_TRIM = 20
_NORMAL_IQR = 1.3489795003921634


class Summary(NamedTuple):
    rows: int
    levels: int
    low: float
    high: float
    inner_low: float
    """With `inner_high`, the range without the outer 1% (at least two values) at each end."""
    inner_high: float
    quantiles: np.ndarray
    """Evenly spaced order statistics, held to the inner range."""
    inner_sd: float
    tails: np.ndarray
    """The same order statistics, held only to the fences."""
    smallest_positive: float
    constant: bool
    step: float
    """The step between values, if there are three or more and all lie on even steps; else 0."""


def summarise(ordered: np.ndarray, low: float, high: float) -> Summary:
    """``ordered`` is a sorted sample of a column whose extremes are ``low`` and ``high``."""
    n = len(ordered)
    trimmed = max(2, n // 100) if n >= _FEWEST_TO_TRIM else 0
    inner = float(ordered[trimmed]), float(ordered[-1 - trimmed])
    tails = np.clip(evenly(ordered, min(n, _QUANTILES)), *fences(*inner))
    quantiles = np.clip(tails, *inner)
    first_positive = np.searchsorted(ordered, 0, side="right")
    return Summary(
        n,
        1
        + int(np.count_nonzero(ordered[1:] != ordered[:-1]))
        + int(low < ordered[0])
        + int(high > ordered[-1]),
        low,
        high,
        *inner,
        quantiles,
        0.0 if is_constant(quantiles) else moments(quantiles)[1],
        tails,
        float(ordered[first_positive]) if first_positive < n else 1.0,
        is_constant(np.array([low, high])),
        _step(ordered),
    )


def _step(ordered: np.ndarray) -> float:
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

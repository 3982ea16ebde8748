"""Which curve suits a column: the one under which it looks most like a few normal groups.

Skew alone cannot tell: a small group far from a large one is skewed too. So each curve is scored by
the likelihood of the values under a mixture of a few normals of one spread, as Box and Cox
score powers under one normal. Symmetric groups fit best as they are.
"""

from collections.abc import Sequence

import numpy as np

from ldexplorer.tables.preparing._curves import log_offset
from ldexplorer.tables.preparing._summary import (
    FEWEST_CONTINUOUS_LEVELS,
    Summary,
    evenly,
    robust_moments,
)

KINDS = ("none", "log", "sqrt", "asinh")

_FEWEST_ROWS = 30
_POINTS, _MOST_GROUPS = 128, 8
# Milder shapes are left in their own units. Held to its inner range, a normal has skewness 0 and
# kurtosis 2.6.
_SKEWED, _HEAVY = 0.75, 3.3
_LEAST_GAIN, _FAVOUR = 0.01, 0.1
_MOST_JUDGED = 48
# In standard deviations. The pieces of a flat distribution lie 3.5 apart.
_APART = 5.0


def curves_for(summaries: Sequence[Summary]) -> list[str]:
    """The best of `KINDS` for each column on its own."""
    batches = (summaries[k : k + _MOST_JUDGED] for k in range(0, len(summaries), _MOST_JUDGED))
    return [KINDS[best] for batch in batches for best in _gains(batch).argmax(1)]


def curve_for_all(summaries: Sequence[Summary]) -> str:
    """The one curve for columns in one unit: that which most of their variance calls for."""
    count = len(summaries)
    judged = [summaries[j] for j in evenly(np.arange(count), min(count, _MOST_JUDGED))]
    spreads = np.array([summary.inner_sd for summary in judged])
    weights = (spreads / (spreads.max() or 1)) ** 2
    if weights[[is_skewed(s) or has_long_tails(s) for s in judged]].sum() <= weights.sum() / 2:
        return "none"  # whatever the mixtures would show
    gains = _gains(judged)
    if any(summary.low < 0 for summary in summaries):
        gains[:, 1:3] = 0
    if weights[gains.argmax(1) > 0].sum() <= weights.sum() / 2:
        return "none"
    return KINDS[int((weights @ np.maximum(gains, 0)).argmax())]


def is_skewed(summary: Summary) -> bool:
    return summary.low >= 0 and _standard_moment(summary, 3) > _SKEWED


def has_long_tails(summary: Summary) -> bool:
    return _standard_moment(summary, 4) > _HEAVY


def _standard_moment(summary: Summary, order: int) -> float:
    x = summary.quantiles / (summary.inner_sd or np.inf)
    return float(((x - x.mean()) ** order).mean())


def _has_shape(summary: Summary) -> bool:
    is_continuous = summary.levels >= FEWEST_CONTINUOUS_LEVELS
    return is_continuous and summary.rows >= _FEWEST_ROWS and summary.inner_sd > 0


def _gains(summaries: Sequence[Summary]) -> np.ndarray:
    """Columns by `KINDS`: the log-likelihood per row that each curve gains, less a margin."""
    gains = np.zeros((len(summaries), len(KINDS)))
    places, trials = [], []
    for j, summary in enumerate(summaries):
        for kind, trial in _trials(summary).items():
            places.append((j, KINDS.index(kind)))
            trials.append(trial)
    if trials:
        rows, kinds = np.array(places).T
        counts = np.array([summaries[j].rows for j in rows])
        values, slopes = (np.array(part) for part in zip(*trials, strict=True))
        scores = _mixture_likelihood(values, counts) + np.log(slopes).mean(1)
        plain = np.zeros(len(summaries))
        plain[rows[kinds == 0]] = scores[kinds == 0]
        gains[rows, kinds] = scores - plain[rows] - _LEAST_GAIN * (kinds > 0)
        # Of a log and a root that both help, the one that leaves less skew is favoured.
        z = (values - values.mean(1, keepdims=True)) / values.std(1, keepdims=True)
        lean = np.zeros_like(gains)
        lean[rows, kinds] = np.abs((z**3).mean(1))
        both = np.flatnonzero((gains[:, 1:3] > 0).all(1))
        gains[both, 1 + lean[both, 1:3].argmin(1)] += _FAVOUR
    return gains


def _trials(summary: Summary) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The column under each curve worth trying, with the curve's slope at each value."""
    if not _has_shape(summary):
        return {}
    if not ((skewed := is_skewed(summary)) or has_long_tails(summary)):
        return {}
    x = (summary.quantiles if skewed else summary.tails) / summary.inner_sd
    # A spike of zeros is no part of the shape of the rest.
    x = evenly(x[x != 0], _POINTS)
    if x[0] == x[-1]:
        return {}
    trials = {"none": (x, np.ones(_POINTS))}
    if skewed:
        shifted = x + log_offset(summary) / summary.inner_sd
        trials |= {"log": (np.log(shifted), 1 / shifted), "sqrt": (np.sqrt(x), 0.5 / np.sqrt(x))}
    else:
        middle, spread = robust_moments(x)
        z = (x - middle) / spread
        trials["asinh"] = (spread * np.arcsinh(z), 1 / np.hypot(1, z))
    return trials


def spread_within_groups(summary: Summary) -> float:
    """A column's spread within its groups if they stand clearly apart, or else its whole spread."""
    if not _has_shape(summary):
        return summary.inner_sd
    x = summary.quantiles / summary.inner_sd
    shares = [1.0]
    for groups in (2, 3, 4):
        _, means, spread = _mixture((x - x.mean())[None], groups)
        if np.diff(np.sort(means[0])).min() > _APART * spread[0]:
            shares.append(spread[0])
    return min(shares) * summary.inner_sd


def _mixture_likelihood(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each sorted row, the best mean log-likelihood of a few normals, penalised as by BIC."""
    spread = values.std(1)
    z = (values - values.mean(1, keepdims=True)) / spread[:, None]
    # The quantiles say no more of a long column than a few hundred rows would.
    penalty = np.maximum(np.log(counts) / counts, np.log(4 * _POINTS) / (4 * _POINTS))
    best = np.full(len(values), -0.5)
    for groups in range(2, _MOST_GROUPS + 1):
        score = _cut_at_gaps(z, groups)
        score = np.maximum(score, _mixture(z, groups)[0]) if groups <= 3 else score
        best = np.maximum(best, score - (groups - 1) * penalty)
    return best - np.log(spread)


def _cut_at_gaps(z: np.ndarray, groups: int) -> np.ndarray:
    """The score of normals that each take one stretch between the widest gaps of a sorted row."""
    cuts = np.sort(np.argsort(-np.diff(z), axis=1, kind="stable")[:, : groups - 1] + 1)
    ends = np.column_stack([np.zeros(len(z), int), cuts, np.full(len(z), z.shape[1])])
    running = np.column_stack([np.zeros(len(z)), z.cumsum(1)])
    shares = np.diff(ends) / z.shape[1]
    means = np.diff(np.take_along_axis(running, ends, 1)) / np.diff(ends)
    variance = np.maximum(1 - (shares * means**2).sum(1), 1e-6)
    return (shares * np.log(shares)).sum(1) - 0.5 * np.log(variance) - 0.5


def _mixture(rows: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Normals of one spread, fitted to each sorted, standardised row: score, means and spread."""
    z = rows[:, None, :]
    means = z[..., :1] + (z[..., -1:] - z[..., :1]) * np.linspace(0.1, 0.9, groups)[:, None]
    shares, variance = np.ones_like(means) / groups, np.full((len(z), 1, 1), 0.25)
    for _ in range(25):
        joint = shares * np.exp(-0.5 * (z - means) ** 2 / variance) + 1e-300
        total = joint.sum(1, keepdims=True)
        score = np.log(total).mean((1, 2)) - 0.5 * np.log(variance.ravel())
        joint /= total
        shares = joint.mean(2, keepdims=True) + 1e-300
        means = (joint * z).mean(2, keepdims=True) / shares
        variance = groups * (joint * (z - means) ** 2).mean((1, 2), keepdims=True) + 1e-6
    return score, means[..., 0], np.sqrt(variance.ravel())

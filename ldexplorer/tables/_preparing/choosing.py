"""Each column's transform and the scale: what was asked for, and the rules for the rest.

The curve that suits a column is the one under which it looks most like a few normal groups. Skew
alone cannot tell: a small group far from a large one is skewed too. So each curve is scored by the
likelihood of the values under a mixture of a few normals of one spread, as Box and Cox score powers
under one normal. Symmetric groups fit best as they are.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ldexplorer._common.wording import quoted
from ldexplorer.tables._preparing.recipe import JITTERED, NEEDS_POSITIVE, log_offset
from ldexplorer.tables._preparing.summary import (
    FEWEST_CONTINUOUS_LEVELS,
    Summary,
    evenly,
    fences,
    robust_moments,
)
from ldexplorer.tables._shared.columns import as_floats
from ldexplorer.tables._shared.table import Table

# Lengths in one unit, or the sides of a long shape, differ by a few times; mixed units by more.
_WIDE_RATIO = 5.0
_MOST_COORDINATES = 3
# So many columns are not alike by chance.
_MANY = 16

_ALIKE = "The columns have similar spreads, so they were not scaled."
_ONE_RANGE = "run over one range, like ratings or pixels"
_LATITUDE = re.compile(r"latitude|(?<![a-z])lat(?![a-z])")
_LONGITUDE = re.compile(r"longitude|(?<![a-z])(lon|long|lng)(?![a-z])")

# For judging the shape of a column.
_CURVES = ("none", "log", "sqrt", "asinh")
_FEWEST_ROWS = 30
_POINTS, _MOST_GROUPS = 128, 8
# Milder shapes are left in their own units. Held to its inner range, a normal has skewness 0 and
# kurtosis 2.6.
_SKEWED, _HEAVY = 0.75, 3.3
_LEAST_GAIN, _FAVOUR = 0.01, 0.1
_MOST_JUDGED = 48
# In standard deviations. The pieces of a flat distribution lie 3.5 apart.
_APART = 5.0


def choose(
    table: Table, summaries: Mapping[str, Summary], wanted: Mapping[str, str], embeddings: int
) -> tuple[dict[str, str], str, list[str]]:
    """The transform of each column of numbers, the scale that suits them, and the reason for it."""
    place = latitude_longitude(table, list(summaries)) or ()
    shared = _shared_unit(list(summaries.values()))
    if len(place) == len(summaries) == 2:
        shared = "are degrees of latitude and longitude"
    kinds = {name: "none" if wanted[name] == "ordinal" else wanted[name] for name in summaries}
    for name in (name for name, kind in kinds.items() if kind in JITTERED):
        if not summaries[name].step:
            raise ValueError(
                f"Column {quoted(name)} cannot be jittered: that needs three or more values on "
                "even steps, such as counts or ratings."
            )
        kinds[name] = JITTERED[kinds[name]]
    if "auto" in kinds.values():
        chosen = _choose_curves(summaries, shared) | dict.fromkeys(place, "none")
        if place and _crosses_the_seam(summaries[place[1]]):
            chosen[place[1]] = "longitude"
        kinds = {name: chosen[name] if kind == "auto" else kind for name, kind in kinds.items()}
    for name, kind in kinds.items():
        if kind in NEEDS_POSITIVE and summaries[name].low < 0:
            raise ValueError(
                f"Column {quoted(name)} goes down to {summaries[name].low:g}, so it has no {kind}. "
                "The transform 'asinh' takes negative values."
            )
    if embeddings and embeddings + len(summaries) > 1:
        scale, reasons = "standard", ["The columns were standardised, each embedding as a whole."]
    else:
        scale, reasons = _choose_scale(summaries, kinds, shared)
    if scale != "none":
        # Standardised, a rare "yes" would lie ten standard deviations from the "no".
        two = [name for name, s in summaries.items() if s.levels == 2 and wanted[name] == "auto"]
        kinds |= dict.fromkeys(two, "category")
    return kinds, scale, reasons


def _shared_unit(summaries: Sequence[Summary]) -> str | None:
    """What shows that the columns are in one unit, to follow "The columns", or None."""
    varied = [summary for summary in summaries if summary.inner_sd]
    if len(varied) <= _MOST_COORDINATES:
        return None
    low, high, spread = np.array([(*s.inner, s.inner_sd) for s in varied]).T
    for lows, highs in ((low, high), np.array([(s.low, s.high) for s in varied]).T):
        if np.mean((lows == lows.min()) & (highs == highs.max())) >= 0.5:
            return _ONE_RANGE
    if len(varied) < _MANY:
        return None
    if (low == 0).all() and np.mean([(s.quantiles == 0).mean() for s in varied]) >= 0.5:
        return "are mostly zero, like counts"
    steps = np.abs(np.diff(np.log(spread)))
    if np.quantile(steps, 0.75) < np.log(1.25) and steps.max() < np.log(_WIDE_RATIO):
        return "have spreads that change little from one to the next"
    one_sign = (low >= 0).all() or (low < 0).all()
    if one_sign and spread.max() / _WIDE_RATIO <= np.quantile(spread, 0.25):
        return "are many, and mostly of like spread"
    return None


def _choose_curves(summaries: Mapping[str, Summary], shared: str | None) -> dict[str, str]:
    """The automatic transform of each column of numbers."""
    columns = list(summaries.values())
    if shared:
        kinds = ["none" if shared == _ONE_RANGE else _curve_for_all(columns)] * len(columns)
        inner = min(s.inner[0] for s in columns), max(s.inner[1] for s in columns)
        bounds = [fences(*inner)] * len(columns)
    elif len(columns) <= _MOST_COORDINATES and _alike_within_groups(columns):
        # These may be places in a plane or in space, whose shapes must not be bent.
        skewed = all(map(_is_skewed, columns)) and "none" not in _curves_for(columns)
        kinds = [_curve_for_all(columns) if skewed else "none"] * len(columns)
        bounds = [_far_fences(summary) for summary in columns]
    else:
        kinds, bounds = _curves_for(columns), [fences(*s.inner) for s in columns]
    return {
        name: "clip" if kind == "none" and (s.low < low or s.high > high) else kind
        for (name, s), kind, (low, high) in zip(summaries.items(), kinds, bounds, strict=True)
    }


def _far_fences(summary: Summary) -> tuple[float, float]:
    """Among places, only a slip is wild: one far beyond a column that has no long tail."""
    if _has_long_tails(summary):
        return -np.inf, np.inf
    return fences(*fences(*fences(*summary.inner)))


def _alike_within_groups(summaries: Sequence[Summary]) -> bool:
    """A column that is wide only because it holds the groups must not be squeezed for it."""
    narrowest = min((s.inner_sd for s in summaries if s.inner_sd), default=0.0)
    wide = (s for s in summaries if s.inner_sd / _WIDE_RATIO > narrowest)
    return all(_spread_within_groups(summary) / 2 <= narrowest for summary in wide)


def scale_by_spreads(spreads: Mapping[str, float]) -> tuple[str, list[str]]:
    """Standardise only if the spreads differ widely. Also gives the reason."""
    varied = [name for name, spread in spreads.items() if spread > 0]
    if len(varied) < 2:
        return "none", []
    widest, narrowest = (extreme(varied, key=spreads.__getitem__) for extreme in (max, min))
    if spreads[widest] / _WIDE_RATIO <= spreads[narrowest]:
        return "none", [_ALIKE]
    return "standard", [
        "The columns were standardised because their spreads differ widely: the standard "
        f"deviation is {spreads[widest]:.3g} in {quoted(widest)} and "
        f"{spreads[narrowest]:.3g} in {quoted(narrowest)}."
    ]


def _choose_scale(
    summaries: Mapping[str, Summary], kinds: Mapping[str, str], shared: str | None
) -> tuple[str, list[str]]:
    """The automatic scale of columns of numbers that have been given these transforms."""
    # The other curves keep a column's unit.
    units = {kind if kind in ("log", "sqrt") else "own" for kind in kinds.values()}
    if len(units) > 1:
        return "standard", ["The columns were standardised, to put them in one unit."]
    if shared:
        return "none", [f"The columns {shared}, so they were kept in one unit and not scaled."]
    if units <= {"own"} and _alike_within_groups(list(summaries.values())):
        return "none", ([_ALIKE] if len(summaries) > 1 else [])
    return scale_by_spreads({name: summary.inner_sd for name, summary in summaries.items()})


def latitude_longitude(
    table: Table, columns: Sequence[str] | None = None
) -> tuple[str, str] | None:
    """The names of a latitude and a longitude in degrees among `columns` (by default, all)."""
    numeric = set(table.numeric)
    names = [name for name in (table.numeric if columns is None else columns) if name in numeric]

    def first(pattern: re.Pattern[str], low: float, high: float) -> str | None:
        for name in names:
            if pattern.search(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()):
                values = as_floats(table.frame[name])
                if not ((values < low) | (values > high)).any():
                    return name
        return None

    latitude, longitude = first(_LATITUDE, -90, 90), first(_LONGITUDE, -180, 360)
    return (latitude, longitude) if latitude and longitude and latitude != longitude else None


def _crosses_the_seam(longitude: Summary) -> bool:
    """Whether the places would lie closer together if the globe were cut open somewhere else."""
    seam = 360 - (longitude.high - longitude.low)
    return seam < 30 and bool(seam < np.diff(longitude.quantiles).max(initial=0))


def seam_notes(
    table: Table, summaries: Mapping[str, Summary], kinds: Mapping[str, str]
) -> list[str]:
    _, name = latitude_longitude(table, list(summaries)) or ("", "")
    if not name or kinds.get(name) == "longitude" or not _crosses_the_seam(summaries[name]):
        return []
    meridian = "180°" if summaries[name].low < 0 else "0°"
    return [
        f"Places lie on both sides of {meridian} in {quoted(name)}, so a group across it "
        "is split. Give the column the transform 'longitude', or use the haversine distance."
    ]


def _curves_for(summaries: Sequence[Summary]) -> list[str]:
    """The best of `_CURVES` for each column on its own."""
    batches = (summaries[k : k + _MOST_JUDGED] for k in range(0, len(summaries), _MOST_JUDGED))
    return [_CURVES[best] for batch in batches for best in _gains(batch).argmax(1)]


def _curve_for_all(summaries: Sequence[Summary]) -> str:
    """The one curve for columns in one unit: that which most of their variance calls for."""
    count = len(summaries)
    judged = [summaries[j] for j in evenly(np.arange(count), min(count, _MOST_JUDGED))]
    spreads = np.array([summary.inner_sd for summary in judged])
    weights = (spreads / (spreads.max() or 1)) ** 2
    if weights[[_is_skewed(s) or _has_long_tails(s) for s in judged]].sum() <= weights.sum() / 2:
        return "none"  # whatever the mixtures would show
    gains = _gains(judged)
    if any(summary.low < 0 for summary in summaries):
        gains[:, 1:3] = 0
    if weights[gains.argmax(1) > 0].sum() <= weights.sum() / 2:
        return "none"
    return _CURVES[int((weights @ np.maximum(gains, 0)).argmax())]


def _is_skewed(summary: Summary) -> bool:
    return summary.low >= 0 and _standard_moment(summary, 3) > _SKEWED


def _has_long_tails(summary: Summary) -> bool:
    return _standard_moment(summary, 4) > _HEAVY


def _standard_moment(summary: Summary, order: int) -> float:
    x = summary.quantiles / (summary.inner_sd or np.inf)
    return float(((x - x.mean()) ** order).mean())


def _has_shape(summary: Summary) -> bool:
    is_continuous = summary.levels >= FEWEST_CONTINUOUS_LEVELS
    return is_continuous and summary.rows >= _FEWEST_ROWS and summary.inner_sd > 0


def _gains(summaries: Sequence[Summary]) -> np.ndarray:
    """Columns by `_CURVES`: the log-likelihood per row that each curve gains, less a margin."""
    gains = np.zeros((len(summaries), len(_CURVES)))
    places, trials = [], []
    for j, summary in enumerate(summaries):
        for kind, trial in _trials(summary).items():
            places.append((j, _CURVES.index(kind)))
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
    if not ((skewed := _is_skewed(summary)) or _has_long_tails(summary)):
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


def _spread_within_groups(summary: Summary) -> float:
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

"""Whether columns share a unit, judged from their values, and the automatic curves and scale."""

from collections.abc import Mapping, Sequence

import numpy as np

from ldexplorer._common.wording import quoted
from ldexplorer.tables.preparing._shapes import (
    curve_for_all,
    curves_for,
    has_long_tails,
    spread_within_groups,
)
from ldexplorer.tables.preparing._summary import Summary, fences

# Lengths in one unit, or the sides of a long shape, differ by a few times; mixed units by more.
_WIDE_RATIO = 5.0
_MOST_COORDINATES = 3
# So many columns are not alike by chance.
_MANY = 16

_ALIKE = "The columns have similar spreads, so they were not scaled."
_ONE_RANGE = "run over one range, like ratings or pixels"


def shared_unit(summaries: Sequence[Summary]) -> str | None:
    """What shows that the columns are in one unit, to follow "The columns", or None."""
    varied = [summary for summary in summaries if summary.inner_sd]
    if len(varied) <= _MOST_COORDINATES:
        return None
    low, high, spread = np.array([(s.inner_low, s.inner_high, s.inner_sd) for s in varied]).T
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


def choose_curves(summaries: Mapping[str, Summary], shared: str | None) -> dict[str, str]:
    """The automatic transform of each column of numbers."""
    columns = list(summaries.values())
    if not columns:
        return {}
    bounds = [fences(summary.inner_low, summary.inner_high) for summary in columns]
    if shared:
        kinds = ["none" if shared == _ONE_RANGE else curve_for_all(columns)] * len(columns)
        inner = min(s.inner_low for s in columns), max(s.inner_high for s in columns)
        bounds = [fences(*inner)] * len(columns)
    else:
        kinds = curves_for(columns)
        if len(columns) <= _MOST_COORDINATES and _alike_within_groups(columns):
            # These may be places in a plane or in space, whose shapes must not be bent.
            skewed = all(kind in ("log", "sqrt") for kind in kinds)
            kinds = [curve_for_all(columns) if skewed else "none"] * len(columns)
            bounds = [_far_fences(summary) for summary in columns]
    return {
        name: "clip" if kind == "none" and (s.low < low or s.high > high) else kind
        for (name, s), kind, (low, high) in zip(summaries.items(), kinds, bounds, strict=True)
    }


def _far_fences(summary: Summary) -> tuple[float, float]:
    """Among places, only a slip is wild: one far beyond a column that has no long tail."""
    if has_long_tails(summary):
        return -np.inf, np.inf
    return fences(*fences(*fences(summary.inner_low, summary.inner_high)))


def _alike_within_groups(summaries: Sequence[Summary]) -> bool:
    """A column that is wide only because it holds the groups must not be squeezed for it."""
    narrowest = min((s.inner_sd for s in summaries if s.inner_sd), default=0.0)
    wide = (s for s in summaries if s.inner_sd / _WIDE_RATIO > narrowest)
    return all(spread_within_groups(summary) / 2 <= narrowest for summary in wide)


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


def choose_scale(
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

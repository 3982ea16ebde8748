"""Each column's transform and the scale: what was asked for, and the rules for the rest."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.columns import as_floats
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing import _shapes as shapes
from ldexplorer.tables.preparing._curves import JITTERED, NEEDS_POSITIVE
from ldexplorer.tables.preparing._summary import Summary, fences

# Lengths in one unit, or the sides of a long shape, differ by a few times; mixed units by more.
_WIDE_RATIO = 5.0
_MOST_COORDINATES = 3
# So many columns are not alike by chance.
_MANY = 16

_ALIKE = "The columns have similar spreads, so they were not scaled."
_ONE_RANGE = "run over one range, like ratings or pixels"
_LATITUDE = re.compile(r"latitude|(?<![a-z])lat(?![a-z])")
_LONGITUDE = re.compile(r"longitude|(?<![a-z])(lon|long|lng)(?![a-z])")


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
        kinds = ["none" if shared == _ONE_RANGE else shapes.curve_for_all(columns)] * len(columns)
        inner = min(s.inner[0] for s in columns), max(s.inner[1] for s in columns)
        bounds = [fences(*inner)] * len(columns)
    elif len(columns) <= _MOST_COORDINATES and _alike_within_groups(columns):
        # These may be places in a plane or in space, whose shapes must not be bent.
        skewed = all(map(shapes.is_skewed, columns)) and "none" not in shapes.curves_for(columns)
        kinds = [shapes.curve_for_all(columns) if skewed else "none"] * len(columns)
        bounds = [_far_fences(summary) for summary in columns]
    else:
        kinds, bounds = shapes.curves_for(columns), [fences(*s.inner) for s in columns]
    return {
        name: "clip" if kind == "none" and (s.low < low or s.high > high) else kind
        for (name, s), kind, (low, high) in zip(summaries.items(), kinds, bounds, strict=True)
    }


def _far_fences(summary: Summary) -> tuple[float, float]:
    """Among places, only a slip is wild: one far beyond a column that has no long tail."""
    if shapes.has_long_tails(summary):
        return -np.inf, np.inf
    return fences(*fences(*fences(*summary.inner)))


def _alike_within_groups(summaries: Sequence[Summary]) -> bool:
    """A column that is wide only because it holds the groups must not be squeezed for it."""
    narrowest = min((s.inner_sd for s in summaries if s.inner_sd), default=0.0)
    wide = (s for s in summaries if s.inner_sd / _WIDE_RATIO > narrowest)
    return all(shapes.spread_within_groups(summary) / 2 <= narrowest for summary in wide)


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

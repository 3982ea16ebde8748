"""Scales: how values become places along an axis, with ticks, or colours, with a legend."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from bokeh.palettes import Viridis256

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.palette import CATEGORY_PALETTE, GREY, PALETTE
from ldexplorer._common.wording import figure, shortened
from ldexplorer._drawing.data import Data, once_per_data
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import RowResults
from ldexplorer.tables.internal import (
    DATES,
    KINDS,
    as_days,
    as_floats,
    is_vector,
    kind_of,
    level_codes,
    meant,
)

Ticks = dict[float, str]
CURVES = {"log": "log scale", "sqrt": "square-root scale", "asinh": "asinh scale", "longitude": ""}
_MOST_LEVELS_ON_AN_AXIS = 50
_SHADES = 64
_MOST_CODES = 12  # a column of known classes with no more numbers than this is read as levels


def _same(values: Any) -> Any:
    return values


@dataclass(frozen=True)
class Units:
    """A transformed column is drawn as it is clustered, so that equal lengths count equally.

    ``kind`` is "plain", the name of the transform, "levels", "none" where places mean nothing,
    "date" for days since 1970, or "duration" for seconds.
    """

    kind: str = "plain"
    to_own: Callable[[Any], Any] = _same
    to_plot: Callable[[Any], Any] = _same
    levels: tuple[str, ...] = ()  # they stand at 0, 1, 2, …

    def label(self, title: str) -> str:
        if self.kind == "none":
            return ""
        return f"{title} ({scale})" if (scale := CURVES.get(self.kind)) else title

    def ticks(self, low: float, high: float, most: float) -> Ticks | None:
        """Up to about ``most`` labelled places; None where the usual ticks are right."""
        if self.kind == "plain":
            return None
        if self.kind == "none":
            return {}
        if self.kind == "levels":
            letters = 14 if high - low < most else 7
            return {float(k): shortened(level, letters) for k, level in enumerate(self.levels)}
        if self.kind == "date":
            return _date_ticks(low, high, most)
        if self.kind == "duration" and (shown := KINDS["duration"].shown):
            step = next((unit for unit in (86_400, 3600, 60) if high - low > 2 * unit), 1)
            places = [step * k for k in _round_numbers(low / step, high / step, most)]
            return {place: shown(place, math.nan) for place in places}
        if self.kind == "longitude":
            return plain_ticks(low, high, most, self.to_own)
        return self._curved_ticks(low, high, (high - low) / most)

    def ticks_as_shares(self, low: float, high: float) -> Ticks:
        """A few ticks, each at its share of the way from ``low`` to ``high``."""
        ticks = self.ticks(low, high, 5) or plain_ticks(low, high, 5)
        return {(place - low) / (high - low or 1): text for place, text in ticks.items()}

    def _curved_ticks(self, low: float, high: float, gap: float) -> Ticks:
        first, last = np.clip(self.to_own(np.array([low, high])), -1e300, 1e300).tolist()
        values = np.array(_candidates(first, last, (high - low) / gap, self.kind == "sqrt"))
        kept: dict[float, float] = {}
        for value, place in zip(values.tolist(), self.to_plot(values).tolist(), strict=True):
            # Values below a logarithm's floor are all drawn at the floor, so they get no tick.
            true = math.isclose(self.to_own(place), value, rel_tol=1e-6, abs_tol=1e-9 * abs(last))
            if true and low <= place <= high and all(abs(place - at) >= gap for at in kept):
                kept[place] = value
        return _labelled(sorted(kept), np.array([kept[at] for at in sorted(kept)]))


LOGARITHMS = Units("log", np.exp, lambda values: np.log(np.maximum(values, 1e-300)))


def plain_ticks(low: float, high: float, most: float, to_own: Callable = _same) -> Ticks:
    places = _round_numbers(low, high, most)
    return _labelled(places, to_own(np.array(places)))


def _date_ticks(low: float, high: float, most: float) -> Ticks:
    """At the starts of years, or failing three of those, of months, days, hours or minutes."""
    if not -1e6 < low < high < 1e6:
        return {}
    for unit in "YMDhm":
        seconds = np.array([low * 86_400, high * 86_400], np.int64).astype("M8[s]")
        first, last = seconds.astype(f"M8[{unit}]").astype(np.int64).tolist()
        if last - first >= 3:
            break
    step = math.ceil((last - first) / max(2, most * 0.7)) or 1
    starts = np.arange(first + 1, last + 1, step).astype(f"M8[{unit}]")
    texts = starts.astype("M8[m]" if unit == "h" else starts.dtype).astype(str).tolist()
    days = (starts.astype("M8[s]").astype(np.int64) / 86_400).tolist()
    return {day: text.replace("T", " ") for day, text in zip(days, texts, strict=True)}


def _round_numbers(low: float, high: float, most: float) -> list[float]:
    """Evenly spaced round numbers from ``low`` to ``high``."""
    if not 1e-300 < (least := (high - low) / max(most, 1)) < math.inf:
        return []
    power = 10.0 ** math.floor(math.log10(least))
    step = next(m * power for m in (1, 2, 5, 10, 20) if m * power >= least)
    multiples = range(math.ceil(low / step), math.floor(high / step) + 1)
    return [float(f"{k * step:.14g}") for k in multiples]


def _candidates(first: float, last: float, most: float, evenly: bool) -> list[float]:
    """Round values, those first that most deserve a tick."""
    largest = max(abs(first), abs(last))
    if not largest or last - first < 0.75 * largest:
        return _round_numbers(first, last, most)
    top = math.floor(math.log10(largest))
    powers = [10.0**k for k in range(top, max(top - 30, -300), -1)]
    leading: Iterable[int] = (1, 2, 5, 3) if evenly or first * 1000 > last else (1,)
    values = (sign * m * power for m in leading for power in powers for sign in (1, -1))
    return [0.0, *(_round_numbers(first, last, most) if evenly else ()), *values]


def _labelled(places: list[float], values: Floats) -> Ticks:
    """Each value is written with enough digits to tell it from its neighbour."""
    nearest = np.diff(values, prepend=values[1:2] if len(values) > 1 else np.nan)
    ticks = zip(places, values.tolist(), (values + nearest).tolist(), strict=False)
    return {place: figure(value, against).replace("-", "−") for place, value, against in ticks}


class Placed(NamedTuple):
    places: Floats  # of each clustered row; NaN where it has no value
    units: Units
    feature: int | None  # the column of X, if places are a multiple of it


@once_per_data
def axis_columns(data: Data) -> list[str]:
    """What an axis can show: the clustered columns, then other numbers, dates and categories."""
    table, kinds = data.table, dict(data.table.frame.dtypes)
    dates = [name for name, kind in table.kinds.items() if kind in DATES]
    words = [*table.categories, *filter(None, [table.classes])]

    def fits(name: str) -> bool:
        cells = table.frame[name]
        if kinds[name].kind in "iufb" or name in dates:
            return name in data.features.prepared or cells.count() > 1
        return not is_vector(cells) and len(level_codes(cells)[1]) <= _MOST_LEVELS_ON_AN_AXIS

    names = dict.fromkeys([*data.features.columns, *table.numeric, *dates, *words])
    return [name for name in names if fits(name)]


def placed(data: Data, name: str) -> Placed:
    """A clustered column of numbers lies as it is clustered: transformed, filled and so on."""
    features, cells = data.features, data.table.frame[name]
    prepared, kind = features.prepared.get(name), kind_of(data.table, name)
    transform = prepared.transform if prepared else None
    plain = Units("duration" if kind == "duration" else "plain")
    if kind in DATES and not prepared:
        return Placed(as_days(meant(data.table, name))[features.rows], Units("date"), None)
    is_words = cells.dtype.kind not in "iufb" or kind == "tick" or transform == "category"
    if is_words and transform != "date":
        codes, levels = level_codes(meant(data.table, name) if kind == "tick" else cells)
        places = np.where(codes < 0, np.nan, codes)[features.rows]
        return Placed(places, Units("levels", levels=tuple(levels)), None)
    if prepared is None:
        own = as_floats(cells)[features.rows]
        return Placed(np.where(np.isinf(own), np.nan, own), plain, None)
    j = features.sources.index(name)
    places = features.X[:, j] * features.spread[j] + features.center[j]
    if transform == "date":
        return Placed(places, Units("date"), j)
    if transform == "none":  # the table's own values, free of rounding
        places = np.where(features.filled[:, j], places, as_floats(cells)[features.rows])
    if (curve := features.axis_curve(j)) is None or curve[0] not in CURVES:
        return Placed(places, plain, j)
    return Placed(places, Units(curve[0], to_plot=curve[1], to_own=curve[2]), j)


class Colouring(NamedTuple):
    """``codes`` index ``palette(theme)``, whose last colour is grey, for rows with no value."""

    title: str  # empty when the colours are the clusters'
    codes: np.ndarray
    levels: tuple[str, ...] = ()
    ticks: Ticks | None = None  # of a scale, each at its share of the way along
    grey: str = ""  # what grey means, if any row is grey
    every_code: np.ndarray | None = None  # of all the clustered rows, if ``codes`` is of some

    def palette(self, theme: str) -> tuple[str, ...]:
        if self.ticks is None:
            return (*(CATEGORY_PALETTE if self.title else PALETTE), GREY)
        ends = (226, 0) if theme == "light" else (84, 255)  # high stands out most from the page
        return (*(Viridis256[k] for k in np.linspace(*ends, _SHADES).astype(int)), GREY)

    def entries(self, theme: str) -> list[tuple[str, str]]:
        """For a legend: each level with its colour, and then grey if it is used."""
        entries = list(zip(self.levels, self.palette(theme), strict=False))
        return [*entries, (self.grey, GREY)] if self.grey else entries

    def at(self, rows: Ints) -> "Colouring":
        return self._replace(codes=self.codes[rows], every_code=self.codes)


def by_cluster(slots: Ints, noise: np.ndarray | None) -> Colouring:
    codes = (slots % len(PALETTE)).astype(np.uint8)
    if noise is None:
        return Colouring("", codes)
    return Colouring("", np.where(noise, np.uint8(len(PALETTE)), codes), grey="marked as noise")


def by_values(
    title: str, places: Floats, ends: tuple[float, float], units: Units | None = None
) -> Colouring:
    """Places beyond the ends take the ends' colours."""
    low, high = ends if ends[1] > ends[0] else (ends[0], ends[0] + (abs(ends[0]) or 1))
    known = np.isfinite(places)
    shares = (np.clip(np.where(known, places, low), low, high) - low) / (high - low)
    codes = np.where(known, np.minimum(shares * _SHADES, _SHADES - 1), _SHADES).astype(np.uint8)
    ticks = (units or Units()).ticks_as_shares(low, high)
    return Colouring(title, codes, ticks=ticks, grey="" if known.all() else "no value")


@once_per_data
def by_outlier_score(data: Data) -> Colouring:
    scores = data.opening.outliers.scores[data.features.rows]
    return by_values("outlier score", scores, (1.0, max(2.0, float(np.quantile(scores, 0.995)))))


def by_membership(found: TableClustering, table_rows: Ints) -> Colouring:
    """Of each row's own cluster."""
    return by_values("membership", RowResults(found, table_rows).membership.max(axis=1), (0.5, 1.0))


def can_colour_by(data: Data, name: str) -> bool:
    return name in data.table.frame.columns and not is_vector(data.table.frame[name])


def by_column(data: Data, name: str) -> Colouring:
    return data.cache.get(("colours", name), lambda: _by_column(data, name))


def _by_column(data: Data, name: str) -> Colouring:
    table, features = data.table, data.features
    cells = meant(table, name)
    if kind_of(table, name) in DATES:
        days = as_days(cells)[features.rows]
        if len(known := days[~np.isnan(days)]):
            return by_values(name, days, (float(known.min()), float(known.max())), Units("date"))
    coded = name in (table.classes, data.settings.get("classes")) and cells.nunique() <= _MOST_CODES
    if coded or cells.dtype.kind not in "iuf":
        codes, levels = level_codes(cells)
        return _by_levels(name, codes[features.rows], levels)
    places, units, feature = placed(data, name)
    if units.levels:
        return _by_levels(name, np.nan_to_num(places, nan=-1).astype(np.int64), list(units.levels))
    if feature is not None:  # use the table's own values, without filling or jitter
        places = units.to_plot(as_floats(cells)[features.rows])
    places = np.where(np.isinf(places), np.nan, np.clip(places, -1e300, 1e300))
    if not len(known := places[np.isfinite(places)]):
        return _by_levels(name, np.full(len(places), -1), [])
    # A few wild values would leave all the others one colour.
    low, middle, high = np.quantile(known, [0.01, 0.5, 0.99]).tolist()
    low, high = (low, high) if high > low else (float(known.min()), float(known.max()))
    if units.kind == "plain" and low > 0 and high - middle > 8 * (middle - low) and high > 30 * low:
        units = LOGARITHMS
        places, low, high = units.to_plot(places), np.log(low), np.log(high)
    return by_values(units.label(name), places, (low, high), units)


def _by_levels(name: str, codes: Ints, levels: list[str]) -> Colouring:
    """The commonest levels get the colours."""
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    kept = np.sort(np.argsort(-counts, kind="stable")[: min(len(PALETTE), (counts > 0).sum())])
    colours = np.full(len(levels) + 1, len(PALETTE), np.uint8)
    colours[kept] = np.arange(len(kept))
    others = int((counts > 0).sum()) - len(kept)
    grey = [f"{others:,} more"] if others else []
    if (codes < 0).any():
        grey.append("no value")
    return Colouring(name, colours[codes], tuple(levels[k] for k in kept), grey=", or ".join(grey))

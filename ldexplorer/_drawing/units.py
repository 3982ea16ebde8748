"""How places along an axis stand to a column's own values, and the ticks that say so."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.wording import figure, shortened
from ldexplorer.tables.internal import KINDS

Ticks = dict[float, str]
CURVES = {"log": "log scale", "sqrt": "square-root scale", "asinh": "asinh scale", "longitude": ""}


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

"""Which columns are measurements, and why the others are not."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from ldexplorer.tables._shared.columns import as_floats, holds_numbers, is_constant
from ldexplorer.tables._shared.table import Roles

if TYPE_CHECKING:
    import pandas as pd

_ID_NAME = re.compile(
    r"(.* )?(id|uid|uuid|index|idx|key|code|zip|zipcode|postcode|phone|fips|serial)|id .*|"
    r"((sample|row|case|record|serial|subject|patient|order|account|customer|item|sl|sr|s) ?)?"
    r"(no|nr|num|number)|#|row|rownames?|obs|subject|participant|unnamed 0"
)
_CLASS_NAME = re.compile(
    r"(.* )?(class(es)?|labels?|target|species|cluster|group|category|type|variety|cultivar|"
    r"diagnosis|outcome|quality|segment|truth)( id| [0-9]+)?"
)
_DATE_PARTS = {
    "year": (1500, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "date": (10_000, np.inf),
    "timestamp": (10_000, np.inf),
}
_MOST_CLASSES = 100
_MOST_UNNAMED_CLASSES = 10

_ROW_COUNTER = "counts the rows, like an ID"
_CODES = "a few whole numbers, like classes"
_CLASSES = "looks like known classes"


def assign_roles(frame: pd.DataFrame, row_names: str | None) -> Roles:
    numeric, reasons = [], {}
    for name, column in frame.items():
        if holds_numbers(column):
            numeric.append(name)
            reason = _why_not_a_measurement(name, column, is_last=name == frame.columns[-1])
        else:
            reason = "dates or times" if column.dtype.kind in "mM" else "not numbers"
        if reason or name == row_names:
            reasons[name] = "row names" if name == row_names else reason or ""
    # Where most columns are small whole numbers, as in a survey, those are the measurements.
    codes = [name for name in numeric if reasons.get(name) == _CODES]
    if len(codes) > sum(name not in reasons for name in numeric):
        reasons = {name: reason for name, reason in reasons.items() if reason != _CODES}
    if all(name in reasons for name in numeric):
        reasons = {name: reason for name, reason in reasons.items() if reason != _ROW_COUNTER}
    features = [name for name in numeric if name not in reasons]
    return Roles(features, numeric, reasons, _likely_classes(frame, reasons))


def _words(name: str) -> str:
    """A name in plain lower-case words: "CustomerID" and "customer_id" give "customer id"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    return " ".join(re.findall(r"[^\W_]+|#", spaced))


def _why_not_a_measurement(name: str, column: pd.Series, *, is_last: bool) -> str | None:
    values = as_floats(column)
    values = values[np.isfinite(values)]
    if not len(values):
        return "empty"
    if is_constant(values):
        return "constant"
    if len(values) * 2 < len(column):
        return "mostly empty"
    if (values != np.trunc(values)).any() or np.abs(values).max() > 1e30:
        return None
    words, levels = _words(name), np.unique(values)
    if _CLASS_NAME.fullmatch(words) and len(levels) <= min(_MOST_CLASSES, max(2, len(values) / 2)):
        return _CLASSES
    if _ID_NAME.fullmatch(words):
        return "named like an ID"
    for part, (low, high) in _DATE_PARTS.items():
        if words == part and low <= levels[0] and levels[-1] <= high:
            return "a date or part of one"
    gapless = levels[-1] - levels[0] == len(levels) - 1
    rising = bool((np.diff(values) >= 0).all())
    if len(levels) == len(values) and (column.dtype.kind != "f" or levels[0] in (0, 1)):
        if gapless and len(values) >= (5 if rising else 20):
            return _ROW_COUNTER
        if rising and len(values) >= 30 and levels[-1] - levels[0] < 1.2 * len(values):
            return _ROW_COUNTER
    most = _MOST_CLASSES if is_last and rising else _MOST_UNNAMED_CLASSES
    from_the_start = levels[0] in (-1, 0, 1) and (gapless or set(levels) == {-1, 1})
    if from_the_start and len(levels) <= min(most, len(values) / 4):
        return _CODES
    return None


def _likely_classes(frame: pd.DataFrame, reasons: dict[str, str]) -> str | None:
    """A column named like classes, or else a last column or only text column with few values."""
    candidates = [
        name
        for name, reason in reasons.items()
        if reason in (_CLASSES, _CODES, "not numbers")
        and 2 <= frame[name].nunique() <= min(_MOST_CLASSES, max(2, len(frame) / 2))
        and frame[name].count() * 2 > len(frame)
    ]
    named = [name for name in candidates if _CLASS_NAME.fullmatch(_words(name))]
    if named:
        return named[0]
    if frame.columns[-1] in candidates:
        return frame.columns[-1]
    return candidates[0] if len(candidates) == 1 else None

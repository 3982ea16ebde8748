"""Which columns are measurements, and why the others are not."""

from __future__ import annotations

import re
from collections import Counter
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ldexplorer.tables._shared.columns import as_floats, is_constant, is_vector
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Roles
from ldexplorer.tables.reading import _names
from ldexplorer.tables.reading._missing import no_answer_codes
from ldexplorer.tables.reading._summary import ValueRange

if TYPE_CHECKING:
    import pandas as pd

_DATE_PARTS = {
    "year": (1500, 2200),
    "month": (1, 12),
    "day": (1, 31),
    "date": (10_000, np.inf),
    "timestamp": (10_000, np.inf),
}
_DATE = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?:\d\d|\d{4}-\d\d$")
_MOST_CLASSES = 100
_MOST_UNNAMED_CLASSES = 10
_MOST_CATEGORIES = 20
_LONGEST_CATEGORY, _LONGEST_NAME = 40, 80

_ROW_COUNTER = "counts the rows, like an ID"
_ID_NAMED = "named like an ID"
_ID_VALUES = "different in each row, like an ID"
_CODES = "a few whole numbers, like classes"
_CLASSES = "looks like known classes"
_WORDS = "not numbers"


def assign_roles(frame: pd.DataFrame, summaries: dict[str, ValueRange], reading: Reading) -> Roles:
    numeric, reasons = [], {}
    for name, kind in frame.dtypes.items():
        if name in summaries:
            reason = _why_not_a_measurement(frame, name, summaries[name])
        elif is_vector(frame[name]):
            reason = "mostly empty" if frame[name].count() * 2 < len(frame) else None
        else:
            reasons[name] = "dates or times" if kind.kind in "mM" else _WORDS
            continue
        numeric.append(name)
        if reason:
            reasons[name] = reason
    if reading.detected.get("header") == "none":
        reasons |= _unnamed_ends(frame, summaries, reasons)
    reasons |= reading.declared
    if reading.row_names is not None:
        reasons[reading.row_names] = "row names"
    # Where most columns are small whole numbers, as in a survey, those are the measurements.
    answers = [name for name in numeric if reasons.get(name) == _CODES]
    if len(answers) <= sum(name not in reasons for name in numeric):
        answers = []
    for name in {*answers, *_siblings(summaries, reasons)}:
        reasons.pop(name, None)
    if all(name in reasons for name in numeric):
        reasons = {n: why for n, why in reasons.items() if why not in (_ROW_COUNTER, _ID_VALUES)}
    reasons = {name: reasons[name] for name in frame.columns if name in reasons}
    words = {name: _Words.of(frame[name]) for name in reasons if reasons[name] == _WORDS}
    classes = _likely_classes(frame, reasons, reading.classes)
    return Roles(
        features=[name for name in numeric if name not in reasons],
        numeric=numeric,
        unselected=reasons,
        classes=classes,
        categories=[n for n in words if n != classes and _are_categories(n, words[n], len(frame))],
        row_names=reading.row_names or _likely_row_names(frame, reasons, reading, classes),
    )


def _why_not_a_measurement(frame: pd.DataFrame, name: str, summary: ValueRange) -> str | None:
    count, low, high, levels = summary
    if not count:
        return "empty"
    if is_constant(np.array([low, high])):
        return "constant"
    if count * 2 < len(frame):
        return "mostly empty"
    if levels is None:
        return None
    if _names.is_class_name(name) and len(levels) <= min(_MOST_CLASSES, max(2, count / 2)):
        return _CLASSES
    if _names.is_id_name(name) or (_names.may_be_id_name(name) and len(levels) > 0.9 * count):
        return _ID_NAMED
    earliest, latest = _DATE_PARTS.get(_names.words_of(name), (np.inf, np.inf))
    if earliest <= low and high <= latest:
        return "a date or part of one"
    gapless = high - low == len(levels) - 1
    if len(levels) == count and (frame[name].dtype.kind != "f" or low in (0, 1)):
        rising = _is_rising(frame[name])
        if gapless and count >= (5 if rising else 20):
            return _ROW_COUNTER
        if rising and count >= 30 and high - low < 1.2 * count:
            return _ROW_COUNTER
    sorted_last = name == frame.columns[-1] and _is_rising(frame[name])
    most = _MOST_CLASSES if sorted_last else _MOST_UNNAMED_CLASSES
    from_the_start = low in (-1, 0, 1) and (gapless or set(levels) == {-1, 1})
    return _CODES if from_the_start and len(levels) <= min(most, count / 4) else None


def _is_rising(column: pd.Series) -> bool:
    values = as_floats(column)
    return bool((np.diff(values[np.isfinite(values)]) >= 0).all())


def _unnamed_ends(
    frame: pd.DataFrame, summaries: dict[str, ValueRange], reasons: dict[str, str]
) -> dict[str, str]:
    """With no header, an ID comes first, and a class code last, first or after the ID."""
    names, found = list(frame.columns), {}
    if len(frame) < 20 or len(summaries) < 3:
        return {}
    if names[0] in summaries and names[0] not in reasons and _are_ids(frame, summaries):
        found[names[0]] = _ID_VALUES
    sizes = {n: s.count if s.levels is None else len(s.levels) for n, s in summaries.items()}
    start = names[names[0] in found or names[0] in reasons]
    for name in (names[-1], start):
        if name in summaries and reasons.get(name, _CODES) == _CODES:
            usual = np.median([size for other, size in sizes.items() if other != name])
            if sizes[name] <= min(_MOST_UNNAMED_CLASSES, len(frame) / 4, usual / 2.5):
                return found | {name: _CLASSES}
        elif reasons.get(name) == _WORDS:
            break  # That one holds the classes.
    return found


def _are_ids(frame: pd.DataFrame, summaries: dict[str, ValueRange]) -> bool:
    (name, first), *others = summaries.items()
    if first.levels is None or first.low < 0 or len(first.levels) < 0.9 * first.count:
        return False
    if any(s.levels is not None and s.high > first.high / 10 > 10 for _, s in others):
        return False  # One of several columns of large counts.
    # Measurements as close together as these would have repeated by chance.
    distinct = len(first.levels) == first.count
    if distinct and first.count**2 > 10 * (first.high - first.low):
        return True
    if np.median(first.levels) < (1000 if distinct else 100_000):
        return False
    # An amount such as an income is related to some other column; an ID is not.
    sample = frame[[name, *(other for other, _ in others[:20])]].head(2000).astype(float)
    related = sample.corr("spearman")[name].iloc[1:].abs().max()
    return _is_rising(frame[name]) or not related > 0.15 + 3 / np.sqrt(len(sample))


def _siblings(summaries: dict[str, ValueRange], reasons: dict[str, str]) -> list[str]:
    """Items that share a scale are all measurements, whichever answers each happened to get."""
    scales = {}
    for name, summary in summaries.items():
        # "quality" names the classes of some tables, and is one more item in others.
        reason = reasons.get(name, _CODES)
        is_item = reason == _CODES or (reason == _CLASSES and "quality" in _names.words_of(name))
        if is_item and summary.levels is not None and 0 < len(summary.levels) < 30:
            answers = np.setdiff1d(summary.levels, no_answer_codes(summary.levels))
            if answers[0] >= -5 and answers[-1] <= 10:
                scales[name] = answers
    alike = []
    stems = {name: _names.stem_of(name) for name in summaries}
    for stem, count in Counter(stems.values()).items():
        family = [name for name in scales if stems[name] == stem] if stem and count > 1 else []
        if len(family) * 2 > count and any(name not in reasons for name in family):
            alike += family
    for is_scale, neighbours in groupby(summaries, scales.__contains__):
        if is_scale:
            run = [name for name in neighbours if len(scales[name]) > 2]
            top = Counter(scales[name][-1] for name in run).most_common(1)[0][0] if run else 0
            family = [name for name in run if top - 2 <= scales[name][-1] <= top + 1]
            if len(family) > 2 and np.median([len(scales[name]) for name in family]) >= 4:
                alike += family
    return alike


class _Words(NamedTuple):
    """What a column of text holds."""

    present: int
    distinct: int
    length: float
    dates: bool

    @classmethod
    def of(cls, column: pd.Series) -> _Words:
        sample = [str(cell) for cell in column.dropna().head(100)] or [""]
        dates = sum(_DATE.match(cell) is not None for cell in sample) * 2 > len(sample)
        return cls(column.count(), column.nunique(), float(np.mean(list(map(len, sample)))), dates)


def _are_categories(name: str, words: _Words, rows: int) -> bool:
    return (
        2 <= words.distinct <= min(_MOST_CATEGORIES, words.present / 4)
        and words.present * 2 > rows
        and words.length <= _LONGEST_CATEGORY
        and not (words.dates or _names.is_id_name(name) or _names.is_class_name(name))
    )


def _likely_row_names(
    frame: pd.DataFrame, reasons: dict[str, str], reading: Reading, classes: str | None
) -> str | None:
    """Words that mostly differ from row to row, or else an ID."""
    ranked: list[tuple[bool, bool, int, str]] = []
    for name, reason in reasons.items():
        worded = reason == _WORDS or (name in reading.declared and frame[name].dtype.kind == "O")
        if name != classes and (worded or reason in (_ROW_COUNTER, _ID_NAMED, _ID_VALUES)):
            words, named = _Words.of(frame[name]), _names.is_rows_name(name)
            if words.distinct > (0.5 if named else 0.9) * len(frame) and (
                words.length <= _LONGEST_NAME and not words.dates
            ):
                ranked.append((not named, not worded, len(ranked), name))
    return min(ranked)[-1] if ranked else None


def _likely_classes(
    frame: pd.DataFrame, reasons: dict[str, str], declared: str | None
) -> str | None:
    """A column named like classes, or else a last column or only text column with few values."""
    candidates = [
        name
        for name, reason in reasons.items()
        if (reason in (_CLASSES, _CODES, _WORDS) or name == declared)
        and 2 <= frame[name].nunique() <= min(_MOST_CLASSES, max(2, len(frame) / 2))
        and frame[name].count() * 2 > len(frame)
    ]
    named = [name for name in candidates if _names.is_class_name(name) or reasons[name] == _CLASSES]
    if declared in candidates:
        return declared
    if named:
        return named[0]
    if len(reasons) == frame.shape[1]:
        return None  # With no measurements, as in a questionnaire, the words are the data.
    if frame.columns[-1] in candidates:
        return frame.columns[-1]
    return candidates[0] if len(candidates) == 1 else None

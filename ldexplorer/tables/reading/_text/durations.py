"""Lengths of time written as text, in seconds."""

import re

import numpy as np
import pyarrow as pa

from ldexplorer.tables.reading._text.notation import rough_value, words_of

_CLOCK = re.compile(
    r"(-?)(?:(\d+)(?: ?d(?:ays?)?,? \+?|[-.:](?=\d\d:\d\d:)))?"
    r"(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)"
    r"(?: ?(?:min|h)?(?: ?/ ?(?:km|mi|100 ?m))?)"
)
_SECONDS = {"ms": 1e-3, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86_400, "day": 86_400, "week": 604_800}
_PART = re.compile(rf"(\d+(?:[.,]\d+)?) ?({'|'.join(_SECONDS)})s?(?![a-su-z])")
_WORDED = re.compile(rf"(?:pt?)?(?:{_PART.pattern}[t, ]*)+")
_LENGTH_NAME = re.compile(
    r"dur|elapsed|pace|lap|split|length|spent|taken|total|moving|net|chip|gun|finish|av(g|erage)|"
    r"wait|sleep|run|swim|bike|call|talk|hold|handl|watch"
)
_CLOCK_NAME = re.compile(r"\b(start|end|begin|arriv|depart|clock|stamp|at$|of day|in$|out$)")


def _seconds(cell: str) -> float:
    if parts := _CLOCK.fullmatch(cell):
        sign, days, hours, minutes, seconds = (part or "0" for part in parts.groups())
        rest = (int(hours) * 60 + int(minutes)) * 60 + float(seconds.replace(",", "."))
        if sign == "-" and "+" not in cell:  # pandas writes -1 hour as "-1 days +23:00:00"
            return -(float(days) * 86_400 + rest)
        return float(sign + days) * 86_400 + rest
    if _WORDED.fullmatch(cell):
        return sum(float(n.replace(",", ".")) * _SECONDS[unit] for n, unit in _PART.findall(cell))
    return np.nan


def are_durations(name: str, sample: list[str]) -> bool:
    """Times of day are not. Nor are cells in one unit, such as "5 min", which keep that unit."""
    cells = [cell.lower() for cell in sample if len(cell) < 60]
    if sum(not np.isnan(_seconds(cell)) for cell in cells) <= 0.8 * len(sample):
        return False
    if not any(":" in cell for cell in cells):
        return len({_SECONDS[unit] for cell in cells for _, unit in _PART.findall(cell)}) > 1
    hours = [int(found[1]) for cell in cells if (found := re.match(r"(\d\d?):\d\d", cell))]
    words = words_of(name)
    if len(hours) < 0.9 * len(cells) or max(hours) > 23 or _LENGTH_NAME.search(words):
        return True
    # Under a name that says little, cells that run through a day are taken for its times.
    vague = re.search(r"time|zeit|heure|hora|^hour$|^x\d+$", words)
    with_seconds = any(cell.count(":") > 1 for cell in cells)
    morning, afternoon = min(hours) < 12, max(hours) >= 12
    is_a_day = (afternoon and (morning or with_seconds)) or 7 <= min(hours) < max(hours) < 12
    return not (_CLOCK_NAME.search(words) or (vague and is_a_day))


def in_seconds(cells: pa.Array) -> np.ndarray:
    """NaN where a cell is no duration. A plain number is taken as seconds already."""
    coded = cells.dictionary_encode()
    values = [
        _seconds(cell.lower()[:60]) if (number := rough_value(cell)) is None else number
        for cell in coded.dictionary.to_pylist()
    ]
    return np.array([*values, np.nan])[coded.indices.fill_null(len(values)).to_numpy()]

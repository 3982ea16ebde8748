"""The kind of one column, from its own name and cells: the first rule that fits decides."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ldexplorer._common.lazy import cached_property
from ldexplorer.tables._shared.answers import in_order, lists_options
from ldexplorer.tables._shared.columns import as_floats, is_constant, is_vector
from ldexplorer.tables._shared.dates import DATE, DAY_AND_MONTH
from ldexplorer.tables._shared.kinds import KINDS
from ldexplorer.tables.reading._kinds import names
from ldexplorer.tables.reading._summary import ValueRange
from ldexplorer.tables.reading._text.notation import words_of

MOST_CLASSES = 100
MOST_UNNAMED_CLASSES = 10
MOST_CATEGORIES = 20
_SAMPLE = 500
_DATE_PARTS = {"year": (1500, 2200), "month": (1, 12), "day": (1, 31)}
# From 1990 to 2040, in seconds and in thousandths, millionths and billionths of one.
_UNIX_TIMES = [(6.3e8 * 1000**k, 2.2e9 * 1000**k) for k in range(4)]
_DAY_NUMBERS = [(20_000, 55_000), (19_000_101, 21_001_231)]  # a spreadsheet's, and 20240131


class Guess(NamedTuple):
    kind: str
    reason: str
    """Why the column is not among the measurements; empty if it is."""


def guess(kind: str, reason: str = "") -> Guess:
    return Guess(kind, reason or KINDS[kind].reason)


MEASUREMENT, CODES, CLASSES, SPARSE = map(guess, ("measurement", "codes", "classes", "sparse"))
WORDS = guess("category", "not numbers")
ROW_COUNTER = guess("identifier", "counts the rows, like an ID")
RESTARTING = guess("bookkeeping", "a counter that starts again")


class Column:
    """What the rules know of a column. `range` is None unless its cells are single numbers."""

    def __init__(self, frame: pd.DataFrame, name: str, range: ValueRange | None) -> None:
        self.frame, self.name, self.range = frame, name, range
        self.rows, self.words = len(frame), words_of(name)
        self.levels = None if range is None else range.levels
        self.is_last = name == frame.columns[-1]

    @cached_property
    def cells(self) -> pd.Series:
        return self.frame[self.name]

    @cached_property
    def count(self) -> int:
        return self.cells.count() if self.range is None else self.range.count

    @cached_property
    def distinct(self) -> int:
        return self.cells.nunique() if self.levels is None else len(self.levels)

    @cached_property
    def sample(self) -> list[str]:
        """Cells that are not empty, from all over the column, as text."""
        cells = self.cells.dropna()
        return [str(cell).strip()[:1000] for cell in cells.iloc[:: len(cells) // _SAMPLE + 1]]

    @cached_property
    def length(self) -> float:
        return sum(map(len, self.sample)) / max(1, len(self.sample))

    @cached_property
    def steps(self) -> np.ndarray:
        """From each number to the next."""
        values = as_floats(self.cells)
        return np.diff(values[np.isfinite(values)])

    @property
    def is_rising(self) -> bool:
        return bool((self.steps >= 0).all())

    @property
    def counts_up(self) -> bool:
        """Whether its values are -1, 0 or 1 and the whole numbers from there on, with no gap."""
        levels = self.levels
        return levels is not None and abs(levels[0]) <= 1 and np.ptp(levels) == len(levels) - 1

    def mostly(self, pattern: str | re.Pattern[str], share: float = 0.5) -> bool:
        return sum(bool(re.match(pattern, cell)) for cell in self.sample) > share * len(self.sample)


def guess_alone(column: Column) -> Guess:
    if not column.count:
        return guess("constant", "empty")
    if column.range is not None:
        rules = (_uninformative, _named, _numbered_date, _counter, _codes)
        return next(filter(None, (rule(column, column.range) for rule in rules)), MEASUREMENT)
    if is_vector(column.cells):
        return SPARSE if column.count * 2 < column.rows else guess("embedding")
    return _date(column) or _words(column)


def _uninformative(column: Column, values: ValueRange) -> Guess | None:
    if is_constant(np.array([values.low, values.high])):
        return guess("constant")
    return SPARSE if values.count * 2 < column.rows else None


def _named(column: Column, values: ValueRange) -> Guess | None:
    if names.WEIGHT.fullmatch(column.words) and values.low >= 0:
        return guess("weight")
    if column.levels is None:
        return None
    few = column.distinct <= min(MOST_CLASSES, max(2, values.count / 2))
    if few and names.CLASS.fullmatch(column.words):
        return CLASSES
    if names.ID.fullmatch(column.words) or (
        names.MAY_BE_ID.fullmatch(column.words) and column.distinct > 0.9 * values.count
    ):
        return guess("identifier", "named like an ID")
    return None


def _numbered_date(column: Column, values: ValueRange) -> Guess | None:
    def within(*spans: tuple[float, float]) -> bool:
        return any(first <= values.low and values.high <= last for first, last in spans)

    reason, whole = "a date or part of one", column.levels is not None
    if whole and column.words in _DATE_PARTS and within(_DATE_PARTS[column.words]):
        return guess("codes", reason)
    if within(*_UNIX_TIMES) and names.TIME.search(column.words):
        return guess("date", "dates, as Unix times")
    if within(*_DAY_NUMBERS) and names.DAY.search(column.words):
        return guess("date", "dates, as numbers")
    if whole and column.words in ("date", "timestamp") and values.low >= 10_000:
        return guess("bookkeeping", reason)
    return None


def _counter(column: Column, values: ValueRange) -> Guess | None:
    count, low, high, levels = values
    if levels is None or len(levels) < 3:
        return None
    if len(levels) == count and (column.cells.dtype.kind != "f" or low in (0, 1)):
        if high - low == count - 1 and count >= (5 if column.is_rising else 20):
            return ROW_COUNTER
        if column.is_rising and count >= 30 and high - low < 1.2 * count:
            return ROW_COUNTER
    if count < 20 or low not in (0, 1):
        return None
    # Some of the things that were counted may have been filtered out since.
    if (column.steps == 1).mean() > 0.6 and (column.steps == 0).mean() < 0.05:
        return RESTARTING if (column.steps < -1).any() else None
    if names.COUNTED.fullmatch(column.words) and column.counts_up:
        return guess("bookkeeping", "named like a counter")
    return None


def _codes(column: Column, values: ValueRange) -> Guess | None:
    if column.levels is None or not (column.counts_up or column.levels.tolist() == [-1, 1]):
        return None
    most = MOST_CLASSES if column.is_last and column.is_rising else MOST_UNNAMED_CLASSES
    return CODES if column.distinct <= min(most, values.count / 4) else None


def _date(column: Column) -> Guess | None:
    if column.cells.dtype.kind == "M":
        return guess("date")
    if column.mostly(r"\d\d?:\d\d"):
        return guess("bookkeeping", "times of day")
    if not column.mostly(DATE):
        return None
    found = [parts for cell in column.sample if (parts := re.match(DAY_AND_MONTH, cell))]
    if not found:
        return guess("date")
    first, second = (np.array([int(parts[k]) for parts in found]) for k in (1, 3))
    if (np.minimum(first, second) > 12).mean() > 0.1:
        return None  # such as version numbers
    if max(first.max(), second.max()) > 12:
        return guess("day-first date" if (first > 12).sum() > (second > 12).sum() else "date")
    if found[0][2] == "/":
        return guess("date", "dates, taken as month first")
    return guess("day-first date", "dates, taken as day first")


def _words(column: Column) -> Guess:
    if column.distinct > 3 and lists_options(column.sample):
        return guess("answers")
    if column.distinct <= MOST_CATEGORIES:
        levels = [str(level).strip() for level in column.cells.dropna().unique()]
        if in_order(column.cells, levels):
            return guess("scale")
    if column.distinct <= min(MOST_CATEGORIES, max(2, column.count / 2)):
        return WORDS
    is_prose = column.mostly(r"(?:\S+\s+){3}", 0.3) or column.mostly(r"\S+\s+[a-z]+\b")
    if is_prose and not names.ROWS.fullmatch(column.words):
        return guess("text")
    return guess("identifier", WORDS.reason) if column.distinct > 0.9 * column.count else WORDS

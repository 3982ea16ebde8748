"""The kind of one column, from its own name and cells: the first rule that fits decides."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ldexplorer._common.lazy import cached_property
from ldexplorer.tables._shared.answers import in_order, lists_options
from ldexplorer.tables._shared.columns import KINDS, as_floats, is_constant, is_vector
from ldexplorer.tables._shared.dates import DATE, DAY_AND_MONTH
from ldexplorer.tables.reading._kinds import names
from ldexplorer.tables.reading._text.notation import words_of

MOST_CLASSES = 100
MOST_UNNAMED_CLASSES = 10
MOST_CATEGORIES = 20
_SAMPLE, _SAMPLE_FOR_FRACTIONS = 500, 64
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
    """What the rules know of a column, and their guess at its kind so far."""

    guess = MEASUREMENT
    low = high = np.nan  # of its finite numbers
    levels: np.ndarray | None = None  # the distinct ones in order, if all are whole

    def __init__(self, frame: pd.DataFrame, name: str, is_numeric: bool) -> None:
        self.frame, self.name, self.is_numeric = frame, name, is_numeric
        self.rows, self.words = len(frame), words_of(name)
        self.is_last = name == frame.columns[-1]
        self.is_named_class = bool(names.CLASS.fullmatch(self.words))

    def measure(self) -> None:
        values = self.finite()
        self.count = len(values)
        if self.count:
            self.low, self.high = float(values.min()), float(values.max())
            whole = max(-self.low, self.high) <= 1e30 and (values == np.trunc(values)).all()
            self.levels = np.unique(values) if whole else None

    def finite(self) -> np.ndarray:
        values = as_floats(self.cells)
        return values[np.isfinite(values)]

    @cached_property
    def cells(self) -> pd.Series:
        return self.frame[self.name]

    @cached_property
    def count(self) -> int:
        return self.cells.count()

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
        return np.diff(self.finite())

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


def columns_of(frame: pd.DataFrame) -> list[Column]:
    """The columns, with their numbers measured in few passes over a large table."""
    dtypes = frame.dtypes
    columns = [Column(frame, name, dtype.kind in "iufb") for name, dtype in dtypes.items()]
    # Most columns show a fraction in a few rows, and then need no pass of their own.
    for kind in (np.float32, np.float64):
        places = [j for j, dtype in enumerate(dtypes) if dtype == kind]
        block = (frame if len(places) == len(columns) else frame.iloc[:, places]).to_numpy(kind)
        sample = block[:: len(block) // _SAMPLE_FOR_FRACTIONS + 1]
        fractional = (np.abs(np.trunc(sample)) < np.abs(sample)).any(axis=0)
        lows, highs, gaps = np.fmin.reduce(block), np.fmax.reduce(block), np.isnan(block)
        counts = len(block) - (gaps.sum(axis=0) if gaps.any() else np.zeros(len(places), int))
        for k in np.flatnonzero(fractional & np.isfinite(lows) & np.isfinite(highs)):
            column = columns[places[k]]
            column.count, column.low, column.high = int(counts[k]), float(lows[k]), float(highs[k])
    for column in columns:
        if column.is_numeric and np.isnan(column.low):
            column.measure()
    return columns


def guess_alone(column: Column) -> Guess:
    if not column.count:
        return guess("constant", "empty")
    if not (column.is_numeric or is_vector(column.cells)):
        return _date(column) or _words(column)
    if column.is_numeric and is_constant(np.array([column.low, column.high])):
        return guess("constant")
    if column.count * 2 < column.rows:
        return SPARSE
    if not column.is_numeric:
        return guess("embedding")
    found = _named(column) or _numbered_date(column) or _counter(column) or _codes(column)
    return found or MEASUREMENT


def _named(column: Column) -> Guess | None:
    if names.WEIGHT.fullmatch(column.words) and column.low >= 0:
        return guess("weight")
    if column.levels is None:
        return None
    few = column.distinct <= min(MOST_CLASSES, max(2, column.count / 2))
    if few and column.is_named_class:
        return CLASSES
    if names.ID.fullmatch(column.words) or (
        names.MAY_BE_ID.fullmatch(column.words) and column.distinct > 0.9 * column.count
    ):
        return guess("identifier", "named like an ID")
    return None


def _numbered_date(column: Column) -> Guess | None:
    def within(*spans: tuple[float, float]) -> bool:
        return any(first <= column.low and column.high <= last for first, last in spans)

    reason, whole = "a date or part of one", column.levels is not None
    if whole and column.words in _DATE_PARTS and within(_DATE_PARTS[column.words]):
        return guess("codes", reason)
    if within(*_UNIX_TIMES) and names.TIME.search(column.words):
        return guess("date", "dates, as Unix times")
    if within(*_DAY_NUMBERS) and names.DAY.search(column.words):
        return guess("date", "dates, as numbers")
    if whole and column.words in ("date", "timestamp") and column.low >= 10_000:
        return guess("bookkeeping", reason)
    return None


def _counter(column: Column) -> Guess | None:
    count, low, high, levels = column.count, column.low, column.high, column.levels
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


def _codes(column: Column) -> Guess | None:
    if column.levels is None or not (column.counts_up or column.levels.tolist() == [-1, 1]):
        return None
    most = MOST_CLASSES if column.is_last and column.is_rising else MOST_UNNAMED_CLASSES
    return CODES if column.distinct <= min(most, column.count / 4) else None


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

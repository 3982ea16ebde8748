"""A table's columns as numbers: one for a measurement, several for a category or an embedding."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.answers import (
    NO_ANSWER,
    as_ticks,
    folded,
    in_order,
    options_in,
    separator_of,
)
from ldexplorer.tables._shared.columns import (
    as_block,
    as_floats,
    as_matrix,
    holds_numbers,
    is_vector,
)
from ldexplorer.tables._shared.dates import as_dates, as_days

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEVELS = 50
_RAREST_SHARE = 0.005
_BATCH_CELLS = 1 << 18


@dataclass(frozen=True)
class Number:
    column: str

    @property
    def names(self) -> list[str]:
        return [self.column]

    def read(self, cells: pd.Series) -> np.ndarray:
        if holds_numbers(cells):
            return as_floats(cells)[:, None]
        try:
            return np.asarray(cells.astype(object).where(cells.notna()), float)[:, None]
        except (TypeError, ValueError):
            raise ValueError(
                f"Column {quoted(self.column)} must hold numbers, as it did when the table was "
                "prepared."
            ) from None


@dataclass(frozen=True)
class Date(Number):
    """Dates that are not numbers already, as days since 1970."""

    day_first: bool

    def read(self, cells: pd.Series) -> np.ndarray:
        return as_days(as_dates(cells, self.day_first))[:, None]


class Category(NamedTuple):
    """An indicator for each level. Two levels, or levels in an order, are one column of places."""

    column: str
    levels: tuple[str, ...]
    rare: int
    """How many levels were too rare for an indicator."""
    ordered: bool = False
    ticks: bool = False
    """Whether an empty cell means no."""

    @property
    def names(self) -> list[str]:
        if self.ordered or self.ticks:
            return [self.column]
        shown = self.levels[1:] if len(self.levels) == 2 else self.levels
        return [f"{self.column} = {level}" for level in shown or [""]]

    def read(self, cells: pd.Series) -> np.ndarray:
        if not (k := len(self.levels)):
            return np.full((len(cells), 1), np.nan)
        # A rare or unseen level lies equally far from all the others.
        known = np.arange(k)[:, None] if self.ordered or k == 2 else np.eye(k)
        other = known.mean(0) * (k > 1)
        indicators = np.vstack([known, other, other * np.nan])
        codes, found = level_codes(as_ticks(cells) if self.ticks else cells)
        places = np.array([*_places(self.levels, found, k), k + 1])
        if self.ordered:  # "don't know" is no step of a scale, and counts as a gap
            places[[j for j in np.flatnonzero(places == k) if NO_ANSWER.search(found[j])]] = k + 1
        return indicators[places[codes]]

    def found_in(self, cells: pd.Series) -> list[str]:
        return [] if self.ticks else level_codes(cells)[1]

    def level(self, indicators: np.ndarray) -> list[str]:
        """The level that each row of indicators is nearest to."""
        places = np.rint(indicators[:, 0]) if indicators.shape[1] == 1 else indicators.argmax(1)
        return [self.levels[int(place)] for place in places.clip(0, len(self.levels) - 1)]


class Options(NamedTuple):
    """Several answers in a cell: a yes or no for each option, as if each had a column of ticks."""

    column: str
    levels: tuple[str, ...]
    rare: int
    separator: str

    @property
    def names(self) -> list[str]:
        return [f"{self.column} = {level}" for level in self.levels]

    def read(self, cells: pd.Series) -> np.ndarray:
        codes, found = level_codes(cells)
        ticked = np.zeros((len(found) + 1, len(self.levels) + 1))
        options = self.found_in(cells)
        places = dict(zip(options, _places(self.levels, options, -1), strict=True))
        for row, cell in enumerate(found):
            ticked[row, [places[option] for option in options_in(cell, self.separator)]] = 1
        return ticked[codes, :-1]

    def level(self, indicators: np.ndarray) -> list[str]:
        return [self.separator.join(compress(self.levels, row > 0.5)) for row in indicators]

    def found_in(self, cells: pd.Series) -> list[str]:
        cells = level_codes(cells)[1]
        return sorted({option for cell in cells for option in options_in(cell, self.separator)})


class Embedding(NamedTuple):
    """A column whose cells are lists of numbers of one length."""

    column: str
    length: int

    @property
    def names(self) -> list[str]:
        return [f"{self.column}[{k}]" for k in range(self.length)]

    def read(self, cells: pd.Series) -> np.ndarray:
        if cells.isna().all():
            return np.full((len(cells), self.length), np.nan)
        if not is_vector(cells) or (block := as_block(cells)).shape[1] != self.length:
            raise ValueError(
                f"Each cell of {quoted(self.column)} must be a list of {self.length} numbers, as "
                "it was when the table was prepared."
            )
        return block


Coder = Number | Category | Options | Embedding


def _places(levels: tuple[str, ...], texts: list[str], otherwise: int) -> list[int]:
    """Each text's place among the levels. Failing an exact match, capitals do not count."""
    exact = {level: place for place, level in enumerate(levels)}
    loose = {folded(level): place for level, place in exact.items()}
    return [exact[text] if text in exact else loose.get(folded(text), otherwise) for text in texts]


def level_codes(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each cell's place among the sorted levels, or -1 if it is empty, and the levels as text."""
    try:
        codes, found = cells.factorize()
    except TypeError:  # cells that cannot be hashed
        codes, found = cells.astype(str).where(cells.notna()).factorize()
    found = found.tolist()
    texts = [_as_text(level) for level in found]
    keys = found if holds_numbers(cells) else texts
    levels = list(dict.fromkeys(text for _, text in sorted(zip(keys, texts, strict=True)) if text))
    places = {level: place for place, level in enumerate(levels)}
    return np.array([*(places.get(text, -1) for text in texts), -1])[codes], levels


def _as_text(level: Any) -> str:
    """1 and 1.0 are one level: a gap turns a column of whole numbers into floats."""
    return f"{level + 0.0:.15g}" if isinstance(level, float) else str(level).strip()


def category_of(name: str, cells: pd.Series, wanted: str = "category") -> Category:
    codes, levels = level_codes(cells)
    if wanted in ("auto", "ordinal") and (scale := in_order(cells, levels)):
        return Category(name, tuple(scale), 0, ordered=True)
    if wanted == "ordinal" and len(levels) > 2:
        raise ValueError(
            f"The levels of {quoted(name)} have no known order. Make the column an ordered pandas "
            "Categorical, number its levels, or give it the transform 'category'."
        )
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    return Category(name, *_common_levels(name, levels, counts, len(cells)))


def options_of(name: str, cells: pd.Series) -> Options:
    codes, found = level_codes(cells)
    separator, counts = separator_of(found), Counter[str]()
    for cell, count in zip(found, np.bincount(codes[codes >= 0]).tolist(), strict=True):
        counts.update(dict.fromkeys(options_in(cell, separator), count))
    levels = sorted(counts)
    totals = np.array([counts[level] for level in levels])
    return Options(name, *_common_levels(name, levels, totals, len(cells)), separator)


def _common_levels(
    name: str, levels: list[str], counts: np.ndarray, rows: int
) -> tuple[tuple[str, ...], int]:
    """The levels that get an indicator, and how many are too rare for one."""
    commonest = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
    least = max(2, _RAREST_SHARE * rows) if len(levels) > 2 else 1
    kept = np.sort(commonest[counts[commonest] >= least])
    if len(levels) and not len(kept):
        raise ValueError(
            f"Column {quoted(name)} cannot be a category: hardly any rows share a value. "
            "Leave it out."
        )
    return tuple(levels[k] for k in kept), len(levels) - len(kept)


def spans(coders: Iterable[Coder]) -> dict[str, slice]:
    """By column of the table, the columns of X that its coder fills."""
    places, stop = {}, 0
    for coder in coders:
        start, stop = stop, stop + len(coder.names)
        places[coder.column] = slice(start, stop)
    return places


def read_all(coders: Collection[Coder], frame: pd.DataFrame) -> np.ndarray:
    """A fresh array of the columns in their own units, with NaN for gaps and infinities."""
    places = spans(coders)
    values = np.empty((len(frame), sum(len(coder.names) for coder in coders)))
    kinds = {name: kind.kind for name, kind in frame.dtypes.items() if isinstance(kind, np.dtype)}
    plain = all(type(c) is Number and kinds.get(c.column, "O") in "iufb" for c in coders)
    # Large batches, since pandas is slow to start; a column at a time would sweep the whole array.
    for batch in row_batches(len(values), max(1, values.shape[1] // 8)):
        part, block = frame.iloc[batch], values[batch]
        if plain:
            block[:] = as_matrix(part, list(places))
        else:
            for coder in coders:
                block[:, places[coder.column]] = coder.read(part[coder.column])
        block[np.isinf(block)] = np.nan
    return values


def row_batches(rows: int, columns: int) -> Iterator[slice]:
    """Stretches of rows that stay in the cache while one column after another is worked on."""
    size = max(1_000, _BATCH_CELLS // columns)
    return (slice(start, start + size) for start in range(0, rows, size))


def keep_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``values[rows]``, for rising ``rows``, in the same memory unless few are kept."""
    if len(rows) < len(values) / 2:
        return values[rows]
    if len(rows) < len(values):
        for batch in row_batches(len(rows), values.shape[1]):
            values[: len(rows)][batch] = values[rows[batch]]
    return values[: len(rows)]

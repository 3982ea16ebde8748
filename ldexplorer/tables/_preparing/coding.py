"""A table's columns as numbers: one for a measurement, several for a category or an embedding."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared import answers
from ldexplorer.tables._shared.columns import (
    as_block,
    as_floats,
    as_matrix,
    holds_numbers,
    is_vector,
    row_batches,
)
from ldexplorer.tables._shared.dates import as_dates, as_days

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEVELS = 50
_RAREST_SHARE = 0.005


class Coder:
    """Turns one column of the table into columns of X. This one is for a column of numbers."""

    kind = "number"  # of a subclass, as `PreparedColumn.transform` gives it
    levels: tuple[str, ...] = ()
    rare = 0  # how many levels were too rare for an indicator

    def __init__(self, column: str, names: list[str] | None = None) -> None:
        self.column, self.names = column, [column] if names is None else names

    def read(self, cells: pd.Series) -> np.ndarray:
        """A row for each cell and a column for each of `names`, with NaN for a gap."""
        if holds_numbers(cells):
            return as_floats(cells)[:, None]
        try:
            return np.asarray(cells.astype(object).where(cells.notna()), float)[:, None]
        except (TypeError, ValueError):
            raise ValueError(
                f"Column {quoted(self.column)} must hold numbers, as it did when the table was "
                "prepared."
            ) from None

    def cells(self, values: np.ndarray) -> Any:
        """The reverse of `read`: the cell that each row is nearest to."""
        return values[:, 0]


class Date(Coder):
    """Dates that are not numbers already, as days since 1970."""

    kind = "date"

    def __init__(self, column: str, day_first: bool) -> None:
        super().__init__(column)
        self._day_first = day_first

    def read(self, cells: pd.Series) -> np.ndarray:
        return as_days(as_dates(cells, self._day_first))[:, None]

    def cells(self, values: np.ndarray) -> Any:
        import pandas as pd

        return pd.to_datetime(values[:, 0], unit="D").round("s")


class Embedding(Coder):
    """A column whose cells are lists of numbers of one length."""

    kind = "embedding"

    def read(self, cells: pd.Series) -> np.ndarray:
        length = len(self.names)
        if cells.isna().all():
            return np.full((len(cells), length), np.nan)
        if not is_vector(cells) or (block := as_block(cells)).shape[1] != length:
            raise ValueError(
                f"Each cell of {quoted(self.column)} must be a list of {length} numbers, as it was "
                "when the table was prepared."
            )
        return block

    def cells(self, values: np.ndarray) -> Any:
        return list(values)


class Words(Coder):
    """A column whose cells are taken from a few levels."""

    # Two rows differ in a measurement by √2 standard deviations, in the mean square. Divided by
    # this, so do two levels of a category, and two random steps of a scale.
    spread = np.sqrt(0.5)

    def found_in(self, cells: pd.Series) -> list[str]:
        """The levels that these cells have."""
        return level_codes(cells)[1]

    def _keep_common(self, levels: list[str], counts: np.ndarray, rows: int) -> None:
        """Give an indicator to each level that is not too rare."""
        commonest = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
        least = max(2, _RAREST_SHARE * rows) if len(levels) > 2 else 1
        kept = np.sort(commonest[counts[commonest] >= least])
        if len(levels) and not len(kept):
            raise ValueError(
                f"Column {quoted(self.column)} cannot be a category: hardly any rows share a "
                "value. Leave it out."
            )
        self.levels, self.rare = tuple(levels[k] for k in kept), len(levels) - len(kept)
        self.names = [f"{self.column} = {level}" for level in self.levels]

    def _places(self, texts: list[str], otherwise: int) -> list[int]:
        """Each text's place among the levels. Failing an exact match, capitals do not count."""
        exact = {level: place for place, level in enumerate(self.levels)}
        loose = {answers.folded(level): place for level, place in exact.items()}
        return [exact.get(text, loose.get(answers.folded(text), otherwise)) for text in texts]


class Category(Words):
    """An indicator for each level. Two levels, or levels in an order, are one column of places."""

    kind = "category"

    def __init__(self, column: str, cells: pd.Series, wanted: str = "category") -> None:
        super().__init__(column)
        codes, levels = level_codes(cells)
        if wanted in ("auto", "ordinal") and (scale := answers.in_order(cells, levels)):
            self.kind, self.levels = "ordinal", tuple(scale)
            self.spread = np.arange(len(scale)).std()
            return
        if wanted == "ordinal" and len(levels) > 2:
            raise ValueError(
                f"The levels of {quoted(column)} have no known order. Make the column an ordered "
                "pandas Categorical, number its levels, or give it the transform 'category'."
            )
        self._keep_common(levels, np.bincount(codes[codes >= 0], minlength=len(levels)), len(cells))
        if len(self.levels) > 2:
            self.spread = 1.0
        else:
            self.names = self.names[-1:] or [f"{column} = "]

    def read(self, cells: pd.Series) -> np.ndarray:
        if not (k := len(self.levels)):
            return np.full((len(cells), 1), np.nan)
        # A rare or unseen level lies equally far from all the others.
        known = np.arange(k)[:, None] if self.kind == "ordinal" or k == 2 else np.eye(k)
        other = known.mean(0) * (k > 1)
        indicators = np.vstack([known, other, other * np.nan])
        codes, found = level_codes(cells)
        places = np.array([*self._places(found, k), k + 1])
        if self.kind == "ordinal":  # "don't know" is no step of a scale, and counts as a gap
            unknown = np.flatnonzero(places == k)
            places[[j for j in unknown if answers.NO_ANSWER.search(found[j])]] = k + 1
        return indicators[places[codes]]

    def cells(self, values: np.ndarray) -> Any:
        places = np.rint(values[:, 0]) if values.shape[1] == 1 else values.argmax(1)
        return [self.levels[int(place)] for place in places.clip(0, len(self.levels) - 1)]


class Ticks(Words):
    """A tick box, in which an empty cell means no."""

    kind, levels = "tick", ("False", "True")

    def read(self, cells: pd.Series) -> np.ndarray:
        return as_floats(answers.as_ticks(cells))[:, None]

    def cells(self, values: np.ndarray) -> Any:
        return [str(value > 0.5) for value in values[:, 0]]


class Options(Words):
    """Several answers in a cell: a yes or no for each option, as if each had a column of ticks."""

    kind = "answers"

    def __init__(self, column: str, cells: pd.Series) -> None:
        super().__init__(column)
        codes, found = level_codes(cells)
        self._separator, counts = answers.separator_of(found), Counter[str]()
        for cell, count in zip(found, np.bincount(codes[codes >= 0]).tolist(), strict=True):
            counts.update(dict.fromkeys(self._split(cell), count))
        levels = sorted(counts)
        self._keep_common(levels, np.array([counts[level] for level in levels]), len(cells))

    def _split(self, cell: str) -> list[str]:
        return answers.options_in(cell, self._separator)

    def read(self, cells: pd.Series) -> np.ndarray:
        codes, found = level_codes(cells)
        ticked = np.zeros((len(found) + 1, len(self.levels) + 1))
        options = self.found_in(cells)
        places = dict(zip(options, self._places(options, -1), strict=True))
        for row, cell in enumerate(found):
            ticked[row, [places[option] for option in self._split(cell)]] = 1
        return ticked[codes, :-1]

    def cells(self, values: np.ndarray) -> Any:
        return [self._separator.join(compress(self.levels, row > 0.5)) for row in values]

    def found_in(self, cells: pd.Series) -> list[str]:
        found = super().found_in(cells)
        return sorted({option for cell in found for option in self._split(cell)})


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


def read_all(coders: Collection[Coder], frame: pd.DataFrame) -> np.ndarray:
    """A fresh array of the columns in their own units, with NaN for gaps and infinities."""
    values = np.empty((len(frame), sum(len(coder.names) for coder in coders)))
    kinds = {name: kind.kind for name, kind in frame.dtypes.items() if isinstance(kind, np.dtype)}
    plain = all(type(c) is Coder and kinds.get(c.column, "O") in "iufb" for c in coders)
    # Large batches, since pandas is slow to start; a column at a time would sweep the whole array.
    for batch in row_batches(len(values), max(1, values.shape[1] // 8)):
        part, block = frame.iloc[batch], values[batch]
        if plain:
            block[:] = as_matrix(part, [coder.column for coder in coders])
        else:
            np.concatenate([coder.read(part[coder.column]) for coder in coders], axis=1, out=block)
        block[np.isinf(block)] = np.nan
    return values


def keep_rows(values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """``values[rows]``, for rising ``rows``, in the same memory unless few are kept."""
    if len(rows) < len(values) / 2:
        return values[rows]
    if len(rows) < len(values):
        for batch in row_batches(len(rows), values.shape[1]):
            values[batch] = values[rows[batch]]
    return values[: len(rows)]

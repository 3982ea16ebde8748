"""A table's columns as numbers: one for a measurement, several for a category or an embedding."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ldexplorer._base.wording import quoted
from ldexplorer.tables._shared.columns import as_block, as_floats, holds_numbers, is_vector

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEVELS = 50
_RAREST_SHARE = 0.005


class Number(NamedTuple):
    column: str

    @property
    def names(self) -> list[str]:
        return [self.column]

    def missing(self, cells: pd.Series) -> np.ndarray:
        return ~np.isfinite(self.read(cells)[:, 0])

    def read(self, cells: pd.Series) -> np.ndarray:
        if not holds_numbers(cells):
            try:
                return np.asarray(cells.astype(object).where(cells.notna()), float)[:, None]
            except (TypeError, ValueError):
                raise ValueError(
                    f"Column {quoted(self.column)} must hold numbers, as it did when the table "
                    "was prepared."
                ) from None
        return as_floats(cells)[:, None]


class Category(NamedTuple):
    """An indicator for each level; of two levels, one indicator says it all."""

    column: str
    levels: tuple[str, ...]
    rare: int
    """How many levels were too rare for an indicator."""

    @property
    def names(self) -> list[str]:
        shown = self.levels[1:] if len(self.levels) == 2 else self.levels
        return [f"{self.column} = {level}" for level in shown]

    def missing(self, cells: pd.Series) -> np.ndarray:
        return level_codes(cells)[0] < 0

    def read(self, cells: pd.Series) -> np.ndarray:
        k = len(self.levels)
        # A rare or unseen level lies equally far from all the others.
        other = np.full(k, 1 / k if k > 1 else 0.0)
        indicators = np.vstack([np.eye(k), other, np.full(k, np.nan)])[:, 1 if k == 2 else 0 :]
        codes, found = level_codes(cells)
        places = {level: place for place, level in enumerate(self.levels)}
        return indicators[np.array([*(places.get(level, k) for level in found), k + 1])[codes]]

    def level(self, indicators: np.ndarray) -> list[str]:
        """The level that each row of indicators is nearest to."""
        places = indicators[:, 0] > 0.5 if len(self.levels) == 2 else indicators.argmax(1)
        return [self.levels[int(place)] for place in places]


class Embedding(NamedTuple):
    """A column whose cells are lists of numbers of one length."""

    column: str
    length: int

    @property
    def names(self) -> list[str]:
        return [f"{self.column}[{k}]" for k in range(self.length)]

    def missing(self, cells: pd.Series) -> np.ndarray:
        return cells.isna().to_numpy()

    def read(self, cells: pd.Series) -> np.ndarray:
        if cells.isna().all():
            return np.full((len(cells), self.length), np.nan)
        if not is_vector(cells) or (block := as_block(cells)).shape[1] != self.length:
            raise ValueError(
                f"Each cell of {quoted(self.column)} must be a list of {self.length} numbers, as "
                "it was when the table was prepared."
            )
        return block


Coder = Number | Category | Embedding


def level_codes(cells: pd.Series) -> tuple[np.ndarray, list[str]]:
    """Each cell's place among the sorted levels, or -1 if it is empty, and the levels as text."""
    try:
        codes, found = cells.factorize()
    except TypeError:  # cells that cannot be hashed
        codes, found = cells.astype(str).where(cells.notna()).factorize()
    found = found.tolist()
    texts = [_as_text(level) for level in found]
    keys = found if holds_numbers(cells) else texts
    levels = [
        text for text in dict.fromkeys(t for _, t in sorted(zip(keys, texts, strict=True))) if text
    ]
    places = {level: place for place, level in enumerate(levels)}
    return np.array([*(places.get(text, -1) for text in texts), -1])[codes], levels


def _as_text(level: Any) -> str:
    """1 and 1.0 are one level: a gap turns a column of whole numbers into floats."""
    return f"{level + 0.0:.15g}" if isinstance(level, float) else str(level).strip()


def category_of(name: str, cells: pd.Series) -> Category:
    codes, levels = level_codes(cells)
    counts = np.bincount(codes[codes >= 0], minlength=len(levels))
    commonest = np.argsort(-counts, kind="stable")[:_MOST_LEVELS]
    least = max(2, _RAREST_SHARE * len(cells)) if len(levels) > 2 else 1
    kept = np.sort(commonest[counts[commonest] >= least])
    if not len(kept):
        raise ValueError(
            f"Column {quoted(name)} cannot be a category: hardly any rows share a value. "
            "Leave it out."
        )
    return Category(name, tuple(levels[k] for k in kept), len(levels) - len(kept))


def spans(coders: Iterable[Coder]) -> list[slice]:
    """The columns of X that each coder fills."""
    ends = np.cumsum([0, *(len(coder.names) for coder in coders)]).tolist()
    return list(map(slice, ends[:-1], ends[1:]))


def read_all(
    coders: Sequence[Coder], frame: pd.DataFrame, rows: np.ndarray | None = None
) -> np.ndarray:
    """A fresh array of the columns in their own units, with NaN for gaps and infinities."""
    places = spans(coders)
    chosen = slice(None) if rows is None or len(rows) == len(frame) else rows
    count = len(frame) if rows is None else len(rows)
    values = np.empty((count, places[-1].stop))
    # Several columns at a time: written one by one, each would sweep the whole array.
    for start in range(0, len(coders), 8):
        batch = [coder.read(frame[coder.column])[chosen].T for coder in coders[start : start + 8]]
        block = np.concatenate(batch) if len(batch) > 1 else batch[0]
        if np.isinf(block).any():
            block = np.where(np.isinf(block), np.nan, block)
        values[:, places[start].start : places[start].start + len(block)] = block.T
    return values

"""The words of a column of free text, which can say what a cluster is about."""

from __future__ import annotations

import re
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_MOST_WORDS, _MOST_CELLS, _MOST_LETTERS, _FEWEST_USES = 300, 5_000, 2_000, 3
_WORD = re.compile(r"[^\W\d_]{3,}")
_FILLERS = re.compile(
    "the|and|for|was|were|are|but|with|this|that|have|has|had|you|your|they|their|them|there|from|"
    "very|too|its|our|all|any|can|will|would|could|been|just|than|then|when|what|which|also|about"
)


def _words_in(cell: object) -> set[str]:
    return set(_WORD.findall(cell[:_MOST_LETTERS].casefold())) if isinstance(cell, str) else set()


class Vocabulary(NamedTuple):
    levels: tuple[str, ...]

    @classmethod
    def of(cls, cells: pd.Series) -> Vocabulary:
        """The words that most cells use."""
        cells = cells.dropna()
        uses = Counter(
            w for cell in cells.iloc[:: len(cells) // _MOST_CELLS + 1] for w in _words_in(cell)
        )
        words = [w for w in sorted(uses) if uses[w] >= _FEWEST_USES and not _FILLERS.fullmatch(w)]
        return cls(tuple(sorted(words, key=uses.__getitem__, reverse=True)[:_MOST_WORDS]))

    def read(self, cells: pd.Series) -> np.ndarray:
        """Cells by words: whether the cell uses the word."""
        places = {word: place for place, word in enumerate(self.levels)}
        used = np.zeros((len(cells), len(places)), bool)
        for row, cell in enumerate(cells):
            used[row, [places[word] for word in _words_in(cell) if word in places]] = True
        return used

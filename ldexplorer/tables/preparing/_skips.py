"""Blocks of questions that some respondents were not asked, whose gaps must not be filled in."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.answers import skipped_after
from ldexplorer.tables._shared.table import Table


class Skip(NamedTuple):
    places: np.ndarray
    """The block's columns of X."""
    neutral: np.ndarray | None
    """What stands for its answers. None if too little else is clustered to place such a row."""
    note: str

    def apply(self, values: np.ndarray) -> None:
        """To rows in the table's units, in place."""
        rows = np.flatnonzero(np.isnan(values[:, self.places]).all(1))
        if self.neutral is None:
            values[rows] = np.nan
        else:
            values[np.ix_(rows, self.places)] = self.neutral


def blocks_among(table: Table, columns: list[str]) -> Iterator[tuple[str, list[str], bool]]:
    """Each filter question, the ``columns`` that depend on it, and if they are half or more."""
    for question in (name for name, kind in table.kinds.items() if kind == "filter"):
        if block := [name for name in skipped_after(table.frame, question) if name in columns]:
            yield question, block, 2 * len(block) >= len(set(columns) - {question})


def fit_skips(table: Table, spans: Mapping[str, slice], values: np.ndarray) -> list[Skip]:
    skips = []
    for question, block, is_most in blocks_among(table, list(spans)):
        places = np.r_[tuple(spans[name] for name in block)]
        rows = counted(int(np.isnan(values[:, places]).all(1).sum()), "row")
        note = f"After {quoted(question)}, {rows} skipped {listed(map(quoted, block))}: "
        if is_most:
            skips.append(Skip(places, None, note + "they get no cluster."))
        else:
            middle = np.nanquantile(values[:, places], 0.5, axis=0, method="lower")
            skips.append(Skip(places, middle, note + "they count as the middle answer."))
    return skips

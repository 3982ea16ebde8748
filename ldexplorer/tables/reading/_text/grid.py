"""Rows of text cells, held in Arrow so that no step loops over the cells in Python."""

from collections.abc import Iterable
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_ROWS = pa.large_list(pa.large_string())


def as_mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return as_mask(pc.match_substring_regex(cells, pattern))


def blanked(cells: pa.Array, where: np.ndarray) -> pa.Array:
    return pc.if_else(pa.array(where), pa.scalar(None, cells.type), cells) if where.any() else cells


def gather(rows: Iterable[list[str]]) -> pa.Array:
    """Rows to one Arrow array, a batch at a time, since Python strings are large."""
    remaining = iter(rows)
    batches = [pa.array([], _ROWS)]
    while batch := list(islice(remaining, 500)):
        batches.append(pa.array(batch, _ROWS))
    return pa.concat_arrays(batches)


class TextRows:
    """Trimmed cells in rows of any length. `lines` holds each row's line in the file."""

    def __init__(self, rows: pa.Array, lines: np.ndarray | None = None) -> None:
        self.cells = pc.utf8_trim_whitespace(rows.flatten())
        self.lengths = pc.list_value_length(rows).to_numpy().astype(np.int64)
        self.lines = np.arange(1, len(rows) + 1) if lines is None else lines
        self._starts = np.cumsum(self.lengths) - self.lengths
        self._filled_before = np.zeros(len(self.cells) + 1, np.int32)
        np.cumsum(as_mask(pc.not_equal(self.cells, "")), out=self._filled_before[1:])
        self.filled = self.filled_from(0)

    def filled_from(self, column: int) -> np.ndarray:
        """How many cells of each row are not empty, from this column on."""
        first = self._starts + np.minimum(column, self.lengths)
        return self._filled_before[self._starts + self.lengths] - self._filled_before[first]

    def filled_rows(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """The positions of the rows that are not blank."""
        return np.flatnonzero(self.filled[start:stop]) + start

    def row(self, index: int) -> list[str]:
        return self.cells.slice(self._starts[index], self.lengths[index]).to_pylist()

    def column(self, column: int, rows: np.ndarray) -> pa.Array:
        """One column of these rows, with "" where a row is too short."""
        positions = pa.array(self._starts[rows] + column, mask=self.lengths[rows] <= column)
        return self.cells.take(positions).fill_null("")

    def positions(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the column of each of `cells`."""
        rows = np.repeat(np.arange(len(self.lengths)), self.lengths)
        return rows, np.arange(len(rows)) - self._starts[rows]

    def window(self, rows: range, columns: range) -> "TextRows":
        """These rows and columns alone. Lines keep their numbers."""
        lists = pa.LargeListArray.from_arrays(np.append(self._starts, len(self.cells)), self.cells)
        part = pc.list_slice(lists[rows.start : rows.stop], columns.start, columns.stop)
        return TextRows(part, self.lines[rows.start : rows.stop])

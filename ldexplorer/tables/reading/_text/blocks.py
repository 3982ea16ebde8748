"""Several tables on one sheet, one above another or side by side."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._text.grid import TextRows, as_mask
from ldexplorer.tables.reading._text.notation import COMMENT_MARKS, NUMBER, is_number, is_word

_MOST_GAPS = 200  # With more, blank lines are only spacing.
_TITLE_LINES = 5
_HEAD_ROWS = 50
_YEAR = re.compile("(18|19|20)[0-9][0-9]")


class _Block(NamedTuple):
    rows: range
    columns: range


def choose_block(grid: TextRows, reading: Reading) -> TextRows:
    """The largest table, or the one asked for. The others are offered."""
    wanted = reading.options.get("block")
    if wanted == "all" or not grid.filled.any():
        return grid
    bands = _stacked(grid)
    width = int(grid.lengths.max())
    sides = [_side_by_side(grid, rows, width) for rows in bands]
    if len(bands) == 1 and len(sides[0][0]) == 1 and wanted in (None, 1):
        return grid
    # Sides of one height are most likely one table with a spacer.
    undecided = len(bands) == 1 and not sides[0][1]
    blocks = [
        _Block(rows, columns)
        for rows, (spans, uneven) in zip(bands, sides, strict=True)
        for columns in (spans if uneven or undecided else [range(width)])
    ]
    numbers = range(1, len(blocks) + 1)
    if wanted is None and undecided:
        reason = "An empty column divides the table; its sides were read as one table."
        if min(len(block.columns) for block in blocks) > 1:
            reading.offer("block", reason, "all", *numbers)
        return grid
    if wanted is not None and wanted not in numbers:
        raise ValueError(
            f"There is no block {wanted}: the file holds {counted(len(blocks), 'table')}. "
            "Count them from 1, or give all."
        )
    tables = [grid.window(*block) for block in blocks]
    line = reading.options.get("header")
    chosen = wanted or max(
        numbers, key=lambda k: (line in tables[k - 1].lines, _holds_number(tables[k - 1]).sum())
    )
    if chosen == 2 == len(blocks) and len(bands) == 2 and _lists_details(tables[0]):
        first = int(np.flatnonzero(tables[0].filled)[0])
        reading.notes.append(f"Skipped the details above the table: {_start(tables[0], first)}.")
        return tables[1]
    others = [k for k in numbers if k != chosen]
    reading.offer(
        "block",
        f"There is more than one table here. Table {_place(chosen, tables)} was read, and not "
        f"{listed(_place(k, tables) for k in others)}.",
        chosen,
        *others,
        "all",
    )
    return tables[chosen - 1]


def _start(table: TextRows, row: int) -> str:
    return f"line {table.lines[row]}, {quoted(', '.join(filter(None, table.row(row))))}"


def _place(number: int, tables: list[TextRows]) -> str:
    table = tables[number - 1]
    return f"{number} ({_start(table, int(np.flatnonzero(table.filled)[0]))})"


def _holds_number(grid: TextRows) -> np.ndarray:
    return as_mask(pc.match_substring_regex(grid.cells, f"{NUMBER['.']}|{NUMBER[',']}"))


def _lists_details(table: TextRows) -> bool:
    """Whether these are lines such as "Rows,150", which instruments put above their data."""
    rows = np.flatnonzero(table.filled)[:_HEAD_ROWS]
    return table.filled.max() <= 2 and all(is_word(table.row(i)[0]) for i in rows)


def _stacked(grid: TextRows) -> list[range]:
    """A table starts where blank lines are followed by new column names."""
    filled = np.flatnonzero(grid.filled)
    after_gaps = np.flatnonzero(np.diff(filled) > 1) + 1
    if not 0 < len(after_gaps) <= _MOST_GAPS:
        return [range(len(grid.lines))]
    starts, first = [0], 0
    for position in after_gaps.tolist():
        above = [grid.row(i) for i in filled[first : min(position, first + _HEAD_ROWS)]]
        below = [grid.row(i) for i in filled[position : position + _TITLE_LINES + 2]]
        names = next((row for row, data in pairwise(below) if _names_columns(row, data)), None)
        if names is None or any(
            any(map(is_number, row[1:])) for row in below[: below.index(names)]
        ):
            continue
        repeated = any(_words(row) == _words(names) for row in above)
        if not repeated and sum(any(map(is_number, row)) for row in above) > 1:
            starts.append(int(filled[position]))
            first = position
    return [range(*ends) for ends in pairwise([*starts, len(grid.lines)])]


def _words(row: list[str]) -> list[str]:
    return [cell for cell in row if cell]


def _names_columns(row: list[str], data: list[str]) -> bool:
    pairs = [(name, cell) for name, cell in zip(row, data, strict=False) if is_number(cell)]
    if (
        not pairs
        or len(_words(row)) < min(2, len(_words(data)))
        or row[0].startswith(COMMENT_MARKS)
    ):
        return False
    names = [name for name, _ in pairs]
    if len(pairs) > 1 and all(_YEAR.fullmatch(n) and not _YEAR.fullmatch(c) for n, c in pairs):
        return len(set(names)) > 1
    distinct = {name for name in names if is_word(name)}
    return len(distinct) * 2 > len(names) and not any(map(is_number, row))


def _side_by_side(grid: TextRows, rows: range, width: int) -> tuple[list[range], bool]:
    """The stretches with numbers between empty columns, and whether their rows differ."""
    used = grid.filled[rows.start : rows.stop]
    if used.max() >= width - (width > 3 and not grid.filled_from(width - 1).any()):
        return [range(width)], False
    band = grid.window(rows, range(width))
    row_of, column_of = band.positions()
    # A title may stand over the gap.
    held = as_mask(pc.not_equal(band.cells, "")) & (used[row_of] > 1)
    edges = np.flatnonzero(
        np.diff(np.bincount(column_of[held], minlength=width + 1) > 0, prepend=0)
    )
    if len(edges) <= 2:
        return [range(width)], False
    number = _holds_number(band)
    spans, extents, start = [], [], 0
    for left, right in zip(edges[::2], edges[1::2], strict=True):
        found = np.unique(row_of[number & (column_of >= left) & (column_of < right)])
        if len(found):
            spans.append(range(start, right))
            extents.append((found[0], found[-1], len(found)))
            start = right + 1
    if len(spans) < 2:
        return [range(width)], False
    spans[-1] = range(spans[-1].start, width)
    tops, bottoms, counts = np.array(extents).T
    dense = (counts > 0.8 * (bottoms - tops + 1)).all()
    # The sides of one table may differ by a row of totals, even after a blank line.
    shifted = np.ptp(tops) + np.ptp(bottoms)
    return spans, bool(dense and (shifted > 2 or (shifted == 2 and np.ptp(counts) > 1)))

"""Several tables on one sheet, one above another or side by side."""

import re
from itertools import pairwise

import numpy as np
import pyarrow.compute as pc

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.grid import TextRows, as_mask, matches
from ldexplorer.tables.reading._text.notation import ANY_NUMBER, COMMENT_MARKS, is_number, is_word

_MOST_GAPS = 200  # With more, blank lines are only spacing.
_TITLE_LINES = 5
_HEAD_ROWS = 50
_YEAR = re.compile("(18|19|20)[0-9][0-9]")


def choose_block(grid: TextRows, reading: Reading) -> TextRows:
    """The largest table, or the one asked for. The others are offered."""
    wanted = reading.options.get("block")
    if wanted == "all" or not grid.filled.any():
        return grid
    bands = _stacked(grid)
    width = int(grid.lengths.max())
    sides = [_side_by_side(grid, rows, width) for rows in bands]
    # Sides of one height are most likely one table with a spacer.
    spans, undecided = sides[0][0], len(bands) == 1 and not sides[0][1]
    if undecided and (wanted is None or wanted == len(spans) == 1):
        if len(spans) > 1 and min(map(len, spans)) > 1:
            reason = "An empty column divides the table; its sides were read as one table."
            reading.offer("block", reason, "all", *range(1, len(spans) + 1))
        return grid
    tables = [
        grid.window(rows, columns)
        for rows, (spans, uneven) in zip(bands, sides, strict=True)
        for columns in (spans if uneven or undecided else [range(width)])
    ]
    numbers = range(1, len(tables) + 1)
    if wanted is not None and wanted not in numbers:
        raise ValueError(
            f"There is no block {wanted}: the file holds {counted(len(tables), 'table')}. "
            "Count them from 1, or give all."
        )
    line = reading.options.get("header")
    merits = [(line in table.lines, matches(table.cells, ANY_NUMBER).sum()) for table in tables]
    chosen = wanted or merits.index(max(merits)) + 1
    if chosen == 2 == len(tables) == len(bands) and _lists_details(tables[0]):
        reading.notes.append(f"Skipped the details above the table: {_start(tables[0])}.")
        return tables[1]
    places = {k: f"{k} ({_start(table)})" for k, table in enumerate(tables, 1)}
    read, others = places.pop(chosen), listed(places.values())
    reason = f"There is more than one table here. Table {read} was read, and not {others}."
    reading.offer("block", reason, chosen, *places, "all")
    return tables[chosen - 1]


def _start(table: TextRows) -> str:
    row = table.filled_rows()[0]
    return f"line {table.lines[row]}, {quoted(', '.join(_words(table.row(row))))}"


def _lists_details(table: TextRows) -> bool:
    """Whether these are lines such as "Rows,150", which instruments put above their data."""
    rows = table.filled_rows()[:_HEAD_ROWS]
    return table.filled.max() <= 2 and all(is_word(table.row(i)[0]) for i in rows)


def _stacked(grid: TextRows) -> list[range]:
    """A table starts where blank lines are followed by new column names."""
    filled = grid.filled_rows()
    after_gaps = np.flatnonzero(np.diff(filled) > 1) + 1
    if not 0 < len(after_gaps) <= _MOST_GAPS:
        return [range(len(grid.lines))]
    starts, first = [0], 0
    for position in after_gaps.tolist():
        above = [grid.row(i) for i in filled[first : min(position, first + _HEAD_ROWS)]]
        below = [grid.row(i) for i in filled[position : position + _TITLE_LINES + 2]]
        names = next((row for row, data in pairwise(below) if _names_columns(row, data)), None)
        if names is None or any(
            is_number(c) for row in below[: below.index(names)] for c in row[1:]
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
    is_short = len(_words(row)) < min(2, len(_words(data)))
    if not pairs or is_short or row[0].startswith(COMMENT_MARKS):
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
    in_use = np.bincount(column_of[held], minlength=width + 1) > 0
    edges = np.flatnonzero(np.diff(in_use, prepend=0))
    if len(edges) <= 2:
        return [range(width)], False
    number = matches(band.cells, ANY_NUMBER)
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

"""A grid to a frame: leaving out what is not data, and naming the columns."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.record import Reading, name_columns
from ldexplorer.tables.reading._text.grid import TextRows, as_mask, blanked, matches
from ldexplorer.tables.reading._text.header import Layout, find_layout
from ldexplorer.tables.reading._text.impostors import refuse_impostor
from ldexplorer.tables.reading._text.notation import ANY_NUMBER, is_word
from ldexplorer.tables.reading._text.numbers import typed_frame
from ldexplorer.tables.reading._text.totals import end_of_data, subtotals


def grid_to_frame(grid: TextRows, reading: Reading) -> pd.DataFrame:
    layout = find_layout(grid, reading)
    _note_skipped(grid, grid.filled_rows(0, layout.top), "above the table", reading)
    if layout.header is None:
        reading.notes.append("No line holds column names, so the columns are x1, x2 and so on.")
    reading.detected["header"] = "none" if layout.header is None else int(grid.lines[layout.header])
    rows = _data_rows(grid, layout, reading)
    if not len(rows):
        raise ValueError(
            "The table has column names but no rows. Choose a file that holds rows of numbers, "
            "or set the header option to none."
        )
    refuse_impostor(grid, layout, rows[-1], reading)
    names = _fit_names(grid, layout, rows, reading)
    enforce_shape(reading.limits, len(rows), len(names))
    names, columns = _cells(grid, rows, names, reading)
    kept = [
        j for j, name in enumerate(names) if name or pc.any(pc.not_equal(columns[j], "")).as_py()
    ]
    names, columns = [names[j] for j in kept], [columns[j] for j in kept]
    has_row_names = len(names) > 1 and not names[0] and names[1] and _are_row_names(columns[0])
    if has_row_names and "row" not in names:
        names[0] = "row"
    names = name_columns(names, reading)
    if has_row_names:
        reading.row_names = names[0]
        reading.notes.append(
            f"The first column has no name and was read as row names, under {quoted(names[0])}."
        )
    return typed_frame(dict(zip(names, columns, strict=True)), grid.lines[rows], reading)


def _note_skipped(grid: TextRows, rows: np.ndarray, why: str, reading: Reading) -> None:
    if len(rows):
        example = quoted(" ".join(filter(None, grid.row(rows[0]))))
        reading.notes.append(
            f"Skipped {counted(len(rows), 'line')} {why} (line {listed(grid.lines[rows])}): "
            f"{example}."
        )


def _data_rows(grid: TextRows, layout: Layout, reading: Reading) -> np.ndarray:
    rows = grid.filled_rows(layout.start)
    first = grid.column(0, rows)
    repeats = np.zeros(len(rows), bool)
    if layout.header is not None and any(map(is_word, header := grid.row(layout.header))):
        same = np.flatnonzero(as_mask(pc.equal(first, header[0])))
        for j, name in enumerate(header):
            if len(same):
                same = same[as_mask(pc.equal(grid.column(j, rows[same]), name))]
        repeats[same] = bool(layout.numeric)
    short = grid.lengths[rows] < layout.width
    marked = matches(first, "^(#|//) ")
    remarks = marked & (0 in layout.numeric or not marked.all())
    commented = matches(first, "^#" if reading.as_in_0_2 else "^[#!]")
    remarks |= commented & (grid.lengths[rows] != layout.width)
    if layout.width > 1 and layout.numeric:
        alone = np.flatnonzero((grid.filled[rows] == 1) & as_mask(pc.not_equal(first, "")))
        before_header = np.append(repeats[1:], False)
        is_title = short | before_header | (0 in layout.numeric and layout.width > 2)
        alone = alone[is_title[alone]]
        remarks[alone] |= matches(first.take(alone), r"\pL\pL\pL|[-=]{3}")
    _note_skipped(grid, rows[repeats], "repeating the header", reading)
    _note_skipped(grid, rows[remarks & ~repeats], "of titles or comments", reading)
    rows = rows[~(repeats | remarks)]
    if not reading.as_in_0_2:
        sums = subtotals(grid, layout, rows)
        _note_skipped(grid, rows[sums], "of subtotals", reading)
        rows = rows[~sums]
    end = end_of_data(grid, layout, rows, reading)
    _note_skipped(grid, rows[end:], "of totals or notes below the table", reading)
    return rows[:end]


def _are_row_names(cells: pa.Array) -> bool:
    fractions = matches(cells, ANY_NUMBER) & matches(cells, "[.,]")
    return len(pc.unique(cells)) == len(cells) and fractions.mean() < 0.5


def _fit_names(grid: TextRows, layout: Layout, rows: np.ndarray, reading: Reading) -> list[str]:
    """One name, perhaps empty, for each column."""
    names = layout.names
    while len(names) > layout.width and not names[-1]:
        names = names[:-1]
    if 0 < len(names) < layout.width and grid.filled_from(len(names))[rows].any():
        if len(names) == layout.width - 1 and _are_row_names(grid.column(0, rows)):
            return ["", *names]
        reading.notes.append(
            f"The header has {counted(len(names), 'name')} for {layout.width:,} columns; they were "
            "given to the first. Check that it is not a title, and that the delimiter does not "
            "also occur inside numbers."
        )
    return [*names, *[""] * (layout.width - len(names))]


def _cells(
    grid: TextRows, rows: np.ndarray, names: list[str], reading: Reading
) -> tuple[list[str], list[pa.Array]]:
    """The names and the columns. A long row's cells may be in any, so it is kept only as text."""
    width = len(names)
    columns = [grid.column(j, rows) for j in range(width)]
    named = max((j + 1 for j, name in enumerate(names) if name), default=width)
    if len(short := rows[grid.lengths[rows] < named]):
        reading.notes.append(
            f"{counted(len(short), 'row')} had too few cells (line {listed(grid.lines[short])}); "
            "the last ones were taken as missing."
        )
    long = grid.filled_from(width)[rows] > 0
    if not long.any():
        return names, columns
    lines = grid.lines[rows[long]]
    if long.sum() > max(1, min(0.1 * len(rows), 10_000)):
        raise ValueError(
            f"Line {listed(lines)}: more cells than the table's {counted(width, 'column')}. Put "
            "quotation marks round cells that hold the delimiter, or set the delimiter option."
        )
    reading.notes.append(
        f"{counted(len(lines), 'row')} had more than {counted(width, 'cell')} (line "
        f"{listed(lines)}): kept as text under 'unread line', with every other cell missing."
    )
    sign = reading.detected.get("delimiter", "")
    text = np.full(len(rows), "", object)
    text[long] = [(sign if len(sign) == 1 else " ").join(grid.row(row)) for row in rows[long]]
    columns = [blanked(cells, long).fill_null("") for cells in columns]
    return [*names, "unread line"], [*columns, pa.array(text, pa.large_string())]

"""A grid to a frame: deciding what is data, and naming the columns.

Comments, totals and footnotes are left out. Text that splits into rows and columns without being a
table, such as prose, code, settings or a log, is refused.
"""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.grid import TextRows, as_mask, blanked, matches
from ldexplorer.tables.reading._text.header import Layout, find_layout
from ldexplorer.tables.reading._text.notation import ANY_NUMBER, is_number, is_word, rough_value
from ldexplorer.tables.reading._text.numbers import typed_frame

_SUMMARY_WORD = (
    r"((grand|sub|overall|sous|zwischen)[- ]?)?(totals?|totale?|totaal|sum|summe|somme|suma|gesamt|"
    r"ergebnis|mean|average|avg|median|итого|всего|合计|总计|合計|小计|小計)"
)
_SUMMARY_LABEL = rf"(?i)(^|[^\pL]){_SUMMARY_WORD}($|[^\pL])"
_SUMMARY = re.compile(f"{_SUMMARY_WORD}:?", re.I)
_SUMMARY_IN_0_2 = re.compile(
    r"((grand|sub|overall) ?)?(totals?|totale?|sum|summe|somme|suma|gesamt|mean|average|avg|median"
    r"|итого|всего|合计|总计|合計):?",
    re.I,
)
# These are also people's and places' names, so they count only beside a row of the kind above.
_MINOR_SUMMARY = re.compile(r"(min|max)(imum)?|count|n|sd|std?\.? ?dev|std", re.I)
_FOOTER_ROWS = 30
_MOST_COLUMNS, _MOST_TOTALS = 8, 20_000
_MOST_NESTED = 200  # how many subtotals back a total of subtotals may reach
_ROUNDING = 2e-3

_SAMPLE_ROWS, _FEWEST_ODD_ROWS = 60, 3  # to tell that a text is no table
_CLOCK = re.compile(r"\d\d:\d\d:\d\d")
_LOG_LEVEL = re.compile(r"\W*(TRACE|DEBUG|INFO|NOTICE|WARN(ING)?|ERROR|FATAL|CRITICAL)\W*")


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
    _refuse_other_text(grid, layout, rows[-1], reading)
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
    names = reading.name_columns(names)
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
    end = _end_of_data(grid, layout, rows, reading)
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


def subtotals(grid: TextRows, layout: Layout, rows: np.ndarray) -> np.ndarray:
    """Which of ``rows`` are the sum or mean of their neighbours, and have such a label or none."""
    words = [j for j in range(layout.width) if j not in layout.numeric][:_MOST_COLUMNS]
    named, blank = np.zeros((2, len(rows)), bool)
    for j in {0, *words} if layout.numeric else ():
        cells = grid.column(j, rows)
        named |= matches(cells, _SUMMARY_LABEL)
        empty = as_mask(pc.equal(cells, ""))
        blank |= empty & (empty.sum() * 5 < 2 * len(rows))
    for suspects, share in ((named, 0.0), (named & blank, 0.0), (blank, 0.5), (named | blank, 0.5)):
        places = np.flatnonzero(suspects)
        if 2 <= len(places) <= min(_MOST_TOTALS, 0.4 * len(rows)):
            columns = {str(j): grid.column(j, rows) for j in layout.numeric[-_MOST_COLUMNS:]}
            numbers = typed_frame(columns, rows, Reading(), words=False).select_dtypes("number")
            values = np.nan_to_num(numbers.to_numpy(float), posinf=0, neginf=0)
            values = values if values.size else np.zeros((len(rows), 1))
            # Subtotals stand below their blocks, or else above them.
            for order in (slice(None), slice(None, None, -1)):
                sums = _add_up(values[order], suspects[order], share)[order]
                if sums.sum() >= max(2, 0.7 * len(places)):
                    return sums
    return np.zeros(len(rows), bool)


def _add_up(values: np.ndarray, suspects: np.ndarray, share: float) -> np.ndarray:
    """The suspects of which over ``share`` of the numbers sum up the rows since an earlier one."""
    places, found = np.flatnonzero(suspects), np.zeros(len(values), bool)
    with np.errstate(all="ignore"):
        sums = np.cumsum(np.where(suspects[:, None], 0, values), axis=0)[places]
        sums = np.vstack([np.zeros(values.shape[1]), sums])
        counts = np.append(0, np.cumsum(~suspects)[places])
        for k, place in enumerate(places, 1):
            starts = [0, *range(max(0, k - _MOST_NESTED), k)]
            total, own = sums[k] - sums[starts], values[place]
            mean = total / (counts[k] - counts[starts])[:, None]
            agree = np.isclose(total, own, _ROUNDING, 0)
            agree[-1] |= np.isclose(mean[-1], own, _ROUNDING, 0)
            agree[0] |= np.isclose(mean[0], own, _ROUNDING, 0)
            found[place] = (agree & (own != 0)).sum(1).max() > share * np.count_nonzero(own)
    return found


def _end_of_data(grid: TextRows, layout: Layout, rows: np.ndarray, reading: Reading) -> int:
    """How many rows come before the totals and footnotes."""
    end, summary = len(rows), _SUMMARY_IN_0_2 if reading.as_in_0_2 else _SUMMARY
    if not layout.numeric:
        return end
    for position in range(len(rows) - 1, max(len(rows) - _FOOTER_ROWS, 1), -1):
        row = grid.row(rows[position])
        label = next(j for j, cell in enumerate(row) if cell)
        after_gap = rows[position] > rows[position - 1] + 1
        cells = [row[j] for j in layout.numeric if j < len(row)]
        is_footnote = len(row) < layout.width and after_gap and is_word(row[0])
        if summary.fullmatch(row[label]):
            if pc.sum(pc.equal(grid.column(label, rows), row[label])).as_py() > 1:
                break  # A category of the data, not a summary.
            end = position
        elif _MINOR_SUMMARY.fullmatch(row[label]):
            if end < len(rows) or label in layout.numeric:
                end = position
        elif any(map(is_number, cells)) and not is_footnote:
            if _sums_the_rest(grid, layout, rows[: position + 1]):
                end = position
            break
        elif is_word(row[label]) and (
            (after_gap and grid.filled[rows[position]] * 2 <= layout.width)
            or (after_gap and any(map(is_word, cells)))
            or re.match(r"(sources?|notes?) ?:|[*©]", row[label], re.I)
        ):
            end = position
    return end


def _sums_the_rest(grid: TextRows, layout: Layout, rows: np.ndarray) -> bool:
    """Whether the last row is a total that has no label, or one in another language."""
    last = grid.row(rows[-1])
    totals = {j: total for j in layout.numeric if j < len(last) and (total := rough_value(last[j]))}
    if len(totals) < 2 or len(rows) < 6:
        return False
    for j, total in totals.items():
        cells = pc.replace_substring(grid.column(j, rows[:-1]), ",", ".")
        plain = pc.match_substring_regex(cells, r"^-?[0-9]{0,15}\.?[0-9]{1,20}$")
        values = cells.filter(plain).cast(pa.float64()).to_numpy()
        if np.count_nonzero(values) < 4 or not np.isclose(values.sum(), total, 1e-9, 0):
            return False
    return True


def _refuse_other_text(grid: TextRows, layout: Layout, last: int, reading: Reading) -> None:
    """Unless the user has said how to read it. `last` is the last row of data."""
    said = reading.options.keys() & {"delimiter", "header"}
    if said or reading.detected["format"] != "text":
        return
    indices = grid.filled_rows(layout.start, last + 1)
    sample = {int(i): grid.row(i) for i in indices[:: len(indices) // _SAMPLE_ROWS + 1]}
    sample = {i: row for i, row in sample.items() if not row[0].startswith(("#", "//"))}
    if len(sample) < _FEWEST_ODD_ROWS:
        return
    spaced = reading.detected["delimiter"] in ("whitespace", "aligned")
    signs: dict[str, Callable[[list[str]], bool]] = {
        "many of its lines fit no columns": lambda row: _is_misfit(row, layout, spaced),
        "its lines hold code or lists in brackets": lambda row: _is_bracketed(row, layout),
    }
    if not layout.numeric:  # a questionnaire is all words too, but has no clock among spaces
        why = "its lines are a log's entries"
        signs = {why: lambda row: spaced and any(map(_CLOCK.search, row[:3]))}
    elif spaced and layout.header is None:
        fixed = _fixed_words(list(sample.values()))
        signs["its lines are settings"] = lambda row: (
            len(layout.numeric) == 1 and any(cell.endswith((":", "=")) for cell in row[:3])
        )
        signs["its lines are sentences or a log's entries"] = lambda row: (
            fixed > 2 or any(map(_LOG_LEVEL.fullmatch, row))
        )
    for why, shows in signs.items():
        found = [i for i, row in sample.items() if shows(row)]
        if len(found) >= max(_FEWEST_ODD_ROWS, 0.4 * len(sample)):
            raise ValueError(
                f"This does not look like a table: {why}, such as line {grid.lines[found[0]]}, "
                f"{quoted(' '.join(sample[found[0]]))}. Save the data as CSV; if it is a table, "
                "set the delimiter option."
            )


def _is_misfit(row: list[str], layout: Layout, spaced: bool) -> bool:
    cells = [row[j] for j in layout.numeric if j < len(row)]
    words, numbers = sum(map(is_word, cells)), sum(map(is_number, cells))
    if len(row) == layout.width:
        return words > numbers and row != layout.names and (spaced or layout.header is None)
    # Between spaces, only a row of numbers can be trusted to lack just its last cells.
    return not numbers or (spaced and sum(map(is_word, row)) > 1)


def _is_bracketed(row: list[str], layout: Layout) -> bool:
    """Whether a bracket opens in one cell and closes in another."""
    depths = [sum(map(cell.count, "([{")) - sum(map(cell.count, ")]}")) for cell in row]
    opens = max(depths) if layout.header is None else depths[0]
    return opens > 0 > min(depths)


def _fixed_words(rows: list[list[str]]) -> int:
    """How many columns hold one and the same word, as a template's do."""
    return sum(
        len(set(column)) == 1 and column[0].isalpha() and is_word(column[0])
        for column in zip(*rows, strict=False)
    )

"""Finding the column names, and where the data start, in the first rows of a grid."""

import re
from collections import Counter
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.limits import enforce
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text import groups
from ldexplorer.tables.reading._text.grid import TextRows
from ldexplorer.tables.reading._text.notation import (
    COMMENT_MARKS,
    MISSING_TEXT,
    is_missing,
    is_number,
    is_word,
    rough_value,
    stands_out,
)

_SAMPLE_ROWS = 200
_SAMPLE_CELLS = 20_000
_MOST_TITLES = 12
# What survey tools write under a question that has no items.
_NO_ITEM = ("Response", "Open-Ended Response")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-%‰$€£]|.*[/°²³].*|[kcmµun]?(m|g|s|l|L|V|A|W|Wh|J|N|Hz|Pa|mol)|"
    r"h|hPa|min|sec|deg.*|ppm|ppb|mmHg|bpm|lbs?|in|ft|mph|units?|years?|days?|USD|EUR"
)


class Layout(NamedTuple):
    """Rows are positions in the grid."""

    top: int  # The first row that is no title.
    header: int | None  # The last row of the names.
    names: list[str]
    start: int  # The first row of data.
    width: int
    numeric: list[int]


class _Head:
    """The first rows that are not blank, and what their columns seem to hold."""

    def __init__(self, grid: TextRows, first: int, reading: Reading) -> None:
        self.spaced = reading.detected.get("delimiter") == "whitespace"
        self.rows: list[list[str]] = []
        count = cells = 0
        self.as_in_0_2 = old = reading.as_in_0_2
        self.marks = ("#",) if old else COMMENT_MARKS
        filled = grid.filled_rows(first)[: 10 * _SAMPLE_ROWS]
        for index in filled:
            self.rows.append(row := grid.row(index))
            if not row[0].startswith(self.marks) or (count and not old):  # past the comments
                count += 1
            cells += len(row)
            if count == _SAMPLE_ROWS or (cells > _SAMPLE_CELLS and count > 7):
                break
        self.indices = [*filled[: len(self.rows)].tolist(), int(index) + 1]  # and the row after
        self.lines = grid.lines[self.indices[:-1]].tolist()
        comments = takewhile(lambda row: row[0].startswith(self.marks), self.rows)
        self.preamble, remark = (0, "#") if old else (len(list(comments)), "# ")
        plain = [row for row in self.rows[self.preamble :] if not row[0].startswith(remark)]
        plain = plain if len(plain) > 1 else self.rows
        with_numbers = [row for row in plain if any(map(is_number, row))]
        votes = Counter(map(len, with_numbers or plain))
        self.width = max(votes, key=lambda width: (votes[width] * width, width))
        full = [row for row in plain if len(row) == self.width]
        self.body = full[len(full) // 3 or 1 :] or full  # surely below the header
        self.numeric = [j for j in range(self.width) if _holds_numbers(self.column(j))]
        self.usual_fill = float(np.median([_fill(row) for row in self.body]))
        self.used_width = sum(map(any, zip(*full, strict=True)))  # without the empty columns
        self._shapes = [Counter(map(_shape, cells)) for cells in zip(*full, strict=True)]
        if old:
            self.used_width, self._shapes = self.width, [Counter() for _ in range(self.width)]

    def column(self, j: int) -> list[str]:
        return [row[j] for row in self.body]

    def numeric_cells(self, row: list[str]) -> list[str]:
        return [row[j] for j in self.numeric if j < len(row)]

    def numbers_and_words(self, row: list[str]) -> tuple[int, int]:
        """Among the numeric cells. "<5" is a number where others in its column look like it."""
        cells = [(row[j], self._shapes[j]) for j in self.numeric if j < len(row)]
        others = [c for c, seen in cells if not ("9" in _shape(c) and seen[_shape(c)] > 2)]
        return len(cells) - len(others) + sum(map(is_number, others)), sum(map(is_word, others))

    def is_unlike_the_answers(self, row: list[str]) -> bool:
        """Whether its cells are new to the columns that otherwise repeat a few answers."""
        counts = [
            seen[_shape(cell)]
            for cell, seen in zip(row, self._shapes, strict=False)
            if cell and 0 < len(seen) * 3 <= seen.total()
        ]
        return len(counts) > 1 and sum(count > 2 for count in counts) * 5 < len(counts)

    def is_data(self, row: list[str]) -> bool:
        if row[0].startswith(self.marks) and (len(row) != self.width or 0 in self.numeric):
            return False
        if _is_remark(row) and not all(map(_is_remark, self.body)):
            return False
        numbers, words = self.numbers_and_words(row)
        return numbers > words and _fill(row) * 2 > self.usual_fill


class _Score(NamedTuple):
    """How well a row would do as the header. Earlier fields count before later ones."""

    is_no_comment: bool
    is_no_units: bool
    is_below_preamble: bool
    names: int


def _shape(cell: str) -> str:
    """The cell with 9 for each run of digits."""
    return re.sub(r"\d+", "9", cell[:100])


def _is_remark(row: list[str]) -> bool:
    return row[0].startswith("# ") or row[0].endswith(":")


def _fill(row: list[str]) -> int:
    return sum(map(bool, row))


def _holds_numbers(cells: list[str]) -> bool:
    numbers = sum(map(is_number, cells))
    return numbers > 0 and numbers >= sum(map(is_word, cells))


def find_layout(grid: TextRows, reading: Reading) -> Layout:
    if not grid.filled.any():
        raise ValueError("The table is empty. Choose a file that holds rows of numbers.")
    enforce(reading.limits, columns=int(grid.lengths[grid.filled > 0].max()) - 1)
    wanted = reading.options.get("header")
    if isinstance(wanted, int):
        return _layout_from_line(grid, wanted, reading)
    head = _Head(grid, 0, reading)
    rows, indices, levels = head.rows, head.indices, None
    if not (wanted or head.spaced):
        levels = groups.find_grouped_header(rows, head.numeric, head.width)
        levels = levels or (None if head.as_in_0_2 else _items_header(head))
    if levels:
        blank = () if head.as_in_0_2 else _NO_ITEM
        parts = [["" if cell in blank else cell for cell in rows[i]] for i in levels]
        names, top, start = groups.joined_names(parts), levels.start, levels.stop
        header, lines = levels[-1], listed(head.lines[top:start])
        reading.notes.append(f"Lines {lines} were joined as the column names.")
        if start < len(rows) - 1 and _names_index(head, levels):
            names[0], start = rows[start][0], start + 1
    else:
        found, start = _find_header(head, reading)
        if found is None or wanted == "none":
            first = indices[start if found is None or rows[found][0].startswith("#") else found]
            return Layout(first, None, [], first, head.width, head.numeric)
        top, header, start = found, found, found + 1
        names, above = _uncommented(rows[header], head.width), rows[header - 1] if header else []
        if _fill(above) > 1 and len(above) == len(names) and groups.has_group_names(above, names):
            names = groups.joined_names([above, names])
    while start < len(rows) - 1 and _continues_header(head, rows[start]):
        reading.notes.append(
            f"Line {head.lines[start]} was skipped as units or more of the header: "
            f"{quoted(', '.join(filter(None, rows[start])))}."
        )
        start += 1
    return Layout(indices[top], indices[header], names, indices[start], head.width, head.numeric)


def _items_header(head: _Head) -> range | None:
    """A survey's two rows: questions, with gaps, over their items, which fill those gaps."""
    for i, (above, row) in enumerate(pairwise(head.rows[:_MOST_TITLES])):
        if head.is_data(above) or head.is_data(row):
            break
        needs_above = any(a and b in ("", *_NO_ITEM) for a, b in zip(above, row, strict=False))
        are_names = head.numeric or head.is_unlike_the_answers(above)
        if _fill(above) > 1 and needs_above and are_names and groups.has_group_names(above, row):
            return range(i, i + 2)
        if _fill(above) >= head.used_width:
            break
    return None


def _names_index(head: _Head, levels: range) -> bool:
    """Below a header of several rows, pandas gives the name of the index a row of its own."""
    row, corner = head.rows[levels.stop], {bool(head.rows[i][0]) for i in levels}
    return _fill(row) == 1 and is_word(row[0]) and len(corner) == 1


def _layout_from_line(grid: TextRows, line: int, reading: Reading) -> Layout:
    found = np.flatnonzero((grid.lines == line) & (grid.filled > 0))
    if not len(found):
        raise ValueError(
            f"Line {line} holds no column names. Set the header option to their line, "
            "counted from 1, or to none."
        )
    header = int(found[0])
    head = _Head(grid, header + 1 if grid.filled[header + 1 :].any() else header, reading)
    names = _uncommented(grid.row(header), head.width)
    return Layout(header, header, names, header + 1, head.width, head.numeric)


def _uncommented(row: list[str], width: int) -> list[str]:
    """Names without the comment mark of NumPy and gnuplot, and joined to units split off them."""
    if len(row) > width:
        joined = row[:1]
        for cell in row[1:]:
            is_unit = re.fullmatch(r"[(\[].*[)\]]", cell)
            joined[-1:] = [f"{joined[-1]} {cell}"] if is_unit else [joined[-1], cell]
        row = joined
    if row[0] in ("#", "%") and len(row) > width:
        return row[1:]
    return [row[0].removeprefix("# "), *row[1:]]


def _find_header(head: _Head, reading: Reading) -> tuple[int | None, int]:
    """The header's position in the sample, and that of the first sure row of data."""
    rows, lines = head.rows, head.lines
    if not head.numeric:
        full = [i for i, row in enumerate(rows) if _fill(row) >= head.usual_fill]
        return next((i for i in full if i >= head.preamble > 1), full[0]), 0
    first = _first_data(head)
    scores = _scores(head, first)
    if not scores:
        return _header_of_numbers(head, first, reading)
    best = max(scores.values())
    tied = [i for i, score in scores.items() if score == best]
    # The last is nearest to the data. But of full rows in a run, as in survey exports, the first
    # holds the names and the rest describe them.
    describes = best >= _Score(True, True, True, max(3, head.used_width)) and not head.spaced
    header = max(i for i in tied if not (describes and i - 1 in tied))
    if rivals := [lines[i] for i in tied if i != header]:
        reason = f"Several lines could be the column names; line {lines[header]} was used."
        reading.offer("header", reason, lines[header], *rivals)
    elif any(map(is_number, head.numeric_cells(rows[header]))):
        reason = f"Line {lines[header]} holds numbers as well as words; it was read as names."
        reading.offer("header", reason, lines[header], "none")
    return header, first


def _first_data(head: _Head) -> int:
    """Details such as "Rows,150" or "!dose,1,2" can pass for data above the real header."""
    rows, lines = head.rows, head.lines
    data = (i for i, row in enumerate(rows) if head.is_data(row))
    first = next(data, 0)
    for i in range(first + 1, min(max(first + _MOST_TITLES, head.preamble + 1), len(rows) - 2)):
        all_names = _fill(rows[i]) >= head.usual_fill and all(map(is_word, filter(None, rows[i])))
        if i >= head.preamble and all_names and rows[i] not in rows[:i]:
            set_apart = i == head.preamble or 0 in head.numeric or lines[i] > lines[i - 1] + 1
            if set_apart and all(is_word(row[0]) for row in rows[:i]):
                return next((k for k in data if k >= i), first)
            break
    return first


def _scores(head: _Head, first: int) -> dict[int, _Score]:
    """Of each row above the data that could be the header."""
    scores: dict[int, _Score] = {}
    for i, row in enumerate(head.rows[:first]):
        if _could_be_header(head, row, i == first - 1):
            names = {c for c in _uncommented(row, head.width) if c.strip("-=:")} - MISSING_TEXT
            units = i - 1 in scores and _is_units_or_data(head, row)
            comment, count = row[0].startswith("# "), min(len(names), head.width)
            scores[i] = _Score(not comment, not units, i >= head.preamble, count)
            if i - 1 in scores and groups.has_group_names(head.rows[i - 1], row):
                scores[i] = max(scores[i], scores.pop(i - 1))  # the two are one header
    return scores


def _header_of_numbers(head: _Head, first: int, reading: Reading) -> tuple[int | None, int]:
    """With no words above the data, their first row may still name the columns."""
    are_names, might_be = _numbers_are_names(head, head.rows[first], head.rows[first + 1 :])
    line = head.lines[first]
    reason = f"Line {line} could be column names or data; it was read as"
    if are_names:
        reading.offer("header", f"{reason} names.", line, "none")
        return first, first + 1
    if might_be:
        reading.offer("header", f"{reason} data.", "none", line)
    while first and _is_sparse_data(head, head.rows[first - 1]):
        first -= 1
    return None, first


def _is_sparse_data(head: _Head, row: list[str]) -> bool:
    cells = head.numeric_cells(row)
    is_title = len(row) < head.width or row[0].endswith(":")
    return any(cells) and not any(map(is_word, cells)) and not is_title


def _could_be_header(head: _Head, row: list[str], is_last: bool) -> bool:
    names = _uncommented(row, head.width)
    if row[0].startswith(head.marks) and _fill(row) < head.usual_fill:
        return False
    if row[0] == "#" or row[0].startswith("# "):
        fits = len(names) == head.width and (is_last or row[0] == "#")
        return fits and not any(cell.endswith(":") or ": " in cell for cell in names)
    cells = head.numeric_cells(names) or names
    # Letter case tells sodium, Na, from a missing value.
    if all(map(is_number, filter(None, cells))) or all(is_missing(c) and c != "Na" for c in cells):
        return False
    if head.spaced and not _fits_spaced_columns(head, names):
        return False
    if len(names) > head.width + 1 and not is_last and _fill(names) > 2 * head.width:
        return False
    if _fill(names) == 1 and head.usual_fill == 2:
        # One name over two columns is a header only beside row names; otherwise it is a title.
        return is_last and (not names[0] or (len(names) == 1 and " " not in names[0]))
    return _fill(names) * 2 > head.usual_fill or (is_last and _fill(names) > 1)


def _fits_spaced_columns(head: _Head, names: list[str]) -> bool:
    """Split on spaces, any title has several cells, so a header must have the right number."""
    if len(names) == head.width - 1:
        first = head.column(0)
        return len(set(first)) == len(first) and not any("." in c and is_number(c) for c in first)
    alike = (row for row in head.rows if len(row) == len(names))
    return len(names) == head.width or any(map(head.is_data, alike))


def _is_units_or_data(head: _Head, row: list[str]) -> bool:
    cells = [cell for cell in head.numeric_cells(row) if cell]
    if sum(bool(_UNIT.fullmatch(cell)) for cell in cells) * 2 > len(cells):
        return True
    texts = [(j, cell) for j, cell in enumerate(row[: head.width]) if j not in head.numeric]
    return any(map(is_number, cells)) or any(cell and cell in head.column(j) for j, cell in texts)


def _continues_header(head: _Head, row: list[str]) -> bool:
    if all(re.fullmatch(r":?[-=+]{2,}:?|", cell) for cell in row) and _fill(row) >= head.usual_fill:
        return True
    if row[0].startswith("#") or head.numbers_and_words(row)[0]:
        return False
    if head.is_unlike_the_answers(row):
        return True
    # Dashes for "no unit", unless the data too write a missing value so.
    if set(row) <= {"-", ""} and not any("-" in r for r in head.body if r is not row):
        return True
    words = [cell for cell in head.numeric_cells(row) if is_word(cell)]
    return len(set(words)) > 1 or any(_UNIT.fullmatch(word) for word in words)


def _numbers_are_names(head: _Head, row: list[str], below: list[list[str]]) -> tuple[bool, bool]:
    """Whether a row of numbers (0, 1, 2; years; wavelengths) names the columns, and if it might."""
    below = [other for other in below if len(other) == head.width]
    if len(row) == head.width - 1 and len(row) > 1:
        row = ["", *row]
    values = {j: rough_value(row[j]) for j in head.numeric if j < len(row)}
    numbers = {j: value for j, value in values.items() if value is not None and abs(value) < 1e15}
    if not below or not numbers:
        return False, False
    odd = sum(stands_out(row[j], [other[j] for other in below]) for j in numbers)
    steps = {round(b - a, 6) for a, b in pairwise(numbers.values())}
    ordered = bool(steps) and (min(steps) > 0 or max(steps) < 0)
    whole = all(row[j].isdigit() for j in numbers)
    lowest = min(numbers.values())
    years = ordered and whole and lowest >= 1800 and max(numbers.values()) <= 2100
    counting = steps == {1} and whole and (lowest == 0 or (lowest == 1 and len(numbers) > 2))
    series = years or counting or (ordered and len(numbers) >= (4 if len(steps) == 1 else 8))
    has_word = any(map(is_word, head.numeric_cells(row)))
    blank_corner = not row[0] and all(other[0] for other in below)
    # A word that never recurs above a column of a few repeated words is likely its name.
    columns = enumerate(zip(row, zip(*below, strict=True), strict=False))
    texts = [(name, cells) for j, (name, cells) in columns if j not in head.numeric]
    lone = any(name not in cells and len(set(cells)) * 4 <= len(cells) for name, cells in texts)
    # Counts may lie on both sides of 2000, but no row of them runs through consecutive years.
    yearly = years and len(numbers) > 2 and len(steps) == 1 and abs(min(steps)) in (1, 5, 10)
    over_years = all(1800 <= (rough_value(other[max(numbers)]) or 0) <= 2100 for other in below)
    all_odd, half_odd = odd == len(numbers), odd * 2 >= len(numbers)
    are_names = (
        (yearly and not over_years and not head.as_in_0_2)
        or (series and (half_odd or has_word or blank_corner or lone))
        or (all_odd and (lone or has_word))
        or (has_word and whole and half_odd)
    )
    return are_names, has_word or years or counting or (all_odd and odd > 1 and len(below) > 9)

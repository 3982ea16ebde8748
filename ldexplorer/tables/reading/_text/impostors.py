"""Text that splits into rows and columns without being a table: prose, code, settings, logs."""

import re
from collections.abc import Callable

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables.reading._text.grid import TextRows
from ldexplorer.tables.reading._text.header import Layout
from ldexplorer.tables.reading._text.notation import is_number, is_word

_SAMPLE = 60
_FEWEST = 3
_CLOCK = re.compile(r"\d\d:\d\d:\d\d")
_LOG_LEVEL = re.compile(r"\W*(TRACE|DEBUG|INFO|NOTICE|WARN(ING)?|ERROR|FATAL|CRITICAL)\W*")


def refuse_impostor(grid: TextRows, layout: Layout, last: int, reading: Reading) -> None:
    """Unless the user has said how to read it. `last` is the last row of data."""
    said = reading.options.keys() & {"delimiter", "header"}
    if said or reading.detected["format"] != "text":
        return
    indices = grid.filled_rows(layout.start, last + 1)
    sample = {int(i): grid.row(i) for i in indices[:: len(indices) // _SAMPLE + 1]}
    sample = {i: row for i, row in sample.items() if not row[0].startswith(("#", "//"))}
    if len(sample) < _FEWEST:
        return
    spaced = reading.detected["delimiter"] in ("whitespace", "aligned")
    signs: dict[str, Callable[[list[str]], bool]] = {
        "many of its lines fit no columns": lambda row: _is_misfit(row, layout, spaced),
        "its lines hold code or lists in brackets": lambda row: _is_bracketed(row, layout),
    }
    if not layout.numeric:  # a questionnaire is all words too, but has no clock among spaces
        signs = {"its lines are a log's entries": lambda row: spaced and _is_timed(row)}
    elif spaced and layout.header is None:
        fixed = _fixed_words(list(sample.values()))
        signs["its lines are settings"] = lambda row: _is_setting(row, layout)
        signs["its lines are sentences or a log's entries"] = lambda row: (
            fixed > 2 or any(map(_LOG_LEVEL.fullmatch, row))
        )
    for why, shows in signs.items():
        found = [i for i, row in sample.items() if shows(row)]
        if len(found) >= max(_FEWEST, 0.4 * len(sample)):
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


def _is_timed(row: list[str]) -> bool:
    return any(map(_CLOCK.search, row[:3]))


def _is_setting(row: list[str], layout: Layout) -> bool:
    return len(layout.numeric) == 1 and any(cell.endswith((":", "=")) for cell in row[:3])


def _fixed_words(rows: list[list[str]]) -> int:
    """How many columns hold one and the same word, as a template's do."""
    return sum(
        len(set(column)) == 1 and column[0].isalpha() and is_word(column[0])
        for column in zip(*rows, strict=False)
    )

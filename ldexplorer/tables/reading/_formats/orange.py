"""Orange's header: names, then types, then roles; or all three at once, as in "cD#species"."""

import re

import pandas as pd

from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.grid import TextRows
from ldexplorer.tables.reading._text.notation import is_number
from ldexplorer.tables.reading._text.numbers import typed_frame

_LAST_START = 8
_TYPES = {"continuous", "c", "numeric", "discrete", "d", "string", "s", "text", "time", "t"}
_WORDS = {"string", "s", "text", "time", "t"}
_ROLES = {"class": "c", "meta": "m", "ignore": "i", "weight": "w"}
_ROLE = re.compile(r"class|meta|ignore|weight|[cmiw]|\S+=\S*")
_FLAGGED = re.compile(r"([cmiw]?)([CDST]?)([cmiw]?)#(.+)")
_DECLARED = {
    "c": ("classes", "the file's classes or target"),
    "m": ("identifier", "marked as meta"),
    "w": ("weight", "marked as weights"),
}


def read_orange(grid: TextRows, reading: Reading) -> pd.DataFrame | None:
    """None if the rows have no such header."""
    lines = grid.filled_rows()[:_LAST_START].tolist()
    header = next(filter(None, (_three_rows(grid, line) for line in lines)), None)
    header = header or (_one_row(grid, lines[0]) if lines else None)
    if header is None:
        return None
    top, given, types, roles, start = header
    if reading.options.get("header", grid.lines[top]) != grid.lines[top]:
        return None
    rows = grid.filled_rows(start)
    if not len(rows) or grid.filled_from(len(given))[rows].any():
        return None
    enforce_shape(reading.limits, len(rows), len(given))
    names = reading.name_columns(given)
    for name, role in zip(names, roles, strict=True):
        if role:
            reading.declared[name] = _DECLARED.get(role, ("bookkeeping", "marked to be ignored"))
    line = reading.detected["header"] = int(grid.lines[top])
    reading.notes.append(f"The header on line {line} gives types and roles, in Orange's way.")
    text = {name for name, kind in zip(names, types, strict=True) if kind in _WORDS}
    columns = {name: grid.column(j, rows) for j, name in enumerate(names)}
    return typed_frame(columns, grid.lines[rows], reading, text)


# The row of the names; the names, types and roles; and the row after the header.
_Header = tuple[int, list[str], list[str], list[str], int]


def _three_rows(grid: TextRows, top: int) -> _Header | None:
    below = grid.filled_rows(top + 1, top + 9).tolist()
    if len(below) < 2:
        return None
    names = grid.row(top)
    types, flags = ((grid.row(i) + [""] * len(names))[: len(names)] for i in below[:2])
    # A discrete column may list its values in place of its type.
    known = sum(kind in _TYPES for kind in types)
    unknown = sum(kind not in _TYPES and " " not in kind for kind in filter(None, types))
    if known <= unknown or any(map(is_number, types)):
        return None
    end = below[1] + 1
    if sum(bool(_ROLE.fullmatch(f)) - 0.5 for cell in flags for f in cell.split()) < 0:
        if below[1] == below[0] + 1:
            return None
        flags, end = [""] * len(names), below[1]  # The row of roles is blank.
    elif all(flags) and all(len(cell) == 1 for cell in types + flags):
        return None  # Rows of one-letter codes.
    found = [[f for f in cell.split() if f[0] in "cmiw" and "=" not in f] for cell in flags]
    roles = [_ROLES.get(own[0], own[0]) if own else "" for own in found]
    return top, names, types, roles, end


def _one_row(grid: TextRows, top: int) -> _Header | None:
    cells = grid.row(top)
    parts = [None if cell.startswith("#") else _FLAGGED.fullmatch(cell) for cell in cells]
    if sum(part is not None for part in parts) < 2 and not any(p and p[1] and p[2] for p in parts):
        return None
    full = [p.groups() if p else ("", "", "", cell) for p, cell in zip(parts, cells, strict=True)]
    names, types = [p[3] for p in full], [p[1].lower() for p in full]
    return top, names, types, [p[0] or p[2] for p in full], top + 1

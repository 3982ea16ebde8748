"""Orange's header: names, then types, then roles; or all three at once, as in "cD#species"."""

import re

import numpy as np
import pandas as pd

from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.record import Reading, name_columns
from ldexplorer.tables.reading._text.grid import TextRows
from ldexplorer.tables.reading._text.numbers import typed_frame

_TYPES = {"continuous", "c", "numeric", "discrete", "d", "string", "s", "text", "time", "t"}
_WORDS = {"string", "s", "text", "time", "t"}
_ROLES = {"class": "c", "meta": "m", "ignore": "i", "weight": "w"}
_ROLE = re.compile(r"class|meta|ignore|weight|[cmiw]|\S+=\S*")
_FLAGGED = re.compile(r"([cmiw]?)([CDST]?)([cmiw]?)#(.+)")
_REASONS = {"c": "the file's classes or target", "m": "marked as meta", "w": "marked as weights"}


def read_orange(grid: TextRows, reading: Reading) -> pd.DataFrame | None:
    """None if the rows have no such header."""
    header = _three_rows(grid) or _one_row(grid)
    if header is None or reading.options.get("header", 1) != 1:
        return None
    given, types, roles, start = header
    rows = np.flatnonzero(grid.filled[start:]) + start
    if not len(rows) or grid.filled_from(len(given)).any():
        return None
    enforce_shape(reading.limits, len(rows), len(given))
    names = name_columns(given, reading)
    for name, role in zip(names, roles, strict=True):
        if role:
            reading.declared[name] = _REASONS.get(role, "marked to be ignored")
        if role == "c":
            reading.classes = reading.classes or name
    reading.detected["header"] = 1
    reading.notes.append("The header gives the columns' types and roles, in Orange's way.")
    text = {name for name, kind in zip(names, types, strict=True) if kind in _WORDS}
    columns = {name: grid.column(j, rows) for j, name in enumerate(names)}
    return typed_frame(columns, grid.lines[rows], reading, text)


_Header = tuple[list[str], list[str], list[str], int]


def _three_rows(grid: TextRows) -> _Header | None:
    if len(grid.lines) < 4 or not (names := grid.row(0)):
        return None
    types, flags = ((grid.row(i) + [""] * len(names))[: len(names)] for i in (1, 2))
    # A discrete column may list its values in place of its type.
    known = sum(kind in _TYPES for kind in types)
    if not known or not all(kind in _TYPES or not kind or " " in kind for kind in types):
        return None
    if not all(_ROLE.fullmatch(flag) for cell in flags for flag in cell.split()):
        return None
    if all(flags) and all(len(cell) == 1 for cell in types + flags):
        return None  # Rows of one-letter codes.
    roles = [
        next((_ROLES.get(flag, flag) for flag in cell.split() if "=" not in flag), "")
        for cell in flags
    ]
    return names, types, roles, 3


def _one_row(grid: TextRows) -> _Header | None:
    cells = grid.row(0) if len(grid.lines) else []
    parts = [
        found.groups() if (found := _FLAGGED.fullmatch(cell)) and cell[0] != "#" else None
        for cell in cells
    ]
    if sum(part is not None for part in parts) < 2 and not any(p and p[0] and p[1] for p in parts):
        return None
    full = [part or ("", "", "", cell) for part, cell in zip(parts, cells, strict=True)]
    return [p[3] for p in full], [p[1].lower() for p in full], [p[0] or p[2] for p in full], 1

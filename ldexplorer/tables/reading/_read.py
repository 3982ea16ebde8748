"""The one reader behind the dashboard, `explore` and the command."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.guards import read_stream
from ldexplorer.tables._shared.kinds import KINDS
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, Limits, enforce
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Detected, Roles, Table
from ldexplorer.tables.reading._formats import DELIMITED, text_format
from ldexplorer.tables.reading._kinds import assign_roles, kinds_before_plans, overruled
from ldexplorer.tables.reading._missing import blank_missing, offer_missing
from ldexplorer.tables.reading._overrides import given_kinds, renamed, retyped
from ldexplorer.tables.reading._packing import read_path, unpack
from ldexplorer.tables.reading._reshaping import offer_wide, spread_wide
from ldexplorer.tables.reading._summary import summarise
from ldexplorer.tables.reading._text.encoding import decode

if TYPE_CHECKING:
    import pandas as pd

_NEED_NO_FILE = ("missing", "transpose", "wide", "rename", "kinds")
OPTIONS = ("sheet", "encoding", "delimiter", "decimal", "header", "block", *_NEED_NO_FILE)
_PASSED_OVER = "Not selected at first"


def read_table(
    source: Any,
    *,
    name: str | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: int | str | None = "auto",
    missing: Sequence[str] | str = (),
    block: int | str | None = None,
    transpose: bool = False,
    wide: bool = False,
    rename: Mapping[str, str] | None = None,
    kinds: Mapping[str, str] | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Table:
    """Read a table, working out how it was written and noting every guess and repair.

    Parameters
    ----------
    source
        A path; bytes or an open file; pasted text as ``io.StringIO(text)``; an array, masked
        array or sparse matrix; a pandas, polars or Arrow table. A `str` is always a path, and
        addresses are never fetched.
    name
        What to call the table, such as an upload's file name. It is never opened.
    sheet
        A workbook's sheet, by name or by position from 0; or which of a JSON object's tables.
    encoding, decimal
        Such as ``"cp1252"`` and ``","``.
    delimiter
        One character, or ``"tab"``, ``"whitespace"``, ``"aligned"`` or ``"none"``.
    header
        The line of the column names, counted from 1; ``"none"`` or None if there is none.
    missing
        More ways in which the file writes a missing value, such as ``"-999"``, or ``"q1=9"`` for
        one column alone.
    block
        Which of several tables on a sheet, counted from 1; ``"all"`` reads them as one.
    transpose
        Whether the rows to cluster are the source's columns.
    wide
        Whether to spread a long table, with a row for each subject and quantity, into one with a
        row for each subject.
    rename
        New names for some columns, by their names in the source.
    kinds
        The kind of some columns, each one of ``KINDS``, in place of the guess.
    limits
        The largest input to accept.

    Returns
    -------
    Table
        The rows and columns, which of them to cluster, and the notes.

    Raises
    ------
    ValueError
        If the source is not a readable table. The message gives the cause and the remedy.

    Examples
    --------
    >>> table = read_table(b"name;height;mass\\nAnn;1,62;55\\nBo;1,8;81\\nCy;1,7;70\\n")
    >>> table.features, table.row_names
    (['height', 'mass'], 'name')
    >>> print(table.detected)
    text, encoding utf-8, delimiter semicolon, decimal comma, header on line 1
    """
    options = checked_options(
        sheet=sheet,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        header=header,
        missing=missing,
        block=block,
        transpose=transpose,
        wide=wide,
        rename=rename,
        kinds=kinds,
    )
    return read_source(source, name, Reading(options, limits))


def checked_options(**given: Any) -> dict[str, Any]:
    """Those options of `read_table` that are set, each in its one spelling."""
    if (decimal := given.get("decimal")) not in (None, ".", ","):
        raise ValueError(f"The decimal mark must be '.' or ',', not {quoted(decimal)}.")
    missing = given.get("missing", ())
    options: dict[str, Any] = given | {
        "header": _checked_header(given.get("header", "auto")),
        "missing": [str(m) for m in ([missing] if np.isscalar(missing) else missing)] or None,
        "block": _checked_block(given.get("block")),
        **{name: True if given.get(name) else None for name in ("transpose", "wide")},
        **{name: _checked_mapping(name, given.get(name)) for name in ("rename", "kinds")},
    }
    if wrong := [kind for kind in (options["kinds"] or {}).values() if kind not in KINDS]:
        raise ValueError(f"A kind must be one of {', '.join(KINDS)}, not {quoted(wrong[0])}.")
    return {name: value for name, value in options.items() if value is not None}


def read_source(source: Any, name: str | None, reading: Reading) -> Table:
    if isinstance(source, Table):
        return _read_again(source, reading)
    limits = reading.limits
    earlier = {new: old for old, new in reading.options.get("rename", {}).items()}
    reading.kinds |= reading.options.get("kinds", {})
    reading.kinds = {earlier.get(name, name): kind for name, kind in reading.kinds.items()}
    reading.units = {earlier.get(name, name): unit for name, unit in reading.units.items()}
    if isinstance(source, str | os.PathLike):
        name = name or os.path.basename(source)
        frame = _read_bytes(read_path(source, limits), reading)
    elif isinstance(source, bytes | bytearray | memoryview):
        enforce(limits, file_bytes=len(source))
        frame = _read_bytes(bytes(source), reading)
    elif callable(getattr(type(source), "read", None)) or hasattr(source, "fileno"):
        if name is None and isinstance(getattr(source, "name", None), str):
            name = os.path.basename(source.name)
        if isinstance(source.read(0), str):
            reading.options.pop("encoding", None)
        frame = _read_bytes(read_stream(source, limits, "file_bytes"), reading)
    else:
        from ldexplorer.tables.reading._frames import tidy_frame

        frame = tidy_frame(source, reading)
    return _assemble(frame, name, reading)


def _read_again(table: Table, reading: Reading) -> Table:
    """A table under those options that need no file, and that it has not been given yet."""
    had = table.options
    new = {k: v for k, v in reading.options.items() if k in _NEED_NO_FILE and v != had.get(k)}
    if not new:
        return table
    roles = Roles(*(getattr(table, field) for field in Roles._fields))
    reading = Reading(new, reading.limits, asdict(table.detected), roles=roles, index=table.index)
    reading.notes = [note for note in table.notes if not note.startswith(_PASSED_OVER)]
    for field in ("as_typed", "originals", "settings", "units", "saved_options"):
        setattr(reading, field, dict(getattr(table, field)))
    reading.row_names = table.row_names
    again = _assemble(table.frame.copy(deep=False), table.name, reading)
    names = new.get("rename", {})
    first = {now: old for old, now in had.get("rename", {}).items()}
    merged = {
        "rename": {**had.get("rename", {}), **{first.get(k, k): v for k, v in names.items()}},
        "kinds": {
            **{names.get(k, k): v for k, v in had.get("kinds", {}).items()},
            **new.get("kinds", {}),
        },
    }
    return replace(again, options={**had, **new, **{k: v for k, v in merged.items() if v}})


def _checked_mapping(option: str, given: object) -> dict[str, str] | None:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"The {option} option must map columns' names to text, not be {given!r}.")
    return {str(name): str(value) for name, value in (given or {}).items()} or None


def _checked_header(header: object) -> int | str | None:
    if header is None or header is False or header == "none":
        return "none"
    if header == "auto":
        return None
    if isinstance(header, int | np.integer) and header >= 1:
        return int(header)
    raise ValueError(
        f"The header option must be a line number counted from 1, none or auto, not {header!r}."
    )


def _checked_block(block: object) -> int | str | None:
    if block is None or block == "all":
        return None if block is None else "all"
    if isinstance(block, int | np.integer) and block >= 1:
        return int(block)
    raise ValueError(f"The block option must be a number counted from 1, or all, not {block!r}.")


def _read_bytes(data: bytes, reading: Reading) -> pd.DataFrame:
    # Imported here because pandas and Arrow take a second to load.
    from ldexplorer.tables.reading._formats.delimited import split_again
    from ldexplorer.tables.reading._formats.orange import read_orange
    from ldexplorer.tables.reading._frames import tidy_frame
    from ldexplorer.tables.reading._text.blocks import choose_block
    from ldexplorer.tables.reading._text.body import grid_to_frame
    from ldexplorer.tables.reading._text.grid import TextRows

    data, format = unpack(data, reading)
    content: bytes | str = data
    if format is None:
        content = decode(data, reading)
        format = text_format(content)
        if "delimiter" in reading.options and format.name != "arff":
            format = DELIMITED
    reading.detected["format"] = format.name
    found = format.load()(content, reading)
    if not isinstance(found, TextRows):
        return found if format.tidy else tidy_frame(found, reading)
    grid = split_again(found, reading)
    frame = read_orange(grid, reading)
    return grid_to_frame(choose_block(grid, reading), reading) if frame is None else frame


def _assemble(frame: pd.DataFrame, name: str | None, reading: Reading) -> Table:
    options = reading.options
    frame = retyped(frame, reading)
    blank_missing(frame, reading)
    if options.get("transpose"):
        from ldexplorer.tables.reading._transpose import transposed

        frame = transposed(frame, assign_roles(frame, summarise(frame), reading), reading)
    if options.get("wide") and not reading.saved_options.get("wide"):
        frame = spread_wide(frame, assign_roles(frame, summarise(frame), reading), reading)
    summaries = summarise(frame)
    offer_missing(frame, summaries, reading)
    if (roles := reading.roles) is None:
        roles = assign_roles(frame, summaries, reading)
        offer_wide(frame, roles, reading)
    elif roles.kinds is None:
        kinds = kinds_before_plans(frame, summaries, roles, reading.settings.get("columns"))
        roles = roles._replace(kinds=kinds)
    frame, roles = renamed(frame, roles, reading)
    if given := given_kinds(frame, reading):
        roles = overruled(roles, frame, given)
    if not roles.numeric and not roles.categories:
        reading.notes.append("No column holds numbers, so there is nothing to cluster.")
    if passed_over := [name for name in roles.numeric if name in roles.unselected]:
        reasons = (f"{quoted(name)} ({roles.unselected[name]})" for name in passed_over)
        reading.notes.append(f"{_PASSED_OVER}: {listed(reasons, 10)}.")
    return Table(
        frame=frame,
        **roles._asdict(),
        notes=tuple(reading.notes),
        ambiguities=tuple(reading.ambiguities),
        detected=Detected(**reading.detected),
        name=name,
        options=reading.options,
        settings=reading.settings,
        as_typed=reading.as_typed,
        originals=reading.originals,
        units={name: unit for name, unit in reading.units.items() if name in frame},
        saved_options=reading.saved_options,
        saved_labels=reading.saved_labels,
        index=reading.index,
    )

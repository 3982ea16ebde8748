"""A file, frame or array to a `Table`, for the dashboard, `explore` and the command alike.

pandas and Arrow are slow to load, so the package's other modules are imported only on reading.
"""

import os
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from ldexplorer._common.wording import quoted
from ldexplorer.tables._shared.columns import KINDS
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, Limits, enforce, read_stream
from ldexplorer.tables._shared.saved import of_later_kinds
from ldexplorer.tables._shared.table import Reading, Table, with_names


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
    arguments = locals()
    options = checked_options(**{option: arguments[option] for option in OPTIONS})
    return read_source(source, name, Reading(options, limits))


# The keywords that say how to read a source. They are flags too, and are kept in `Table.options`.
OPTIONS = tuple(
    k for k in signature(read_table).parameters if k not in ("source", "name", "limits")
)


def checked_options(**given: Any) -> dict[str, Any]:
    """Those options of `read_table` that are set, each in its one spelling."""
    if (decimal := given.get("decimal")) not in (None, ".", ","):
        raise ValueError(f"The decimal mark must be '.' or ',', not {quoted(decimal)}.")
    header, block = given.get("header", "auto"), given.get("block")
    header = "none" if header is None or header is False else header
    header = _counted(
        "header", header, ("none", "auto"), "a line number counted from 1, none or auto"
    )
    missing = given.get("missing", ())
    options: dict[str, Any] = given | {
        "header": None if header == "auto" else header,
        "missing": [str(m) for m in ([missing] if np.isscalar(missing) else missing)] or None,
        "block": _counted("block", block, (None, "all"), "a number counted from 1, or all"),
        **{name: True if given.get(name) else None for name in ("transpose", "wide")},
        **{name: _checked_mapping(name, given.get(name)) for name in ("rename", "kinds")},
    }
    if wrong := [kind for kind in (options["kinds"] or {}).values() if kind not in KINDS]:
        raise ValueError(f"A kind must be one of {', '.join(KINDS)}, not {quoted(wrong[0])}.")
    return {name: value for name, value in options.items() if value is not None}


def _counted(option: str, given: object, words: tuple[object, ...], expected: str) -> object:
    """A position counted from 1, or one of the ``words``."""
    if isinstance(given, int | np.integer) and given >= 1:
        return int(given)
    if given not in words:
        raise ValueError(f"The {option} option must be {expected}, not {given!r}.")
    return given


def _checked_mapping(option: str, given: object) -> dict[str, str] | None:
    if given is not None and not isinstance(given, Mapping):
        raise ValueError(f"The {option} option must map columns' names to text, not be {given!r}.")
    return {str(name): str(value) for name, value in (given or {}).items()} or None


def read_source(source: Any, name: str | None, reading: Reading) -> Table:
    from ldexplorer.tables.reading._assembly import assemble, read_again
    from ldexplorer.tables.reading._formats import read_bytes
    from ldexplorer.tables.reading._frames import tidy_frame

    if isinstance(source, Table):
        return read_again(source, reading)
    earlier = {new: old for old, new in reading.options.get("rename", {}).items()}
    reading.kinds = with_names(earlier, reading.kinds | reading.options.get("kinds", {}))
    reading.units = with_names(earlier, reading.units)
    if isinstance(source, str | os.PathLike):
        name, source = name or os.path.basename(source), read_path(source, reading.limits)
    elif callable(getattr(type(source), "read", None)) or hasattr(source, "fileno"):
        if name is None and isinstance(getattr(source, "name", None), str):
            name = os.path.basename(source.name)
        if isinstance(source.read(0), str):
            reading.options.pop("encoding", None)
        source = read_stream(source, reading.limits, "file_bytes")
    if not isinstance(source, bytes | bytearray | memoryview):
        return assemble(tidy_frame(source, reading), name, reading)
    enforce(reading.limits, file_bytes=len(source))
    return assemble(read_bytes(bytes(source), reading), name, reading)


def read_path(source: str | os.PathLike[str], limits: Limits) -> bytes:
    text = os.fspath(source)
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", text):
        raise ValueError("Addresses are never fetched. Download the file and open that.")
    if "\n" in text:
        raise ValueError("A string is taken as a path. Pass pasted text as io.StringIO(text).")
    path = Path(os.path.expanduser(text))
    try:
        enforce(limits, file_bytes=path.stat().st_size)
        with path.open("rb") as file:
            return read_stream(file, limits, "file_bytes")
    except OSError as error:
        raise ValueError(
            f"Cannot open {text!r}: {error.strerror}. Give the path of a table file."
        ) from error


def read_as_in_0_2(content: bytes, options: Mapping[str, Any], used: Collection[str]) -> Table:
    """A file as release 0.2.0 read it, whose dashboard kept the file and not the table.

    It gets the kinds under which the ``used`` columns are prepared as they were then.
    """
    table = read_source(content, None, Reading(checked_options(**options), as_in_0_2=True))
    later = of_later_kinds(table, set(used) - set(table.numeric))
    plain = {name: "codes" if name in table.numeric else "category" for name in later}
    return replace(table, kinds={**table.kinds, **plain})

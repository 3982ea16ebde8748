"""The one reader behind the dashboard, `explore` and the command."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._base.wording import listed, quoted
from ldexplorer.tables._shared.columns import as_floats, holds_numbers
from ldexplorer.tables._shared.guards import damaged_as_error, read_stream
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, Limits, enforce
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Detected, Table
from ldexplorer.tables.reading._packing import read_path, unpack
from ldexplorer.tables.reading._roles import assign_roles

if TYPE_CHECKING:
    import pandas as pd

_MISSING_CODES = (-9999.0, -999.0, -999.9, -99.99, -99.9, -99.0, 999.0, 9999.0, 99999.0)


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
    limits: Limits = DEFAULT_LIMITS,
) -> Table:
    """Read a table, working out how it was written and noting every guess and repair.

    Parameters
    ----------
    source
        A path; bytes or an open file; pasted text as ``io.StringIO(text)``; an array; a pandas
        or polars frame. A `str` is always a path, and addresses are never fetched.
    name
        What to call the table, such as an upload's file name. It is never opened.
    sheet
        A workbook's sheet, by name or by position from 0.
    encoding, decimal
        Such as ``"cp1252"`` and ``","``.
    delimiter
        One character, or ``"tab"``, ``"whitespace"``, ``"aligned"`` or ``"none"``.
    header
        The line of the column names, counted from 1; ``"none"`` or None if there is none.
    missing
        More ways in which the file writes a missing value, such as ``"-999"``.
    limits
        The largest input to accept.

    Raises
    ------
    ValueError
        If the source is not a readable table. The message gives the cause and the remedy.
    """
    if isinstance(source, Table):
        return source
    if decimal not in (None, ".", ","):
        raise ValueError(f"The decimal mark must be '.' or ',', not {quoted(decimal)}.")
    options = {
        "sheet": sheet,
        "encoding": encoding,
        "delimiter": delimiter,
        "decimal": decimal,
        "header": _checked_header(header),
        "missing": [str(m) for m in ([missing] if np.isscalar(missing) else missing)] or None,
    }
    reading = Reading({key: value for key, value in options.items() if value is not None}, limits)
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
        from ldexplorer.tables.reading._frames import object_to_frame, tidy_frame

        frame = tidy_frame(object_to_frame(source, reading), reading)
    _treat_missing_codes(frame, reading)
    return _assemble(frame, name, reading)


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


def _read_bytes(data: bytes, reading: Reading) -> pd.DataFrame:
    # Imported here because pandas and Arrow take a second to load.
    from ldexplorer.tables._shared import parquet, saved
    from ldexplorer.tables.reading import _frames
    from ldexplorer.tables.reading._formats import arff, delimited, workbook
    from ldexplorer.tables.reading._text import body, encoding

    data, kind = unpack(data, reading)
    reading.detected["format"] = kind
    if kind == "ldx":
        return saved.read_exploration(data, reading)
    if kind == "npy":
        return _frames.tidy_frame(_frames.read_npy(data, reading.limits), reading)
    if kind == "parquet":
        with damaged_as_error("Parquet"):
            frame = parquet.read_parquet(data, reading.limits).to_pandas()
        return _frames.tidy_frame(frame, reading)
    if kind != "text":
        grid = workbook.read_sheet(data, kind, reading)
    elif arff.is_arff(text := encoding.decode(data, reading)):
        reading.detected["format"] = "arff"
        return arff.read_arff(text, reading)
    else:
        grid = delimited.split_text(text, reading)
    return body.grid_to_frame(delimited.split_again(grid, reading), reading)


def _treat_missing_codes(frame: pd.DataFrame, reading: Reading) -> None:
    """Blank the numbers given as missing; point out those, like -999, that seem to be."""
    from ldexplorer.tables.reading._text.notation import rough_value

    codes = [v for v in map(rough_value, reading.options.get("missing", ())) if v is not None]
    suspects: dict[float, list[str]] = {}
    for name in [name for name, column in frame.items() if holds_numbers(column)]:
        values = as_floats(frame[name])
        if (coded := np.isin(values, codes)).any():
            frame[name] = np.where(coded, np.nan, values)
        values = values[np.isfinite(values)]
        for code in {values.min(initial=0), values.max(initial=0)}.intersection(_MISSING_CODES):
            rest = values[values != code]
            if len(rest) > 2 and np.abs(rest).max() < abs(code) / 2:
                suspects.setdefault(code, []).append(name)
    if suspects:
        written = [f"{code:g}" for code in suspects]
        columns = listed(quoted(name) for names in suspects.values() for name in names)
        reason = (
            f"In {columns}, {listed(written)} may mean a missing value; it was kept as a number."
        )
        reading.offer("missing", reason, (), tuple(written))


def _assemble(frame: pd.DataFrame, name: str | None, reading: Reading) -> Table:
    roles = reading.roles or assign_roles(frame, reading.row_names)
    if not roles.numeric:
        reading.notes.append("No column holds numbers, so there is nothing to cluster.")
    if passed_over := [name for name in roles.numeric if name in roles.unselected]:
        reasons = (f"{quoted(name)} ({roles.unselected[name]})" for name in passed_over)
        reading.notes.append(f"Not selected at first: {listed(reasons, 10)}.")
    return Table(
        frame=frame,
        features=roles.features,
        numeric=roles.numeric,
        unselected=roles.unselected,
        classes=roles.classes,
        notes=tuple(reading.notes),
        ambiguities=tuple(reading.ambiguities),
        detected=Detected(**reading.detected),
        name=name,
        options=reading.options,
        settings=reading.settings,
        as_typed=reading.as_typed,
    )

"""Sources whose columns already have types: frames, Arrow tables, arrays and sparse matrices."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._common.wording import distinct_names
from ldexplorer.tables._shared.arrow import (
    TEXT,
    exact_series,
    is_exact,
    is_text,
    plain_series,
    to_arrow,
    whole,
)
from ldexplorer.tables._shared.limits import Limits, RefusedError, enforce_shape
from ldexplorer.tables._shared.table import Reading
from ldexplorer.tables.reading._text.numbers import typed_frame


def tidy_frame(source: Any, reading: Reading) -> pd.DataFrame:
    """A copy with distinct text names, its index as a column, and numbers held as numbers."""
    frame = _as_frame(source, reading)
    reading.detected.setdefault("format", "array" if frame is None else "frame")
    if frame is None:
        frame = _array_frame(source, reading.limits)
    enforce_shape(reading.limits, *frame.shape)
    if 0 in frame.shape:
        raise ValueError("The table is empty. Give one that holds rows of numbers.")
    flat = (" ".join(map(str, n)).strip() if isinstance(n, tuple) else n for n in frame.columns)
    names = reading.name_columns(map(str, flat))
    index, frame = frame.index, frame.copy()
    frame.index, frame.columns, frame.attrs = pd.RangeIndex(len(frame)), names, {}
    if any(name is not None for name in index.names) or not index.equals(frame.index):
        titles = distinct_names(("row" if n is None else str(n) for n in index.names), names)
        levels = {t: pd.Series(index.get_level_values(i)) for i, t in enumerate(titles)}
        frame = pd.concat([pd.DataFrame(levels), frame], axis=1)
        reading.row_names, reading.index = titles[0], index
        reading.declared |= dict.fromkeys(titles[1:], ("identifier", "a level of the index"))
    unusual = [name for name, kind in frame.dtypes.items() if not _is_usual(kind)]
    changed = plain_columns({name: frame[name] for name in unusual}, reading)
    if not changed:
        return frame
    return pd.DataFrame({name: changed.get(name, c) for name, c in frame.items()}, copy=False)


def _is_usual(kind: Any) -> bool:
    if isinstance(kind, np.dtype):
        return kind.kind not in "OSUm" and kind not in (np.float16, np.longdouble)
    return not isinstance(kind, pd.ArrowDtype | pd.SparseDtype | pd.StringDtype)


def plain_columns(columns: dict[str, pd.Series], reading: Reading) -> dict[str, pd.Series]:
    """Each as a kind that a `Table.frame` holds. What that loses is kept for exports."""
    plain, texts = {}, {}
    for name, column in columns.items():
        if isinstance(column.dtype, pd.SparseDtype):
            column = column.sparse.to_dense()
        array = to_arrow(column.astype(np.float64) if column.dtype == np.longdouble else column)
        plain[name] = plain_series(array)
        if plain[name].dtype.kind == "m" and not reading.as_in_0_2:
            plain[name] = plain[name].dt.total_seconds()
            reading.kinds[name], reading.units[name] = "duration", "s"
        if not is_exact(plain[name], array):
            reading.originals[name] = exact_series(array)
        # Old files hold their text as bytes.
        spells = pa.types.is_binary(array.type) and not plain[name].str.startswith("0x").any()
        if is_text(array.type) or pa.types.is_null(array.type) or spells:
            texts[name] = array
    if texts:
        cells = {
            name: pc.utf8_trim_whitespace(to_arrow(plain[name]).cast(TEXT).fill_null(""))
            for name in texts
        }
        rows = np.arange(1, len(next(iter(cells.values()))) + 1)
        for name, column in typed_frame(cells, rows, reading, words=False).items():
            if texts[name].null_count < len(rows) or pa.types.is_null(texts[name].type):
                plain[name] = column
                reading.originals[name] = exact_series(texts[name])
    return plain


def _as_frame(source: Any, reading: Reading) -> pd.DataFrame | None:
    """None for a source with no named columns."""
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, pd.Series):
        return source.to_frame("" if source.name is None else source.name)
    if type(source).__module__.startswith("polars"):
        source = source.collect() if hasattr(source, "collect") else source
        source = (source.to_frame() if hasattr(source, "to_frame") else source).to_arrow()
    if isinstance(source, pa.Array | pa.ChunkedArray):
        source = pa.table([source], [""])
    if hasattr(source, "__arrow_c_stream__") or isinstance(source, pa.RecordBatch):
        return _arrow_frame(source if isinstance(source, pa.Table) else pa.table(source), reading)
    if isinstance(source, Mapping):
        return pd.DataFrame({name: _unmasked(cells) for name, cells in source.items()})
    if isinstance(source, list) and source and isinstance(source[0], Mapping):
        return pd.DataFrame(source, dtype=object)
    return None


def _arrow_frame(table: pa.Table, reading: Reading) -> pd.DataFrame:
    enforce_shape(reading.limits, *table.shape)
    columns = {j: _wrapped(whole(column)) for j, column in enumerate(table.columns)}
    frame = pd.DataFrame(columns, copy=False).set_axis(table.column_names, axis=1)
    try:
        levels = list(table.schema.pandas_metadata["index_columns"])
        if all(isinstance(level, str) for level in levels) and 0 < len(levels) < frame.shape[1]:
            names = [None if level.startswith("__index_level_") else level for level in levels]
            return frame.set_index(levels).rename_axis(names)
        (steps,) = levels
        index = pd.RangeIndex(steps["start"], steps["stop"], steps["step"], name=steps["name"])
        return frame.set_axis(index)
    except (TypeError, ValueError, KeyError, pa.ArrowException):
        return frame  # pandas did not write it, or it has been changed since.


def _wrapped(array: pa.Array) -> Any:
    if array.type in (pa.float32(), pa.float64(), pa.int64()) and not array.null_count:
        values = array.to_numpy()
        if not np.isnan(values).any():
            return values
    return pd.arrays.ArrowExtensionArray(array)


def _unmasked(cells: Any) -> Any:
    """A masked array with its masked cells missing."""
    if not np.ma.isMaskedArray(cells):
        return cells
    if cells.dtype.kind != "f":
        cells = cells.astype(float if cells.dtype.kind in "iub" else object)
    return np.ma.filled(cells, np.nan)


def _array_frame(source: Any, limits: Limits) -> pd.DataFrame:
    if hasattr(source, "toarray") and hasattr(source, "nnz"):
        enforce_shape(limits, source.shape[0], math.prod(source.shape[1:]))
        source = source.toarray()
    if np.ma.isMaskedArray(source) and source.dtype.names:
        return pd.DataFrame({name: _unmasked(source[name]) for name in source.dtype.names})
    try:
        array = np.asarray(_unmasked(source))
    except ValueError:
        raise RefusedError("The rows differ in length. Give each row the same columns.") from None
    if array.ndim not in (1, 2):
        raise RefusedError(
            f"Cannot read a table from a {array.ndim}-dimensional {type(source).__name__}. Give a "
            "path, bytes, a file, a data frame, or an array of rows by columns."
        )
    if array.dtype.kind == "U" and isinstance(source, list | tuple):
        array = np.array(source, object)  # NumPy spells out numbers that stand beside words.
    enforce_shape(limits, len(array), math.prod(array.shape[1:]))
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    if names := array.dtype.names:
        return pd.DataFrame({n: list(array[n]) if array[n].ndim > 1 else array[n] for n in names})
    return pd.DataFrame(array, columns=[""] * math.prod(array.shape[1:]), copy=False)

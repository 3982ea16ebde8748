"""Sources whose columns already have types: frames, arrays, npy and Parquet."""

import io
import math
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer._base.wording import distinct_names
from ldexplorer.tables._shared.arrow import as_text
from ldexplorer.tables._shared.guards import damaged_as_error
from ldexplorer.tables._shared.limits import Limits, RefusedError, enforce, enforce_shape
from ldexplorer.tables._shared.record import Reading, name_columns
from ldexplorer.tables.reading._text.numbers import typed_frame


def read_npy(data: bytes, limits: Limits) -> pd.DataFrame:
    with damaged_as_error("npy"):
        stream = io.BytesIO(data)
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.hasobject:
            raise RefusedError(
                "This npy file holds pickled objects, which could run code and are never loaded. "
                "Save an array of numbers instead."
            )
        enforce_shape(limits, math.prod(shape[:1]), math.prod(shape[1:]))
        enforce(limits, unpacked_bytes=math.prod(shape) * dtype.itemsize)
        return array_to_frame(np.load(io.BytesIO(data), allow_pickle=False), limits)


def array_to_frame(source: Any, limits: Limits) -> pd.DataFrame:
    if hasattr(source, "toarray") and hasattr(source, "nnz"):
        enforce_shape(limits, source.shape[0], math.prod(source.shape[1:]))
        source = source.toarray()
    if np.ma.isMaskedArray(source):
        source = np.ma.filled(source.astype(float), np.nan)
    try:
        array = np.asarray(source)
    except ValueError:
        raise RefusedError("The rows differ in length. Give each row the same columns.") from None
    if array.ndim not in (1, 2):
        raise RefusedError(
            f"Cannot read a table from a {array.ndim}-dimensional {type(source).__name__}. Give a "
            "path, bytes, a file, a data frame, or an array of rows by columns."
        )
    enforce_shape(limits, len(array), math.prod(array.shape[1:]))
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    frame = pd.DataFrame(array)
    return frame if array.dtype.names else frame.set_axis([""] * frame.shape[1], axis=1)


def object_to_frame(source: Any, reading: Reading) -> pd.DataFrame:
    reading.detected["format"] = "frame"
    if type(source).__module__.startswith("polars"):
        source = source.collect() if hasattr(source, "collect") else source
        source = (source.to_frame() if hasattr(source, "to_frame") else source).to_arrow()
    if isinstance(source, pa.Table):
        return source.to_pandas()
    if isinstance(source, pd.Series):
        return source.to_frame("" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return source
    if isinstance(source, dict) or (
        isinstance(source, list) and source and isinstance(source[0], dict)
    ):
        return pd.DataFrame(source)
    reading.detected["format"] = "array"
    return array_to_frame(source, reading.limits)


def tidy_frame(frame: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """A copy with distinct text names, its index as a column, and numbers held as numbers."""
    enforce_shape(reading.limits, *frame.shape)
    if 0 in frame.shape:
        raise ValueError("The table is empty. Give one that holds rows of numbers.")
    names = name_columns(map(_flat_name, frame.columns), reading)
    columns = {name: frame.iloc[:, j].reset_index(drop=True) for j, name in enumerate(names)}
    index = frame.index
    if any(name is not None for name in index.names) or not index.equals(pd.RangeIndex(len(index))):
        titles = distinct_names(("row" if n is None else str(n) for n in index.names), names)
        levels = {t: pd.Series(index.get_level_values(i)) for i, t in enumerate(titles)}
        columns = levels | columns
        reading.row_names = titles[0]
    texts = {}
    for name, column in columns.items():
        if column.dtype == np.float16 or column.dtype == np.longdouble:
            columns[name] = column.astype(np.float64)
        elif isinstance(column.dtype, pd.SparseDtype):
            columns[name] = column.sparse.to_dense()
        elif column.dtype == object or pd.api.types.is_string_dtype(column.dtype):
            cells = as_text(column)
            columns[name] = cells.to_pandas()
            texts[name] = pc.utf8_trim_whitespace(cells.fill_null(""))
    if texts:
        typed = typed_frame(texts, np.arange(1, len(frame) + 1), reading, place="row")
        for name, column in typed.items():
            if pd.api.types.is_numeric_dtype(column):
                columns[name] = column
            else:
                reading.as_typed.pop(name, None)
    return pd.DataFrame(columns, copy=True)


def _flat_name(name: object) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)

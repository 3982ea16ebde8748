"""Parquet, which is both a format of tables and the inside of a saved exploration."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ldexplorer.tables._shared.arrow import arrow_text, to_arrow
from ldexplorer.tables._shared.limits import Limits, damaged_as_error, enforce, enforce_shape

_VARYING = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def parquet_table(data: bytes, limits: Limits) -> pa.Table:
    with damaged_as_error("Parquet"):
        about = pq.read_metadata(pa.BufferReader(data))
        enforce_shape(limits, about.num_rows, about.num_columns)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        chunks = [group.column(j) for group in groups for j in range(about.num_columns)]
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        enforce(limits, unpacked_bytes=size, cells=sum(chunk.num_values for chunk in chunks))
        fields = about.schema.to_arrow_schema()
        if any(b"pandas." in b"".join((field.metadata or {}).values()) for field in fields):
            pa.array(pd.array([], "period[D]"))  # Teaches Arrow pandas' periods and intervals.
            about = pq.read_metadata(pa.BufferReader(data))
        # One long text repeated in every row is tiny on disk: measure it before expanding it.
        schema = about.schema.to_arrow_schema()
        texts = [field.name for field in schema if field.type in _VARYING]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
        table.validate(full=True)
        enforce(limits, unpacked_bytes=size + sum(map(expanded_size, table.columns)))
        columns = [
            column.cast(field.type) if field.type in _VARYING else column
            for field, column in zip(schema, table.columns, strict=True)
        ]
        if any(chunk.physical_type == "INT96" for chunk in chunks):
            coarse = pq.ParquetFile(pa.BufferReader(data), coerce_int96_timestamp_unit="us").read()
            columns = list(map(_unwrapped_times, columns, coarse.columns))
        return pa.Table.from_arrays(columns, table.column_names, metadata=table.schema.metadata)


def expanded_size(column: pa.ChunkedArray) -> int:
    """The bytes that a column of coded texts takes once each row has its own."""
    if not pa.types.is_dictionary(column.type) or column.type.value_type not in _VARYING:
        return 0
    sizes = (pc.binary_length(part.dictionary).take(part.indices) for part in column.chunks)
    return sum(pc.sum(size).as_py() or 0 for size in sizes)


def _unwrapped_times(fine: pa.ChunkedArray, coarse: pa.ChunkedArray) -> pa.ChunkedArray:
    """Spark's INT96 times wrap round in nanoseconds outside 1678 to 2261: use microseconds."""
    if fine.type == coarse.type:
        return fine
    try:
        coarse.cast(fine.type)
    except pa.ArrowException:
        return coarse
    return fine


def parquet_bytes(frame: pd.DataFrame | Mapping[str, pd.Series]) -> bytes:
    names = [str(name) for name in frame]
    arrays = [to_arrow(column) for _, column in frame.items()]
    # Without this metadata, pandas would read whole numbers with a gap as floats.
    nullable = {
        str(name): column.iloc[:0]
        for name, column in frame.items()
        if column.dtype.kind in "iub" and not isinstance(column.dtype, np.dtype | pd.ArrowDtype)
    }
    metadata = pa.Schema.from_pandas(pd.DataFrame(nullable), preserve_index=False).metadata
    try:
        return _written(pa.table(arrays, names, metadata=metadata))
    except pa.ArrowException:
        return _written(pa.table(list(map(_storable, arrays)), names))


def _written(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue().to_pybytes()


def _storable(array: pa.Array) -> pa.Array:
    """As text, if Parquet has no such type."""
    try:
        _written(pa.table([array], ["column"]))
    except pa.ArrowException:
        return arrow_text(array)
    return array

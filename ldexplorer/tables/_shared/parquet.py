"""Parquet, which is both a format of tables and the inside of a saved exploration."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer.tables._shared.arrow import as_text
from ldexplorer.tables._shared.guards import damaged_as_error
from ldexplorer.tables._shared.limits import Limits, enforce, enforce_shape


def read_parquet(data: bytes, limits: Limits) -> pa.Table:
    import pyarrow.parquet as pq

    with damaged_as_error("Parquet"):
        about = pq.read_metadata(pa.BufferReader(data))
        enforce_shape(limits, about.num_rows, about.num_columns)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        chunks = [group.column(j) for group in groups for j in range(about.num_columns)]
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        enforce(limits, unpacked_bytes=size, cells=sum(chunk.num_values for chunk in chunks))
        # One long text repeated in every row is tiny on disk: measure it before expanding it.
        schema = about.schema.to_arrow_schema()
        texts = [field.name for field in schema if _is_text(field.type)]
        table = pq.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read()
        for field, column in zip(schema, table.columns, strict=True):
            if _is_text(field.type) and pa.types.is_dictionary(column.type):
                for part in column.chunks:
                    size += (
                        pc.sum(pc.binary_length(part.dictionary).take(part.indices)).as_py() or 0
                    )
        enforce(limits, unpacked_bytes=size)
        table.validate(full=True)
        return table.cast(schema)


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def parquet_bytes(frame: pd.DataFrame) -> bytes:
    import pyarrow.parquet as pq

    columns = {}
    for name, column in frame.reset_index(drop=True).items():
        storable = column.dtype.kind in "iufbmM" or (
            isinstance(column.dtype, pd.CategoricalDtype)
            and column.dtype.categories.inferred_type == "string"
        )
        columns[str(name)] = column if storable else as_text(column).to_pandas()
    sink = pa.BufferOutputStream()
    pq.write_table(pa.Table.from_pandas(pd.DataFrame(columns), preserve_index=False), sink)
    return sink.getvalue().to_pybytes()

"""Parquet, and Arrow's own files and streams, of which Feather is one."""

import pyarrow as pa

from ldexplorer.tables._shared.limits import damaged_as_error, enforce, enforce_shape
from ldexplorer.tables._shared.parquet import expanded_size, parquet_table
from ldexplorer.tables._shared.record import Reading


def read_parquet(data: bytes, reading: Reading) -> pa.Table:
    return parquet_table(data, reading.limits)


def read_feather(data: bytes, reading: Reading) -> pa.Table:
    with damaged_as_error("Feather"):
        if data.startswith(b"FEA1"):  # The first version, which has no compression.
            from pyarrow import feather

            table = feather.read_table(pa.BufferReader(data))
        else:
            table = _read_batches(data, reading)
        table.validate(full=True)
        enforce(reading.limits, unpacked_bytes=sum(map(expanded_size, table.columns)))
    return table


def _read_batches(data: bytes, reading: Reading) -> pa.Table:
    """A batch at a time: no header says how large the whole is once unpacked."""
    if data.startswith(b"ARROW1"):
        reader = pa.ipc.open_file(data)
        unread = map(reader.get_batch, range(reader.num_record_batches))
    else:
        reader = unread = pa.ipc.open_stream(data)
    batches, rows, size = [], 0, 0
    for batch in unread:
        batches.append(batch)
        rows, size = rows + len(batch), size + batch.get_total_buffer_size()
        enforce_shape(reading.limits, rows, batch.num_columns)
        enforce(reading.limits, unpacked_bytes=size)
    return pa.Table.from_batches(batches, reader.schema)

"""The files of array libraries: Parquet and Feather, npy, and the sparse libsvm, mtx and npz.

Each is measured before its library unpacks it.
"""

import inspect
import io
import math
import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ldexplorer._common.wording import listed
from ldexplorer.tables._shared.limits import RefusedError, enforce, enforce_shape
from ldexplorer.tables._shared.parquet import expanded_size, parquet_table
from ldexplorer.tables._shared.table import Reading


def read_parquet(data: bytes, reading: Reading) -> pa.Table:
    return parquet_table(data, reading.limits)


def read_feather(data: bytes, reading: Reading) -> pa.Table:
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


def read_npy(data: bytes, reading: Reading) -> np.ndarray:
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
    enforce_shape(reading.limits, math.prod(shape[:1]), math.prod(shape[1:]))
    enforce(reading.limits, unpacked_bytes=math.prod(shape) * dtype.itemsize)
    return np.load(io.BytesIO(data), allow_pickle=False)


def read_libsvm(text: str, reading: Reading) -> pd.DataFrame:
    from sklearn.datasets import load_svmlight_file

    several = re.search(r"(?m)^[^\s#]*,", text) is not None
    matrix, labels = load_svmlight_file(
        io.BytesIO(text.encode()), multilabel=several, zero_based=True
    )
    first = 0 if (matrix.indices == 0).any() else 1
    enforce_shape(reading.limits, matrix.shape[0], matrix.shape[1] - first + 1)
    names = [f"x{j}" for j in range(first, matrix.shape[1])]
    frame = pd.DataFrame(matrix[:, first:].toarray(), columns=names)
    if several:
        labels = [listed((f"{label:g}" for label in row), len(row)) for row in labels]
    elif (np.abs(labels) < 2**53).all() and (labels == np.trunc(labels)).all():
        labels = labels.astype(np.int64)
    frame.insert(0, "class", labels)
    reading.declared["class"] = "classes", "the file's classes or target"
    reading.notes.append("Values that the file leaves out are zeros.")
    return frame


def read_matrix_market(text: str, reading: Reading) -> Any:
    from scipy.io import mminfo, mmread

    data = text.strip().encode() + b"\n"
    rows, columns, entries, _, field, _ = mminfo(io.BytesIO(data))
    enforce_shape(reading.limits, rows, columns)
    enforce(reading.limits, cells=entries)
    if field == "complex":
        raise RefusedError(
            "This MatrixMarket file holds complex numbers. Save their real and imaginary "
            "parts as columns."
        )
    # Newer SciPy warns unless told which sparse type to give; older SciPy cannot be told.
    options = {"spmatrix": False} if "spmatrix" in inspect.signature(mmread).parameters else {}
    return mmread(io.BytesIO(data), **options)


def read_npz(data: bytes, reading: Reading) -> Any:
    from scipy.sparse import load_npz

    matrix = load_npz(io.BytesIO(data))
    enforce_shape(reading.limits, *matrix.shape)
    if hasattr(matrix, "check_format"):
        matrix.check_format()  # An index out of range would crash the process.
    return matrix

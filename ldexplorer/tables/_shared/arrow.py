"""Columns between pandas and Arrow.

A `Table.frame` holds few kinds of column, so that everything above can work with any of them:
numbers, booleans, times, text, categories and vectors. `plain_series` gives those, and
`exact_series` keeps what they would lose.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer.tables._shared.columns import spelled
from ldexplorer.tables._shared.spelling import TEXT, arrow_text, is_list, is_text, unwrapped

_UNCONVERTIBLE = (pa.ArrowException, TypeError, ValueError, OverflowError, KeyError)
# Arrow would coerce other mixtures, such as a date with a time, and lose something.
_MIXABLE = ({int, float}, {list, tuple, np.ndarray})
_VIEWS = {pa.string_view(): TEXT, pa.binary_view(): pa.large_binary()}
_CELLS_PER_BATCH = 1_000_000


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array, however the column was cut into chunks, in a layout that Arrow can work on."""
    if (kind := _without_views(column.type)) != column.type:
        column = column.cast(kind)
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.nbytes >= 2**31 and column.type == pa.string():
        column = column.cast(TEXT)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _without_views(kind: pa.DataType) -> pa.DataType:
    """polars writes text as views, which most of Arrow's functions refuse."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(kind.index_type, _without_views(kind.value_type), kind.ordered)
    if pa.types.is_struct(kind):
        return pa.struct([field.with_type(_without_views(field.type)) for field in kind])
    if is_list(kind) and (items := _without_views(kind.value_type)) != kind.value_type:
        return pa.large_list(items)
    return next((plain for view, plain in _VIEWS.items() if kind == view), kind)


def to_arrow(column: pd.Series) -> pa.Array:
    """A column in its own Arrow type, or as text if it has none."""
    kinds = set(map(type, column.dropna().to_numpy())) if column.dtype == object else set()
    if len(kinds) < 2 or any(kinds <= mixable for mixable in _MIXABLE):
        with suppress(*_UNCONVERTIBLE):
            return whole(pa.array(column, TEXT if kinds == {str} else None, from_pandas=True))
    cells = zip(column.astype(object), column.isna(), strict=True)
    return pa.array([None if missing else _encodable(cell) for cell, missing in cells], TEXT)


def _encodable(cell: object) -> bytes:
    return spelled(cell).encode("utf-8", "backslashreplace")


def as_text(column: pd.Series) -> pa.Array:
    """Any column as Arrow text that loses nothing, null where it is missing."""
    return arrow_text(to_arrow(column))


def batches(frame: pd.DataFrame) -> Iterator[slice]:
    """A few rows to write at a time, since text takes several times the room of numbers."""
    step = _CELLS_PER_BATCH // max(frame.shape[1], 1) + 1
    return (slice(start, min(start + step, len(frame))) for start in range(0, len(frame), step))


def plain_series(array: pa.Array) -> pd.Series:
    """The nearest column of a kind that a `Table.frame` holds."""
    if pa.types.is_dictionary(array.type) and is_text(array.type.value_type):
        with suppress(*_UNCONVERTIBLE):
            return array.to_pandas()
    values = unwrapped(array)
    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        if not values.null_count:
            return values.to_pandas()
        nullable = pd.array(np.zeros(0, kind.to_pandas_dtype())).dtype
        return pd.Series(nullable.__from_arrow__(values))
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return pd.Series(_floats(values))
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        with suppress(*_UNCONVERTIBLE):
            return values.to_pandas()
    if is_list(kind) and (vectors := as_vectors(values)) is not None:
        return vectors
    return arrow_text(values).to_pandas()


def exact_series(array: pa.Array) -> pd.Series:
    """A column that `to_arrow` turns back into this array."""
    plain = plain_series(array)
    return plain if is_exact(plain, array) else pd.Series(pd.arrays.ArrowExtensionArray(array))


def is_exact(column: pd.Series, array: pa.Array) -> bool:
    return to_arrow(column).equals(array)


def _floats(numbers: pa.Array) -> np.ndarray:
    if pa.types.is_decimal(numbers.type):
        numbers = numbers.cast(TEXT).cast(pa.float64())  # A direct cast can miss the last digit.
    values = numbers.to_numpy(zero_copy_only=False)
    return values if values.dtype == np.float32 else values.astype(np.float64, copy=False)


def as_vectors(lists: pa.Array) -> pd.Series | None:
    """Lists of numbers, all of one length, as a vector column. An empty list is missing."""
    kind = lists.type.value_type
    if not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        return None
    lengths = pc.list_value_length(lists).fill_null(0).to_numpy()
    rows = np.flatnonzero(lengths)
    if len(rows) * 2 <= len(lists) - lists.null_count or np.ptp(lengths[rows]) > 0:
        return None
    cells = np.full(len(lists), None, object)
    cells[rows] = np.fromiter(_floats(lists.flatten()).reshape(len(rows), -1), object, len(rows))
    return pd.Series(cells)

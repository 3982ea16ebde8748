"""Columns between pandas, Arrow and text.

A `Table.frame` holds few kinds of column, so that everything above can work with any of them:
numbers, booleans, times, text, categories and vectors. `plain_series` gives those, and
`exact_series` keeps what they would lose. `arrow_text` loses nothing: nested values become JSON.
"""

import json
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer.tables._shared.columns import spelled

TEXT = pa.large_string()
_CONTROLS = r"[\x00-\x08\x0b\x0c\x0e-\x1f]"
_UNCONVERTIBLE = (pa.ArrowException, TypeError, ValueError, OverflowError, KeyError)
# Arrow would coerce other mixtures, such as a date with a time, and lose something.
_MIXABLE = ({int, float}, {list, tuple, np.ndarray})
_VIEWS = {pa.string_view(): TEXT, pa.binary_view(): pa.large_binary()}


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
    texts = [spelled(cell).encode("utf-8", "backslashreplace") for cell in column.astype(object)]
    return pa.array(texts, TEXT, mask=column.isna().to_numpy())


def as_text(column: pd.Series) -> pa.Array:
    """Any column as Arrow text that loses nothing, null where it is missing."""
    return arrow_text(to_arrow(column))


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


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), TEXT)


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def joined(*parts: pa.Array | str, separator: str = "") -> pa.Array:
    """Arrays and constant strings, joined cell by cell."""
    texts = [pa.scalar(p, TEXT) if isinstance(p, str) else p for p in [*parts, separator]]
    return pc.binary_join_element_wise(*texts)


def concatenated(cells: pa.Array) -> pa.Buffer:
    """The bytes of all the cells, one after another."""
    everything = pa.LargeListArray.from_arrays([0, len(cells)], cells)
    return pc.binary_join(everything, pa.scalar("", TEXT))[0].as_buffer()


def unwrapped(array: pa.Array) -> pa.Array:
    """The values themselves, out of any encoding that Arrow's functions do not take."""
    kind = array.type
    if pa.types.is_dictionary(kind):
        return unwrapped(array.dictionary_decode())
    if pa.types.is_run_end_encoded(kind):
        return unwrapped(pc.run_end_decode(array))
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name in ("arrow.uuid", "pandas.period", "pandas.interval"):
            return _cell_by_cell(array.to_pandas(), array)
        return unwrapped(array.storage)
    return array


def _cell_by_cell(cells: list[object], array: pa.Array) -> pa.Array:
    missing = array.is_null().to_numpy(zero_copy_only=False)
    return pa.array(list(map(spelled, cells)), TEXT, mask=missing)


def arrow_text(array: pa.Array) -> pa.Array:
    """Each value as text; null where it is missing or NaN."""
    array = unwrapped(array)
    kind = array.type
    if pa.types.is_floating(kind):
        array = widened(array)
        return pc.if_else(pc.is_nan(array), None, array).cast(TEXT)
    if pa.types.is_boolean(kind):
        return pc.if_else(array, "True", "False").cast(TEXT)
    if kind in (pa.binary(), pa.large_binary()) or pa.types.is_fixed_size_binary(kind):
        return _binary_text(array)
    if is_list(kind) or pa.types.is_struct(kind):
        return pc.if_else(array.is_valid(), _json(array), None)
    if pa.types.is_timestamp(kind) or pa.types.is_duration(kind):
        # pandas leaves out zeros that say nothing, but stops at the year 9999.
        with suppress(ValueError, OverflowError, NotImplementedError, KeyError):
            return _cell_by_cell(array.to_pandas().astype(str).tolist(), array)
    try:
        text = array.cast(TEXT)
    except pa.ArrowNotImplementedError:
        return _cell_by_cell(array.to_pylist(), array)
    return pc.replace_substring_regex(text, r"\.0+$", "") if pa.types.is_time(kind) else text


def widened(floats: pa.Array) -> pa.Array:
    return floats.cast(pa.float32()) if floats.type == pa.float16() else floats


def _binary_text(array: pa.Array) -> pa.Array:
    """Old writers store text as bytes. A column with any other bytes is written in hexadecimal."""
    with suppress(pa.ArrowInvalid):
        text = array.cast(pa.large_binary()).cast(TEXT)
        if not pc.any(pc.match_substring_regex(text, _CONTROLS)).as_py():
            return text
    return pa.array([None if c is None else "0x" + c.hex() for c in array.to_pylist()], TEXT)


def _json(array: pa.Array) -> pa.Array:
    array = unwrapped(array)
    kind = array.type
    if pa.types.is_map(kind):
        entries = pa.struct([kind.key_field, kind.item_field])
        return _json(array.cast(pa.list_(entries)))
    if is_list(kind):
        ends = np.cumsum(pc.list_value_length(array).fill_null(0).to_numpy(), dtype=np.int64)
        items = pa.LargeListArray.from_arrays(np.append(0, ends), _json(array.flatten()))
        text = joined("[", pc.binary_join(items, pa.scalar(",", TEXT)), "]")
    elif pa.types.is_struct(kind):
        keys = [json.dumps(field.name, ensure_ascii=False) + ":" for field in kind]
        members = [joined(k, _json(v)) for k, v in zip(keys, array.flatten(), strict=True)]
        text = joined("{", joined(*members, separator=",") if members else "", "}")
    elif pa.types.is_floating(kind):
        text = pc.replace_substring(widened(array).cast(TEXT), "nan", "NaN")
        text = pc.replace_substring(text, "inf", "Infinity")
    elif pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_boolean(kind):
        text = array.cast(TEXT)
    else:
        cells = arrow_text(array).to_pylist()
        text = pa.array([json.dumps(cell, ensure_ascii=False) for cell in cells], TEXT)
    return pc.if_else(array.is_valid(), text, pa.scalar("null", TEXT))

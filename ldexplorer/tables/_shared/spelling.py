"""Arrow arrays of any type as text that loses nothing. Nested values become JSON."""

import json
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ldexplorer.tables._shared.columns import spelled

TEXT = pa.large_string()
_CONTROLS = r"[\x00-\x08\x0b\x0c\x0e-\x1f]"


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
        array = _widened(array)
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


def _widened(floats: pa.Array) -> pa.Array:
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
        text = pc.replace_substring(_widened(array).cast(TEXT), "nan", "NaN")
        text = pc.replace_substring(text, "inf", "Infinity")
    elif pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_boolean(kind):
        text = array.cast(TEXT)
    else:
        cells = arrow_text(array).to_pylist()
        text = pa.array([json.dumps(cell, ensure_ascii=False) for cell in cells], TEXT)
    return pc.if_else(array.is_valid(), text, pa.scalar("null", TEXT))

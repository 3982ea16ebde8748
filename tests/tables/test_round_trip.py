"""The user's columns come back as they went in."""

import csv
import datetime
import io
import json
import uuid
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ldexplorer.tables import label_table, read_table
from ldexplorer.tables.internal import exploration_bytes, table_bytes
from tests.tables.helpers import cells, written

# All that UTF-8 can encode. Left to find that out, Hypothesis takes seconds over it.
LETTERS = st.characters(exclude_categories=["Cs"])
TRICKY = st.sampled_from(["NA", "007", "1.50", " 2", "", "[1, 2]", "_x0041_"])
TEXT = st.text(LETTERS, max_size=4) | TRICKY
LEAVES = {
    **{
        pa.from_numpy_dtype(kind): st.integers(np.iinfo(kind).min, np.iinfo(kind).max)
        for kind in map(np.dtype, ["i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"])
    },
    pa.float16(): st.floats(width=16).map(np.float16),
    pa.float32(): st.floats(width=32),
    pa.float64(): st.floats(),
    pa.bool_(): st.booleans(),
    pa.null(): st.none(),
    pa.string(): TEXT,
    pa.large_string(): TEXT,
    pa.dictionary(pa.int32(), pa.string()): TEXT,
    pa.binary(): st.binary(max_size=4),
    pa.large_binary(): st.binary(max_size=4),
    pa.binary(3): st.binary(min_size=3, max_size=3),
    pa.decimal128(30, 4): st.integers(-(10**29), 10**29).map(lambda n: Decimal(f"{n}e-4")),
    pa.decimal256(50, 0): st.integers(-(10**49), 10**49).map(Decimal),
    pa.date32(): st.dates(),
    pa.time32("ms"): st.integers(0, 86_399_999),
    pa.time64("ns"): st.integers(0, 86_400 * 10**9 - 1),
    pa.timestamp("us"): st.datetimes(),
    pa.timestamp("ms", "Asia/Tokyo"): st.integers(-(10**15), 10**15),
    pa.timestamp("ns", "UTC"): st.integers(-(2**62), 2**62),
    pa.duration("us"): st.integers(-(2**62), 2**62),
}


def nested(inner):
    def around(pair):
        kind, values = pair[0], st.none() | pair[1]
        pairs = st.lists(values, min_size=2, max_size=2)
        return st.sampled_from(
            [
                (pa.list_(kind), st.lists(values, max_size=3)),
                (pa.large_list(kind), pairs),
                (pa.struct({"k": kind}), st.fixed_dictionaries({"k": values})),
                (pa.map_(pa.string(), kind), st.dictionaries(TEXT, values, max_size=2)),
            ]
        )

    return inner.filter(lambda pair: not pa.types.is_dictionary(pair[0])).flatmap(around)


@st.composite
def arrow_tables(draw):
    leaves = st.sampled_from(list(LEAVES.items()))
    columns = {"x": pa.array([0.5, 1.5, 4.0])}
    for name in "abc":
        kind, values = draw(leaves | nested(leaves) | nested(nested(leaves)))
        columns[name] = pa.array(draw(st.lists(values | st.none(), min_size=3, max_size=3)), kind)
    return pa.table(columns)


def exported(source, format, **options):
    return table_bytes(label_table(read_table(source), [0], [0], **options), format)


def same(one, other):
    """Arrow's own equality has NaN differ from NaN, so columns with one are compared in print."""
    printed = [[c.to_string(window=9, container_window=9) for c in t] for t in (one, other)]
    return one.schema == other.schema and all(
        a == b or ("nan" in text and text == again)
        for a, b, text, again in zip(one, other, *printed, strict=True)
    )


def parquet(data):
    return pq.read_table(io.BytesIO(data))


@settings(derandomize=True, deadline=None, max_examples=80, database=None)
@given(arrow_tables())
def test_every_arrow_type_survives_parquet_and_a_saved_exploration(table):
    data = written(pq.write_table, table)
    given = read_table(data)
    saved = read_table(exploration_bytes(given, {}))
    for source in (given, saved):
        assert same(parquet(exported(source, "parquet")).drop(["cluster"]), parquet(data))
    assert saved.numeric == given.numeric
    assert exported(saved, "csv") == exported(given, "csv")
    assert parquet(exported(given, "parquet", subset=[2, 0])).num_rows == 2
    sheet = openpyxl.load_workbook(io.BytesIO(exported(given, "xlsx"))).active
    assert [cell.value for cell in sheet["A"]] == ["x", 0.5, 1.5, 4]


VECTOR = np.random.default_rng(0).normal(size=1536) / 1000
AWKWARD = pa.table(
    {
        "id": [1234567890123456789, None, 1234567890123456791],
        "vector": [VECTOR, VECTOR, None],
        "bytes": [b"\xff\x00", b"ok", None],
        "day": [datetime.date(2024, 1, 31), datetime.date(1600, 1, 1), None],
        "flag": [True, None, False],
        "price": [Decimal("12345678901234567.89"), Decimal("0.10"), None],
        "nested": [{"k": ["é", None]}, None, {"k": []}],
    }
)


def test_such_values_stay_whole_in_csv():
    text = exported(AWKWARD, "csv").decode("utf-8-sig")
    columns = {name: rest for name, *rest in zip(*csv.reader(io.StringIO(text)), strict=True)}
    assert json.loads(columns.pop("vector")[1]) == VECTOR.tolist()
    assert columns == {
        "id": ["1234567890123456789", "", "1234567890123456791"],
        "bytes": ["0xff00", "0x6f6b", ""],
        "day": ["2024-01-31", "1600-01-01", ""],
        "flag": ["True", "", "False"],
        "price": ["12345678901234567.89", "0.10", ""],
        "nested": ['{"k":["é",null]}', "", '{"k":[]}'],
        "cluster": ["0", "", ""],
    }


def test_such_values_stay_whole_in_a_workbook():
    sheet = openpyxl.load_workbook(io.BytesIO(exported(AWKWARD, "xlsx"))).active
    columns = {name: rest for name, *rest in sheet.iter_cols(values_only=True)}
    whole = columns.pop("vector")[0] + columns.pop("vector (continued)")[0]
    assert json.loads(whole) == VECTOR.tolist()
    assert columns == {
        "id": ["1234567890123456789", None, "1234567890123456791"],
        "bytes": ["0xff00", "0x6f6b", None],
        "day": [datetime.datetime(2024, 1, 31), "1600-01-01", None],
        "flag": [True, None, False],
        "price": ["12345678901234567.89", 0.1, None],
        "nested": ['{"k":["é",null]}', None, '{"k":[]}'],
        "cluster": [0, None, None],
    }


def test_a_workbook_keeps_every_digit_and_character():
    texts = ["a\x01b", "_x0041_", " <&> ", "u\r\nv"]
    frame = pd.DataFrame({f"n{j}": np.random.default_rng(j).normal(size=4) for j in range(28)})
    back = read_table(table_bytes(frame.assign(t=texts), "xlsx"))
    assert cells(back) == frame.assign(t=[text.strip() for text in texts]).to_dict("list")


def test_pandas_reads_our_whole_numbers_with_gaps():
    back = pd.read_parquet(io.BytesIO(exported(AWKWARD, "parquet")))
    assert back["id"].tolist() == [1234567890123456789, pd.NA, 1234567890123456791]


@pytest.mark.parametrize("last", ["9999-12-31", "2024-01-31T00:00:00.000000001"])
def test_int96_times_keep_their_range_or_their_precision(last):
    times = pa.array(np.array(["2000-01-01T00:00:00.000000", last], "M8"))
    data = written(pq.write_table, pa.table({"t": times}), use_deprecated_int96_timestamps=True)
    assert parquet(exported(data, "parquet"))["t"].chunk(0) == times


def test_a_frames_own_types_come_back():
    frame = pd.DataFrame(
        {
            "x": [0.5, 2.0],
            "month": pd.period_range("2024-01", periods=2, freq="M"),
            "day": [datetime.date(2024, 1, 31), None],
            "lists": [[1], [2, 3]],
            "zip": ["00501", "10001"],
        }
    )
    for source in (frame, frame.to_parquet(), exploration_bytes(read_table(frame), {})):
        back = pd.read_parquet(io.BytesIO(exported(source, "parquet")))
        assert (
            back.drop(columns="cluster")
            .map(str)
            .equals(parquet(frame.to_parquet()).to_pandas().map(str))
        )
        assert b"2024-02" in exported(source, "csv")


def test_types_that_parquet_lacks_are_written_as_text():
    either = pa.UnionArray.from_sparse(
        pa.array([0, 1], "i1"), [pa.array([7, 8]), pa.array(["u", "v"])]
    )
    table = pa.table({"either": either, "key": [str(uuid.UUID(int=1))] * 2})
    assert parquet(exported(table, "parquet"))["either"].to_pylist() == ["7", "v"]

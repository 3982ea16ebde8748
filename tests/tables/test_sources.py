"""Formats other than text, Python objects, and the limits."""

import bz2
import datetime
import gzip
import io
import json
import lzma
import os
import subprocess
import sys
import zipfile
from dataclasses import FrozenInstanceError
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from ldexplorer.tables import Limits, read_table
from ldexplorer.tables.internal import exploration_bytes, table_bytes
from tests.tables.helpers import cells, ods, read, said, spss, workbook, written, xls

PUBLIC = Path(os.environ.get("LDEXPLORER_DATA", "")) / "tables"
CSV = b"n,a,b\nu,1.5,2\nv,3.5,7\nw,4.5,3\n"
DATA = {"n": ["u", "v", "w"], "a": [1.5, 3.5, 4.5], "b": [2, 7, 3]}
ROWS = [list(DATA), *map(list, zip(*DATA.values(), strict=True))]
ARFF = b"""% a comment
@RELATION demo
@attribute n string
@attribute 'a' REAL
@attribute b integer
@data
'u', 1.5, 2
% another
{0 v, 1 3.5, 2 7}
w,4.5,3,{0.5}
"""


def zipped(**members):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return sink.getvalue()


def npy(array):
    sink = io.BytesIO()
    np.save(sink, array)
    return sink.getvalue()


FILES = {
    "csv": CSV,
    "gzip": gzip.compress(CSV),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "zip": zipped(table=CSV),
    "xlsx": workbook(data=ROWS),
    "parquet": pd.DataFrame(DATA).to_parquet(),
    "arff": ARFF,
    "feather": written(pd.DataFrame(DATA).to_feather),
    "json": json.dumps(DATA).encode(),
    "stata": written(pd.DataFrame(DATA).to_stata, write_index=False),
    "spss": spss(pd.DataFrame(DATA)),
    "xls": xls(ROWS),
    "ods": ods(ROWS),
    "npy": npy(np.rec.fromarrays([np.array(v) for v in DATA.values()], names=list(DATA))),
    "ldx": exploration_bytes(read_table(CSV), {}),
}


@pytest.mark.skipif("LDEXPLORER_DATA" not in os.environ, reason="LDEXPLORER_DATA is not set")
def test_public_files_give_their_expected_values():
    for name, expected in json.loads(Path(__file__).with_name("public.json").read_text()).items():
        table = read_table(PUBLIC / name)
        key = expected["column"]
        column = table.frame.iloc[:, key] if isinstance(key, int) else table.frame[key]
        assert len(table.frame) == expected["rows"], name
        assert len(table.numeric) == expected["numeric_columns"], name
        assert column.sum() == pytest.approx(expected["sum"]), name


@pytest.mark.parametrize("kind", FILES)
def test_formats_are_told_by_content(kind, tmp_path):
    path = tmp_path / "<img src=x> $$x$$.dat"
    path.write_bytes(FILES[kind])
    with path.open("rb") as file:
        for source in (path, str(path), file):
            table = read_table(source)
            assert (cells(table), table.name, table.features) == (DATA, path.name, ["a", "b"])


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("limit", [{"file_bytes": 20}, {"rows": 2}, {"columns": 2}, {"cells": 8}])
def test_every_format_obeys_every_limit(kind, limit):
    with pytest.raises(ValueError, match=f"too large: the limit is {next(iter(limit.values()))} "):
        read_table(io.BytesIO(FILES[kind]), limits=Limits(**limit))


@pytest.mark.parametrize("kind", FILES)
def test_a_table_at_the_limits_is_read(kind):
    limits = Limits(file_bytes=len(FILES[kind]), rows=3, columns=3, cells=9)
    assert cells(read_table(FILES[kind], limits=limits)) == DATA


def repeated_text_parquet():
    sink = io.BytesIO()
    pq.write_table(pa.table({"t": ["x" * 1000] * 1000}), sink)
    return sink.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(b"1\n" * 10**6),
        zipped(a=b"1\n" * 10**6),
        repeated_text_parquet(),
        table_bytes(pd.DataFrame({"t": ["x" * 5000] * 100}), "xlsx"),
    ],
    ids=["gzip", "zip", "parquet", "xlsx"],
)
def test_small_files_that_unpack_hugely_are_refused(data):
    assert len(data) < 10_000
    with pytest.raises(ValueError, match="100,000 bytes once unpacked"):
        read_table(data, limits=Limits(unpacked_bytes=100_000))


def test_a_sheet_with_one_far_cell_is_refused_before_it_is_allocated():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(sink := io.BytesIO())
    with pytest.raises(ValueError, match="too large"):
        read_table(sink.getvalue())


def test_a_sheet_of_cells_without_addresses_is_measured_too():
    with zipfile.ZipFile(io.BytesIO(FILES["xlsx"])) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    row = "<c><v>1</v></c>" * 500
    members["xl/worksheets/sheet1.xml"] = (
        f"<worksheet><sheetData><row>{row}</row>"
        f'<row r="1000000">{row}</row></sheetData></worksheet>'
    )
    with pytest.raises(ValueError, match="too large"):
        read_table(zipped(**members))


def test_a_name_or_pasted_text_is_never_opened(tmp_path):
    secret = tmp_path / "secret.csv"
    secret.write_bytes(CSV)
    assert cells(read(f"p\n{secret}\n", name=str(secret))) == {"p": [str(secret)]}
    with pytest.raises(ValueError, match="no rows"):
        read(str(secret))
    with pytest.raises(ValueError, match="never fetched"):
        read_table(secret.as_uri())


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (npy(np.array([{}], object)), "pickled"),
        (npy(np.zeros((2, 2, 2))), "3-dimensional"),
        (FILES["gzip"][:-9], "gzip file cannot be read"),
        (FILES["xlsx"][:500], "cannot be read"),
        (zipped(a=CSV, b=CSV), "holds 2 files"),
        (ARFF + b"x,1\n", "Line 11 has 2 values"),
        ("no such file.csv", "No such file"),
        (CSV.decode(), "io.StringIO"),
        ([[1, 2], [3]], "differ in length"),
        (pd.DataFrame(), "empty"),
        (None, "Cannot read a table"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(source, message):
    with pytest.raises(ValueError, match=message):
        read_table(source)


def test_the_first_sheet_with_data_is_read_and_the_others_offered():
    data = workbook(about=[["Read me"]], empty=[], first=ROWS, second=[["z"], [1.5]])
    table = read_table(data)
    assert cells(table) == DATA
    assert table.detected.sheets == ("about", "empty", "first", "second")
    assert table.ambiguities[0].choices == ("first", "about", "second")
    for sheet in ("second", 3):
        assert cells(read_table(data, sheet=sheet)) == {"z": [1.5]}
    with pytest.raises(ValueError, match=r"no sheet 'third'.*'second'"):
        read_table(data, sheet="third")


def test_a_sheet_as_people_keep_it():
    day = datetime.date(2024, 1, 31)
    rows = [["Title"], [], [None, "when", "a", "b"], [None, day, 1.234, "2,5"]]
    rows += [[None, day, 5.678, 1.234], [None, day, "oops", "3,25"], [None, "Total", 6.9, 7]]
    table = read_table(workbook(data=rows))
    assert cells(table) == {
        "when": [str(day)] * 3,
        "a": [1.234, 5.678, None],
        "b": [2.5, 1.234, 3.25],
    }
    assert table.detected.header == 3
    assert "'oops' on line 6" in said(table)


def test_arff_keeps_nominal_numbers_as_classes_and_fills_sparse_rows():
    table = read("@relation r\n@attribute 'a b' real\n@attribute c {1,2}\n@data\n?,2\n{}\n3,'2'\n")
    assert cells(table) == {"a b": [None, 0, 3], "c": ["2", "1", "2"]}


@pytest.mark.parametrize("make", [dict, pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table])
def test_frames(make):
    assert cells(read_table(make(DATA))) == DATA


def test_arrays():
    assert cells(read_table(np.array([1.5, 2], ">f4"))) == {"x1": [1.5, 2]}
    assert cells(read_table([["u", 1], ["v", 2.5]])) == {"x1": ["u", "v"], "x2": [1, 2.5]}
    assert cells(read_table(np.ma.masked_equal([[1, 9]], 9))) == {"x1": [1], "x2": [None]}


def test_a_frame_is_copied_with_its_index_and_its_numbers_in_text():
    frame = pd.DataFrame(
        [[1.5, "2", " u"], [2.5, "oops", "NA"], [4.0, 3, None]], list("pqr"), [0, 0, "t"]
    )
    table = read_table(frame)
    frame.iloc[0, 0] = 99
    assert cells(table) == {
        "row": list("pqr"),
        "0": [1.5, 2.5, 4],
        "0 (2)": [2, None, 3],
        "t": [" u", "NA", None],
    }
    assert "'oops' on row 2" in said(table)
    with pytest.raises(FrozenInstanceError):
        table.frame = frame


def test_importing_loads_no_reader():
    code = "import sys, ldexplorer.tables; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.split()
    assert "ldexplorer.tables" in loaded
    assert not {"pandas", "pyarrow", "python_calamine", "numba", "panel"} & set(loaded)


def test_bytes_that_spell_numbers_are_numbers():
    table = read_table({"size": [b"1.5", b"2.5", b"4"], "blob": [b"\x00\x01", b"\xff", b"1"]})
    assert table.features == ["size"]
    assert table.frame["size"].tolist() == [1.5, 2.5, 4]

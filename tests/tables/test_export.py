import csv
import io
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest

from ldexplorer.tables import label_table, read_table, write_table
from ldexplorer.tables.writing import FORMATS, table_bytes
from tests.tables.helpers import HOSTILE_NAMES, cells, read

TEXT = "zip,cluster,a,t\n00501,7,1.5,NA\n02134,8,oops,u\n10001,9,3,v\n00601,7,4,w\n"
RESULTS = {"depth": [0.5, 0.25, 0.125], "density": [3.0, 2.0, 1.0], "mode_indices": [2, 0]}
FORMULAS = [
    "=1+1",
    "+A1",
    "-2+3",
    "@SUM(A1)",
    "\t=1",
    "{=1+1}",
    "<r>&</r>",
    "mailto:x",
    'a;=1,"b"\n',
]


def labelled(**options):
    return label_table(read(TEXT), [0, 2, 3], [1, 0, 0], **options)


def test_every_original_cell_is_kept_and_no_column_overwritten():
    frame = labelled(**RESULTS, extra={"a": [True, False, True]})
    assert table_bytes(frame, "csv").decode() == (
        "zip,cluster,a,t,cluster (2),depth,density,mode,a (2)\n"
        "00501,7,1.5,NA,1,0.5,3,0,True\n"
        "02134,8,oops,u,,,,,\n"
        "10001,9,3,v,0,0.25,2,3,False\n"
        "00601,7,4,w,0,0.125,1,3,True\n"
    )


def test_a_selection():
    assert labelled(subset=[3, 0])["cluster (2)"].tolist() == [1, 0]
    assert labelled(subset=np.array([False, False, True, False]))["t"].tolist() == ["v"]
    for format in FORMATS:
        assert table_bytes(labelled(subset=[]), format)
    with pytest.raises(ValueError, match="from 0 to 3"):
        labelled(subset=[4])
    with pytest.raises(ValueError, match="one value for each of the 3"):
        labelled(depth=[1.0])


@pytest.mark.parametrize("format", FORMATS)
def test_exports_read_back(format, tmp_path):
    table = read_table({name: [1.5, 2.25, j] for j, name in enumerate([*HOSTILE_NAMES, "Größe"])})
    write_table(label_table(table, [0, 2], [0, 1]), path := tmp_path / f"out.{format.upper()}")
    back = read_table(path)
    assert cells(back) == cells(table) | {"cluster (2)": [0, None, 1]}
    assert back.detected.format == ("text" if "sv" in format else format)
    assert os.listdir(tmp_path) == [path.name]


@pytest.mark.parametrize("format", FORMATS)
def test_any_kind_of_column_is_exported(format):
    times = pd.to_datetime(["2024-01-31 10:00", None])
    frame = pd.DataFrame(
        {
            "a": [1.5, np.inf],
            "naive": times,
            "zoned": times.tz_localize("UTC"),
            "span": times - times[0],
            "bins": pd.cut([1, 5], 2),
            "lists": [[1], {"k": 2}],
            "complex": [1j, 2],
            "nullable": pd.array([True, None]),
        }
    )
    back = read_table(table_bytes(label_table(read_table(frame), [0], [0]), format))
    assert list(back.frame) == [*frame, "cluster"]
    assert cells(back)["a"] == [1.5, np.inf]
    assert str(cells(back)["zoned"][0]) == "2024-01-31 10:00:00+00:00"
    assert cells(back)["naive"][1] is None


def test_text_stays_text_in_a_spreadsheet():
    frame = pd.DataFrame({"=name": FORMULAS, "n": -1.5})
    sheet = openpyxl.load_workbook(io.BytesIO(table_bytes(frame, "xlsx"))).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (t, "s") for t in ["=name", *FORMULAS]
    ]
    assert sheet["B2"].value == -1.5
    rows = list(csv.reader(io.StringIO(table_bytes(frame, "csv").decode())))
    assert [row[0] for row in rows] == ["'=name", *(f"'{t}" for t in FORMULAS[:5]), *FORMULAS[5:]]
    assert rows[1][1] == "-1.5"


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "out.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ValueError, match="No space left"):
        write_table(labelled(), path)
    assert (os.listdir(tmp_path), path.read_text()) == (["out.csv"], "old")


def test_a_cell_is_filled_by_excel_s_count_in_which_an_emoji_is_two():
    frame = pd.DataFrame({"text": ["é" + "😀" * 16_383], "list": [["😀" * 20_000, "a"]]})
    sheet = openpyxl.load_workbook(io.BytesIO(table_bytes(frame, "xlsx"))).active
    text, *parts = (cell.value for cell in sheet[2])
    assert text == frame["text"][0]
    assert "".join(parts).count("😀") == 20_000
    assert max(len(part.encode("utf-16-le")) // 2 for part in parts) <= 32_767


def test_what_a_worksheet_cannot_hold_is_refused_not_cut():
    for columns in ({"t": ["x" * 40_000]}, {"t": ["😀" * 16_384]}, {"😀" * 16_384: [1]}):
        with pytest.raises(ValueError, match="too long"):
            table_bytes(pd.DataFrame(columns), "xlsx")
    with pytest.raises(ValueError, match="at most 1,048,575 rows"):
        table_bytes(pd.DataFrame({"a": np.zeros(2**20)}), "xlsx")

"""JSON, the statistical packages, sparse formats, ARFF, Orange, vectors and transposing."""

import io
import json
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from scipy import io as scipy_io
from scipy import sparse

from ldexplorer.cli import main
from ldexplorer.tables import Limits, label_table, read_table
from ldexplorer.tables.internal import as_block, exploration_bytes, table_bytes
from tests.tables.helpers import cells, read, said, sas7bdat, spss, written

DATA = {"n": ["u", "v", "w", "z"], "a": [1.5, None, 4.5, 0.25], "b": [2, 7, 3, 0]}
FRAME = pd.DataFrame(DATA)
RECORDS = json.loads(FRAME.to_json(orient="records"))
JSON = {
    **{o: FRAME.to_json(orient=o) for o in ("records", "columns", "index", "split")},
    "lines": FRAME.to_json(orient="records", lines=True),
    "indented objects": "\n".join(json.dumps(record, indent=1) for record in RECORDS),
    "lists by column": json.dumps(DATA),
    "rows under names": json.dumps([list(DATA), *zip(*DATA.values(), strict=True)]),
    "lines under names": "\n".join(
        map(json.dumps, [list(DATA), *zip(*DATA.values(), strict=True)])
    ),
    "with a schema": FRAME.to_json(orient="table", index=False),
    "in an envelope": json.dumps({"ok": True, "result": {"count": 4, "items": RECORDS}}),
    "absent keys": json.dumps([{k: v for k, v in r.items() if v is not None} for r in RECORDS]),
    "fenced, with a comment": f"```json\n// made up\n{json.dumps(RECORDS)}\n```",
    "marked": "\ufeff" + json.dumps(RECORDS),
}


@pytest.mark.parametrize("text", JSON.values(), ids=JSON)
def test_json_in_its_usual_shapes(text):
    assert cells(read(text)) == DATA


def test_nested_json_is_flattened():
    records = [
        {"id": 2**62 + 1, "at": {"x": 1.5, "y": {"z": 2}}, "tags": ["u"]},
        {"id": None, "at": None, "tags": []},
    ]
    assert cells(read(json.dumps(records))) == {
        "id": [2**62 + 1, None],
        "at.x": [1.5, None],
        "at.y.z": [2, None],
        "tags": ['["u"]', "[]"],
    }


def test_the_other_tables_of_a_json_object_are_offered():
    text = json.dumps({"links": [{"k": 1}, {"k": 5}], "nodes": RECORDS})
    assert read(text).ambiguities[0].choices == ("nodes", "links")
    assert cells(read(text, sheet="links")) == {"k": [1, 5]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"port": 80, "log": {"level": 3}}', "holds no table"),
        ('{"a": {"x": 1}, "b": {"y": 2}}', "holds no table"),
        ('{"a": 1}\n{"a": ', "line 2"),
        ("[[1, 2], [3]]", "differ in length"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_json_that_is_no_table_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("text", ["[m],[s]\n1,2\n3,5\n", "[Data]\n[m],[s]\n1,2\n3,5\n"])
def test_brackets_alone_do_not_make_json(text):
    assert cells(read(text)) == {"[m]": [1, 3], "[s]": [2, 5]}


def test_arrow_streams_batches_and_decimals():
    batch = pa.record_batch({"price": [Decimal("1.10"), None, Decimal("0.30")], "b": [2, 7, 3]})
    with pa.ipc.new_stream(sink := io.BytesIO(), batch.schema) as stream:
        stream.write(batch)
    for source in (batch, sink.getvalue(), batch.to_pandas(types_mapper=pd.ArrowDtype)):
        table = read_table(source)
        assert cells(table) == {"price": [1.1, None, 0.3], "b": [2, 7, 3]}
        assert table.features == ["price", "b"]


def test_feather_as_polars_writes_it():
    words = {"n": ["u", "v"], "k": pl.Series(["p", "q"], dtype=pl.Categorical), "l": [["u"], []]}
    table = read_table(written(pl.DataFrame({**words, "s": [{"t": "u"}, None]}).write_ipc))
    assert table_bytes(label_table(table, [0], [0], subset=[0]), "csv").endswith(
        b'u,p,"[""u""]","{""t"":""u""}",0\n'
    )


@pytest.mark.parametrize("index", [pd.Index(list("pqrs")), pd.RangeIndex(5, 9)])
def test_an_index_saved_in_parquet_names_the_rows(index):
    table = read_table(FRAME.set_axis(index).to_parquet())
    assert cells(table) == {"row": list(index), **DATA}
    assert table.row_names == "row"


SCALE = {1: "never", 2: "seldom", 3: "often", 4: "always", 5: "Refused"}
SURVEY = pd.DataFrame({"q1": [1, 2, 4, 5], "q2": [2, 3, 3, 1], "area": [1, 2, 2, 1]})
LABELS = {"q1": SCALE, "q2": SCALE, "area": {1: "town", 2: "country"}}


@pytest.mark.parametrize(
    "data",
    [
        *(
            written(SURVEY.to_stata, write_index=False, value_labels=LABELS, version=version)
            for version in (114, 118)
        ),
        written(pyreadstat.write_dta, SURVEY, variable_value_labels=LABELS),
        spss(SURVEY, variable_value_labels=LABELS),
        spss(SURVEY, variable_value_labels=LABELS, compress=True),
    ],
    ids=["stata 114", "stata 118", "stata with unnamed sets", "sav", "zsav"],
)
def test_labelled_scales_stay_numbers_and_other_codes_become_words(data):
    table = read_table(data)
    assert cells(table) == SURVEY.to_dict("list") | {"area": ["town", "country", "country", "town"]}
    assert table.ambiguities[0].choices == ((), ("5",))


def test_codes_that_spss_declares_missing_are_missing():
    table = read_table(spss(SURVEY, missing_ranges={"q1": [5]}))
    assert cells(table)["q1"] == [1, 2, 4, None]
    assert "declares missing" in said(table)


def test_spss_without_its_library_names_the_extra(monkeypatch):
    data = spss(SURVEY)
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(ValueError, match=r"SPSS.*pip install pyreadstat"):
        read_table(data)


def test_a_sas_transport_file():
    assert cells(read_table(written(pyreadstat.write_xport, FRAME, file_format_version=5))) == DATA


@pytest.mark.parametrize(
    ("code", "encoding", "cities"),
    [
        (20, "utf-8", ["Zürich", "Łódź", "東京"]),
        (60, "cp1250", ["Plzeň", "Győr", "Brno"]),  # whose bytes are also cp1252 for "Plzeò"
        (61, "cp1251", ["Омск", "Тула", "Уфа"]),
    ],
)
def test_a_sas7bdat_file_is_read_in_the_encoding_that_it_declares(code, encoding, cities):
    data = sas7bdat([city.encode(encoding) for city in cities], [1.5, 2.5, 4], code)
    table = read_table(data)
    assert cells(table) == {"size": [1.5, 2.5, 4], "city": cities}
    assert (table.detected.format, table.detected.encoding) == ("sas", encoding)
    overruled = read_table(data, encoding="cp850")
    assert cells(overruled)["city"] == [city.encode(encoding).decode("cp850") for city in cities]
    with pytest.raises(ValueError, match=r"^'klingon' is not an encoding"):
        read_table(data, encoding="klingon")


MATRIX = np.array([[1.5, 0, 2], [0, 0, 0], [2, 0, 3.5]])


def saved(write, matrix):
    write(sink := io.BytesIO(), matrix)
    return sink.getvalue()


@pytest.mark.parametrize(
    "source",
    [
        sparse.csr_array(MATRIX),
        sparse.coo_matrix(MATRIX),
        saved(scipy_io.mmwrite, MATRIX),
        saved(scipy_io.mmwrite, sparse.coo_array(MATRIX)),
        saved(sparse.save_npz, sparse.csc_array(MATRIX)),
        b"1 1:1.5 3:2\n-1\n1 1:2 3:3.5\n",
        b"# made up\n1 qid:4 0:1.5 2:2 # first\n0 qid:4\n1 qid:5 0:2 2:3.5",
        b"1,2 1:1.5 3:2\r\n2\r\n3,4 1:2 3:3.5\r\n",
    ],
    ids=["csr", "coo", "mtx array", "mtx", "npz", "libsvm", "svmlight", "several labels"],
)
def test_sparse_sources(source):
    frame = read_table(source).frame.drop(columns="class", errors="ignore")
    np.testing.assert_array_equal(frame, MATRIX)


@pytest.mark.parametrize(
    "text", ["1 2000000000:1\n2 1:1\n", "%%MatrixMarket matrix coordinate real general\n9 99999 0"]
)
def test_a_sparse_file_is_measured_before_it_is_filled_in(text):
    with pytest.raises(ValueError, match="too large"):
        read(text)


def test_times_of_day_are_not_libsvm():
    assert cells(read("1 08:30 17:00\n2 9:15 16:45\n5 10:00 18:10\n"))["x2"][1] == "9:15"


def test_masks_are_honoured_in_named_columns():
    masked = np.ma.masked_equal([1, -999, 3], -999)
    records = np.ma.array([(1,), (-999,), (3,)], [("a", int)], mask=[(0,), (1,), (0,)])
    for source in ({"a": masked}, records):
        assert cells(read_table(source)) == {"a": [1, None, 3]}


def test_a_float32_array_stays_float32_and_is_not_shared():
    array = np.random.default_rng(0).normal(size=(200, 4)).astype("f4")
    array[:150, 1], array[:, 2], array[7, 3] = np.nan, 0.1, -999.9
    table = read_table(array)
    assert set(table.frame.dtypes) == {array.dtype}
    assert not np.shares_memory(table.frame["x1"].to_numpy(), array)
    assert table.unselected == {"x2": "mostly empty", "x3": "constant"}
    assert read_table(array, missing=table.ambiguities[0].choices[1]).frame["x4"].count() == 199


ARFF = """@relation r % remark
@attribute place {NA,null,'?',"50%"} % levels
@attribute a real % remark
@data % remark
"""


@pytest.mark.parametrize("between", [",", "\t", " ", " ,\t"])
def test_arff_has_only_one_missing_value_and_comments_anywhere(between):
    rows = ["NA|1", "null|2 % two", "'?'|?", '"50%"|4 % it\'s four', "?|5"]
    table = read(ARFF + "\n".join(rows).replace("|", between))
    assert cells(table) == {"place": ["NA", "null", "?", "50%", None], "a": [1, 2, None, 4, 5]}


@pytest.mark.parametrize("real", [0, 5])
def test_ordered_codes_in_arff_are_features(real):
    kinds = ["real" if j == real else "{0,1,2,3}" for j in range(6)]
    rows = np.random.default_rng(0).integers(0, 4, (40, 6)) + np.eye(6)[real] / 2
    head = "".join(f"@attribute v{j} {kind}\n" for j, kind in enumerate(kinds))
    body = "\n".join(",".join(f"{value:g}" for value in row) for row in rows)
    table = read(f"@relation r\n{head}@data\n{body}")
    assert table.features == [f"v{j}" for j in range(6)]
    assert "numbers in order" in said(table)


@pytest.mark.parametrize(
    "header",
    [
        "k\ta\tb\tw\tn\ndiscrete\tcontinuous\tcontinuous\tcontinuous\tstring\nclass\t\t\tmeta\tmeta",
        "k\ta\tb\tw\tn\n5 7\tc\tc\tc\ts\nc\t\tunit=cm\ti\tm",
        "Birds\n\nk\ta\tb\tw\tn\nd\tc\tc\tc\ts\n\nclass\t\t\tmeta\tmeta",
        "cD#k\tC#a\tb\tmC#w\tmS#n",
    ],
)
@pytest.mark.parametrize("between", ["\t", ","])
def test_oranges_header_gives_the_roles(header, between):
    body = "".join(f"\n{5 + i % 2 * 2}\t{i}.5\t{i * i}.25\t{i}.75\t00{i}" for i in range(6))
    table = read((header + body).replace("\t", between))
    assert (table.features, table.classes, table.row_names) == (["a", "b"], "k", "n")
    assert cells(table)["n"] == [f"00{i}" for i in range(6)]


VECTORS = np.random.default_rng(0).normal(size=(4, 3)).astype("f4").round(2)
LISTS = pa.array([*VECTORS[:3], None])


@pytest.mark.parametrize(
    "source",
    [
        pa.table({"v": LISTS}),
        pa.table({"v": LISTS.cast(pa.list_(pa.float32(), 3))}),
        {"v": [*VECTORS[:3].tolist(), None]},
        json.dumps([{"v": v} for v in LISTS.to_pylist()]).encode(),
        table_bytes(pd.DataFrame({"n": list("pqrs"), "v": LISTS.to_pandas()}), "csv"),
        pd.DataFrame({"n": list("pqrs"), "v": LISTS.to_pandas()}).to_csv(index=False).encode(),
        exploration_bytes(read_table(pa.table({"v": LISTS})), {}),
    ],
    ids=["lists", "fixed", "python", "json", "our csv", "pandas' csv", "ldx"],
)
def test_a_column_of_equally_long_lists_is_one_feature(source):
    table = read_table(source)
    assert table.features == table.numeric == ["v"]
    np.testing.assert_allclose(as_block(table.frame["v"]), [*VECTORS[:3], [np.nan] * 3], 1e-6)


def test_lists_of_different_lengths_are_text():
    assert read_table({"v": [[1.5], [1.5, 2]], "a": [1.5, 3]}).numeric == ["a"]


GENES = "gene,about,s1,s2,s3\nTP53,guards,1.5,2,3\nMYC,grows,4,5.5,oops\nRAS,signals,7,8,9.5\n"
SAMPLES = {
    "row": ["s1", "s2", "s3"],
    "TP53": [1.5, 2, 3],
    "MYC": [4, 5.5, None],
    "RAS": [7, 8, 9.5],
}


def test_transposing_makes_the_columns_rows():
    for table in (read(GENES, transpose=True), read_table(read(GENES), transpose=True)):
        assert cells(table) == SAMPLES
        assert (table.features, table.row_names) == (["TP53", "MYC", "RAS"], "row")
        assert "Left out on transposing: 'about'" in said(table)
        assert label_table(table, [0], [0])["MYC"][2] == "oops"
        assert read_table(table, **table.options) is table
    assert cells(read_table(MATRIX[:2], transpose=True)) == {"x1": [1.5, 0, 2], "x2": [0, 0, 0]}
    with pytest.raises(ValueError, match="too large"):
        read_table(np.ones((11, 2)), transpose=True, limits=Limits(columns=2))


def test_a_row_of_words_becomes_a_column_of_words():
    table = read(GENES.replace("RAS", "tissue,,gut,skin,gut\nRAS"), transpose=True)
    assert cells(table) == SAMPLES | {"tissue": ["gut", "skin", "gut"]}


def test_the_command_transposes(tmp_path, capsys):
    (path := tmp_path / "genes.csv").write_text(GENES)
    assert main(["cluster", str(path), "--transpose", "--preview"]) == 0
    assert capsys.readouterr().out.startswith("row,TP53,MYC,RAS\ns1,1.5,4,7\n")

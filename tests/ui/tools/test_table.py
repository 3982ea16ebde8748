import io

import numpy as np
import pandas as pd
import pytest

from ldexplorer import explore
from ldexplorer.ui.state.settings import Settings, values_of
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.tools.data.reading import first_lines, read_again, typed_value
from ldexplorer.ui.tools.data.table import ColumnChooser, preparation
from ldexplorer.ui.widgets.markup import Form
from tests.analysis.test_known import labelled, nested
from tests.ui.driving import html, opened, parts, press, showing
from tests.ui.forms import choose, chosen, click, enter, found
from tests.ui.tables import as_csv, blobs


def form(tool):
    """The form of the page on show."""
    (only,) = parts(tool, Form)
    return only


def workbook(**sheets):
    sink = io.BytesIO()
    with pd.ExcelWriter(sink, engine="xlsxwriter") as book:
        for name, frame in sheets.items():
            frame.to_excel(book, sheet_name=name, index=False)
    return sink.getvalue()


@pytest.mark.parametrize("content", [b"", b"a,b\nx,y\nz,w\n", b"PK\x03\x04junk", b"\x00\x01" * 99])
def test_a_refused_file_opens_the_tool_and_changes_nothing_else(content):
    session = showing("iris", q=0.2, scale="robust", selection=[3])
    scene, before = session.scene, values_of(session.settings, Settings.param)
    session.loader.open_upload("bad.csv", content)
    assert session.scene is scene
    assert values_of(session.settings, Settings.param) == {**before, "tool": "table"}
    tool = opened(session, "table")
    assert "bad.csv" in html(tool)
    assert session.error == session.refusal.reason != ""
    press(tool, "dismiss")
    assert "Iris" in html(tool)


def test_an_override_rescues_a_refused_file_and_a_bad_one_loses_nothing():
    session = showing("iris")
    tool = opened(session, "table")
    session.loader.open_upload("t.txt", as_csv(blobs(), sep="~"))
    assert session.settings.data == "iris"
    assert "x~y" in html(tool)
    choose(form(tool), "Delimiter", "Other…")
    enter(form(tool), "Other delimiter", "~")
    assert session.refusal is None
    pd.testing.assert_frame_equal(session.data.table.frame, blobs())

    scene = session.scene
    read_again(session, "encoding", "no such code")
    assert "no such code" in session.refusal.reason
    assert session.scene is scene
    choose(form(tool), "Encoding", "Auto")
    assert session.data.table.options == {"delimiter": "~"}
    assert session.refusal is None


def test_sheets_can_be_chosen_even_after_one_is_refused():
    session = showing("iris")
    tool = opened(session, "table")
    sheets = {"big": blobs(60), "small": blobs(30, "ab"), "words": pd.DataFrame()}
    session.loader.open_upload("t.xlsx", workbook(**sheets))
    assert session.settings.tool == "table"
    choose(form(tool), "Sheet", "words")
    assert session.refusal is not None
    choose(form(tool), "Sheet", "small")
    assert session.settings.columns == ["a", "b"]
    shown = [menu.get("aria-label") for menu in found(form(tool), "select")]
    assert shown == ["Sheet", "Decimal mark", "Header", "Missing values", "Block", "Layout"]


def test_settling_a_missing_code_keeps_the_chosen_columns_and_scaling():
    frame = blobs(names="xyz")
    frame.loc[[5, 8], "y"] = -999
    session = showing(frame, columns=["x", "y"], scale="robust")
    tool = opened(session, "table")
    click(form(tool), "missing: also -999")
    assert (session.settings.columns, session.settings.scale) == (["x", "y"], "robust")
    assert set(range(120)) - set(session.data.features.rows) == {5, 8}
    shown = preparation(session.data)
    assert "Left out 2 rows of 120" in shown
    assert "<td>5</td>" in shown
    assert "<td>8</td>" in shown


def test_columns_can_be_chosen_for_a_table_whose_usual_ones_fail():
    frame = blobs(names="xyz")
    frame.loc[::2, "y"] = frame.loc[1::2, "z"] = np.nan
    session = showing("iris")
    tool = opened(session, "table")
    session.loader.open_table(Source("gaps.csv", as_csv(frame)), {"q": 0.3, "s": 20})
    assert "Every row has a missing" in session.error
    parts(tool, ColumnChooser)[0].receive(["y", "x"])
    assert session.data.features.X.shape == (120, 2)
    assert session.settings.columns == ["x", "y"]


def test_a_column_that_becomes_the_classes_is_no_longer_clustered():
    session = showing(blobs(names=["x", "y", "(none)"]))
    press(tool := opened(session, "table"), "columns")
    choose(form(tool), "Known classes", "(none) (2)")
    assert (session.settings.classes, session.data.features.columns) == ("(none)", ["x", "y"])
    assert parts(tool, ColumnChooser)[0].entries[2]["reason"] == "known classes"


def test_a_refused_choice_springs_back():
    session = showing(blobs().assign(w=-1.0), columns=["x", "y"])
    press(tool := opened(session, "table"), "columns")
    before = form(tool).html
    choose(form(tool), "Row weights", "w")
    assert session.error
    # The browser puts a menu back only when it is sent another page.
    assert (chosen(form(tool), "Row weights"), form(tool).html != before) == ("(none)", True)


def test_a_file_given_by_path_is_read_again_from_memory(tmp_path):
    path = tmp_path / "t.csv"
    path.write_bytes(as_csv(blobs(), header=False))
    app = explore(path, q=0.3, s=20)
    path.unlink()
    read_again(app.session, "header", 1)
    assert len(app.frame) == 119


def test_a_name_or_pasted_text_is_never_a_path(tmp_path):
    path = tmp_path / "private.csv"
    path.write_bytes(as_csv(blobs()))
    session = showing("iris")
    for name, content in (("", str(path).encode()), (str(path), b"")):
        session.loader.open_upload(name, content)
        assert session.refusal.source.content == content
        assert session.settings.data == "iris"


def test_typed_overrides_and_raw_lines():
    assert typed_value("missing", "-999,9; n.d. ;") == ("-999,9", "n.d.")
    assert [typed_value("header", text) for text in (" 12", "none", " ")] == [12, "none", None]
    text = Source("t", "ä\tb\r\n\r\n1\t2\r\n".encode("utf-16"))
    assert first_lines(text, None) == [" 1  ä\tb", " 2  ", " 3  1\t2"]
    assert first_lines(Source("t", workbook(a=blobs(2))), None) == []


def test_a_few_labels_choose_and_name_the_clusters_and_weights_size_them():
    frame, truths = nested(240)
    frame = labelled(frame, truths["coarse"]).assign(finer=pd.Series(truths["fine"][:16]))
    app = explore(frame.assign(n=np.arange(240) % 2 + 1), columns=["x", "y"], layers=["points"])
    app.known = "kind"
    assert sorted(app.session.scene.names) == ["L", "R"]
    app.known = "finer"
    assert sorted(app.session.scene.names) == list("abcd")
    app.weights = "n"
    scene = app.session.scene
    sizes = {name: int(scene.size_of(k)) for k, name in enumerate(scene.names)}
    assert sizes == pytest.approx({"a": 60, "b": 120, "c": 60, "d": 120}, abs=4)

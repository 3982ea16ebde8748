import numpy as np
import pandas as pd
import pytest

from ldexplorer import read_table
from ldexplorer.tables import label_table
from ldexplorer.ui.state.serialising import link_query
from ldexplorer.ui.tools.teach import sketch
from ldexplorer.ui.tools.teach.draw import dabs
from ldexplorer.ui.tools.teach.sketch import edited
from tests.made_up import customers, questionnaire
from tests.ui.driving import control, html, open_tool, press

UPLOAD = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a}b", "<i>"])


def click(tool, mode, x, y):
    tool.mode.value = mode
    tool.click(x, y)
    assert tool.session.error == ""


def colours(app):
    scene = app.session.scene
    return scene.slots[scene.shown.labels]


@pytest.mark.parametrize("name", ["fountain", "faithful", "iris", "bimodal-1d"])
def test_edits_follow_and_undo_returns_to_the_untouched_example(name):
    app, tool = open_tool("draw", data=name, n=200, q=0.07, s=21)
    session = app.session
    shared, before, window = session.data, app.frame, session.scene.window
    x, y = session.scene.xy[0] + 0.01
    click(tool, "Add", x, y)
    assert app.frame[session.scene.projection.titles[0]].iloc[-1] == x
    click(tool, "Spray", x, y)
    assert len(app.labels) == len(before) + 21
    assert (app.labels >= 0).all()
    click(tool, "Erase", x, y)
    offsets = (session.scene.xy - (x, y)) * session.scene.pixels_per_unit
    assert np.linalg.norm(offsets[:, : shared.p], axis=1).min() > control(tool, "Brush").value
    assert (app.q, app.s, app.data) == (0.07, 21, None)
    assert session.scene.window[: 2 * shared.p] == window[: 2 * shared.p]
    assert link_query(session) == "?layers=points"
    for _ in range(4):
        tool.undo()
    assert (app.data, session.shelf.own) == (name, {})
    assert session.data.engine is shared.engine
    pd.testing.assert_frame_equal(app.frame, before)
    pd.testing.assert_frame_equal(shared.table.frame, before)


def test_colours_stay_when_a_new_cluster_becomes_the_deepest():
    app, tool = open_tool("draw", data="bimodal", n=200, q=0.15, s=40)
    before = colours(app)
    tool.sketch.add(np.random.default_rng(0).normal((0, 9), 0.2, (60, 2)))
    assert app.labels[-1] == 0
    assert np.mean(colours(app)[:200] == before) > 0.9
    assert colours(app)[-1] not in before
    tool.undo()
    assert np.array_equal(colours(app), before)


def test_a_stroke_is_one_edit_however_it_is_reported():
    app, tool = open_tool("draw", data="bimodal", n=50)
    tool.mode.value = "Add"
    path = np.array([[-2.0, 0], [-1, 0], [-1, 1], [2, 1]])
    for end in (1, 2, 2, 4):
        tool.drag(path[:end], "stroke")
    expected = dabs(path, app.session.scene.pixels_per_unit, 16)
    assert app.frame[["x1", "x2"]].to_numpy()[50:] == pytest.approx(expected)
    tool.undo()
    assert app.data == "bimodal"


@pytest.mark.parametrize("settings", [{"data": "faithful"}, {"data": "iris", "axes": "components"}])
def test_from_nothing(settings):
    app, tool = open_tool("draw", **settings)
    session = app.session
    window, (first, second) = session.scene.window, session.scene.xy[:2]
    tool.clear()
    assert len(tool.canvas.sources["points"].data["x"]) == 0
    click(tool, "Erase", *first)
    click(tool, "Add", *first)
    assert session.blank
    assert "1 point. Clusters need at least two" in html(tool)
    assert tool.drawn["lone"].data["y"] == [first[1]]
    click(tool, "Add", *second)
    assert not session.blank
    assert session.scene.xy.tolist() == [first.tolist(), second.tolist()]
    assert session.scene.window == window
    click(tool, "Erase", *first)
    assert session.blank
    tool.set_open(False)
    assert (session.blank, len(app.labels)) == (False, 2)
    for _ in range(3):
        tool.undo()
    assert (app.data, app.axes) == (settings["data"], settings.get("axes", "auto"))


def test_an_upload_comes_back_after_many_edits(monkeypatch):
    monkeypatch.setattr(sketch, "REMEMBERED_CELLS", 200)
    app, tool = open_tool("draw", UPLOAD, q=0.2, s=9, names={39: "last"})
    for k in range(6):
        click(tool, "Add", k / 10, 0)
    assert len(tool.sketch.history) == 3
    assert len(app.session.shelf.own) == 2
    click(tool, "Erase", *UPLOAD.iloc[0])
    assert app.frame.iloc[list(app.names)].to_numpy().tolist() == [UPLOAD.iloc[39].tolist()]
    while tool.sketch.history:
        tool.undo()
    pd.testing.assert_frame_equal(app.frame, UPLOAD)
    assert (app.q, app.s, app.names, len(app.session.shelf.own)) == (0.2, 9, {39: "last"}, 1)


def test_other_columns_keep_their_values_and_their_text():
    lines = [f"{2**60 + k},00{k},{k / 7},{k % 3 / 7}" for k in range(8)]
    table = read_table("\n".join(["id,zip,a,b", *lines]).encode())
    assert table.as_typed
    table = edited(table, np.array([1, 4, 7]), pd.DataFrame({"a": [9.0], "b": [8.0]}))
    frame = label_table(table, np.arange(4), labels=np.zeros(4, int))
    assert [int(value) for value in frame["id"][:3]] == [2**60 + 1, 2**60 + 4, 2**60 + 7]
    assert frame["zip"][:3].tolist() == ["001", "004", "007"]
    assert frame["a"].tolist() == pytest.approx([1 / 7, 4 / 7, 1, 9])


def test_where_it_cannot_draw_it_says_why(monkeypatch):
    app, tool = open_tool("draw", data="iris", axes="components")
    assert "Put two clustered columns" in html(tool)
    click(tool, "Add", 0, 0)
    monkeypatch.setattr(sketch, "MOST_ROWS", 100)
    app.axes = "columns"
    assert "up to 100 rows" in html(tool)
    click(tool, "Add", 5, 3)
    assert app.data == "iris"


@pytest.mark.parametrize("made", [customers, questionnaire])
def test_clearing_a_prepared_table_and_taking_that_back(made):
    app, tool = open_tool("draw", made()[0][:150])
    labels, (first, second) = app.labels, np.reshape(app.session.scene.window, (2, 2)).T
    press(tool, "Clear")
    for place in (first, second):
        click(tool, "Add", *place)
    assert (len(app.labels), app.metric, app.transforms) == (2, "euclidean", None)
    for _ in range(3):
        press(tool, "Take back")
    assert np.array_equal(app.labels, labels)

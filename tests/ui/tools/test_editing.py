"""Edits, levels and new rows in the dashboard, against the same in the library."""

import io

import numpy as np
import pandas as pd
import pytest

from ldexplorer import cluster_table, explore
from ldexplorer.ui.shell.chips import chips_of
from ldexplorer.ui.shell.cluster_list import ClusterList
from ldexplorer.ui.tools.export.script import script_for
from ldexplorer.ui.widgets.transfers import Download
from tests.analysis.test_edits import FRAME, PAIRS, SIX, TRUTH, nested, same
from tests.ui.driving import download, is_clear, opened, parts
from tests.ui.forms import choose, click, enter, found, text
from tests.ui.tables import as_csv


def dashboard(tool="profile", frame=FRAME, **settings):
    app = explore(frame, **{"layers": ["points", "modes"], **PAIRS, **settings})
    return app, opened(app.session, tool), ClusterList(app.session).pane


@pytest.mark.parametrize("sampling", [{}, {"reference_size": 200, "s": 55}])
def test_each_edit_is_the_librarys_and_can_be_undone(sampling, tmp_path, monkeypatch):
    app, tool, _ = dashboard(**sampling)
    steps = [cluster_table(FRAME, **app.found.settings)]
    click(tool.form, "One cluster")
    choose(tool.form, "Merge with", "Cluster 2")
    steps.append(steps[-1].merged([0, 2]))
    click(tool.form, "Next cluster")
    click(tool.form, "Split")
    steps.append(steps[-1].split(1))
    for rows, title, target in (([3, 200], "Cluster 2", 2), ([7], "A new cluster", "")):
        app.selection = rows
        choose(tool.form, "Move to", title)
        steps.append(steps[-1].assigned(rows, target))
    assert app.labels.tolist() == steps[-1].labels.tolist()
    assert (app.selection, app.session.scene.isolated, app.session.error) == ([], 3, "")

    monkeypatch.chdir(tmp_path)
    app.save("t.ldx")
    exec(code := script_for(app.session.scene, "t"), ran := {})
    assert ran["result"]["cluster"].tolist() == explore("t.ldx").labels.tolist() == [*app.labels]
    assert "# Assigned 2 rows (3, 200) by hand" in code

    seen = []
    while app.session.history.can_undo:
        app.undo()
        seen += [app.labels.tolist()] * (app.labels.tolist() not in seen)
    assert seen == [step.labels.tolist() for step in reversed(steps[:-1])]


def test_the_sidebar_shows_parts_under_their_parent():
    app, tool, sidebar = dashboard()
    enter(tool.form, "Name of cluster 0", "Gentoo")
    click(sidebar, "Finer")
    assert same(app.labels, TRUTH)
    enter(tool.form, "Name of cluster 3", "large")
    assert app.session.scene.names[3] == app.found.names[3] == "Gentoo / large"
    lines = [(text(line[0]), text(line[1]), line.get("style")) for line in found(sidebar, "tr")]
    assert lines[1:5] == [
        ("Gentoo", "120", None),
        ("1", "60", "--depth: 1"),
        ("large", "60", "--depth: 1"),
        ("Clusters 1, 4", "120", None),
    ]
    assert "Gentoo / large" in text(found(tool.form, "tr")[0])
    click(sidebar, "Coarser")
    assert (app.edits, app.session.scene.names) == (None, ["Gentoo", "", ""])
    click(sidebar, "Coarser")
    click(sidebar, "Coarser")
    assert (app.result.n_clusters, app.session.notices[0][:19]) == (2, "There is no coarser")


def test_an_edit_that_no_longer_applies_says_so_and_can_be_taken_back():
    app, tool, _ = dashboard("merge", **SIX)
    app.session.editing.merge([0, 60])
    app.session.editing.assign([300], 0)
    app.param.update(**PAIRS)
    chip = chips_of(app.session.scene)[-1]
    assert (chip.text, chip.warns) == ("2 edits, 1 not applied", True)
    click(tool.layout[0], "Take back edit 1")
    assert app.edits.startswith("assign")
    app.session.loader.open_example("iris", {})
    assert app.edits is None


def test_other_columns_are_chosen_for_afresh_and_clusters_keep_their_colours():
    frame = pd.read_csv("data/penguins.csv").dropna()
    app = explore(frame, layers=["points"])
    before, fewer = app.session.scene, app.columns[:3]
    app.columns = fewer
    after, afresh = app.session.scene, explore(frame, columns=fewer, layers=["points"])
    assert (app.q, app.s, app.prominence) == (afresh.q, afresh.s, afresh.prominence)
    assert after.request.method != before.request.method
    for species in frame["species"].unique():
        own = (frame["species"] == species).to_numpy()
        colours = [np.bincount(one.slots[one.labels[own]]).argmax() for one in (before, after)]
        assert colours[0] == colours[1]
    app.param.update(q=0.123, s=17)
    app.columns = fewer[:2]
    assert (app.q, app.s) == (0.123, 17)


def test_a_file_of_the_same_kind_gets_the_names_and_any_other_is_opened():
    app, tool, _ = dashboard("place")
    later, truth = nested(seed=1)
    later, upload = later[truth < 4].copy(), app.session.loader.open_upload
    later.loc[5] = [35, 35]
    app.names = {0: "west", 120: "east"}
    upload("next.csv", as_csv(later))
    assert (app.tool, len(app.frame)) == ("place", len(FRAME))
    shares = {text(line[0]): [*map(text, line[1:])] for line in found(tool.form, "tr")}
    assert (shares["east"], shares[""]) == (["33%", "50%"], ["Then", "Now"])
    saved = pd.read_csv(io.BytesIO(download(tool, "New rows: CSV").content))
    odd = np.flatnonzero(saved["unfamiliar"])
    assert (odd[0], len(odd) < 5) == (5, True)
    assert tool.drawn["unfamiliar"].data["x"] == pytest.approx(later["x"][odd].to_numpy())
    assert saved["cluster name"].drop(5).tolist() == ["west"] * 119 + ["east"] * 120
    click(tool.form, "Cluster this file afresh")
    assert (len(app.frame), app.names, app.session.new_rows) == (240, {}, None)
    app.names = {0: "west"}
    upload("other.csv", as_csv(FRAME.rename(columns={"x": "z"})))
    assert list(app.frame) == ["z", "y"]


def test_a_file_that_cannot_be_placed_leaves_nothing_of_the_last_one():
    app, tool, _ = dashboard("place")
    app.session.loader.place_upload("next.csv", as_csv(FRAME))
    assert (is_clear(tool), len(parts(tool, Download))) == (False, 1)
    app.session.loader.place_upload("other.csv", as_csv(FRAME.rename(columns={"x": "z"})))
    assert "no column" in tool.form.html
    assert (is_clear(tool), parts(tool, Download)) == (True, [])

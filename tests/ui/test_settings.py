"""Distances, preparing and alternatives: the dashboard agrees with `cluster_table` throughout."""

import io
import json
import zipfile
from urllib.parse import parse_qs

import numpy as np
import pandas as pd
import pytest

from ldexplorer import cluster_table, datasets, explore
from ldexplorer.cli import main
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.serialising import link_query, read_query
from ldexplorer.ui.tools.data.table import ColumnChooser
from tests.browser import ROOT
from tests.made_up import customers, factor_groups, questionnaire
from tests.ui.driving import download, html, opened, parts, press
from tests.ui.tables import as_csv, blobs


def places():
    X = np.random.default_rng(0).normal(0, 2, (90, 2)) + np.tile([[50, 0], [-20, 170]], (45, 1))
    return pd.DataFrame(X, columns=["latitude", "longitude"])


TABLES = {
    "penguins": lambda: pd.read_csv(ROOT / "data" / "penguins.csv"),
    "customers": lambda: customers()[0][:400],
    "words": lambda: questionnaire()[0][:200],
    "wide": lambda: factor_groups()[0][:200],
}


def uploaded(frame):
    app = explore(data="iris", depth="spherical", exact=True)
    app.session.loader.open_upload("t.csv", as_csv(frame))
    assert app.session.error == ""
    return app


def reopened_by_link(app):
    arguments = parse_qs(link_query(app.session)[1:], keep_blank_values=True)
    wanted, notes = read_query({name: [text.encode()] for name, (text,) in arguments.items()})
    assert notes == []
    return explore(**wanted)


@pytest.mark.parametrize("name", TABLES)
def test_an_upload_its_file_its_code_and_the_command_agree(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_bytes(as_csv(frame := TABLES[name]()))
    app, expected = uploaded(frame), cluster_table("t.csv").labels
    assert np.array_equal(app.labels, expected)
    main(["cluster", "t.csv", "--labels-only"])
    assert capsys.readouterr().out.split()[1:] == list(map(str, expected))

    app.param.update(names={0: "it's <b>first</b>"}, outliers=0.02)
    app.save("t.ldx")
    again = explore("t.ldx")
    assert (again.names, again.session.notices) == (app.names, [])
    tool, variables = opened(app.session, "export"), {}
    exec(download(tool, "Download the code").content, variables)
    exported = pd.read_parquet(io.BytesIO(download(tool, "Parquet").content))
    for labels in (
        again.labels,
        cluster_table("t.ldx").labels,
        variables["found"].labels,
        exported["cluster"],
    ):
        assert np.array_equal(labels, app.labels)
    named = app.labels == app.result.labels[0]
    for table in (exported, variables["result"]):
        assert np.array_equal(table["cluster name"].fillna("") == app.names[0], named)
    assert b"&lt;b&gt;first" in download(tool, "Download a report").content


def test_numbers_for_q_and_s_leave_the_columns_as_they_are(tmp_path):
    frame = TABLES["customers"]()
    app = explore(frame, q=0.1, s=20)
    assert (app.metric, app.transforms, app.gaps) == ("euclidean", None, "drop")
    assert np.array_equal(app.labels < 0, frame[app.columns].isna().any(axis=1))
    for version, changes in ((1, {}), (2, {"gaps": "fill"})):
        app.param.update(**changes)
        app.save(tmp_path / "t.ldx")
        with zipfile.ZipFile(tmp_path / "t.ldx") as archive:
            assert json.loads(archive.read("exploration.json"))["version"] == version


def test_a_transform_is_overridden_for_one_column_and_a_category_joins():
    frame = blobs().assign(
        z=np.random.default_rng(1).lognormal(6, 2, 120),
        side=["l", "r"] * 60,
        kind=["a", "b", "c"] * 40,
    )
    app = uploaded(frame)
    press(tool := opened(app.session, "table"), "columns")
    (chooser,) = parts(tool, ColumnChooser)
    assert chooser.transforms["z"] == "log"
    chooser.receive({"column": "z", "kind": "sqrt"})
    category = app.found.table.categories[0]
    chooser.receive(["x", "z", category])
    kinds = {name: column.transform for name, column in app.found.features.prepared.items()}
    assert kinds == {"x": "none", "z": "sqrt", category: "category"}
    chooser.receive({"column": "x", "kind": "log"})
    assert "has no log" in app.session.error
    assert app.found.features.prepared["x"].transform == "none"


@pytest.mark.parametrize(
    "settings",
    [
        {"metric": "cosine"},
        {"metric": "diffusion", "neighbours": 9, "diffusion_time": 4.0},
        {"transforms": {"*": "none", "petal_width": "log"}, "outliers": 0.05},
    ],
)
def test_links_carry_the_distance_and_the_preparing(settings):
    app = explore(data="iris")
    app.param.update(**settings)
    expected = cluster_table(ROOT / "data" / "iris.csv", q=0.05, s=30, scale="none", **settings)
    for shown in (app, reopened_by_link(app)):
        assert np.array_equal(shown.labels, expected.labels)
        assert shown.result.tau == expected.result.tau


@pytest.mark.parametrize(
    "name", [name for name in datasets.names() if datasets.info(name).automatic]
)
def test_an_automatic_example_opens_as_its_file_would_and_as_it_was_saved(name, tmp_path):
    app = explore(data=name)
    assert np.array_equal(app.labels, cluster_table(ROOT / "data" / f"{name}.csv").labels)
    app.save(tmp_path / "saved.ldx")
    for again in (reopened_by_link(app), explore(tmp_path / "saved.ldx")):
        assert again.data == name
        assert np.array_equal(again.labels, app.labels)


def test_haversine_is_offered_for_places_alone():
    assert "Haversine" not in html(opened(uploaded(blobs()).session, "distance"))
    app = uploaded(places())
    assert "Haversine" in " ".join(app.session.notices)
    press(opened(app.session, "distance"), "haversine")
    assert app.metric == "haversine"
    assert np.array_equal(app.labels, cluster_table(places(), metric="haversine").labels)


def test_a_click_switches_to_each_alternative():
    frame = TABLES["penguins"]()
    app, best = uploaded(frame), cluster_table(frame)
    tool = opened(app.session, "alternatives")
    assert best.alternatives
    for k, other in [*enumerate(best.alternatives, 1), (0, best)]:
        press(tool, str(k))
        assert np.array_equal(app.labels, other.labels)
        assert f'data-value="{k}" aria-pressed="true"' in html(tool)


@pytest.mark.parametrize("metric", ["diffusion", "cosine", "haversine", "precomputed"])
def test_every_tool_works_or_says_why_under_another_distance(metric):
    frame = places()
    if metric == "precomputed":
        frame = np.linalg.norm(frame.to_numpy()[:, None] - frame.to_numpy(), axis=2)
    app = explore(frame, q=0.2, s=10, metric=metric, level=0.5, band=True, right="spherical")
    canvas = Canvas(app.session)
    for name in TOOLS:
        opened(app.session, name, canvas).set_open(False)
        assert (name, app.session.error) == (name, "")


def test_suggest_returns_to_the_opening_choice_unless_a_distance_was_named():
    app = uploaded(TABLES["wide"]())
    labels, metric = app.labels, app.metric
    app.param.update(q=0.4, s=3)
    app.session.loader.suggest()
    assert (app.metric, app.labels.tolist()) == (metric, labels.tolist())
    app.metric = "manhattan"
    app.session.loader.suggest()
    assert app.metric == "manhattan"


@pytest.mark.parametrize(
    ("version", "labels", "names"),
    [(1, [0, 0, 0, -1, 1, 1, 1], ["", ""]), (2, [0] * 6 + [1] * 6, ["Größe <b>", "big spenders"])],
)
def test_a_file_of_each_version_opens_with_the_labels_that_it_had(version, labels, names):
    path = ROOT / "tests" / "tables" / "fixtures" / f"version-{version}.ldx"
    app, found = explore(path), cluster_table(path)
    assert app.labels.tolist() == found.labels.tolist() == labels
    assert app.session.scene.names == found.names == names
    assert (app.session.notices, app.session.error) == ([], "")

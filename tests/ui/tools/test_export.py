import io
from functools import partial
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from ldexplorer import LocalDepthClustering, explore, read_table
from ldexplorer._common.palette import colours_of
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer.cli import main
from ldexplorer.ui.canvas.pointing import extended, rows_inside
from ldexplorer.ui.state.serialising import restored
from ldexplorer.ui.state.settings import Settings, values_of
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.tools.export.export import selection_listing
from tests.browser import ROOT
from tests.ui.driving import control, download, opened, press, showing
from tests.ui.tables import AWKWARD_NAMES, as_csv, blobs

SVG = "{http://www.w3.org/2000/svg}"
READERS = {
    "CSV": partial(pd.read_csv, engine="pyarrow"),
    "Excel": partial(pd.read_excel, engine="openpyxl"),
    "Parquet": pd.read_parquet,
}


def labels_from_code(session, folder):
    tool, variables = opened(session, "export"), {}
    saved = download(tool, "Save as .ldx")
    (folder / saved.name).write_bytes(saved.content)
    exec(download(tool, "Download the code").content, variables)
    return variables["labels"]


@pytest.mark.parametrize("format", READERS)
def test_every_row_and_column_comes_back_with_its_results(format):
    frame = blobs(names=AWKWARD_NAMES).assign(note="text")
    frame.loc[4, "0"] = np.nan
    session = showing(frame, selection=[7, 4, 10**9])
    session.confidence = np.linspace(0, 1, 119)
    tool = opened(session, "export")
    whole, chosen = (
        READERS[format](io.BytesIO(download(tool, selected + format).content))
        for selected in ("", "Selected: ")
    )
    added = ["cluster (2)", "depth", "density", "mode", "confidence"]
    assert list(whole) == [*frame, *added]
    pd.testing.assert_frame_equal(whole[list(frame)], frame)
    assert whole.loc[4, added].isna().all()
    model = LocalDepthClustering(0.3, 20).fit(frame.drop(index=4, columns="note"))
    modes = frame.index.drop(4)[model.mode_indices_[model.labels_]]
    expected = [model.labels_, model.depth_, model.density_, modes, session.confidence]
    np.testing.assert_allclose(whole.drop(index=4)[added].astype(float).T, expected, rtol=1e-12)
    pd.testing.assert_frame_equal(chosen, whole.loc[[4, 7]].reset_index(drop=True))


def test_a_sampled_result_is_exported_whole_or_in_part_and_says_so():
    session = showing("bimodal", n=20_001, q=0.001, layers=[], selection=[20_000, 2, 777])
    tool, result = opened(session, "export"), session.scene.result
    file = download(tool, "Parquet")
    assert file.name == "bimodal-clusters-approximate.parquet"
    whole = pd.read_parquet(io.BytesIO(file.content))
    expected = [result.labels, result.depth, result.density, result.mode_indices[result.labels]]
    assert np.array_equal(whole.iloc[:, -4:].T, expected)
    control(tool, "Leave out depth and density").value = True
    chosen = pd.read_parquet(io.BytesIO(download(tool, "Selected: Parquet").content))
    assert list(chosen) == ["x1", "x2", "basin", "cluster", "mode"]
    assert np.array_equal(chosen, whole.loc[[2, 777, 20_000], list(chosen)])


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("penguins", {"columns": ["bill_depth_mm", "body_mass_g"], "scale": "robust", "r": 0.2}),
        ("fountain", {"n": 300, "seed": 5, "q": 0.02, "s": 5, "n_clusters": 4}),
        ("fountain", {"n": 300, "s": 5, "prominence": 1.0, "min_cluster_size": 9, "exact": True}),
        ("bimodal", {"n": 20_001, "q": 0.001}),
        *(("fountain", {"n": 80, "s": 4, "depth": depth, "beta": 3.0}) for depth in DEPTH_TITLES),
    ],
)
def test_the_code_gives_an_examples_labels(name, settings, tmp_path):
    session = showing(name, layers=[], **settings)
    assert session.scene.result.n_clusters > 1
    assert np.array_equal(labels_from_code(session, tmp_path), session.scene.result.labels)


@pytest.mark.parametrize("name", ['it\'s "$$x$$".csv', None])
def test_the_code_gives_the_labels_of_an_upload_or_pasted_text(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = blobs(names=AWKWARD_NAMES)
    frame.loc[3, "a}b"] = -999
    source = Source(name, as_csv(frame, sep="~"), {"delimiter": "~", "missing": ("-999",)})
    if name is not None:
        (tmp_path / name).write_bytes(source.content)
    session = showing(source, s=3)
    assert len(session.scene.result.labels) == 119
    assert np.array_equal(labels_from_code(session, tmp_path), session.scene.result.labels)


def test_a_saved_exploration_reopens_to_the_same_picture(tmp_path, capsys):
    app = explore(data="penguins", q=0.01, s=4)
    app.columns = ["bill_length_mm", "bill_depth_mm", "body_mass_g"]
    app.param.update(q=0.03, s=6, r=0.1, depth="skeleton", beta=1.5, n_clusters=5, theme="dark")
    app.param.update(x="body_mass_g", y="bill_depth_mm", slice=1, selection=[1, 5], level=0.3)
    app.param.update(window=(3e3, 5e3, 14, 20), probe=(4e3, 18), layers=["points", "surface"])
    app.q = 0.2
    app.param.update(q=0.04, s=5)
    first = app.session
    assert first.scene.slots.tolist() != list(range(5))
    app.save(path := tmp_path / "saved.ldx")

    again = showing("iris", exact=True, scale="robust", depth="spherical")
    again.size = first.size
    again.loader.open_upload("saved.ldx", path.read_bytes())
    names = set(Settings.param) - {"name", "data"}
    assert values_of(again.settings, names) == values_of(app, names)
    assert (again.notices, again.error) == ([], "")
    np.testing.assert_equal(again.glyphs.layers, first.glyphs.layers)
    assert np.array_equal(explore(path).labels, app.labels)
    main(["cluster", str(path), "--labels-only"])
    assert capsys.readouterr().out.split()[1:] == list(map(str, app.labels))


def test_the_first_format_and_odd_settings_open():
    saved = read_table(ROOT / "tests" / "tables" / "fixtures" / "version-1.ldx").settings
    assert restored(saved) == (saved, [])
    odd = {"q": "auto", "r": None, "data": "iris", "selection": [1, "a", [2], 10**400], "s": -1}
    assert restored(odd) == ({"selection": [1]}, ["s cannot be -1, so it was ignored."])


def figure(session, format):
    return download(opened(session, "export"), format.upper()).content


def test_the_svg_is_vector_and_keeps_names_as_typed():
    session = showing(
        blobs(names=["$$x$$", "<b>\\frac{ 高さ\x01"]), s=3, n_clusters=2, probe=(1, 1)
    )
    root = ElementTree.fromstring(figure(session, "svg"))
    assert {"$$x$$", "<b>\\frac{ 高さ"} <= {text.text for text in root.iter(f"{SVG}text")}
    groups = {group.get("id"): group for group in root.iter(f"{SVG}g")}
    assert session.glyphs.layers.keys() - groups.keys() == {"surface", "basins", "names"}
    marks = [mark for mark in groups["points"].iter() if "fill" in mark.get("style", "")]
    colours = np.array(colours_of(session.scene.slots))[session.scene.result.labels]
    assert [mark.get("style").split()[1][:7].upper() for mark in marks] == list(colours)


@pytest.mark.parametrize(("names", "n"), [("x", 120), ("xy", 2), ("xyz", 120)])
def test_the_png_has_the_themes_and_the_clusters_colours(names, n):
    session = showing(blobs(n, names))
    session.settings.theme = "dark"
    pixels = imread(io.BytesIO(figure(session, "png")))[..., :3]
    assert pixels[0, 0] == pytest.approx(to_rgb("#12161c"))
    for colour in colours_of(session.scene.slots):
        assert (np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.01).any()


def test_the_selection_lists_rows_with_their_clusters():
    frame = blobs()
    frame.loc[0, "x"] = np.nan
    session = showing(frame)
    listing = selection_listing(session.scene, [3, 0])
    assert "2 rows selected" in listing
    assert "0</button></td><td>—</td><td>—</td>" in listing
    assert f"</span>{session.scene.result.labels[2]}</td><td>{frame.x[3]}</td>" in listing
    session.settings.selection = [3]
    press(opened(session, "export"), "3")
    assert session.scene.table_rows[session.scene.focus.row] == 3


def test_the_lasso_reaches_rows_that_are_not_drawn():
    frame = blobs()
    inside = rows_inside(showing(frame).scene, np.array([[-20, -20], [20, -20], [-20, 20.0]]))
    assert inside.tolist() == frame.index[frame.x + frame.y < 0].tolist()

    inside, earlier, drawn = set(range(10, 30)), set(range(20)), set(range(0, 40, 3))
    for wanted in (inside, inside | earlier, earlier - inside, inside & earlier, inside ^ earlier):
        arrays = (np.array(sorted(rows)) for rows in (inside, drawn, wanted & drawn, earlier))
        assert extended(40, *arrays) == sorted(wanted)


def test_the_code_gives_no_name_that_labelled_rows_would_add_to_those_on_screen():
    app, variables = explore("data/penguins.csv", known="species"), {}
    app.param.update(s=5, prominence=None, min_cluster_size=None)
    assert "" in app.found.names
    exec(download(opened(app.session, "export"), "Download the code").content, variables)
    assert variables["found"].names == app.found.names

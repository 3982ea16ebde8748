"""The Theory, Compare and 3-D tools without a browser: a session then computes at once."""

import json

import numpy as np
import pandas as pd
import panel as pn
import pytest

from ldexplorer import DepthEngine, datasets, explore, local_density, studies
from ldexplorer._common.palette import PALETTE
from ldexplorer._common.recent import Recent
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer.ui.tools.method.theory import truth_layers
from tests.ui.driving import html, opened, parts

RNG = np.random.default_rng(0)


def with_tools(names, source=None, **settings):
    app = explore(source, **settings)
    session = app.session
    session.size = (300, 240)
    tools = [opened(session, name) for name in names.split()]
    assert session.error == ""
    return app, *tools


def traces(relief, name):
    return [trace for trace in json.loads(relief.surface.figure)["data"] if trace["name"] == name]


def test_the_level_keeps_its_height_through_a_zoom():
    app, theory = with_tools("theory", data="bimodal", level=0.7)
    density, image = app.session.scene.surface.density, theory.drawn["set"].data["image"][0]
    assert np.array_equal(image != 255, density >= 0.7 * density.max())
    assert set(np.unique(image)) == {0, 1, 255}
    before = html(theory)
    assert "<strong>2 components</strong>," in before
    app.window = (-3.5, -0.5, -1, 1)
    after = html(theory)
    assert "<strong>1 component</strong> in view" in after
    assert f"{0.7 * density.max():.3g}<" in after


def test_curves_fit_the_plot_and_leave_with_the_tool():
    app, theory = with_tools("theory", data="quadrimodal-1d", q=0.9, taus="0.5; 4", band=True)
    scene, curves = app.session.scene, theory.drawn["taus"].data
    for tau, x, y in zip((0.5, 4), curves["xs"], curves["ys"], strict=True):
        assert y == pytest.approx(local_density(scene.X, x[:, None], tau=tau))
    true = theory.drawn["true"].data["y"]
    assert 1.5 * scene.shown.density.max() < true.max() <= scene.window[3]
    app.taus = "1,<b>"
    assert "&lt;b&gt;" in html(theory)
    assert len(theory.drawn["band"].data["x"]) > 0
    theory.set_open(False)
    assert app.session.headroom == 0
    assert not any(len(values) for s in theory.drawn.values() for values in s.data.values())


def test_the_truth_follows_scaling_and_swapped_columns():
    options = {"columns": ["x2", "x1"], "scale": "standard", "truth": True}
    app, theory = with_tools("theory", data="bimodal-iv", **options)
    known, drawn = datasets.info("bimodal-iv").density, truth_layers(app.session.scene, Recent(1))
    modes, basins = drawn["modes"], drawn["basins"]
    assert np.column_stack([modes["y"], modes["x"]]) == pytest.approx(known.modes)
    image = basins["image"][0]
    x, y = np.meshgrid(
        basins["x"][0] + basins["dw"][0] * (np.arange(image.shape[1]) + 0.5) / image.shape[1],
        basins["y"][0] + basins["dh"][0] * (np.arange(image.shape[0]) + 0.5) / image.shape[0],
    )
    places = np.column_stack([y.ravel(), x.ravel()])[::11]
    assert np.array_equal(image.ravel()[::11], modes["colour"][known.basin(places)])
    app.columns = ["x1"]
    assert not parts(theory, pn.pane.Bokeh)
    assert "Cluster just those columns" in html(theory)
    app.param.update(data="quadrimodal-1d", scale="standard")
    curve = theory.drawn["true"].data
    area = np.trapezoid(curve["y"], curve["x"]) / app.session.data.features.spread[0]
    assert area == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("depth", DEPTH_TITLES)
def test_every_depth_has_intervals_or_a_reason(depth):
    options = {"level": 0.5, "left": depth, "right": "hierarchical", "layers": ["modes"]}
    app, theory, compare, relief = with_tools(
        "theory compare relief", data="bimodal", n=80, s=10, depth=depth, **options
    )
    has_band = depth not in ("halfspace", "halfregion")
    assert len(theory.drawn["hover"].data["lower"]) == has_band
    assert ("has no band" in html(theory)) != has_band
    slots = app.session.scene.slots[app.labels] % len(PALETTE)
    assert np.array_equal(compare.charts["left"].sources["points"].data["colour"], slots)
    assert traces(relief, "modes")[0]["x"] == pytest.approx(app.result.modes[:, 0], rel=1e-5)


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        ({"a": [0.0, 1.0], "b": [0.0, 2.0]}, {}),
        ({"a": [0.0, 1.0]}, {}),
        ({"a": RNG.normal(size=60) + 1e9, "b": RNG.normal(size=60) * 1e-9}, {"n_clusters": 1}),
        (
            {"a": RNG.normal(size=40), "b": RNG.normal(size=40), "c": [np.nan, 1, 2, 3] * 10},
            {"columns": ["a", "b"], "y": "c", "classes": "c"},
        ),
        (dict(zip("abcd", RNG.normal(size=(4, 50)), strict=True)), {"slice": 0}),
    ],
)
def test_awkward_tables_get_a_picture(table, settings):
    options = {"level": 0.5, "band": True, "truth": True, "taus": "1", "right": "hdbscan"}
    app, theory, compare, relief = with_tools(
        "theory compare relief", pd.DataFrame(table), q=0.2, s=3, **options, **settings
    )
    assert "component" in html(theory)
    assert "Only simulated data" in html(theory)
    assert len(compare.charts["right"].sources["points"].data["x"]) == len(table["a"])
    app.right = "kernel"
    app.multiples = True
    assert html(compare).count("<svg") == 12
    x = traces(relief, "surface")[0]["x"]
    assert len(set(np.float32(x))) == len(x)
    assert app.session.error == ""


def test_large_data_is_compared_on_a_stated_sample():
    app, theory, compare = with_tools(
        "theory compare", data="bimodal", n=25_000, q=0.01, right="hdbscan", layers=["modes"]
    )
    left, right = (chart.sources["points"].data for chart in compare.charts.values())
    X = np.column_stack([left["x"], left["y"]])
    assert "sample of 2,000 of the 25,000 rows" in html(compare)
    assert f"{DepthEngine(X).cluster(0.01, 50).n_clusters} clusters" in html(compare)
    assert np.array_equal(right["colour"] < 0, studies.hdbscan(X) < 0)
    assert "8,000 reference rows" in html(theory)
    assert "labels" not in vars(app.session.scene.result)


def test_trajectories_lie_on_the_surface_and_wait_for_release():
    app, relief = with_tools("relief", data="bimodal", n=300)
    scene, surface = app.session.scene, traces(relief, "surface")[0]
    x, y = np.meshgrid(surface["x"], surface["y"])
    expected = scene.result.density_at(np.column_stack([x.ravel(), y.ravel()]))
    assert np.median(np.abs(np.ravel(surface["z"]) - expected)[expected > 0]) < 1e-6
    steps = set()
    for trace in traces(relief, "paths"):
        path = np.array([trace[axis] for axis in "xyz"], float).T
        gaps = np.flatnonzero(np.isnan(path[:, 0]))
        ends = path[np.append(0, gaps[:-1] + 1), :2], path[gaps - 1, :2]
        rows = (np.abs(end[:, None] - scene.X).sum(axis=2).argmin(axis=1) for end in ends)
        steps |= set(zip(*rows, strict=True))
        path = np.delete(path, gaps, axis=0)
        assert np.abs(path[:, 2] - scene.result.density_at(path[:, :2])).mean() < 0.003
    assert steps == {(row, up) for row, up in enumerate(scene.result.parent) if row != up}

    before, app.session.dragging = relief.surface.figure, True
    app.q = 0.3
    assert relief.surface.figure == before
    app.session.dragging = False
    assert relief.surface.figure != before


def test_compare_explains_a_mode_that_was_chosen_while_it_was_closed():
    app, compare = with_tools("compare", data="bimodal", n=60, right="kmeans")
    compare.set_open(False)
    app.multiples = True
    compare.set_open(True)
    assert "Click one to adopt" in html(compare)


@pytest.mark.parametrize("metric", ["manhattan", "diffusion"])
def test_a_relative_density_keeps_its_level_set_and_says_why_it_has_no_band_or_curves(metric):
    X = np.random.default_rng(0).normal(size=(80, 1))
    _, theory = with_tools("theory", X, metric=metric, q=0.3, s=9, level=0.5, taus="1,2")
    assert len(theory.drawn["spans"].data["left"])
    assert not len(theory.drawn["taus"].data["xs"])
    assert "only relative, so there is no band" in html(theory)
    assert "only relative, so there is no curve for another τ" in html(theory)


def test_modes_in_3d_bear_their_names_as_text_over_the_surface():
    app, relief = with_tools("relief", data="bimodal", n=300, q=0.3)
    app.names = {app.session.scene.mode_row(1): "<b>x"}
    names = json.loads(relief.surface.figure)["layout"]["scene"]["annotations"]
    assert [name["text"] for name in names] == ["0", "<\u200bb>x"]
    assert [name["z"] for name in names] == traces(relief, "modes")[0]["z"]

import math
import re

import numpy as np
import pytest
from matplotlib.path import Path

from ldexplorer import local_density
from ldexplorer.ui.tools.teach.inspect import Inspection
from tests.literal import pair_counts
from tests.ui.driving import DEPTHS, control, html, is_clear, open_tool


def shown_numbers(tool):
    """The count, the depth and the density."""
    return [float(n.replace(",", "")) for n in re.findall("<b>(.*?)</b>", html(tool))]


def test_the_lenses_drawn_are_those_that_hold_the_probe():
    app, tool = open_tool("inspect", data="bimodal", n=30, q=0.2, probe=(-2.0, 0.0))
    X, tau = app.frame[["x1", "x2"]].to_numpy(), app.result.tau
    (count,) = pair_counts(X, np.array([app.probe]), tau)
    expected = [count, count / math.comb(30, 2), local_density(X, [app.probe], tau=tau)[0]]
    assert shown_numbers(tool) == pytest.approx(expected, rel=5e-3)
    shapes = Inspection(app.session.scene).shapes
    assert len(shapes) == count > 0
    assert all(Path(shape).contains_point(app.probe) for shape in shapes)
    ball = tool.drawn["ball"].data
    assert np.hypot(ball["x"] + 2, ball["y"]) == pytest.approx(tau)
    assert "Every one is drawn" in html(tool)

    control(tool, "Highlight").value = 3
    assert np.array_equal(tool.drawn["region"].data["x"], shapes[2][:, 0])
    app.q = 1
    assert f"sample of 30 of the {shown_numbers(tool)[0]:.0f} pairs" in html(tool)
    app.probe = (40.0, 40.0)
    assert shown_numbers(tool) == [0, 0, 0]
    assert "Nothing holds it" in html(tool)


def test_scaled_columns_are_drawn_in_their_own_units():
    app, _ = open_tool("inspect", data="faithful", probe=(4.2, 78.5))
    scene, found = app.session.scene, Inspection(app.session.scene)
    probe = found.layers["probe"]
    places = np.column_stack([found.layers["ball"]["x"], found.layers["ball"]["y"]])
    offsets = scene.data.features.to_scaled(places) - found.holding.point
    assert np.hypot(*offsets.T) == pytest.approx(app.result.tau)
    assert abs(probe["y"][0] - 78.5) < 1
    assert all(70 < shape[:, 1].mean() < 87 for shape in found.shapes)


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize("p", [1, 2, 3])
def test_a_probe_is_placed_and_agrees_with_the_engine(depth, p):
    X = np.random.default_rng(p).normal(size=(25, p))
    app, tool = open_tool("inspect", X, q=0.3, s=5, depth=depth, beta=3.0, n_clusters=1)
    row = app.session.scene.focus.row
    expected = [app.result.depth[row], app.result.density[row]]
    assert shown_numbers(tool)[1:] == pytest.approx(expected, rel=5e-3)
    assert np.isfinite(tool.drawn["regions"].data["x"]).any()
    tool.set_open(False)
    assert is_clear(tool)
    assert app.probe is None


def test_it_works_alone_on_two_rows_and_on_axes_that_are_not_clustered():
    app, tool = open_tool("inspect", np.array([[0.0, 1], [2, 5]]), q=1, s=1, columns=["x1", "x2"])
    assert shown_numbers(tool)[:2] == [1, 1]
    assert app.view("inspect").select(type(tool.canvas.pane))
    app, tool = open_tool("inspect", data="iris")
    app.param.update(columns=app.columns[:2], x=app.columns[3])
    assert app.session.error == ""
    assert shown_numbers(tool)[0] > 0


@pytest.mark.parametrize(("metric", "p"), [("manhattan", 1), ("diffusion", 2), ("cosine", 3)])
def test_another_distance_gets_no_euclidean_figures(metric, p):
    X = np.random.default_rng(p).normal(size=(60, p))
    _, tool = open_tool("inspect", X, q=0.2, s=5, metric=metric)
    _, depth, density = shown_numbers(tool)
    assert density == pytest.approx(math.sqrt(depth), rel=1e-2)
    assert re.findall(r"√depth|\bnan\b|Λ|diameter|τ away", html(tool)) == ["√depth"]

import re

import numpy as np
import pytest

from ldexplorer import DepthEngine, datasets, local_density
from ldexplorer.metrics import hausdorff_distance, probability_distance

pytestmark = pytest.mark.browser


def example(name):
    data = datasets.load(name)
    return data, DepthEngine(data.frame[list(data.features)])


def test_level_set_interval_and_truth_in_the_plane(visit):
    screen, (data, engine) = visit("data=bimodal&tool=theory"), example("bimodal")
    page = screen.page
    page.get_by_label("Level set").check()
    page.get_by_text("2 components").wait_for()
    assert page.get_by_text("Several τ at once").is_hidden()
    screen.drag("level", 0.5, 0.15, release=False)
    page.get_by_text("1 component", exact=True).wait_for()
    page.mouse.up()
    assert len(screen.column("outline", "x")) > 50

    result = engine.cluster(data.q, data.s)
    # The place on the surface that is farthest from any point, whose own tooltip would show.
    places = np.random.default_rng(0).uniform((-3, -1.2), (3, 1.2), (300, 2))
    place = places[np.linalg.norm(places[:, None] - engine.X, axis=2).min(axis=1).argmax()]
    screen.point_at(*place, steps=3)
    tip = page.locator(".bk-tooltip-content:visible")
    density, *limits = map(float, re.findall(r"\d\.\d+", tip.inner_text()))
    assert density == pytest.approx(result.density_at([place])[0], rel=0.15)
    assert limits == pytest.approx(result.band(density), rel=0.01)
    screen.point_at(*engine.X[0], steps=3)
    page.get_by_role("tooltip").get_by_text("row 0").wait_for()
    assert not tip.count()

    page.get_by_label("True density").check()
    screen.until(lambda: len(screen.column("true_modes", "x")))
    assert screen.column("true_modes", "x") == pytest.approx(data.density.modes[:, 0])
    assert len(screen.column("true_flow", "x")) > 100
    screen.point_at(2, 0, "truth")
    page.mouse.wheel(0, -300)
    page.get_by_text("in view").wait_for()
    screen.settle()
    ends = "[model.x_range.start, model.x_range.end]"
    assert screen.model("truth", ends) == screen.model("plot", ends)

    screen.type("s", 8)
    pair = data.frame["basin"], engine.cluster(data.q, 8).labels
    errors = [f"{error(*pair):.3f}" for error in (hausdorff_distance, probability_distance)]
    screen.until(lambda: page.locator(".errors td").all_inner_texts()[2:] == errors)
    screen.close_tool()
    screen.until(lambda: not len(screen.column("outline", "x")))


def test_band_and_several_taus_on_a_line(visit):
    screen, (data, engine) = visit("data=quadrimodal-1d&tool=theory"), example("quadrimodal-1d")
    page, result = screen.page, engine.cluster(data.q, data.s)

    def legend():
        return page.locator(".legend span").all_inner_texts()

    page.get_by_label("95% confidence band").check()
    page.get_by_label("Several τ at once").check()
    taus = [f"τ = {tau}" for tau in (0.5, 1, 2, 4)]
    screen.until(lambda: legend() == ["estimate", "95% band", "true density", *taus])
    entry = page.get_by_label("Values of τ")
    entry.fill("3")
    entry.press("Enter")
    screen.until(lambda: legend()[3:] == ["τ = 3"])
    screen.settle()
    x = screen.column("band", "x")[:, None]
    assert screen.column("band", "upper") == pytest.approx(result.band(result.density_at(x))[1])
    assert screen.column("taus", "ys[0]") == pytest.approx(local_density(engine.X, x, tau=3))
    assert screen.model("plot", "model.y_range.end") >= screen.column("band", "upper").max()
    screen.unfold("Depth and r")
    screen.choose("Depth", "Half-region")
    page.get_by_text("Half-region depth has no band").wait_for()
    assert "95% band" not in legend()

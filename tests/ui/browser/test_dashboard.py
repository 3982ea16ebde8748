import sys

import numpy as np
import pytest

from ldexplorer import DepthEngine, datasets
from tests.browser import ROOT, Server

pytestmark = pytest.mark.browser


def fountain():
    data = datasets.load("fountain")
    return data.frame[list(data.features)].to_numpy()


def typed(screen, label):
    return float(screen.page.get_by_label(f"{label} value").input_value())


def test_each_slider_moves_the_picture_while_it_is_held(visit):
    screen, engine = visit(), DepthEngine(fountain())
    assert screen.status.startswith("5 clusters n = 1,000 · τ = ")
    screen.settle()
    assert screen.model("plot", "model.outer_height") < 700  # it ends above the notes
    frame, home = screen.pixel(1, 1), screen.column("points", "colour")
    screen.unfold("Depth and r")
    for label, start, end, layer, field in (
        ("q", 0.56, 0.3, "points", "depth"),
        ("s", 0.64, 0.3, "paths", "x1"),
        ("r", 0.03, 0.6, "paths", "x1"),
    ):
        before = screen.column(layer, field)
        screen.drag(label, start, end, release=False)
        screen.until(lambda: not np.array_equal(screen.column(layer, field), before))  # noqa: B023
        screen.page.mouse.up()
        screen.settle()
        expected = engine.cluster(*(typed(screen, name) for name in "qsr"))
        assert np.array_equal(screen.column("points", "cluster"), expected.labels)
        assert screen.pixel(1, 1) == pytest.approx(frame, abs=0.5)

    for label, value in (("r", 0), ("s", 30), ("q", 0.05)):
        screen.type(label, value)
    screen.wait_for_frame(q=0.05, s=30)
    assert np.array_equal(screen.column("points", "colour"), home)

    screen.slider("s").press("ArrowRight")
    screen.wait_for_frame(s=31)
    screen.type("q", 7)
    screen.page.get_by_text("Type a number from 1e-12 to 1.").wait_for()
    screen.type("q", 0.0005)
    screen.until(lambda: "zero depth" in screen.notes)


def test_a_held_slider_stays_held_while_controls_come_and_go(visit):
    screen = visit("data=iris&tool=merge")

    def follows(label, fraction):
        before = screen.value(label)
        screen.slide(label, fraction)
        screen.page.mouse.up()
        return screen.value(label) != before

    screen.drag("Prominence", 0.02, 0.2, release=False)
    screen.page.locator(".ldx-side").get_by_role("button", name="Split all").wait_for()
    screen.settle()
    assert follows("Prominence", 0.6)

    screen.drag("q", 0.5, 0.55, release=False)
    screen.page.get_by_role("button", name="Depth and r").dispatch_event("click")
    screen.slider("r").wait_for()
    screen.settle()
    assert follows("q", 0.7)


def test_a_press_that_hesitates_still_drags_and_clicks(visit):
    screen = visit("data=faithful")
    mouse = screen.page.mouse

    def hesitate():
        screen.point_at(3, 60)
        mouse.down()
        screen.page.wait_for_timeout(400)  # Bokeh's long press takes 300

    hesitate()
    mouse.up()
    screen.until(lambda: len(screen.column("focus", "x")))
    hesitate()
    x, y = screen.pixel(3, 60)
    mouse.move(x + 50, y, steps=2)
    mouse.up()
    screen.until(lambda: screen.pixel(3, 60)[0] > x + 40)


def test_hover_click_layers_and_zoom(visit):
    screen, X = visit(), fountain()
    result, lone = DepthEngine(X).cluster(), int(X[:, 0].argmin())
    screen.point_at(*X[lone])
    tip = screen.page.get_by_role("tooltip")
    tip.wait_for()
    assert tip.inner_text().split()[:4] == ["row", str(lone), "Cluster", str(result.labels[lone])]
    assert all(word in tip.inner_text() for word in ("depth", "density", " to "))

    screen.click(*X[lone])
    screen.until(lambda: len(screen.column("focus", "x")))
    assert np.array_equal(screen.column("focus", "x"), X[result.path(lone), 0])
    screen.page.wait_for_timeout(400)  # or it would be a double click
    screen.click(3.2, -2.5)
    screen.until(lambda: screen.column("focus", "x")[0] > 3)
    assert screen.column("focus", "x")[-1] == X[result.path_from([3.2, -2.5])[-1], 0]

    wide, cells = screen.column("surface", "dw")[0], len(screen.column("surface", "image"))
    screen.point_at(1, 1)
    screen.page.mouse.wheel(0, -500)
    screen.until(lambda: screen.column("surface", "dw")[0] < 0.8 * wide)
    screen.settle()
    assert len(screen.column("surface", "image")) == cells
    zoomed, surface = screen.pixel(0, 0), screen.column("surface", "image")
    screen.type("q", 0.1)
    screen.wait_for_frame(q=0.1)
    assert screen.pixel(0, 0) == pytest.approx(zoomed, abs=0.5)
    assert not np.array_equal(screen.column("surface", "image"), surface)

    screen.unfold("Layers")
    titles = ("Surface", "Contours", "Points", "Modes", "Trajectories", "Basins")
    sources = ("surface", "contours", "points", "modes", "paths", "basins")
    for title, source in zip(titles, sources, strict=True):
        assert len(screen.column(source, "x"))
        screen.page.get_by_label(title, exact=True).uncheck()
        screen.until(lambda: not len(screen.column(source, "x")))  # noqa: B023


def test_examples_in_one_two_and_more_dimensions(visit):
    screen = visit()
    screen.choose("Data set", "Iris")
    screen.until(lambda: "n = 150" in screen.status)
    assert screen.status.startswith("3 clusters")
    assert "projected data" in screen.notes
    screen.press("Components")
    screen.until(lambda: "Principal" in screen.model("plot", "model.below[0].axis_label"))
    screen.choose("Surface", "Slice at mode 1")
    screen.until(lambda: "through the mode of cluster 1" in screen.notes)
    assert screen.column("surface", "image").max() > 100

    screen.choose("Data set", "Bimodal (1-D)")
    screen.until(lambda: len(screen.column("curve", "x")))
    assert len(screen.column("rug", "x")) == 1000
    assert len(set(screen.column("intervals", "image"))) == 2
    screen.page.get_by_label("n", exact=True).fill("400")
    screen.page.keyboard.press("Enter")
    screen.until(lambda: "n = 400" in screen.status)


def test_an_upload_is_clustered_and_a_failed_one_changes_nothing(visit):
    screen = visit()
    screen.upload("geyser.csv", (ROOT / "data" / "faithful.csv").read_bytes())
    screen.until(lambda: "n = 272" in screen.status)
    assert screen.status.startswith("2 clusters")
    assert "standardised" in screen.chips
    assert "geyser" not in screen.page.url
    screen.settle()  # the verdict comes after the picture
    before = screen.status
    screen.upload("empty.csv", b"")
    screen.until(lambda: "empty" in screen.notes)
    assert screen.status == before


def test_the_address_reopens_the_picture_and_bad_values_fall_back(visit):
    screen = visit("data=iris&q=7&s=abc&x=petal_width&theme=<b>")
    assert screen.status.startswith("3 clusters n = 150 · τ = 0.447")
    assert all(f"{name} cannot be" in screen.notes for name in ("q", "s", "theme"))
    screen.type("s", 12)
    screen.until(lambda: "s=12" in screen.page.url)
    again = visit(screen.page.url.partition("?")[2] + "&controls=0")
    assert again.status == screen.status
    assert np.array_equal(again.column("paths", "x1"), screen.column("paths", "x1"))
    assert not again.page.get_by_role("slider").count()


def test_panel_serve(new_screen):
    words = (sys.executable, "-m", "panel", "serve", ROOT / "apps" / "explorer.py")
    with Server(*words, "--port", "{port}", "--address", "127.0.0.1", path="/explorer") as server:
        screen = new_screen().open(f"{server.url}?data=iris&q=0.05&s=30")
        assert screen.status.startswith("3 clusters")
        screen.type("q", 0.3)
        screen.wait_for_frame(q=0.3)
        assert "Traceback" not in server.output()
        screen.page.close()

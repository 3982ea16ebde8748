import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from ldexplorer import DepthEngine, datasets, studies

pytestmark = pytest.mark.browser


def test_two_methods_and_small_multiples(visit):
    screen, data = visit("data=iris&tool=compare"), datasets.load("iris")
    page, engine = screen.page, DepthEngine(data.frame[list(data.features)])

    def shows(side, labels):
        colours = screen.column(f"{side}_points", "colour")
        return len(colours) and adjusted_rand_score(colours, labels) == 1

    screen.until(lambda: shows("right", studies.kernel_mean_shift(engine.X)))
    assert shows("left", engine.cluster(0.05, 30).labels)
    assert page.locator(".scores td").all_inner_texts()[2:4] == ["0.107", "0.107"]
    setosa = [screen.column(f"{side}_points", "colour")[0] for side in ("left", "right")]
    assert setosa[0] == setosa[1]

    screen.choose("Method on the right", "Spherical")
    screen.type("s", 12)
    screen.until(lambda: shows("right", engine.cluster(0.05, 12, depth="spherical").labels))
    assert shows("left", engine.cluster(0.05, 12).labels)

    def span():
        return screen.pixel(7, 3, "right")[0] - screen.pixel(5, 3, "right")[0]

    screen.point_at(6, 3, "left")
    before = span()
    page.mouse.wheel(0, -300)
    screen.until(lambda: span() > 1.1 * before)
    screen.settle()
    zoomed = span()
    screen.type("s", 30)
    page.locator(".left", has_text="s = 30").wait_for()
    assert span() == pytest.approx(zoomed, rel=0.05)

    screen.press("Small multiples")
    screen.until(lambda: page.locator(".multiples svg").count() == 12)
    cell, found = page.get_by_role("button", name="q = 0.25, s = 10"), engine.cluster(0.25, 10)
    assert f"{found.n_clusters} clusters" in cell.inner_text()
    cell.press("Enter")
    screen.wait_for_frame(q=0.25, s=10)
    assert np.array_equal(screen.column("points", "cluster"), found.labels)
    screen.until(lambda: cell.get_attribute("aria-pressed") == "true")

import numpy as np
import pytest

pytestmark = pytest.mark.browser


def test_stepping_flowing_and_playing_q(visit):
    screen = visit("data=faithful&probe=2.8,56&tool=steps")
    page = screen.page
    page.get_by_text("Step 1 of 3").wait_for()
    assert len(screen.column("neighbours", "shade")) >= 25
    assert not len(screen.column("winner", "x")) + len(screen.column("focus", "x"))
    screen.press("Reveal")
    page.get_by_text("The steepest is row").wait_for()
    target = screen.column("winner", "x")
    assert screen.column("neighbours", "x")[screen.column("neighbours", "shade").argmax()] == target
    screen.press("Step")
    page.get_by_text("Step 2 of 3").wait_for()
    assert screen.column("trail", "x")[-1] == target
    assert not len(screen.column("winner", "x"))
    screen.press("Back")
    page.get_by_text("Step 1 of 3").wait_for()
    screen.press("Play")
    page.get_by_text("This is the mode of cluster 1").wait_for()

    screen.press("Flow")
    modes = set(screen.column("modes", "x"))
    # The sizes seen are gathered in the page, so a slow machine cannot miss the arrival.
    screen.until(lambda: len(screen.column("_moving", "x")) == 272)
    watch = (
        "model.change.connect(() => (window.seen ??= new Set()).add(new Set(model.data.x).size))"
    )
    screen.model("_moving", watch)
    screen.until(lambda: page.evaluate(f"window.seen?.has({len(modes)}) && window.seen.size > 2"))
    screen.press("Stop")
    screen.until(lambda: not len(screen.column("_moving", "x")))

    screen.press("Play q")
    status = page.locator(".status")
    screen.until(lambda: 0.003 < float(status.get_attribute("data-q")) < 0.05)
    page.get_by_text("(q = 0.002)").wait_for()
    screen.close_tool()
    screen.settle(0.6)
    assert float(status.get_attribute("data-q")) not in (0.05, 1)
    assert not np.size(screen.column("veil", "x0"))

import numpy as np
import pytest

pytestmark = pytest.mark.browser


def size(screen):
    return len(screen.column("points", "x"))


def view(screen):
    ends = "[model.x_range, model.y_range].flatMap((range) => [range.start, range.end])"
    return screen.model("plot", ends)


def test_drawing_with_a_pointer_and_a_finger(visit):
    screen = visit("data=bimodal&n=100&q=0.2&s=20", has_touch=True)
    screen.open_tool("draw")
    screen.page.get_by_text("100 points; 0 edits").wait_for()
    screen.settle()
    page, before, original = screen.page, view(screen), screen.column("points", "x")
    screen.stroke((-1, 3), (1, 3), steps=8)
    screen.until(lambda: size(screen) > 115)
    screen.settle()
    assert np.abs(screen.column("points", "y")[100:] - 3).max() < 1.5
    assert f"n = {size(screen)}" in screen.status
    assert view(screen) == pytest.approx(before)
    assert page.get_by_label("q value").input_value() == "0.2"
    assert "data=" not in page.url

    screen.press("Erase")
    page.get_by_text("removes the points under the brush").wait_for()
    screen.stroke((-2, -1), (-2, 1), steps=8)
    screen.until(lambda: not np.isin(original, screen.column("points", "x")).all())
    screen.press("Clear")
    screen.until(lambda: screen.status == "No clusters yet" and size(screen) == 0)
    screen.press("Add")
    page.get_by_text("A click adds one point").wait_for()
    screen.settle()
    page.touchscreen.tap(*screen.pixel(0, 0))
    page.get_by_text("1 point. Clusters need at least two").wait_for()

    screen.settle()
    finger = screen.context.new_cdp_session(page)
    places = [dict(zip("xy", screen.pixel(x, 1), strict=True)) for x in np.linspace(-2, 2, 6)]
    for kind, points in [("Start", places[:1]), *(("Move", [p]) for p in places[1:]), ("End", [])]:
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    screen.until(lambda: size(screen) > 10 and screen.column("points", "x").max() > 1.5)
    assert screen.column("points", "y")[1:] == pytest.approx(1, abs=0.05)
    assert view(screen) == pytest.approx(before)

    screen.settle()
    count = size(screen)
    screen.unfold("From the keyboard")
    page.get_by_role("button", name="Draw at the probe").press("Enter")
    screen.until(lambda: size(screen) == count + 1)
    for left in reversed(range(6)):
        screen.press("Take back")
        if left != 3 and left != 4:  # these leave too few points to be counted
            page.get_by_text(f"; {left} edit").wait_for()
        else:
            page.get_by_text(f"{left - 3} point").first.wait_for()
    screen.until(lambda: np.array_equal(screen.column("points", "x"), original))
    screen.until(lambda: "data=bimodal" in page.url)

    screen.close_tool()
    page.get_by_role("button", name="Take back").wait_for(state="hidden")
    screen.settle()
    before = view(screen)
    screen.stroke((0, 0), (1, 0))
    screen.until(lambda: view(screen)[0] < before[0] - 0.5)
    assert size(screen) == 100
    assert page.locator(".bk-tool-icon-reset").is_visible()
    screen.point_at(original[0], screen.column("points", "y")[0])
    page.get_by_role("tooltip").wait_for()

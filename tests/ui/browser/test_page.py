"""The keyboard, phones, offers that must give what they say, and staying on the machine."""

import pytest

pytestmark = pytest.mark.browser

# The sign shows only for as long as work runs, so this fills its place without telling the server.
SHOW_BUSY = """() => {
  const sign = Bokeh.documents[0].get_model_by_name("busy")
  const html = '<div class="busy">Computing… 50%<button>Cancel</button></div>'
  sign.setv({html}, {sync: false})
}"""


def has_focus(locator):
    return locator.evaluate("(element) => element.matches(':focus')")


def test_the_keyboard_reaches_q_opens_a_tool_and_leaves_it(visit):
    screen = visit("data=iris")
    page, keys = screen.page, screen.page.keyboard
    screen.settle()
    for _ in range(5):
        keys.press("Tab")
    assert has_focus(screen.slider("q"))
    keys.press("ArrowRight")
    screen.until(lambda: "q=0.05&" not in page.url)
    screen.settle()
    keys.press("Control+z")
    screen.wait_for_frame(q=0.05)

    menu = page.get_by_role("toolbar").get_by_role("button", name="Method")
    page.get_by_role("toolbar").get_by_role("button", name="Data").focus()
    for key in ("ArrowRight", "ArrowRight", "Enter", "ArrowUp", "ArrowDown", "Enter"):
        keys.press(key)
    heading = page.locator("h2[data-tool=tune]")
    screen.until(lambda: has_focus(heading))
    keys.press("Escape")
    heading.wait_for(state="detached")
    screen.until(lambda: has_focus(menu))


def test_the_star_gives_the_count_in_its_caption(visit):
    screen = visit("tool=tune&s=5")
    caption = screen.page.locator("p", has_text="☆ Use")
    count = caption.inner_text().split()[2]
    assert not screen.status.startswith(f"{count} ")
    (q,), (s,) = (screen.column("tune-suggestion", axis) for axis in "xy")
    screen.click(q, s, "tune-map")
    screen.wait_for_frame(q=q, s=s)
    assert screen.status.startswith(f"{count} clusters")


def test_a_phone_gets_one_column(visit):
    screen = visit("data=iris", size=(390, 844), is_mobile=True, has_touch=True)
    assert screen.page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [390, 390]
    screen.open_tool("merge")
    screen.settle()
    boxes = [
        screen.page.locator(f".ldx-{part}").bounding_box() for part in ("stage", "side", "dock")
    ]
    assert [box["width"] for box in boxes] == [390] * 3
    assert boxes[0]["y"] < boxes[1]["y"] < boxes[2]["y"] < 844 - 200


@pytest.mark.parametrize("size", [(1366, 768), (390, 740)])
def test_the_busy_sign_covers_no_control_and_moves_nothing(visit, size):
    screen = visit("data=iris", size=size)
    screen.settle()
    height = screen.model("plot", "model.inner_height")
    screen.page.evaluate(SHOW_BUSY)
    sign = screen.page.locator(".busy").bounding_box()
    controls = screen.page.locator(".heading button, .viewing button, .viewing select").all()
    assert len(screen.chips) == 2
    for box in (control.bounding_box() for control in controls):
        assert box["y"] + box["height"] <= sign["y"]
    assert 0 <= sign["x"] <= size[0] - sign["width"]
    assert sign["y"] + sign["height"] <= screen.page.locator(".notes").bounding_box()["y"] + 1
    assert screen.model("plot", "model.inner_height") == height


def test_a_request_to_another_host_is_stopped_and_noted(new_screen, server):
    """The name is not one of the tests' own, but would only lead back to their server."""
    screen, script = new_screen(), f"{server.url}static/js/bokeh-api.min.js"
    screen.page.goto(script)
    fetch = "(url) => fetch(url, {mode: 'no-cors'}).then(() => true, () => false)"
    other = script.replace("localhost", "other.localhost")
    assert [screen.page.evaluate(fetch, url) for url in (script, other)] == [True, False]
    screen.until(lambda: len(screen.problems) == 2)  # the console has its own error
    assert f"request off the machine: {other}" in screen.problems
    screen.problems.clear()


def test_presenting_brings_the_sliders_back_into_view(visit):
    screen = visit("data=iris&tool=distance", size=(1366, 500))
    screen.unfold("Layers")
    screen.page.get_by_label("Basins").scroll_into_view_if_needed()
    side = screen.page.locator(".ldx-side")
    screen.settle()
    assert side.evaluate("(el) => el.scrollTop") > 0
    screen.press("Present")
    screen.until(lambda: side.evaluate("(el) => el.scrollTop") == 0)

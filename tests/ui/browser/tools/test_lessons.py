import pytest

from ldexplorer.ui.state.lesson import lessons

pytestmark = pytest.mark.browser

TEXT = "<img src=x onerror=alert(1)> ![x](y) $$x$$ {0}"
OWN = f"""format = 1
title = "{TEXT}"
text = "{TEXT}"
try = "{TEXT}"
question = "{TEXT}"
answer = "{TEXT}"
settings = {{ data = "faithful", tool = "lessons" }}
buttons = {{ "{TEXT}" = {{ s = 7 }} }}
claims = [{{ says = "{TEXT}", measure = "clusters", equals = 9 }}]
"""


def test_a_link_opens_a_lesson_and_a_teacher_loads_their_own(visit):
    screen = visit("lesson=depth&q=1")
    page, card = screen.page, screen.page.locator(".lesson")
    page.get_by_text("122 lenses hold (−2, 0)").wait_for()
    screen.press("Gap")
    page.get_by_text("231 lenses hold (0, 0)").wait_for()
    screen.settle()
    answer, box = card.locator(".answer"), card.bounding_box()
    assert not answer.is_visible()
    screen.press("Answer")
    answer.wait_for()
    assert card.bounding_box() == box
    screen.press("Restart")
    page.get_by_text("14 lenses hold (−2, 0)").wait_for()

    screen.open_tool("lessons")
    screen.press("7. Units and scaling")
    screen.until(lambda: screen.status.startswith("4 clusters") and "lesson=units" in page.url)
    screen.press("Standardised")
    screen.until(lambda: screen.status.startswith("2 clusters"))

    screen.open_tool("lessons")
    chooser = page.get_by_label("Load your own lesson")
    file = {"name": "mine.toml", "mimeType": "text/plain"}
    chooser.set_input_files({**file, "buffer": b"title = "})
    page.get_by_text("'mine.toml' was not loaded. The lesson is not valid TOML").wait_for()
    assert "Units and scaling" in card.inner_text()
    chooser.set_input_files({**file, "buffer": OWN.encode()})
    screen.until(lambda: card.text_content().count(TEXT) == 6)
    screen.press("Check the claims")
    page.get_by_text(f"“{TEXT}”: not 9. Found: 2").wait_for()
    screen.press(TEXT)
    screen.wait_for_frame(s=7)
    assert page.locator("img[src=x]").count() == 0
    screen.press("Close")
    card.wait_for(state="hidden")


def test_every_lesson_in_order_shows_its_own_tool_and_marks_alone(visit):
    screen = visit()
    screen.open_tool("theory")
    screen.open_tool("lessons")
    screen.page.get_by_role("button", name="1. ").click()
    screen.press("Present")
    for k, (name, lesson) in enumerate(lessons().items()):
        if k:
            screen.press("Next lesson")
        screen.until(lambda: f"lesson={name}" in screen.page.url)  # noqa: B023
        screen.settle()
        tool = lesson.settings.get("tool")
        headings = screen.page.locator("h2[data-tool]").filter(visible=True).all()
        assert [heading.get_attribute("data-tool") for heading in headings] == [tool] * bool(tool)
        assert bool(len(screen.column("regions", "x"))) == (tool == "inspect")
        if tool != "compare":
            assert screen.model("plot", "model.outer_width * model.outer_height") > 1366 * 768 / 2
    screen.press("Previous")
    screen.until(lambda: f"lesson={list(lessons())[-2]}" in screen.page.url)

import pytest

pytestmark = pytest.mark.browser


def test_scores_follow_a_held_slider_and_the_choice_of_classes(visit):
    screen = visit("data=iris&tool=scores")

    def scores():
        return screen.page.locator("[data-score]").all_inner_texts()

    assert screen.until(scores)[1:] == ["0.107", "0.107"]
    counts = screen.page.locator(".confusion .count")
    assert sorted(map(int, counts.all_inner_texts())) == [16, 34, 50, 50]
    screen.drag("s", 0.64, 0.2, release=False)
    screen.until(lambda: float(scores()[1]) > 0.2)
    screen.page.mouse.up()
    assert sum(map(int, counts.all_inner_texts())) == 150

    screen.choose("Known classes", "(none)")
    screen.page.get_by_text("Choose the column that holds them").wait_for()
    screen.press("Dark")
    heading = screen.page.get_by_role("heading", name="Scores")
    screen.until(lambda: heading.evaluate("e => getComputedStyle(e).color") == "rgb(232, 236, 241)")

import pytest

pytestmark = pytest.mark.browser

MEANING = "(term) => getComputedStyle(term, '::after').content"


def test_on_a_phone_terms_explain_themselves_and_a_lesson_has_room(visit):
    screen = visit("lesson=climbing", size=(390, 740), has_touch=True)
    page = screen.page
    screen.until(lambda: screen.model("plot", "model.inner_height") > 260)
    key = page.get_by_role("group", name="Key")
    for term, meaning in (
        (key.get_by_text("mode"), "highest"),
        (page.locator(".status .term"), "Tau"),
    ):
        assert term.evaluate(MEANING) == "none"
        term.tap()
        assert meaning in term.evaluate(MEANING)
    assert not key.get_by_text("merged summit").count()

    rows = "".join(f"{k % 7}.5,{k * k % 11}.5,{k % 5}.25\n" for k in range(40))
    screen.upload("t.csv", f"a,b,c\n{rows}".encode())
    screen.press("3 columns")
    screen.press("Choose columns…")
    page.get_by_role("button", name="Columns", exact=True, pressed=True).last.wait_for()
    assert page.get_by_role("button", name="Preview").get_attribute("aria-pressed") == "false"

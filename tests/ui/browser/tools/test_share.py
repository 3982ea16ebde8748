import numpy as np
import pytest

pytestmark = pytest.mark.browser

NAME, COLUMN = "<img src=x>{0}.csv", "</svg><script>alert(1)</script>$$x$$"


def test_a_link_reopens_the_picture_and_a_page_stands_alone(visit, new_screen, tmp_path):
    query = "lesson=s&n=200&seed=3&s=12&window=-3,3,-2,2&depth=spherical&theme=dark&tool=share"
    screen = visit(query, permissions=["clipboard-read", "clipboard-write"])
    page, link = screen.page, screen.page.get_by_label("Link", exact=True)
    screen.type("q", 0.11)
    screen.wait_for_frame(q=0.11)
    page.get_by_label("Hide the controls").check()
    screen.until(lambda: "controls=0" in link.input_value() and "q=0.11" in link.input_value())
    screen.press("Copy the link")
    page.get_by_text("Copied.").wait_for()

    other = new_screen().open(page.evaluate("navigator.clipboard.readText()"))
    for one in (screen, other):
        one.settle()
    assert other.status == screen.status
    for field in ("x", "y", "cluster", "depth"):
        assert np.array_equal(other.column("points", field), screen.column("points", field))
    left, right = other.model("plot", "[model.x_range.start, model.x_range.end]")
    assert left == pytest.approx(-right)
    assert "What s does" in other.page.locator(".lesson").inner_text()
    assert not other.slider("q").is_visible()

    X = np.random.default_rng(0).normal(size=(300, 2)) + np.repeat([[0, 0], [6, 6]], 150, axis=0)
    screen.upload(NAME, "\n".join([f"{COLUMN},b", *(f"{a},{b}" for a, b in X)]).encode())
    page.get_by_text("will not show this picture").wait_for()
    assert "q=" not in link.input_value()
    with page.expect_download() as download:
        screen.press("Download the page")
    download.value.save_as(path := tmp_path / "page.html")
    assert path.stat().st_size < 1_000_000

    other.context.set_offline(True)
    sheet, requests = other.page, []
    sheet.on("request", lambda request: requests.append(request.url))
    sheet.goto(path.as_uri())
    sheet.get_by_text(f"in 300 points of {NAME}").wait_for()
    assert sheet.evaluate("[...view.labels]") == screen.column("points", "cluster").tolist()
    assert sheet.evaluate("setup.titles[0]") == COLUMN
    sheet.get_by_role("slider", name="q").press("Home")
    sheet.get_by_text("0.002", exact=True).wait_for()
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [path.as_uri()]

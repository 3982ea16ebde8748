import io
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import pytest

from tests.browser import serve
from tests.ui.tables import AWKWARD_NAMES, as_csv, blobs

pytestmark = pytest.mark.browser


def dock(screen):
    return screen.page.locator(".ldx-dock")


def says(screen, words):
    dock(screen).get_by_text(words).filter(visible=True).first.wait_for()


def box(screen, name):
    return dock(screen).get_by_role("checkbox", name=name, exact=True)


def axis_titles(screen):
    shown = "Bokeh.index.find_one(axis)._axis_label_view.model.text"
    return screen.model("plot", f"[model.below[0], model.left[0]].map((axis) => {shown})")


def load(screen, frame, name="t.csv"):
    screen.upload(name, as_csv(frame))
    screen.until(lambda: f"n = {len(frame):,} " in screen.status)
    screen.settle()


def test_ambiguities_refusals_and_pasted_text(visit):
    screen = visit("data=iris")
    lines = [f"{1 + k % 2 * 7},{k * 37 % 1000:03};{k % 2 * 30 + k % 7}" for k in range(40)]
    screen.upload("marks.csv", "\n".join(["A title", "x;y", *lines]).encode())
    says(screen, "could be decimal or separate thousands")
    says(screen, "delimiter semicolon, decimal comma, header on line 2")
    says(screen, "Up to 500 MB")
    screen.until(lambda: "n = 40" in screen.status)
    assert screen.column("points", "x")[1] == 8.037
    screen.press("decimal: point")
    screen.until(lambda: screen.column("points", "x")[1] == 8037)

    screen.type("q", 0.4)
    screen.wait_for_frame(q=0.4)
    screen.settle()  # the verdict comes after the picture
    before = screen.status
    for content, words in ((b"", "empty"), (as_csv(blobs(50), sep="~"), "No column holds numbers")):
        screen.upload("odd.txt", content)
        dock(screen).get_by_role("alert").get_by_text(words).wait_for()
        says(screen, "The plot still shows marks.csv")
        assert screen.status == before
        assert screen.page.get_by_label("q value").input_value() == "0.4"
    note = screen.page.locator(".notes .warning").first  # padding would cover its other lines
    assert note.evaluate("(el) => getComputedStyle(el).padding") == "0px"
    screen.choose("Delimiter", "Other…")
    screen.page.get_by_label("Other delimiter").fill("~")
    screen.page.keyboard.press("Enter")
    screen.until(lambda: "n = 50" in screen.status)
    assert not dock(screen).get_by_role("alert").count()

    screen.press("Paste or open")
    screen.page.get_by_label("Cells from a spreadsheet").fill(as_csv(blobs(30), sep="\t").decode())
    screen.press("Read the pasted text")
    screen.until(lambda: "n = 30" in screen.status)
    says(screen, "delimiter tab")
    screen.settle()


def test_a_column_is_renamed_and_given_another_kind(visit):
    screen = visit("data=iris&tool=table")
    days = pd.date_range("2023-01-01", periods=120, freq="3D").strftime("%d.%m.%Y")
    load(screen, blobs(names=["x", "y", "z"]).assign(joined=days))
    screen.type("q", 0.3)
    screen.wait_for_frame(q=0.3)
    screen.press("Columns")
    screen.press("Edit x")
    dock(screen).get_by_label("Name of x").fill("width")
    screen.page.keyboard.press("Enter")
    assert screen.until(lambda: box(screen, "width").count() and box(screen, "width").is_checked())
    assert screen.page.get_by_label("q value").input_value() == "0.3"
    screen.press("Edit z")
    dock(screen).get_by_label("Kind of z").select_option("bookkeeping")
    screen.until(lambda: not box(screen, "z").is_checked())
    assert dock(screen).get_by_label("Edit joined").inner_text() == "day-first date"
    screen.page.get_by_label("y axis").filter(visible=True).select_option(label="joined")
    screen.until(lambda: axis_titles(screen) == ["width", "joined"])
    assert np.ptp(screen.column("points", "y")) == 357


def test_columns_scaling_and_tables_of_odd_shapes(visit):
    screen = visit("data=iris&tool=table")
    frame = blobs(names=["x", "y", "gappy"]).assign(id=range(120), flat=0.1, label=[0, 1] * 60)
    frame["y"] *= 100
    frame.loc[30:, "gappy"] = np.nan
    load(screen, frame)
    screen.press("Columns")
    says(screen, "standardised because their spreads differ")
    for name, reason in (("id", "like an ID"), ("flat", "constant"), ("label", "known classes")):
        assert not box(screen, name).is_checked()
        assert reason in box(screen, name).locator("../..").inner_text()  # as a note or as its kind
    screen.choose("Scaling", "None")
    says(screen, "Not scaled")

    screen.page.get_by_label("y axis").filter(visible=True).select_option(label="gappy")
    screen.until(lambda: "90 rows have no value on these axes" in screen.notes)
    assert np.array_equal(screen.column("points", "y"), frame["gappy"][:30])
    assert "n = 120" in screen.status
    box(screen, "gappy").check()
    says(screen, "Filled gaps in 90 rows of 120")
    screen.choose("Gaps", "Leave the rows out")
    says(screen, "Left out 90 rows of 120")
    screen.press("None")
    says(screen, "Tick at least one")
    box(screen, "y").check()
    screen.until(lambda: axis_titles(screen) == ["y", "density"])

    load(screen, blobs(41, ["only"]).assign(word="a"))
    assert len(screen.column("rug", "x")) == 41
    load(screen, blobs(2))
    assert screen.column("points", "x").tolist() == blobs(2)["x"].tolist()
    load(screen, blobs(6, [f"gene {k}" for k in range(700)]))
    assert "700 columns" in screen.notes
    dock(screen).get_by_role("button", name="Columns", exact=True).click()
    screen.page.get_by_label("Find a column").fill("gene 69")
    screen.press("None")
    screen.until(lambda: "689 columns" in screen.notes)


def test_awkward_names_show_as_typed(visit):
    screen, file = visit("data=iris&tool=table"), "<img src=x>$$x$$![x](y).csv"
    classes = ["<img src=x>", "=1+1"]
    load(screen, blobs(names=AWKWARD_NAMES).assign(**{"<i>class</i>": classes * 60}), file)
    page = screen.page

    def texts(selector):
        assert not page.locator("img, i:visible, mjx-container").count()
        return page.locator(selector).filter(visible=True).all_inner_texts()

    assert texts(".ldx-dock h3")[0] == file
    assert texts(".ldx-dock th")[1:7] == AWKWARD_NAMES
    assert any(name in texts(".ldx-side .clusters")[0] for name in AWKWARD_NAMES[:4])
    assert f"Yours: {file}" in page.get_by_label("Data set").inner_text()
    for part in (dock(screen), page.locator(".ldx-stage")):
        part.get_by_role("button", name="Columns", exact=True).click()
    assert screen.until(lambda: texts(".columns .name"))[:6] == AWKWARD_NAMES
    for x, y in zip(AWKWARD_NAMES[::2], AWKWARD_NAMES[1::2], strict=True):
        screen.choose("x axis", x)
        screen.until(lambda: axis_titles(screen)[0] == x)  # noqa: B023
        screen.choose("y axis", y)
        screen.until(lambda: axis_titles(screen) == [x, y])  # noqa: B023
    screen.open_tool("scores")
    assert screen.until(lambda: texts(".confusion td:first-child")) == classes

    screen.open_tool("export")
    says(screen, repr(file))
    assert all(repr(name) in texts("pre")[0] for name in AWKWARD_NAMES)
    name, content = screen.download("Excel")
    assert name == "_img src=x_$$x$$![x](y)-clusters.xlsx"
    exported = pd.read_excel(io.BytesIO(content), engine="openpyxl")
    assert list(exported)[:8] == [*AWKWARD_NAMES, "<i>class</i>", "cluster (2)"]
    assert exported["<i>class</i>"][:2].tolist() == classes


def test_an_address_never_opens_a_file_but_the_served_one_can_be_overridden(new_screen, tmp_path):
    (tmp_path / "given.csv").write_bytes(as_csv(blobs(61), header=False))
    (private := tmp_path / "private.csv").write_bytes(as_csv(blobs(77, ["hidden", "away"])))
    with serve("given.csv", "--header", "1", cwd=tmp_path) as server:
        asked = dict.fromkeys(("data", "file", "path", "source", "lesson"), private)
        screen = new_screen().open(f"{server.url}?tool=table&{urlencode(asked)}")
        assert "n = 60 " in screen.status
        assert not screen.page.get_by_text("hidden").count()
        screen.choose("Header", "none")
        screen.until(lambda: "n = 61 " in screen.status)
        assert "Traceback" not in server.output()
        screen.page.close()

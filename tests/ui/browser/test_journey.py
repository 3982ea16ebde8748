"""A newcomer's first minute. LDEXPLORER_SCREENSHOTS names a folder for pictures of each step."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits, load_wine
from sklearn.metrics import adjusted_rand_score

from tests.made_up import customers

pytestmark = pytest.mark.browser

ODD, MARKUP = 17, "<img src=x>$$x$$"


def bundled(load):
    X, truth = load(return_X_y=True, as_frame=True)
    return X, truth.to_numpy()


# The table, and a column in which one row is given an absurd value.
TABLES = {
    "wine": (lambda: bundled(load_wine), "alcohol"),
    "digits": (lambda: bundled(load_digits), "pixel_3_3"),
    "customers": (lambda: customers(21_000), "age"),  # too many rows for an exact fit
}


def picture(screen, name):
    if folder := os.environ.get("LDEXPLORER_SCREENSHOTS"):
        screen.settle()
        screen.page.screenshot(path=Path(folder) / f"{name}.png")


def uploaded(visit, frame, query=""):
    screen = visit(query)
    screen.upload("mine.csv", frame.to_csv(index=False).encode())
    screen.until(lambda: f"n = {len(frame):,}" in screen.status)
    screen.settle()
    return screen


def listed_rows(screen):
    lines = screen.page.locator(".sheet tbody tr")
    return lines.evaluate_all("(lines) => lines.map((line) => Number(line.dataset.value))")


@pytest.mark.parametrize("name", TABLES)
def test_a_newcomer_reads_the_groups_and_leaves_with_their_names(visit, name):
    (frame, truth), spoilt = TABLES[name][0](), TABLES[name][1]
    frame.loc[ODD, spoilt] = 10 * frame[spoilt].max()
    screen = uploaded(visit, frame)
    page = screen.page
    picture(screen, f"{name}-1-opened")

    # How many groups are there, and what marks each?
    count, entries = int(screen.status.split()[0]), page.locator(".clusters button")
    assert entries.count() == count > 1
    assert page.get_by_text("sizes and gaps mean little").first.is_visible()
    for said in entries.locator(".note").all_inner_texts():
        assert any(column in said for column in frame.columns)
    entries.nth(1).click()
    screen.settle()
    first = page.locator(".telling").first
    column, typical = first.get_attribute("data-column"), first.locator("b").inner_text()
    assert first.locator("svg rect").count() > 2
    picture(screen, f"{name}-2-profile")

    # Which rows are in it?
    screen.press("Show rows")
    members = screen.until(lambda: listed_rows(screen))
    size = int(page.locator(".browsing .page").inner_text().split()[-1].replace(",", ""))
    picture(screen, f"{name}-3-rows")

    # Which are odd?
    screen.press("Show all clusters")
    screen.press("Outliers")
    strangest = page.locator(".strangest button").first
    assert strangest.get_attribute("data-value") == str(ODD)
    assert strangest.locator(".note").inner_text().startswith(f"{spoilt} is ")
    picture(screen, f"{name}-4-outliers")

    screen.press("Profile")
    for k in range(count):
        page.get_by_label(f"Name of cluster {k}", exact=True).fill(f"group {k}")
    page.keyboard.press("Enter")
    names = [f"group {k}" for k in range(count)]
    screen.until(lambda: screen.column("names", "text").tolist() == names)
    picture(screen, f"{name}-5-named")
    screen.press("Export with these names…")
    saved = pd.read_csv(io.BytesIO(screen.download("CSV")[1]))

    labels = saved["cluster"].to_numpy()
    assert saved["cluster name"].tolist() == [names[k] for k in labels]
    assert adjusted_rand_score(truth, labels) > 0.6
    assert (members, size) == (np.flatnonzero(labels == 1)[:50].tolist(), (labels == 1).sum())
    sizes = [f"{size:,}" for size in np.bincount(labels)]  # exact, also beyond a reference sample
    screen.until(lambda: entries.locator(".size").all_inner_texts() == sizes)
    low, high = saved[column][labels == 1].quantile([0.25, 0.75])
    assert low - 1 <= float(typical.replace(",", "")) <= high + 1


def test_lasso_hover_chips_and_notes_on_a_table_with_markup_in_it(visit):
    frame = customers(400)[0].rename(columns={"spend": MARKUP})
    frame["name"] = MARKUP + frame["name"]
    screen = uploaded(visit, frame)
    page, (x, y, rows) = screen.page, (screen.column("points", f) for f in ("x", "y", "row"))
    k = int(x.argmin())
    screen.point_at(x[k], y[k])
    assert page.get_by_role("tooltip").locator("b").inner_text() == frame["name"][rows[k]]
    page.mouse.move(5, 5)
    page.get_by_role("tooltip").wait_for(state="hidden")

    screen.click(screen.column("modes", "x")[1], screen.column("modes", "y")[1])
    entry = page.get_by_label("Name of cluster 1", exact=True)
    entry.fill("half typed")
    more = page.get_by_role("button", name="More columns")
    more.dispatch_event("click")  # the page is written again, with the focus left where it is
    more.wait_for(state="hidden")
    assert entry.input_value() == "half typed"
    entry.fill(MARKUP)
    screen.press("Selection")
    screen.until(lambda: MARKUP in screen.column("names", "text"))
    gaps = np.diff(np.sort(x))
    cut = np.sort(x)[gaps.argmax()] + gaps.max() / 2
    screen.lasso(x.min() - 0.5, cut, y.min() - 0.5, y.max() + 0.5)
    inside = rows[x < cut].tolist()
    page.get_by_role("heading", name=f"{len(inside)} rows selected").wait_for()
    screen.press("Show rows")
    assert screen.until(lambda: listed_rows(screen)) == inside[:50]
    page.get_by_label("Search the rows").fill(frame["name"][inside[3]].lower())
    screen.until(lambda: listed_rows(screen) == [inside[3]])
    page.get_by_label(f"Select row {inside[3]}", exact=True).click()
    screen.until(lambda: screen.model("points", "model.selected.indices.length") == len(inside) - 1)

    screen.press("Columns")
    screen.choose("x axis", MARKUP)
    screen.choose("Colour", MARKUP)
    assert page.locator(".colours b").inner_text() == f"{MARKUP} (log scale)"
    screen.until(lambda: screen.model("plot", "model.below[0].ticker.ticks?.length") or 0)
    screen.press(screen.chips[0])
    screen.choose("Gaps", "Leave the rows out")
    screen.until(lambda: "left out" in screen.chips[0])
    page.keyboard.press("Escape")
    page.get_by_role("dialog").wait_for(state="hidden")
    assert not page.locator("img[src=x], mjx-container").count()

    screen.press("Map")
    screen.until(lambda: "t-SNE" in screen.notes)
    page.set_viewport_size({"width": 400, "height": 900})
    screen.settle()
    page.get_by_role("button", name="more note").click()
    notes, everything = page.locator(".notes"), page.locator(".details.all")
    assert everything.inner_text().split() == screen.notes.split()
    for box in (notes, everything):
        assert box.evaluate("(box) => box.scrollHeight <= box.clientHeight + 1")

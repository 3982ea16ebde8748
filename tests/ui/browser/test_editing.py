"""The walkthrough, by clicking. LDEXPLORER_SCREENSHOTS names a folder for pictures of each step."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.ui.browser.test_journey import picture, uploaded

pytestmark = pytest.mark.browser


def shops(size, seed):
    """Three kinds of shop, each of two sizes."""
    kinds = np.array([[0, 0, 0, 0, 0], [60, 0, 60, 0, 0], [0, 90, 0, 90, 0]])
    group = np.arange(size) % 6
    X = 100 + kinds[group // 2] + np.outer(group % 2, [4, 4, 4, 4, 6])
    X = X + np.random.default_rng(seed).normal(size=X.shape)
    return pd.DataFrame(X.round(2), columns=["food", "drink", "toys", "books", "area"]), group


def count_of(screen):
    return screen.page.locator(".clusters button").count()


def test_an_analyst_corrects_the_clusters_and_labels_next_months_file(visit):
    frame, group = shops(360, 0)
    screen = uploaded(visit, frame)
    page, entries = screen.page, screen.page.locator(".clusters button")
    if count_of(screen) != 3:  # six is as fair an answer, but has no finer level
        screen.open_tool("merge")
        page.get_by_label("Number of clusters").fill("3")
        page.keyboard.press("Enter")
        screen.until(lambda: count_of(screen) == 3)
        screen.settle()
    picture(screen, "edit-0-opened")

    screen.press("Finer")
    finer = screen.until(lambda: count_of(screen) > 3 and count_of(screen))
    assert page.locator(".clusters .parent").count()
    picture(screen, "edit-1-finer")

    entries.first.click()
    screen.choose("Merge with", f"Cluster {finer - 1}")
    screen.until(lambda: count_of(screen) == finer - 1)
    picture(screen, "edit-2-merged")

    page.locator(".clusters button[data-value='1']").click()
    page.get_by_label("Name of cluster 1", exact=True).wait_for()
    screen.press("Split")
    count = screen.until(lambda: count_of(screen) >= finer and count_of(screen))

    screen.press("Selection")
    screen.settle()
    x, y, rows = (screen.column("points", field) for field in ("x", "y", "row"))
    edge = np.sort(x)[8:20]
    cut = edge[np.diff(edge).argmax()] + np.diff(edge).max() / 2
    screen.lasso(x.min() - 0.5, cut, y.min() - 0.5, y.max() + 0.5)
    moved = np.sort(rows[x < cut])
    page.get_by_role("heading", name=f"{len(moved)} rows selected").wait_for()
    picture(screen, "edit-3-lassoed")
    screen.choose("Move to", "A new cluster")
    screen.until(lambda: count_of(screen) == count + 1)
    page.get_by_label(f"Name of cluster {count}", exact=True).wait_for()

    screen.press("Overview")
    names = [f"kind {k}" for k in range(count + 1)]
    page.get_by_label("Name of cluster 0", exact=True).wait_for()
    for k, name in enumerate(names):
        page.get_by_label(f"Name of cluster {k}", exact=True).fill(name)
    page.keyboard.press("Enter")
    screen.until(lambda: screen.column("names", "text").tolist() == names)
    labels, colours = (screen.column("points", field) for field in ("cluster", "colour"))
    picture(screen, "edit-4-named")

    screen.settle()
    page.reload()
    screen.wait_for_frame()
    screen.until(lambda: screen.column("names", "text").tolist() == names)
    assert screen.column("points", "cluster").tolist() == labels.tolist()
    assert screen.column("points", "colour").tolist() == colours.tolist()

    screen.open_tool("export")
    page.get_by_label("With every level").check()
    saved = pd.read_csv(io.BytesIO(screen.download("CSV")[1]))
    picture(screen, "edit-5-export")
    assert saved["cluster name"].tolist() == [names[k] for k in labels]
    assert np.flatnonzero(saved["set by hand"] == "assigned").tolist() == moved.tolist()
    assert {"merged", "split"} <= set(saved["set by hand"])
    levels = saved.filter(regex=r"^level \d+$")
    assert levels.shape[1] > 2
    assert any(levels[name].equals(saved["cluster"]) for name in levels)
    for coarse, fine in zip(levels, levels.columns[1:], strict=False):
        assert levels.groupby(fine)[coarse].nunique().max() == 1

    later, later_group = shops(150, 1)
    later.loc[3, "area"] = 1000
    screen.upload("next month.csv", later.to_csv(index=False).encode())
    page.get_by_role("heading", name="unfamiliar row").wait_for()
    marked = screen.until(lambda: len(screen.column("unfamiliar", "x")))
    picture(screen, "edit-6-placed")
    placed = pd.read_csv(io.BytesIO(screen.download("New rows: CSV")[1]))
    assert placed["unfamiliar"][3]
    assert placed["unfamiliar"].sum() == marked < 6
    then = set(zip(group, saved["cluster name"], strict=True))
    now = zip(later_group, placed["cluster name"], placed["unfamiliar"], strict=True)
    assert {(kind, name) for kind, name, unfamiliar in now if not unfamiliar} <= then

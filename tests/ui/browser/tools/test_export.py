import io

import numpy as np
import pandas as pd
import pytest

from tests.ui.tables import as_csv, blobs

pytestmark = pytest.mark.browser


def lasso(screen, left, right, bottom, top):
    screen.press("Use the lasso")
    screen.until(
        lambda: screen.model("plot", "model.toolbar.active_drag.type == 'LassoSelectTool'")
    )
    screen.lasso(left, right, bottom, top)


def csv(screen, button):
    return pd.read_csv(io.BytesIO(screen.download(button)[1]))


def test_downloads_match_the_screen_and_the_saved_file_reopens_it(visit):
    # Both pages are open before either loads the tool's components.
    screen, other = visit("data=faithful"), visit("data=iris&exact=1")
    screen.open_tool("export")
    screen.page.get_by_text("Labelled table").wait_for()
    screen.type("s", 4)
    table = csv(screen, "CSV")
    screen.wait_for_frame(s=4)
    labels = screen.column("points", "cluster")
    assert labels.max() > 1
    assert np.array_equal(table["cluster"], labels)
    assert pd.read_parquet(io.BytesIO(screen.download("Parquet")[1])).shape == table.shape
    assert screen.download("PNG")[1].startswith(b"\x89PNG")
    assert b"s = 4</text>" in screen.download("SVG")[1]

    code, variables = screen.download("Download the code")[1].decode(), {}
    assert code.strip() == screen.page.locator("pre.code").inner_text().strip()
    exec(code, variables)
    assert np.array_equal(variables["labels"], labels)

    lasso(screen, 1.5, 3.2, 42, 73)
    short = table[table.iloc[:, 0] < 3.2]
    screen.page.get_by_role("heading", name=f"{len(short)} rows selected").wait_for()
    pd.testing.assert_frame_equal(csv(screen, "Selected: CSV"), short.reset_index(drop=True))
    screen.press(str(short.index[2]))
    screen.until(lambda: list(screen.column("focus", "x")[:1]) == [short.iloc[2, 0]])

    other.upload(*screen.download("Save as .ldx"))
    other.page.get_by_role("heading", name=f"{len(short)} rows selected").wait_for()
    other.settle()
    assert other.status == screen.status
    for layer in (("points", "colour"), ("paths", "x1"), ("focus", "x"), ("surface", "image")):
        assert np.array_equal(other.column(*layer), screen.column(*layer))
    other.press("Clear")
    other.until(lambda: not other.model("points", "model.selected.indices.length"))


def test_forty_megabytes_go_in_and_come_out(visit, tmp_path):
    screen, frame = visit("data=iris&tool=export"), blobs(50_000).assign(remark="word " * 160 + "x")
    (path := tmp_path / "large.csv").write_bytes(as_csv(frame))
    assert path.stat().st_size > 40e6
    screen.page.locator("input[type=file]").first.set_input_files(path)
    screen.until(lambda: "n = 50,000" in screen.status)
    table = csv(screen, "CSV")
    pd.testing.assert_frame_equal(table[list(frame)], frame)
    assert pd.crosstab(table["cluster"], frame.index % 2).max().tolist() == [25_000, 25_000]

    # Only some rows are drawn as points, but the lasso takes all that lie within it.
    lasso(screen, -4.9, 4.5, -4.9, 4.5)
    inside = (frame[["x", "y"]] < 4.5).all(axis=1).sum()
    assert len(screen.column("points", "x")) < inside
    screen.page.get_by_role("heading", name=f"{inside:,} rows selected").wait_for()

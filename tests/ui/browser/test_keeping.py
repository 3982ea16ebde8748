"""Work survives a reload, a restart and a cut connection, and stays in the user's own browser."""

import numpy as np
import pytest

from tests.browser import serve
from tests.ui.tables import as_csv, blobs

pytestmark = pytest.mark.browser

KEPT = "Your work is kept in this browser"


def work_on(screen, name, rows, s):
    screen.upload(name, as_csv(blobs(rows)))
    screen.until(lambda: f"n = {rows} " in screen.status)
    screen.type("s", s)
    screen.wait_for_frame(s=s)
    screen.settle()
    screen.page.get_by_text(KEPT).wait_for()


def shows(screen, rows, s):
    screen.wait_for_frame(s=s)
    screen.until(lambda: f"n = {rows} " in screen.status)


def test_tables_come_back_after_a_reload_until_they_are_forgotten(visit, server):
    screen = visit()
    page = screen.page
    work_on(screen, "first.csv", 80, 7)
    work_on(screen, "second.csv", 90, 9)
    labels = screen.column("points", "cluster")
    page.reload()
    shows(screen, 90, 9)
    assert np.array_equal(screen.column("points", "cluster"), labels)
    screen.choose("Data set", "Yours: first.csv")
    shows(screen, 80, 7)

    stranger = visit(page.url.partition("?")[2])
    stranger.settle()
    assert "Yours" not in stranger.page.get_by_label("Data set").inner_text()
    screen.open(f"{server.url}?data=iris")  # a link comes first, and the work is still at hand
    screen.settle()
    assert "n = 150 " in screen.status
    screen.choose("Data set", "Yours: second.csv")
    shows(screen, 90, 9)

    screen.press("Forget it")
    page.get_by_text("Nothing is kept").wait_for()
    screen.settle()
    warnings = []
    page.on("dialog", lambda dialog: (warnings.append(dialog.type), dialog.accept()))
    page.reload()
    screen.wait_for_frame()
    screen.settle()
    assert warnings == ["beforeunload"]
    assert "Yours" not in page.get_by_label("Data set").inner_text()


def test_a_page_that_is_cut_off_says_so_and_comes_back_with_a_drawing(new_screen):
    with serve("--num-procs", "2") as server:
        screen = new_screen().open(f"{server.url}?data=bimodal&n=60&s=11&tool=draw")
        screen.settle()
        screen.click(0, 1)
        shows(screen, 80, 11)
        screen.settle()
        screen.page.get_by_text(KEPT).wait_for()
        places = screen.column("points", "x")
    screen.page.get_by_text("The connection is lost").wait_for()
    with serve("--num-procs", "2", port=server.port) as server:
        screen.page.get_by_text("The connection is lost").wait_for(state="detached")
        shows(screen, 80, 11)
        assert np.array_equal(screen.column("points", "x"), places)
        assert "Traceback" not in server.output()
        screen.page.close()
    screen.problems[:] = [problem for problem in screen.problems if "ERR_CONNECTION" not in problem]

"""Work survives a reload, a restart and a cut connection, and stays in the user's own browser."""

import sys

import numpy as np
import pytest

from tests.browser import Server, serve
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


def name_a_cluster(screen, name):
    screen.open_tool("profile")
    entry = screen.page.locator("input[data-action=name]").first
    entry.fill(name)
    entry.press("Enter")
    screen.page.locator(".ldx-side").get_by_text(name).wait_for()
    screen.settle()


def test_names_come_back_for_the_served_table_and_an_example(new_screen, tmp_path):
    (tmp_path / "given.csv").write_bytes(as_csv(blobs(70)))
    with serve("given.csv", cwd=tmp_path) as server:
        screen = new_screen().open(server.url)
        screen.type("s", 13)
        for title, rows, s in (("Yours: given.csv", 70, 13), ("Iris", 150, 30)):
            screen.choose("Data set", title)
            shows(screen, rows, s)
            name_a_cluster(screen, name := f"<i>{rows}")
            assert "names" not in screen.page.url
            screen.page.reload()
            screen.page.locator(".ldx-side").get_by_text(name).wait_for()
            shows(screen, rows, s)
        assert "Traceback" not in server.output()
        screen.page.close()


def test_a_table_that_is_too_large_to_keep_is_said_to_be_and_its_settings_wait(new_screen):
    launch = "from ldexplorer.ui.state import keeping; keeping.MOST_KEPT_BYTES = 100; "
    launch += "from ldexplorer.cli import main; main(['--no-browser', '--port', '{port}'])"
    with Server(sys.executable, "-c", launch) as server:
        screen, warnings = new_screen().open(server.url), []
        screen.upload("big.csv", as_csv(blobs(80)))
        screen.page.get_by_text("big.csv is not kept").wait_for()
        screen.type("s", 7)
        shows(screen, 80, 7)
        screen.settle()
        screen.page.on("dialog", lambda dialog: (warnings.append(dialog.type), dialog.accept()))
        screen.page.reload()
        screen.until(lambda: "big.csv was not kept" in screen.notes)
        assert warnings == ["beforeunload"]
        screen.wait_for_frame()
        screen.upload("big.csv", as_csv(blobs(80)))
        shows(screen, 80, 7)
        screen.page.close()

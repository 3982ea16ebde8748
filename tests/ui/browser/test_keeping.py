"""Work survives a reload, a restart and a cut connection, and stays in the user's own browser."""

import base64
import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from ldexplorer.ui._shims import asset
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


def data_sets(screen):
    return screen.page.get_by_label("Data set").inner_text()


def forget(screen, what):
    screen.press("Forget it")
    screen.press(f"Forget {what}")


_STORE = """
const done = (request) => new Promise((give) => request.onsuccess = () => give(request.result))
const opening = indexedDB.open("ldexplorer / ", 1)
opening.onupgradeneeded = () => ["notes", "tables"].map((n) => opening.result.createObjectStore(n))
const transaction = (await done(opening)).transaction(["notes", "tables"], "readwrite")
const [notes, tables] = ["notes", "tables"].map((name) => transaction.objectStore(name))
"""


def stored(screen):
    """The titles in the browser's store, and how many tables' bytes are there."""
    reading = "return [await done(notes.getAll()), await done(tables.count())]"
    notes, tables = screen.page.evaluate(f"async () => {{{_STORE}; {reading}}}")
    return sorted(note["title"] for note in notes), tables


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
    assert "n = 1,000" in stranger.status
    assert "Yours" not in stranger.page.get_by_label("Data set").inner_text()
    screen.open(f"{server.url}?data=iris")  # a link comes first, and the work is still at hand
    screen.settle()
    assert "n = 150 " in screen.status
    screen.choose("Data set", "Yours: second.csv")
    shows(screen, 90, 9)

    screen.press("Forget it")
    screen.press("Cancel")
    forget(screen, "first.csv")
    screen.until(lambda: "first.csv" not in data_sets(screen))
    assert stored(screen) == (["second.csv"], 1)
    forget(screen, "everything")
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
    processes = ("--num-procs", 2 if hasattr(os, "fork") else 1)
    with serve(*processes) as server:
        screen = new_screen().open(f"{server.url}?data=bimodal&n=60&s=11&tool=draw")
        screen.settle()
        screen.click(0, 1)
        shows(screen, 80, 11)
        screen.settle()
        screen.page.get_by_text(KEPT).wait_for()
        places = screen.column("points", "x")
    screen.page.get_by_text("The connection is lost").wait_for()
    with serve(*processes, port=server.port) as server:
        screen.page.get_by_text("The connection is lost").wait_for(state="detached")
        shows(screen, 80, 11)
        assert np.array_equal(screen.column("points", "x"), places)
        assert "Traceback" not in server.output()
        screen.page.close()
    screen.problems[:] = [problem for problem in screen.problems if "ERR_CONNECTION" not in problem]


def legend(screen, name):
    return screen.page.locator(".ldx-side").get_by_text(name, exact=True)


def name_a_cluster(screen, name, which=0):
    screen.open_tool("profile")
    entry = screen.page.locator("input[data-action=name]").nth(which)
    entry.fill(name)
    entry.press("Enter")
    legend(screen, name).wait_for()
    screen.settle()


def test_two_tabs_never_erase_or_bring_back_each_other_s_work(visit, server):
    one = visit()
    work_on(one, "t.csv", 80, 17)
    two = one.another_tab().open(server.url)
    shows(two, 80, 17)
    two.type("s", 19)
    shows(two, 80, 19)
    name_a_cluster(one, "left")
    legend(two, "left").wait_for()
    two.press("Undo")
    shows(two, 80, 17)
    name_a_cluster(two, "right", 1)
    one.type("q", 0.33)
    one.wait_for_frame(q=0.33)
    two.type("s", 21)
    shows(two, 80, 21)
    two.settle()
    assert (one.value("s"), two.value("q") == "0.33") == ("17", False)  # each has its own picture
    one.page.reload()
    one.wait_for_frame(q=0.33, s=21)
    assert [legend(tab, name).count() for tab in (one, two) for name in ("left", "right")] == [
        1
    ] * 4

    forget(one, "t.csv")
    two.page.get_by_text("t.csv is not kept, as it was forgotten").wait_for()
    two.type("s", 23)
    shows(two, 80, 23)
    two.settle()
    assert stored(one) == ([], 0)
    two.press("Keep it")
    two.page.get_by_text(KEPT).wait_for()
    assert stored(one) == (["t.csv"], 1)
    forget(one, "everything")
    two.page.get_by_text("Nothing is kept").wait_for()


def test_a_second_tab_follows_a_drawing_and_spares_another_sample_s_names(visit, server):
    one = visit("data=bimodal&n=60&s=11")
    name_a_cluster(one, "first")
    two = one.another_tab().open(f"{server.url}?data=bimodal&n=60&s=11&seed=1&tool=draw")
    two.settle()
    assert legend(two, "first").count() == 0
    two.click(0, 1)
    shows(two, 80, 11)
    one.page.reload()
    legend(one, "first").wait_for()
    one.choose("Data set", "Yours: Drawing on Bimodal")
    shows(one, 80, 11)
    two.settle()
    two.click(0, 1)
    shows(one, 100, 11)


def test_changes_that_cross_are_merged_setting_by_setting(new_screen, server):
    page = new_screen().page
    page.goto(f"{server.url}static/js/bokeh-api.min.js")  # any page of this origin
    before = {"q": 1, "s": 1, "names": {"0": "a", "1": "b"}, "steps": [[1]], "window": [0, 1]}
    first = before | {"q": 2, "names": {"0": "a", "2": "c"}, "steps": [[1], [2]], "window": [0, 2]}
    second = before | {"s": 3, "names": {"0": "z", "1": "b"}, "steps": [[1], [3]], "window": [5, 1]}
    merged = page.evaluate(
        """async ([script, before, ...changes]) => {
          const module = new Blob([script], {type: "text/javascript"})
          const {Store} = await import(URL.createObjectURL(module))
          const store = await Store.open("test")
          await store.putNote({key: "t", settings: before})
          await Promise.all(changes.map((settings) => store.putNote({key: "t", before, settings})))
          await store.putNote({key: "deleted", settings: before}, true)
          return [...(await store.notes()).values()].map((note) => JSON.parse(note.settings))
        }""",
        [asset("store.js"), *map(json.dumps, (before, first, second))],
    )
    names, steps = {"0": "z", "2": "c"}, [[1], [2], [3]]
    assert merged == [{"q": 2, "s": 3, "names": names, "steps": steps, "window": [5, 1]}]


def test_a_full_store_says_so_and_can_still_be_emptied(visit, server):
    screen = visit()
    work_on(screen, "first.csv", 80, 7)
    screen.page.evaluate("""() => {
      window.put = IDBObjectStore.prototype.put
      IDBObjectStore.prototype.put = function () { this.transaction.abort() }
    }""")
    screen.upload("second.csv", as_csv(blobs(90)))
    screen.page.get_by_text("second.csv is not kept, as the browser has no room").wait_for()
    screen.press("Forget it")
    screen.page.evaluate("() => { IDBObjectStore.prototype.put = window.put }")
    screen.press("Forget first.csv")
    screen.page.get_by_text(KEPT).wait_for()
    assert stored(screen) == (["second.csv"], 1)


def fill_store(screen, server, old):
    filling = """
      for (const note of old.notes) notes.put(note, note.key)
      for (const [key, {version, blob}] of Object.entries(old.tables)) {
        const bytes = Uint8Array.from(atob(blob), (letter) => letter.charCodeAt(0))
        tables.put({version, blob: new Blob([bytes])}, key)
      }
      localStorage[old.database] = sessionStorage[old.database] = old.last
      await new Promise((resolve) => transaction.oncomplete = resolve)"""
    screen.page.goto(f"{server.url}static/js/bokeh-api.min.js")
    screen.page.evaluate(f"async (old) => {{{_STORE}; {filling}}}", old)


def test_work_on_a_file_that_is_now_read_differently_stays_whole(new_screen, server):
    old = json.loads((Path(__file__).parents[1] / "store-0.2.0-files.json").read_text("utf-8"))

    def check():
        legend(screen, "kind 0").wait_for()
        labels = old["labels"]["subtotals.csv"]
        screen.until(lambda: screen.column("points", "cluster").tolist() == labels)
        screen.settle()
        screen.page.get_by_text(KEPT).wait_for()

    screen = new_screen()
    fill_store(screen, server, old)
    screen.open(server.url)
    check()
    screen.page.get_by_text("it has 120 rows, where it had 132").first.wait_for()
    screen.choose("Data set", "Yours: subtotals.csv")
    for _ in range(2):
        screen.until(lambda: "n = 120 " in screen.status)
        screen.settle()
        screen.page.get_by_text(KEPT).wait_for()
        assert legend(screen, "kind 0").count() == 0
        screen.page.reload()
    screen.until(lambda: "n = 120 " in screen.status)
    screen.choose("Data set", "Yours: subtotals.csv, as read before")
    check()


def test_the_store_of_release_0_2_0_opens_whole_and_each_sheet_has_its_own_work(
    new_screen, tmp_path
):
    old = json.loads(Path(__file__).with_name("store-0.2.0.json").read_text("utf-8"))
    (tmp_path / "served.xlsx").write_bytes(base64.b64decode(old["served"]))

    def check(name):
        legend(screen, name).wait_for()
        labels = old["labels"][name]
        screen.until(lambda: screen.column("points", "cluster").tolist() == labels)

    with serve("served.xlsx", "--sheet", "b", cwd=tmp_path) as server:
        screen = new_screen()
        fill_store(screen, server, old)
        screen.open(server.url)
        check("sheet two")
        for title, name in (
            ("Yours: served.xlsx (sheet b)", "given"),
            ("Yours: plain.csv", "uploaded"),
            ("Yours: Drawing on Bimodal", "drawn"),
            ("Iris", "flowers"),
            ("Bimodal", "sampled"),
            ("Yours: sheet two of book.xlsx", "a part"),
        ):
            screen.choose("Data set", title)
            check(name)
        screen.press("← Back to book.xlsx (sheet y2024)")
        check("sheet two")

        [book] = (note for note in old["notes"] if note["title"] == "book.xlsx")
        screen.upload("book.xlsx", base64.b64decode(old["tables"][book["key"]]["blob"]))
        screen.until(lambda: "n = 40 " in screen.status)
        assert screen.status.startswith("2 clusters")
        assert legend(screen, "sheet two").count() == 0
        screen.page.get_by_text(KEPT).wait_for()
        assert stored(screen)[1] == len(old["tables"]) + 1  # each sheet has its own table
        assert "Traceback" not in server.output()
        screen.page.close()


def test_an_upload_on_a_slow_line_does_not_pass_for_a_lost_connection(visit):
    screen = visit("data=iris")
    line = screen.context.new_cdp_session(screen.page)
    line.send("Network.enable")
    slow = {"uploadThroughput": 400_000 / 8, "downloadThroughput": -1}
    line.send("Network.emulateNetworkConditions", {"offline": False, "latency": 20, **slow})
    screen.upload("slow.csv", as_csv(blobs(80).assign(text="a" * 3000)))
    screen.page.get_by_text("Uploading").wait_for()
    answers = []
    while screen.page.get_by_text("Uploading").count():
        answers.append(screen.page.evaluate("window.ldxAskServer()"))
    assert len(answers) > 1
    assert None not in answers
    screen.until(lambda: "n = 80 " in screen.status)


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
    launch = "from ldexplorer.ui.state import store; store.MOST_KEPT_BYTES = 100; "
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

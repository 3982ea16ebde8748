import json
import os
import sys

import numpy as np
import pytest

from tests.browser import Server
from tests.ui.tables import as_csv, blobs

pytestmark = pytest.mark.browser

SHORTCUTS = "a bdd mx"  # outside a box, these add, delete and cut cells
CELLS = [
    "from ldexplorer import explore\napp = explore(data='iris', height=520)\napp",
    # The kernel is busy while the page takes the first value, so an echo of it would come late.
    "import time\nseen = []\napp.param.watch(lambda change: seen.append(change.new), 'q')\n"
    "app.q = 0.2\ntime.sleep(1)\napp.q = 0.3\nprint('read', app.s, len(set(app.labels)))",
    "print('seen', seen)\nother = explore(data='faithful')\nother.view('plot', height=300)",
    "print('rows', len(app.labels), len(other.labels), other.q)",
    "other.view('relief', height=200)",
]


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    tmp_path = tmp_path_factory.mktemp("lab")
    cells = [
        {"cell_type": "code", "id": str(k), "source": code, "metadata": {}}
        | {"outputs": [], "execution_count": None}
        for k, code in enumerate(CELLS)
    ]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5}
    (tmp_path / "default.ipynb").write_text(json.dumps(notebook))
    # The route that Panel takes in VS Code.
    cells[0]["source"] = (
        "import panel\npanel.extension(comms='ipywidgets', inline=True)\n" + CELLS[0]
    )
    (tmp_path / "ipywidgets.ipynb").write_text(json.dumps(notebook))
    settings = tmp_path / "config" / "lab" / "user-settings" / "@jupyterlab"
    for plugin, value in (
        ("notebook-extension/tracker", {"windowingMode": "none"}),
        ("apputils-extension/notification", {"fetchNews": "false", "checkForUpdates": False}),
    ):
        path = settings / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(value))
    # Or it runs Node's package manager, to see whether it should be rebuilt.
    (page := tmp_path / "config" / "labconfig").mkdir()
    (page / "page_config.json").write_text(json.dumps({"buildAvailable": False}))
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    path = os.pathsep.join([os.path.dirname(sys.executable), os.environ["PATH"]])
    with Server(
        *(sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", "--port={port}"),
        *("--ip=127.0.0.1", "--IdentityProvider.token=test", "--LabApp.extension_manager=readonly"),
        path="/doc/tree/{route}.ipynb?token=test",
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(folders, str(tmp_path / "config")) | {"PATH": path},
    ) as server:
        yield server


def run(screen, cell):
    editor = screen.page.locator(".jp-CodeCell .cm-content").nth(cell)
    editor.click()
    editor.press("Control+Enter")


def name_export_and_upload(screen):
    """Starts on Iris, and ends on a file of several pieces."""
    screen.press("Dark")
    heading = screen.page.locator(".status").first
    screen.until(lambda: heading.evaluate("(el) => getComputedStyle(el).colorScheme") == "dark")
    screen.open_tool("profile")
    screen.page.locator("input[data-action=name]").first.click()
    screen.page.keyboard.type(f"{SHORTCUTS}\n")
    screen.page.locator(".ldx-side").get_by_text(SHORTCUTS).wait_for()
    screen.open_tool("export")
    lines = screen.download("CSV")[1].decode().splitlines()
    assert (len(lines), any(SHORTCUTS in line for line in lines)) == (151, True)
    screen.upload("long.csv", as_csv(blobs(210).assign(text="a" * 300)))
    screen.until(lambda: "n = 210" in screen.status)
    assert len(screen.download("CSV")[1].splitlines()) == 211


@pytest.mark.parametrize("route", ["default", "ipywidgets"])
def test_state_flows_both_ways_in_jupyterlab(lab, new_screen, route):
    screen = new_screen(size=(1366, 900))
    page = screen.page
    page.goto(lab.url.format(route=route))
    page.get_by_text("(ipykernel) | Idle").wait_for()
    run(screen, 0)
    screen.wait_for_frame(q=0.05)
    assert screen.status.startswith("3 clusters")

    for label, layer, field in (("q", "points", "depth"), ("s", "paths", "x1")):
        before = screen.column(layer, field)
        screen.drag(label, 0.6, 0.4)
        screen.until(lambda: not np.array_equal(screen.column(layer, field), before))  # noqa: B023
    screen.type("s", 9)
    screen.wait_for_frame(s=9)

    run(screen, 1)
    screen.wait_for_frame(q=0.3)
    page.get_by_text(f"read 9 {screen.status.split()[0]}").wait_for()
    assert page.get_by_label("q value").input_value() == "0.3"

    run(screen, 2)
    assert page.get_by_text("seen [").inner_text().strip() == "seen [0.2, 0.3]"
    second = page.locator(".status").nth(1)
    second.get_by_text("n = 272").wait_for()
    name_export_and_upload(screen)
    assert page.locator(".jp-CodeCell").count() == len(CELLS)
    run(screen, 3)
    page.get_by_text("rows 210 272 0.05").wait_for()
    assert "n = 272" in second.inner_text()
    run(screen, 4)
    page.locator(".relief canvas").first.wait_for()
    page.close()


MARIMO = """import marimo
app = marimo.App(width="full")

@app.cell
def _():
    from ldexplorer import explore
    iris = explore(data="iris", height=520)
    iris
    return (iris,)

@app.cell
def _():
    import marimo as mo
    button = mo.ui.run_button(label="Set q")
    button
    return button, mo

@app.cell
def _(iris, button, mo):
    mo.stop(not button.value)
    iris.q = 0.3
    mo.md(f"read {iris.s} {len(iris.labels)}")
    return
"""


def test_state_flows_both_ways_in_marimo(new_screen, tmp_path):
    (tmp_path / "live.py").write_text(MARIMO)
    (tmp_path / ".marimo.toml").write_text("[runtime]\nauto_instantiate = true\n")
    homes = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"), str(tmp_path))
    with Server(
        *(sys.executable, "-m", "marimo", "edit", "live.py", "--headless", "--no-token"),
        *("--skip-update-check", "--port={port}"),
        cwd=tmp_path,
        env=os.environ | homes,
    ) as server:
        screen = new_screen(size=(1366, 900)).open(server.url)
        before = screen.column("points", "depth")
        screen.drag("q", 0.6, 0.4)
        screen.until(lambda: not np.array_equal(screen.column("points", "depth"), before))
        name_export_and_upload(screen)
        screen.type("s", 9)
        screen.wait_for_frame(s=9)
        screen.press("Set q")
        screen.page.get_by_text("read 9 210").wait_for()
        screen.wait_for_frame(q=0.3)
        assert screen.page.get_by_text("WARNING").all_text_contents() == []
        screen.page.close()

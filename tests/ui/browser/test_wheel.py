import os
import subprocess
import sys
import zipfile

import pytest

from tests.browser import ROOT, Server

pytestmark = pytest.mark.browser


def test_the_built_wheel_serves_the_examples_outside_the_checkout(tmp_path, new_screen):
    def run(*words):
        subprocess.run([sys.executable, "-m", *map(str, words)], check=True, cwd=tmp_path)

    # With no flag, the wheel is built from the source archive, so both are checked.
    run("build", "--no-isolation", "--outdir", tmp_path, ROOT)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
    files = (path for path in (ROOT / "ldexplorer").rglob("*") if path.is_file())
    wanted = {
        path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts
    }
    wanted |= {f"ldexplorer/datasets/data/{path.name}" for path in (ROOT / "data").iterdir()}
    assert wanted <= packed

    site = tmp_path / "site"
    run("pip", "install", "--quiet", "--no-deps", "--no-index", "--target", site, wheel)
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = [sys.executable, "-c", "import ldexplorer; print(ldexplorer.__file__)"]
    assert subprocess.check_output(where, text=True, **options).startswith(str(site))
    command = site / "bin" / "ldexplorer"
    with Server(command, "--no-browser", "--port", "{port}", **options) as server:
        screen = new_screen().open(server.url)
        assert screen.status.startswith("5 clusters")
        for title, rows in (
            ("Iris", 150),
            ("Seeds", 210),
            ("Old Faithful", 272),
            ("Palmer penguins", 342),
        ):
            screen.choose("Data set", title)
            screen.until(lambda: f"n = {rows}" in screen.status)  # noqa: B023
        screen.page.close()

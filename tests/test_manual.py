"""The manual's code runs as it stands, and the project names nothing beside itself."""

import ast
import re
import shlex
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from ldexplorer.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
CODE = {
    name: re.findall(r"^```python\n(.*?)^```", text, re.M | re.S) for name, text in PAGES.items()
}
COMMANDS = {
    name: re.findall(
        r"^(?:python -m )?ldexplorer (cluster data/.*)", text.replace("\\\n", ""), re.M
    )
    for name, text in PAGES.items()
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Like the project's root, but what the code writes is thrown away."""
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)


def run(block, namespace):
    """Run a block. An expression whose comment is just a value must give that value."""
    for node in ast.parse(block).body:
        line, shown = block.splitlines()[node.end_lineno - 1], None
        with suppress(ValueError, SyntaxError):
            shown = ast.literal_eval(line.partition("  # ")[2])
        if isinstance(node, ast.Expr) and shown is not None:
            value = eval(ast.unparse(node), namespace)
            assert np.asarray(value).tolist() == np.asarray(shown).tolist(), line
        else:
            exec(ast.unparse(node), namespace)


@pytest.mark.parametrize("page", [name for name, blocks in CODE.items() if blocks])
def test_a_pages_python_runs_and_gives_what_it_shows(page, project):
    namespace = {"__name__": "manual"}
    for block in CODE[page]:
        run(block, namespace)


@pytest.mark.parametrize("page", [name for name, lines in COMMANDS.items() if lines])
def test_a_pages_commands_succeed(page, project):
    for line in COMMANDS[page]:
        assert main(shlex.split(line, comments=True)) == 0, line


def test_a_wrong_value_is_caught():
    run("x = [1, 2]\nx  # [1, 2]\nx  # two numbers", {})
    with pytest.raises(AssertionError):
        run("x = [1, 2]\nlen(x)  # 3", {})


def test_nothing_names_a_folder_beside_the_project():
    outside = re.compile(r'\.\./shared|shared/data|/ "shared"')
    files = [
        path
        for pattern in ("README.md", "docs/*.md", "apps/*.*", "benchmarks/*.py", "tests/**/*.py")
        for path in ROOT.glob(pattern)
        if path != Path(__file__)
    ]
    assert [path.name for path in files if outside.search(path.read_text(encoding="utf-8"))] == []

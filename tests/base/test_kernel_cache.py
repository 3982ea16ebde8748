"""The cache, tried on a miniature copy of the package."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ldexplorer

_RUN = """
from ldexplorer.top import answer
print(answer(1), "loaded" if answer.stats.cache_hits else "compiled")
"""
_FILES = {
    "__init__.py": "",
    "constant.py": "STEP = 1\n",
    "unrelated.py": "",
    "helper.py": "from ldexplorer._base.jit import kernel\nfrom ldexplorer.constant import STEP\n"
    "@kernel\ndef stepped(x):\n    return x + STEP\n",
    "top.py": "from ldexplorer import helper\nfrom ldexplorer._base.jit import kernel\n"
    "@kernel\ndef answer(x):\n    return 10 * helper.stepped(x)\n",
}


@pytest.fixture
def package(tmp_path):
    package = tmp_path / "one" / "ldexplorer"
    base = Path(ldexplorer.__file__).with_name("_base")
    shutil.copytree(base, package / "_base", ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in _FILES.items():
        (package / name).write_text(text)
    return package


def run(package, before="", **variables):
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    script = f"import os; os.environ.update({ {'NUMBA_CACHE_DIR': '', **variables} })\n"
    command = [sys.executable, "-B", "-c", script + before + _RUN]
    return subprocess.check_output(command, cwd=package.parent, env=inherited, text=True).strip()


def test_a_kernel_is_rebuilt_when_what_it_imports_changes_or_its_file_is_damaged(package):
    assert run(package) == "20 compiled"
    (package / "unrelated.py").write_text("OTHER = 2\n")
    assert run(package) == "20 loaded"
    (package / "constant.py").write_text("STEP = 2\n")
    assert run(package) == "30 compiled"
    entries = list(package.glob("__pycache__/*/*"))
    assert len(entries) == 2
    entries[0].write_bytes(b"")
    entries[1].write_bytes(entries[1].read_bytes().replace(b"ELF", b"FLE") + b"!")
    assert run(package) == "30 compiled"
    assert run(package) == "30 loaded"


def test_checkouts_share_a_named_folder_and_long_unused_entries_go(package, tmp_path):
    unused = tmp_path / "cache" / "ldexplorer-kernels" / "unused"
    unused.parent.mkdir(parents=True)
    unused.touch()
    os.utime(unused, (0, 0))
    other = shutil.copytree(package, tmp_path / "two" / "ldexplorer")
    assert run(package, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == "20 compiled"
    assert run(other, NUMBA_CACHE_DIR=str(tmp_path / "cache")) == "20 loaded"
    assert not unused.exists()


def test_names_fit_windows_limit_under_microsoft_store_python(package):
    folder = (
        r"C:\Users\twenty-letters-in-it\AppData\Local\Packages"
        r"\PythonSoftwareFoundation.Python.3.13_qbz5n2kfra8p0\LocalCache\local-packages"
        r"\Python313\site-packages\ldexplorer\__pycache__\ldexplorer-kernels"
    )
    (package / "top.py").write_text(
        "from ldexplorer._base.jit import kernel\n"
        f"@kernel\ndef {'long' * 20}(x):\n    return x\nanswer = {'long' * 20}\n"
    )
    run(package)
    [entry] = package.glob("__pycache__/*/*")
    assert len(f"{folder}\\{entry.name}") < 260


def test_with_no_folder_to_write_to_kernels_run_after_one_try_at_each_and_a_warning(package):
    denied = (
        "import pathlib, warnings\nwarnings.showwarning = lambda text, *_: print(text)\n"
        "def touch(path):\n    print('try')\n    raise PermissionError\n"
        "pathlib.Path.touch = touch\n"
    )
    *tries, warning, answer = run(package, denied).splitlines()
    assert (tries, answer) == (["try"] * 2, "20 compiled")
    assert "NUMBA_CACHE_DIR" in warning


def test_kernels_still_run_if_numba_s_private_names_change(package):
    gone = "from numba.core.compiler import CompileResult as C\ndel C._reduce, C._rebuild\n"
    assert run(package, gone) == "20 compiled"

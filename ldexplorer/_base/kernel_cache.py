"""Compiled kernels on disk, keyed on the sources that they were made from.

numba's own cache looks only at a kernel's own file, so after an upgrade it serves code built on an
old constant or helper. This one takes its place. It uses numba's private names, so whatever goes
wrong in it, the kernel is simply compiled.
"""

import hashlib
import os
import pickle
import platform
import re
import sys
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(
    rf"^\s*(?:from|import) ({_PACKAGE.name}[\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE
)
_UNUSED_SECONDS = 30 * 24 * 3600
_CHECKSUM_BYTES = 32
# Every file's name is this long. Windows refuses a path of 260 characters, and the folder of
# Microsoft Store's Python takes most of those.
_NAME_LENGTH = 33
_TOOLS = ("numba", "llvmlite", "numpy")


def is_known_numba() -> bool:
    """Shortcuts through numba's private parts are taken only where they are known to work."""
    from numba import version_info

    return version_info.short <= (0, 68)


def _hashed(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[: _NAME_LENGTH // 2]


@cache
def _read(module: str) -> tuple[str, tuple[str, ...]]:
    """A digest of a module's source, and what it may import from the project."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    for file in (path / "__init__.py", path.with_suffix(".py")):
        if file.is_file():
            text, imported = file.read_text("utf-8"), []
            for source, names in _IMPORT.findall(text):
                imported.append(source)
                if _PACKAGE.parent.joinpath(*source.split(".")).is_dir():
                    imported += [f"{source}.{name}" for name in re.findall(r"\w+", names)]
            return _hashed(text), tuple(imported)
    return "", ()


@cache
def _sources_digest(module: str) -> str | None:
    """A digest of a module and all of the project that it imports; None if it has no source."""
    digests, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in digests:
            digests[name], imported = _read(name)
            waiting += imported
    return _hashed(sorted(digests.items())) if digests[module] else None


def _user_folder() -> Path:
    from numba.misc.appdirs import AppDirs

    return Path(AppDirs("numba", False).user_cache_dir)


def _draft_in(folder: Path) -> Path:
    return folder / os.urandom(_NAME_LENGTH).hex()[:_NAME_LENGTH]


@cache
def cache_folder() -> Path | None:
    """The first of numba's usual places that can be written to."""
    named = os.environ.get("NUMBA_CACHE_DIR")
    places: list[Callable[[], Path]] = [lambda: _PACKAGE / "__pycache__", _user_folder]
    for place in [lambda: Path(named), *places] if named else places:
        with suppress(Exception):
            folder = place() / "ldexplorer-kernels"
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`: where Windows denies access, it tries other names almost for ever.
            (trial := _draft_in(folder)).touch()
            trial.unlink()
            return folder
    warnings.warn(
        "ldexplorer cannot keep its compiled code on disk, so every run starts slowly. "
        "Set NUMBA_CACHE_DIR to a folder with a short path that you can write to.",
        stacklevel=1,
    )
    return None


def marker_for(module: str) -> Path | None:
    """A file whose name changes whenever kernels that this module uses must be compiled again."""
    # From their records, since this is asked before numba has loaded.
    tools = [record.version for name in _TOOLS for record in distributions(name=name)]
    version = (_sources_digest(module), sys.implementation.cache_tag, platform.machine(), tools)
    return folder / f"{_hashed(module)}-{_hashed(version)}" if (folder := cache_folder()) else None


def _remove_stale(fresh: Path) -> None:
    """Outside the package, other installations may still use another version of a kernel."""
    kernel, own = fresh.name.rpartition("-")[0], fresh.is_relative_to(_PACKAGE)
    for entry in os.scandir(fresh.parent):
        with suppress(OSError):
            replaced = own and entry.name.startswith(kernel) and entry.name != fresh.name
            if replaced or entry.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                os.unlink(entry)


class KernelCache:
    """What a numba dispatcher asks of its cache. A file holds one kernel for one signature."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__name__}"
        # Read now: the file may be replaced while this process runs the old code.
        self._sources = _sources_digest(function.__module__)

    @property
    def cache_path(self) -> str | None:
        return str(folder) if (folder := cache_folder()) else None

    def _path(self, signature: Any, context: Any) -> Path | None:
        if self._sources is None or (folder := cache_folder()) is None:
            return None
        target = (str(signature), sys.implementation.cache_tag, context.codegen().magic_tuple())
        # A named tuple prints without its fields, and may come from a file that is not imported.
        fields = [getattr(argument, "fields", None) for argument in signature]
        tools = [sys.modules[name].__version__ for name in _TOOLS]
        version = (self._sources, tools, fields, sys.modules["numba"].config.BOUNDSCHECK)
        return folder / f"{_hashed((self._name, target))}-{_hashed(version)}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            if (path := self._path(signature, context)) is None:
                return None
            stored = path.read_bytes()
            checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() != checksum:
                return None
            with suppress(OSError):
                os.utime(path)
            if is_known_numba():
                rtsys.initialize(context)
            else:
                context.refresh()  # imports the whole compiler, which takes longer than a small fit
            return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            from numba.core.serialize import dumps

            path = self._path(signature, compiled.target_context)
            if path is None or compiled.library.has_dynamic_globals:
                return
            payload = dumps(compiled._reduce())
            partial = _draft_in(path.parent)
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(path)
            _remove_stale(path)

    def flush(self) -> None:
        """Nothing on disk can be out of date."""


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    with suppress(Exception):
        dispatcher._cache = KernelCache(function)

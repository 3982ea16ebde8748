"""Compiling kernels in another process, before they are needed.

A process compiles one kernel at a time and holds the GIL for much of it. So a second process
rehearses on a tiny table, and the first finds its kernels in the cache on disk. The engine
is imported only where it is used, so that the second process can start before numba has loaded.
"""

import atexit
import gc
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial

import numpy as np

from ldexplorer._base.kernel_cache import marker_for

_GRID = ((-1, 1), (-1, 1), (4, 4))
_children: "list[subprocess.Popen[bytes]]" = []


@cache
def compile_in_background() -> "subprocess.Popen[bytes] | None":
    """Start a process that compiles every kernel, unless that has been done. Returns at once.

    Call it as early as can be, ahead of slow imports. While this process compiles what counts
    depth, that one compiles the ascent and the surface, and then the rest at the lowest priority.
    It is stopped when this one exits. If it fails, kernels are compiled on first use as usual.
    """
    if (marker := marker_for(__name__)) is None or marker.exists() or not sys.executable:
        return None
    path = list(map(str, sys.path))
    script = f"import sys; sys.path[:] = {path!r}; from {__name__} import rehearse; rehearse()"
    quiet = subprocess.DEVNULL
    try:
        child = subprocess.Popen(
            [sys.executable, "-P", "-c", script], stdin=quiet, stdout=quiet, stderr=quiet
        )
    except OSError:
        return None
    atexit.register(_stop, child, os.getpid())
    _children.append(child)
    return child


def is_compiling() -> bool:
    """Whether that process has been started, and is still at work."""
    return any(child.poll() is None for child in _children)


def _stop(child: "subprocess.Popen[bytes]", parent: int) -> None:
    if os.getpid() == parent:  # and not a fork of it
        child.terminate()
        child.wait()


def _table(n: int, p: int) -> np.ndarray:
    return np.random.default_rng(0).normal(size=(n, p)).round(1)


def _use(X: np.ndarray, depth: str = "lens", metric: str = "euclidean") -> None:
    from ldexplorer.clustering import cluster_tree, merge
    from ldexplorer.engine import DepthEngine, Grid

    result = DepthEngine(X, metric=metric).cluster(0.1, 2, depth=depth)
    cluster_tree(result)
    merge(result, prominence=1).predict(X + 0.01)
    result.depth_at(X)
    if metric == "euclidean":
        result.basins(result.surface(Grid(*_GRID)))


def _later_steps() -> Iterator[Callable[[], object]]:
    """The likeliest to be needed come first."""
    from ldexplorer.clustering.internal import Fitter, Setting
    from ldexplorer.depths.internal import DEPTHS
    from ldexplorer.engine import DepthEngine
    from ldexplorer.spaces import Map

    plane = _table(60, 2)
    yield partial(_use, plane)
    yield partial(_use, plane, "spherical")
    yield lambda: Fitter(DepthEngine(_table(60, 5))).fit(Setting("auto"))
    yield partial(_use, _table(60, 5), metric="diffusion")
    yield lambda: Map(_table(60, 5), 0).points
    yield partial(_use, _table(700, 50))
    yield lambda: DepthEngine(_table(500, 3)).cluster(0.5).depth_at(_table(3000, 3))
    yield lambda: DepthEngine(plane).cluster().depth_at(_table(40_000, 2))
    for metric in ("cosine", "manhattan"):
        yield partial(_use, plane + 5, metric=metric)
    for p in (2, 3):
        yield from (partial(_use, _table(40, p), depth) for depth in DEPTHS)


def rehearse() -> None:
    """Call every kernel. The parent starts with depth, so this starts with what comes after."""
    gc.disable()  # imports and the compiler make many objects, and collecting them is slow
    import psutil

    from ldexplorer.engine import DepthEngine, Grid
    from ldexplorer.engine.internal import core_of

    parent = psutil.Process().parent()
    X = np.random.default_rng(0).normal(size=(60, 2))  # ties and repeats need further kernels
    core_of(DepthEngine(X)).rehearse_climbing()
    DepthEngine(X).surface(Grid(*_GRID))
    gc.enable()
    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "IDLE_PRIORITY_CLASS", 19))
    for step in _later_steps():
        if parent is not None and not parent.is_running():
            return
        step()
    if marker := marker_for(__name__):
        marker.touch()

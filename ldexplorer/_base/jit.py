"""The one place where kernels are compiled, and the array types they take."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ldexplorer._base.kernel_cache import is_known_numba, keep_on_disk

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

# Every a <= b between distances is read as a <= b * TIE, so rounding never decides a tie.
TIE = 1.0 + 1e-9
TIE_SQUARED = TIE * TIE

# Passing a literal 0 to a kernel would compile a second copy of it.
ZERO = cast(int, np.int64(0))

_MAKING_ARRAYS = {"arange", "copy", "empty", "full", "zeros"}

_Function = TypeVar("_Function", bound=Callable[..., Any])


def _compiled(function: _Function, **options: Any) -> _Function:
    """A kernel that makes no array needs no reference counts, and compiles a quarter sooner.

    So those behind the dashboard's first picture are given their working memory by their callers.
    """
    if is_known_numba():
        options["_nrt"] = not _MAKING_ARRAYS.isdisjoint(function.__code__.co_names)
    jit = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    keep_on_disk(dispatcher := jit(function), function)
    return dispatcher


def kernel(function: _Function) -> _Function:
    """Compile on first call, as serial code that releases the GIL.

    ``parallel=True`` is avoided: its one universal backend aborts when two threads enter it.
    """
    return _compiled(function)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that only kernels call. With no way in from Python, it compiles much sooner."""
    return _compiled(function, no_cpython_wrapper=True)


def reordering_kernel(function: _Function) -> _Function:
    """A kernel whose sums may be added up in any order, so that they vectorise."""
    return _compiled(function, fastmath={"reassoc"})


@inner_kernel
def span(start: int, stop: int) -> range:
    """An unsigned range: indexing with it needs no wrap-around check, so loops vectorise."""
    return range(np.uint64(start), np.uint64(stop))

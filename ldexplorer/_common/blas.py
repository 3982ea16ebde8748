"""Keeping BLAS to one thread, where work is shared out already or comes in small pieces.

Its threads spin while they wait for each other, which on a busy machine costs ten times the work.
"""

import functools
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_lock = threading.Lock()
_users = 0
_limits: dict[bool, Any] = {}


@functools.cache
def _controller(_with_scipy: bool) -> Any:
    """It knows only the libraries loaded when it is made, and SciPy brings a BLAS of its own."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def serial_blas() -> Iterator[None]:
    """The limit is the whole process's, so it is lifted when the last thread leaves."""
    global _users
    with _lock:
        if (with_scipy := "scipy.linalg" in sys.modules) not in _limits:
            _limits[with_scipy] = _controller(with_scipy).limit(limits=1, user_api="blas")
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            while _limits and not _users:
                _limits.popitem()[1].restore_original_limits()

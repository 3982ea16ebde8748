"""Hands the memory of users who have left back to the system."""

import asyncio
import ctypes
import gc
import sys
from contextlib import suppress

_DELAY = 3.0  # seconds: a class leaves together, and one collection does for all
_due: asyncio.TimerHandle | None = None


def release() -> None:
    gc.collect()
    # Allocators keep freed memory for reuse unless they are told otherwise.
    if (arrow := sys.modules.get("pyarrow")) is not None:
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError, OSError, TypeError):  # only the GNU C library has this
        ctypes.CDLL(None).malloc_trim(0)


def release_soon() -> None:
    global _due
    with suppress(RuntimeError):  # no event loop
        loop = asyncio.get_running_loop()
        if _due is None or _due.when() < loop.time():
            _due = loop.call_later(_DELAY, release)

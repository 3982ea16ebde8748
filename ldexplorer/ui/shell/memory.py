"""Hands the memory of users who have left back to the system, without stalling the others.

A search for garbage through a class's pages takes a second, and Panel and Bokeh start one whenever
a page closes. So pages are set aside from those searches, and get one while nobody is moving.
"""

import asyncio
import ctypes
import gc
import sys
from contextlib import suppress

from ldexplorer.ui.state.crowding import crowding

_DELAY = 3.0  # seconds: a class leaves together, and one collection does for all
_MOST_DELAYS = 100
_due: asyncio.TimerHandle | None = None


def set_aside() -> None:
    """Leave all that exists now out of every search for garbage but ours."""
    gc.freeze()


def release() -> None:
    gc.unfreeze()
    gc.collect()
    set_aside()
    # Allocators keep freed memory for reuse unless they are told otherwise.
    if (arrow := sys.modules.get("pyarrow")) is not None:
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError, OSError, TypeError):  # only the GNU C library has this
        ctypes.CDLL(None).malloc_trim(0)


def release_soon(delays: int = 0) -> None:
    global _due

    def when_due() -> None:
        global _due
        _due = None
        if crowding.is_quiet or delays == _MOST_DELAYS:
            release()
        else:
            release_soon(delays + 1)

    with suppress(RuntimeError):  # no event loop
        loop = asyncio.get_running_loop()
        if _due is None or _due.when() < loop.time() - _DELAY:  # its loop may have stopped
            _due = loop.call_later(_DELAY, when_due)

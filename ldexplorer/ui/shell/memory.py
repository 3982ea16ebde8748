"""Hands the memory of users who have left back to the system, without stalling the others.

A search for garbage through a class's pages takes a second, and Panel and Bokeh start one whenever
a page closes. So many pages are set aside from those searches, and get one while nobody is moving.
"""

import asyncio
import ctypes
import gc
import sys
from contextlib import suppress

from ldexplorer.ui.state.crowding import crowding

_FEW_PAGES = 5
_DELAY = 3.0  # seconds: a class leaves together, and one collection does for all
_MOST_DELAYS = 100


class Sweeper:
    """Used only on the event loop's thread."""

    def __init__(self) -> None:
        self._pages = 0
        self._has_set_aside = self._is_due = False

    def page_opened(self) -> None:
        self._pages += 1
        if self._pages > _FEW_PAGES:
            gc.freeze()
            self._has_set_aside = True

    def page_closed(self) -> None:
        self._pages -= 1
        if not self._is_due:
            self._wait(_MOST_DELAYS)

    def _wait(self, delays_left: int) -> None:
        with suppress(RuntimeError):  # no event loop
            asyncio.get_running_loop().call_later(_DELAY, self._sweep, delays_left)
            self._is_due = True

    def _sweep(self, delays_left: int) -> None:
        self._is_due = False
        if crowding.movers and delays_left:
            self._wait(delays_left - 1)
        elif self._has_set_aside:
            gc.unfreeze()
            release()
            gc.freeze()
            self._has_set_aside = self._pages > 0
        else:
            release()


def release() -> None:
    gc.collect()
    # Allocators keep freed memory for reuse unless they are told otherwise.
    if (arrow := sys.modules.get("pyarrow")) is not None:
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError, OSError, TypeError):  # only the GNU C library has this
        ctypes.CDLL(None).malloc_trim(0)


sweeper = Sweeper()

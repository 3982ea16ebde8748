"""Hands the memory of users who have left back to the system."""

import ctypes
import sys
from contextlib import suppress


def release_free_memory() -> None:
    """Allocators keep freed memory for reuse unless they are told otherwise."""
    if (arrow := sys.modules.get("pyarrow")) is not None:
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError, OSError, TypeError):  # only the GNU C library has this
        ctypes.CDLL(None).malloc_trim(0)

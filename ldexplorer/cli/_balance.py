"""Sharing visitors evenly among worker processes.

Left alone, workers race for each connection, and one often ends with half as many again. Here one
that has more visitors than another holds back a moment, so that the other is first if it is free.
"""

import asyncio
import mmap
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_PAUSE = 0.05  # seconds for each visitor more
_LONGEST_PAUSE = 0.5
_COUNT_EVERY = 0.1


class Balance:
    """Make it before the workers are forked."""

    def __init__(self, workers: int) -> None:
        self._visitors = memoryview(mmap.mmap(-1, 4 * workers)).cast("i")

    def count(self, worker: int, visitors: Callable[[], int]) -> None:
        """From now on, tell the others how many visitors this worker has."""
        self._visitors[worker] = visitors()
        asyncio.get_running_loop().call_later(_COUNT_EVERY, self.count, worker, visitors)

    def pause(self, worker: int) -> float:
        """Ties go to the first worker, so that a page and its socket reach the same one."""
        counts = self._visitors.tolist()
        if worker == counts.index(min(counts)):
            return 0.0
        return min(_LONGEST_PAUSE, _PAUSE * (1 + counts[worker] - min(counts)))

    def listen(
        self, worker: int, listener: socket.socket, serve: Callable[[socket.socket, Any], object]
    ) -> None:
        """Pass this worker's share of the connections to ``serve``, one at a time."""
        loop = asyncio.get_running_loop()

        def accept() -> None:
            loop.add_reader(listener, knocked)
            with suppress(BlockingIOError, ConnectionAbortedError):  # another worker was first
                serve(*listener.accept())

        def knocked() -> None:
            loop.remove_reader(listener)
            loop.call_later(self.pause(worker), accept)

        loop.add_reader(listener, knocked)

"""The server's worker processes: how many there are, and how they share visitors evenly.

Left alone, workers race for each connection, and one often ends with half as many again. Here one
that has more visitors than another holds back a moment, so that the other is first if it is free.
"""

import asyncio
import mmap
import os
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_MOST_PROCESSES_UNASKED = 4  # each takes about 0.4 GB
_PAUSE = 0.05  # seconds for each visitor more
_LONGEST_PAUSE = 0.5
_COUNT_EVERY = 0.1


def process_count(wanted: int | None, address: str | None) -> int:
    """Whoever names an address expects several users, and one process can use only one core."""
    can_fork = hasattr(os, "fork")
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    if wanted is None:
        # On macOS, system libraries can crash in a forked process.
        is_safe = can_fork and sys.platform != "darwin"
        return min(cores, _MOST_PROCESSES_UNASKED) if address and is_safe else 1
    if wanted < 0 or (wanted != 1 and not can_fork):
        raise ValueError(f"--num-procs cannot be {wanted} on this system. Use 1.")
    return wanted or cores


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


def take_share(server: Any, balance: Balance, worker: int) -> None:
    from ldexplorer.ui.internal import listeners_of

    balance.count(worker, lambda: sum(page.connection_count for page in server.get_sessions()))
    for listener, serve in listeners_of(server):
        server.io_loop.remove_handler(listener)
        balance.listen(worker, listener, serve)


def stop_with(launcher: int, loop: Any) -> None:
    """A worker process must not outlive the launcher, or it would keep the port."""
    if os.getppid() == launcher:
        loop.call_later(1, stop_with, launcher, loop)
    else:
        loop.stop()

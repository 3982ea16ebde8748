"""Progress and cancellation. Long work calls ``report``; a watcher may raise to stop it."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Progress = Callable[[float, str], object]

_watcher: ContextVar[Progress | None] = ContextVar("watcher", default=None)


class Cancelled(Exception):
    """Raised by a watcher to abandon work. Caches stay valid."""


@contextmanager
def watched(progress: Progress | None) -> Iterator[None]:
    """Send this thread's reports to ``progress(fraction, stage)``; None changes nothing."""
    token = _watcher.set(progress or _watcher.get())
    try:
        yield
    finally:
        _watcher.reset(token)


def report(fraction: float, stage: str) -> None:
    if (watcher := _watcher.get()) is not None:
        watcher(fraction, stage)


def as_step(fraction: float, stage: str) -> AbstractContextManager[None]:
    """Report one step of a larger job. Work inside it stays cancellable, under this name."""
    report(fraction, stage)
    watcher = _watcher.get()
    return watched(watcher and (lambda _fraction, _stage: watcher(fraction, stage)))


def batches(start: int, stop: int, size: int, stage: str) -> Iterator[tuple[int, int]]:
    """Cut a range into batches, with a report before each."""
    size = max(1, size)
    for first in range(start, stop, size):
        report((first - start) / (stop - start), stage)
        yield first, min(stop, first + size)

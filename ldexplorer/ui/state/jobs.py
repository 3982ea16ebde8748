"""Work off the event loop, where the latest request wins."""

import asyncio
import logging
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from contextvars import Context
from functools import partial
from typing import Any

from numba.core import event

from ldexplorer._common.progress import Cancelled, watched

# Overtaken work is finished and shown if it is this quick, so that a drag still gives frames.
_PATIENCE = 0.4
_TICK = 0.25  # seconds between updates of the busy message

_Outcome = tuple[Callable[[], None], bool]  # what to call, and whether nothing follows

log = logging.getLogger("ldexplorer")
_pool: ThreadPoolExecutor


def _start_pool() -> None:
    global _pool
    # Far more threads than cores, so that heavy jobs slow light ones rather than queue them.
    _pool = ThreadPoolExecutor(64, thread_name_prefix="ldexplorer-job")


_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)


class _Compiling(event.Listener):
    depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compile", _compiling)


def _running_loop() -> asyncio.AbstractEventLoop | None:
    with suppress(RuntimeError):
        return asyncio.get_running_loop()
    return None


class Scheduler:
    """Brings results back to the event loop that asked for them. With none, jobs run at once."""

    def __init__(self) -> None:
        self.on_busy: Callable[[str], None] = lambda _: None
        self.jobs: list[Job] = []
        self._loop: asyncio.AbstractEventLoop | None = None
        self._ticking = False
        self.postponed = 0  # calls that ``later`` has yet to make

    @property
    def is_served(self) -> bool:
        """Whether this is one visitor of a server, among others."""
        return False

    def updating(self) -> AbstractContextManager[Any]:
        """Changes made inside reach the user together."""
        return nullcontext()

    def is_live(self) -> bool:
        """Whether there is an event loop to come back to."""
        self._loop = self._find_loop() or self._loop
        return self._loop is not None and self._loop.is_running()

    def _find_loop(self) -> asyncio.AbstractEventLoop | None:
        return _running_loop()

    def call(self, callback: Callable[[], None]) -> None:
        """Run a callback on the loop, as one update. Any thread may ask."""
        if (loop := self._loop) is not None and not loop.is_closed():
            # In a new context, which is without the job's watcher.
            loop.call_soon_threadsafe(self._run, callback, context=Context())

    def _run(self, callback: Callable[[], None]) -> None:
        if self._loop is not None:
            with self.updating():
                callback()

    def later(self, seconds: float, callback: Callable[[], None]) -> None:
        """``call`` after a pause. With no event loop, it is never made."""

        def call() -> None:
            self.postponed -= 1
            self.call(callback)

        if self.is_live():
            self.postponed += 1
            self._after(seconds, call)

    def _after(self, seconds: float, callback: Callable[[], None]) -> None:
        if (loop := self._loop) is None:
            return
        if loop is _running_loop():
            loop.call_later(seconds, callback)
        else:
            loop.call_soon_threadsafe(loop.call_later, seconds, callback)

    def watch_busy(self) -> None:
        if not self._ticking and self._loop is not None:
            self._ticking = True
            self._after(_TICK, self._tick)

    def _tick(self) -> None:
        self._ticking = False
        if any(job.running for job in self.jobs):
            if self.busy_text():
                self.call(self.show_busy)
            self.watch_busy()

    def busy_text(self) -> str:
        slow = [text for job in self.jobs if (text := job.describe())]
        if slow and _compiling.depth:
            return "Compiling (first use only)…"
        return slow[0] if slow else ""

    def show_busy(self) -> None:
        self.on_busy(self.busy_text())

    def close(self) -> None:
        for job in self.jobs:
            job.cancel()
        self._loop = None


class Job:
    """One stream of work. At most one piece runs, and at most the latest one waits.

    ``work`` runs on another thread, so it must not touch widgets or settings; its value goes to
    ``on_result`` on the loop. If it returns a generator, so does each value yielded. A
    ``ValueError`` goes to ``on_error`` as a sentence. A piece is "overtaken" once a newer one has
    been submitted.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        title: str | None,
        on_result: Callable[[Any], None],
        on_error: Callable[[str], None],
        *,
        show_overtaken: bool = False,
    ) -> None:
        self._scheduler, self._title = scheduler, title
        self._on_result, self._on_error = on_result, on_error
        # Whether the result of a piece is still shown after a newer piece has been submitted.
        self._show_overtaken = show_overtaken
        self._latest: Callable[[], Any] | None = None  # the newest piece, until done or cancelled
        self._serial = 0  # the newest piece's number; they count up from 1
        self._cancelled = 0  # pieces up to this number are cancelled
        # The piece that is on a thread now, which may be older than the newest, and its start.
        self._future: Future[None] | None = None
        self._started: float | None = None
        self._last_seconds = 0.0  # the processor time that the last piece took
        # While ``submit`` holds the loop, outcomes collect here instead of in the loop's queue.
        self._awaited: list[Callable[[], None]] | None = None
        self._handing_over = threading.Lock()  # guards ``_awaited``
        self.fraction, self._stage = 0.0, ""  # the running piece's last report of progress
        scheduler.jobs.append(self)

    @property
    def running(self) -> bool:
        return self._latest is not None

    @property
    def is_idle(self) -> bool:
        """Whether cancelled work has stopped too."""
        return not self.running and self._future is None

    def describe(self) -> str:
        if self._title is None:  # work that nobody waits for
            return ""
        if not self.running or self._started is None or time.monotonic() - self._started < 0.2:
            return ""
        return f"{self._stage}… {self.fraction:.0%}" if self._stage else f"{self._title}…"

    def submit(self, work: Callable[[], Any], hold: float = 0.0) -> None:
        """The loop waits ``hold`` seconds for the work, unless the last piece took longer.

        Quick work is then done and shown in turn, which costs far less than threads that contend.
        """
        self._latest, self._serial = work, self._serial + 1
        if not self._scheduler.is_live():
            self.finish()
        elif self._future is None and self._last_seconds < hold:
            self._start_and_wait(hold)
        elif self._future is None:
            self._start()

    def cancel(self) -> None:
        self._latest, self._cancelled = None, self._serial

    def finish(self) -> None:
        """Do the latest work here and now."""
        if (work := self._latest) is not None:
            self.cancel()
            for outcome, _ in self._outcomes(work):
                outcome()

    def _outcomes(self, work: Callable[[], Any]) -> Generator[_Outcome, None, None]:
        try:
            value = work()
            is_stream = isinstance(value, Iterator)
            for item in value if is_stream else [value]:
                yield partial(self._on_result, item), not is_stream
        except Cancelled:
            pass
        except ValueError as error:
            yield partial(self._on_error, str(error)), True
        except MemoryError:
            yield partial(self._on_error, "The server ran out of memory. Use fewer rows."), True
        except Exception as error:
            log.exception("%s failed", self._title)
            yield partial(self._on_error, f"{self._title} failed: {error!r}. This is a bug."), True

    def _start(self) -> Future[None]:
        self._started, self.fraction, self._stage = time.monotonic(), 0.0, ""
        self._future = _pool.submit(self._run, self._latest, self._serial, self._started)
        self._scheduler.watch_busy()
        return self._future

    def _start_and_wait(self, seconds: float) -> None:
        self._awaited = []
        wait([self._start()], seconds)
        with self._handing_over:
            arrived, self._awaited = self._awaited, None
        with self._scheduler.updating():
            for deliver in arrived:
                deliver()

    def _hand_over(self, deliver: Callable[[], None]) -> None:
        with self._handing_over:
            if self._awaited is None:
                self._scheduler.call(deliver)
            else:
                self._awaited.append(deliver)

    def _wanted(self, serial: int) -> bool:
        return serial > self._cancelled and (serial == self._serial or self._show_overtaken)

    def _run(self, work: Any, serial: int, started: float) -> None:
        def progress(fraction: float, stage: str) -> None:
            overtaken = serial != self._serial and time.monotonic() - started > _PATIENCE
            if overtaken or not self._wanted(serial):
                raise Cancelled
            self.fraction, self._stage = fraction, stage

        def deliver(outcome: Callable[[], None] | None, *, is_last: bool) -> None:
            try:
                if outcome is not None and self._wanted(serial):
                    outcome()
            finally:
                if is_last:
                    self._done(serial)

        before = time.thread_time()
        with watched(progress), closing(self._outcomes(work)) as outcomes:
            for outcome, is_last in outcomes:
                self._last_seconds = time.thread_time() - before
                if not self._wanted(serial):
                    break
                self._hand_over(partial(deliver, outcome, is_last=is_last))
                if is_last:
                    return
        self._hand_over(partial(deliver, None, is_last=True))

    def _done(self, serial: int) -> None:
        self._future = self._started = None
        if serial == self._serial:
            self._latest = None
        elif self._latest is not None:
            self._start()
        self._scheduler.show_busy()

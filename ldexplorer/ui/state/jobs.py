"""Work off the event loop, where the latest request wins."""

import asyncio
import logging
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import Context
from dataclasses import dataclass
from functools import cache, partial
from typing import Any
from weakref import WeakSet

import panel as pn
from numba.core import event
from panel.io.state import set_curdoc

from ldexplorer._common.progress import Cancelled, watched
from ldexplorer.ui._shims import send_now

# Overtaken work is finished and shown if it is this quick, so that a drag still gives frames.
_PATIENCE = 0.4
_TICK = 0.25  # seconds between updates of the busy message

Callback = Callable[[], object]

log = logging.getLogger("ldexplorer")


@cache
def _pool(_process_id: int) -> ThreadPoolExecutor:
    """One for each process, since threads do not survive a fork."""
    # Far more threads than cores, so that heavy jobs slow light ones rather than queue them.
    return ThreadPoolExecutor(64, thread_name_prefix="ldexplorer-job")


class _Compiling(event.Listener):
    depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1

    def on_end(self, _: Any) -> None:
        self.depth -= 1


_compiling = _Compiling()
event.register("numba:compile", _compiling)


class Scheduler:
    """Brings results back to the event loop that asked for them: a served page's, or a notebook's.

    With no loop, jobs run at once.
    """

    def __init__(self, on_busy: Callable[[str], object] = lambda _: None) -> None:
        self.on_busy = on_busy
        self.jobs: list[Job] = []
        self.outputs: WeakSet[Any] = WeakSet()  # what is shown in a notebook
        self.is_blocking = False  # jobs run at once, even if there is a loop
        self.postponed = 0  # calls that ``later`` has yet to make
        self._loop: asyncio.AbstractEventLoop | None = None
        self._document: Any = None  # of a served page
        self._ticking = False

    @property
    def is_served(self) -> bool:
        """Whether this is one visitor of a server, among others."""
        return self.is_live() and self._document is not None

    @contextmanager
    def updating(self) -> Iterator[None]:
        """Changes made inside reach the user together."""
        # Unlike pn.io.hold, this makes one message, and drops nothing while the page loads.
        with pn.io.unlocked():
            yield
        if self._document is not None and not self._document.callbacks.hold_value:
            send_now(self._document)
        if self.outputs:
            pn.io.push_notebook(*self.outputs)

    def is_live(self) -> bool:
        """Whether there is an event loop to come back to."""
        if self.is_blocking:
            return False
        if (document := pn.state.curdoc) is not None and document.session_context:
            server = document.session_context.server_context
            self._document, self._loop = document, server.application_context.io_loop.asyncio_loop
        elif self._document is None:
            with suppress(RuntimeError):
                self._loop = asyncio.get_running_loop()
        return self._loop is not None and self._loop.is_running()

    def call(self, callback: Callback) -> None:
        """Run a callback on the loop, as one update. Any thread may ask."""

        def update() -> None:
            if self._loop is not None:
                with set_curdoc(self._document), self.updating():
                    callback()

        # Only the loop's thread may touch the document: a callback added during a hold can be lost.
        def on_loop() -> None:
            if self._document is not None:
                self._document.add_next_tick_callback(update)
            else:
                update()

        if (loop := self._loop) is not None and not loop.is_closed():
            # In a new context, which is without the job's watcher.
            loop.call_soon_threadsafe(on_loop, context=Context())

    def later(self, seconds: float, callback: Callback) -> None:
        """``call`` after a pause. With no event loop, it is never made."""

        def call() -> None:
            self.postponed -= 1
            self.call(callback)

        if self.is_live():
            self.postponed += 1
            self._after(seconds, call)

    def _after(self, seconds: float, callback: Callback) -> None:
        if self._loop is not None:
            self._loop.call_soon_threadsafe(self._loop.call_later, seconds, callback)

    def watch_busy(self) -> None:
        """Keep the busy message up to date for as long as any job runs."""
        if not self._ticking and self._loop is not None:
            self._ticking = True
            self._after(_TICK, self._tick)

    def _tick(self) -> None:
        self._ticking = False
        if any(job.busy_text() for job in self.jobs):
            self.call(self.show_busy)
        if any(job.running for job in self.jobs):
            self.watch_busy()

    def show_busy(self) -> None:
        text = next(filter(None, (job.busy_text() for job in self.jobs)), "")
        self.on_busy("Compiling (first use only)…" if text and _compiling.depth else text)

    def close(self) -> None:
        for job in self.jobs:
            job.cancel()
        self._loop = self._document = None


@dataclass(eq=False)
class _Task:
    work: Callable[[], Any]
    is_cancelled: bool = False  # it stops at its next report of progress, and nothing is shown
    started: float = 0.0
    stage: str = ""  # as last reported


@dataclass(eq=False)
class Job:
    """One stream of tasks. At most one runs, and at most the latest one waits.

    A task's ``work`` runs on another thread, so it must not touch widgets or settings; its value
    goes to ``on_result`` on the loop. If it returns a generator, so does each value yielded. A
    ``ValueError`` goes to ``on_error`` as a sentence. A newer task cancels the running one, unless
    ``show_overtaken`` lets that finish if it is quick. Work with no ``title`` shows no busy sign.
    """

    scheduler: Scheduler
    title: str | None
    on_result: Callable[[Any], object]
    on_error: Callable[[str], object]
    show_overtaken: bool = False
    fraction: float = 0.0  # how much of the active task is done
    _latest: _Task | None = None  # the newest task, until it is done or cancelled
    _active: _Task | None = None  # the one on a thread, which may be older
    _last_seconds: float = 0.0  # the processor time that the last task took

    def __post_init__(self) -> None:
        self.scheduler.jobs.append(self)

    @property
    def running(self) -> bool:
        return self._latest is not None

    @property
    def is_idle(self) -> bool:
        """Whether cancelled work has stopped too."""
        return not self.running and self._active is None

    def busy_text(self) -> str:
        task = self._active
        if not (self.title and self.running and task) or time.monotonic() - task.started < 0.2:
            return ""
        return f"{task.stage}… {self.fraction:.0%}" if task.stage else f"{self.title}…"

    def submit(self, work: Callable[[], Any], hold: float = 0.0) -> None:
        """The loop waits ``hold`` seconds for the work, unless the last task took longer.

        Quick work is then done and shown in turn, which costs far less than threads that contend.
        """
        if not self.show_overtaken:
            self.cancel()
        self._latest = _Task(work)
        if not self.scheduler.is_live():
            self.finish()
        elif self._active is None:
            self._start(self._latest, hold if self._last_seconds < hold else 0.0)

    def cancel(self) -> None:
        self._latest = None
        if self._active is not None:
            self._active.is_cancelled = True

    def finish(self) -> None:
        """Do the latest work here and now."""
        if (task := self._latest) is not None:
            self.cancel()
            self._perform(task.work, self.on_result)()

    def _perform(self, work: Callable[[], Any], on_item: Callable[[Any], object]) -> Callback:
        """Do the work, and return the call that passes on its value or its error."""
        try:
            if not isinstance(value := work(), Iterator):
                return partial(self.on_result, value)
            for item in value:
                on_item(item)
        except Cancelled:
            pass
        except ValueError as error:
            return partial(self.on_error, str(error))
        except MemoryError:
            return partial(self.on_error, "The server ran out of memory. Use fewer rows.")
        except Exception as error:
            log.exception("%s failed", self.title)
            return partial(self.on_error, f"{self.title} failed: {error!r}. This is a bug.")
        return lambda: None

    def _start(self, task: _Task, hold: float = 0.0) -> None:
        self._active, self.fraction, task.started = task, 0.0, time.monotonic()
        future = _pool(os.getpid()).submit(self._run, task)
        self.scheduler.watch_busy()
        if hold and wait([future], hold).done:
            with self.scheduler.updating():
                self._end(task, future)
        else:
            future.add_done_callback(lambda f: self.scheduler.call(partial(self._end, task, f)))

    def _run(self, task: _Task) -> Callback:
        def progress(fraction: float, stage: str) -> None:
            is_late = task is not self._latest and time.monotonic() - task.started > _PATIENCE
            if is_late or task.is_cancelled:
                raise Cancelled
            self.fraction, task.stage = fraction, stage

        def send(item: Any) -> None:
            if task.is_cancelled:
                raise Cancelled
            self.scheduler.call(lambda: task.is_cancelled or self.on_result(item))

        before = time.thread_time()
        with watched(progress):
            outcome = self._perform(task.work, send)
        self._last_seconds = time.thread_time() - before
        return outcome

    def _end(self, task: _Task, future: Future[Callback]) -> None:
        try:
            if not task.is_cancelled:
                future.result()()
        finally:
            self._active = None
            if task is self._latest:
                self._latest = None
            elif self._latest is not None:
                self._start(self._latest)
            self.scheduler.show_busy()

"""Bringing results back to a served page, or to a notebook."""

import asyncio
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from ldexplorer.ui._shims import send_now
from ldexplorer.ui.state.jobs import Callback, Scheduler


class PanelScheduler(Scheduler):
    def __init__(self) -> None:
        super().__init__()
        self.outputs: weakref.WeakSet[Any] = weakref.WeakSet()  # what is shown in a notebook
        self._document: Any = None

    @property
    def is_served(self) -> bool:
        return self.is_live() and self._document is not None

    @contextmanager
    def updating(self) -> Iterator[None]:
        # Unlike pn.io.hold, this makes one message, and drops nothing while the page loads.
        with pn.io.unlocked():
            yield
        if self._document is not None and not self._document.callbacks.hold_value:
            send_now(self._document)
        if self.outputs:
            pn.io.push_notebook(*self.outputs)

    def _find_loop(self) -> asyncio.AbstractEventLoop | None:
        if (document := pn.state.curdoc) is not None and document.session_context:
            self._document = document
            return document.session_context.server_context.application_context.io_loop.asyncio_loop
        return super()._find_loop() if self._document is None else None

    def _run(self, callback: Callback) -> None:
        run = super()._run

        def update() -> None:
            with set_curdoc(self._document):
                run(callback)

        # Only the loop's thread may touch the document: a callback added during a hold can be lost.
        if self._document is not None:
            self._document.add_next_tick_callback(update)
        else:
            update()

    def close(self) -> None:
        super().close()
        self._document = None

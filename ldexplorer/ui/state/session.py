"""One user's exploration. It has no widgets, and needs no browser."""

from typing import Any

import param

from ldexplorer._drawing.data import Data
from ldexplorer.ui.state.editing import Editing
from ldexplorer.ui.state.frames import Frames
from ldexplorer.ui.state.history import History, undoable_values
from ldexplorer.ui.state.loader import Loader
from ldexplorer.ui.state.settings import (
    AXES_NAMES,
    DATA_NAMES,
    DRAWN_NAMES,
    NEW_AXES,
    VIEW_NAMES,
    Settings,
)
from ldexplorer.ui.state.state import State


class Session(State):
    """Keeps the state in step with the settings, by passing each change to whoever answers it."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.frames = Frames(self)
        self.loader = Loader(self, self.frames)
        self.editing = Editing(self)
        self.history = History(self, self.loader)
        settings.param.watch(self._route, DRAWN_NAMES)
        settings.param.watch(
            lambda _: None if self.is_adopting else self.loader.start_lesson(), "lesson"
        )

    @property
    def is_behind(self) -> bool:
        """Whether a picture for newer settings is on its way."""
        return self.loader.is_loading or self.editing.job.running or self.frames.is_behind

    def settle(self) -> Data:
        """The data that the settings ask for, loaded now if it is still on its way."""
        self.loader.finish()
        if self.data is None:
            raise ValueError(self.error)
        return self.data

    def settle_scene(self) -> None:
        """Bring the picture up to date here and now."""
        self.settle()
        self.frames.finish()

    def cancel(self) -> None:
        """Stop all work, and go back to the settings of the picture on show."""
        for job in self.scheduler.jobs:
            job.cancel()
        self.loader.cancel()
        self.frames.cancel()
        if (scene := self.frames.last_answer) is not None:
            self.data = scene.data
            self.adopt({**scene.data.settings, **undoable_values(scene)})
        if self.scene is not None and self.scene.data.is_first_look:
            self.frames.redraw()
        self.param.update(busy="", notices=["Cancelled."])

    def close(self) -> None:
        self.loader.cancel()
        for part in (self.scheduler, self.frames, self.history):
            part.close()
        with param.discard_events(self.shelf):
            self.shelf.entries = {}
        with param.discard_events(self):
            self.param.update(data=None, scene=None, glyphs=None, confidence=None, refusal=None)
            self.new_rows = None
        self.loader.allowance.settle()

    def _route(self, *events: Any) -> None:
        if self.is_adopting:
            return
        changed = {event.name: event.new for event in events}
        self.error = ""
        if not changed.keys() <= {*VIEW_NAMES}:
            self.param.update(notices=[], confidence=None)
        self.loader.follow(changed)
        if not changed.keys() & {*DATA_NAMES}:
            if changed.keys() & {*AXES_NAMES}:
                self.adopt({**NEW_AXES, **changed})
            self.frames.redraw()

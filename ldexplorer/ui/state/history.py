"""Undo and redo. A step is a finished picture, so a whole drag of a slider is one."""

import time
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import param

from ldexplorer._drawing.scene import Scene
from ldexplorer.tables import Table
from ldexplorer.ui.state.loader import Loader
from ldexplorer.ui.state.settings import METHOD_NAMES, NEW_AXES, VIEW_NAMES, values_of
from ldexplorer.ui.state.state import State

_MOST_STEPS = 100
_ONE_STROKE = 0.6  # seconds: edits of a table that follow one another this quickly are one step
# Panning and probing are only looking, and tools do both by themselves.
_UNDONE = (*METHOD_NAMES, *(name for name in VIEW_NAMES if name not in NEW_AXES))


class Moment(NamedTuple):
    key: str
    table: Table | None  # None for an example
    settings: Mapping[str, Any]


def undoable_values(scene: Scene) -> dict[str, Any]:
    values = scene.request._asdict() | scene.request.method._asdict()
    return {name: values[name] for name in _UNDONE}


class History(param.Parameterized):
    can_undo = param.Boolean(False)
    can_redo = param.Boolean(False)

    def __init__(self, state: State, loader: Loader) -> None:
        super().__init__()
        self._state, self._loader = state, loader
        self._past: list[Moment] = []
        self._future: list[Moment] = []
        self._present: Moment | None = None
        self._recorded_at = 0.0
        self._is_restoring = False
        self.is_paused = False  # while a tool plays through settings by itself
        state.param.watch(lambda _: self.record(), "scene")
        state.shelf.param.watch(lambda _: self._tidy(), "entries")

    def undo(self) -> None:
        if self._present is not None and not self._is_restoring and self._is_ahead():
            self._restore(self._present)
        elif self._past:
            self._step(self._past, self._future)

    def redo(self) -> None:
        if self._future:
            self._step(self._future, self._past)

    def close(self) -> None:
        self._past, self._future, self._present = [], [], None

    def amend(
        self, applies: Callable[[Moment], bool], old: Mapping[str, Any], new: Mapping[str, Any]
    ) -> None:
        """Write a change that was made elsewhere into the steps, so that no undo takes it back.

        Steps from before the ``old`` values were set cannot take it, and are dropped.
        """

        def amended(step: Moment) -> Moment:
            return step._replace(settings={**step.settings, **new}) if applies(step) else step

        for steps in (self._past, self._future):
            fit = (one for one in steps if not applies(one) or old.items() <= one.settings.items())
            steps[:] = [amended(step) for step in fit]
        self._present = self._present and amended(self._present)
        self._tidy()

    def record(self) -> None:
        state = self._state
        if state.scene is None or state.dragging or self.is_paused or self._is_ahead():
            return
        data, before, now = state.data, self._present, time.monotonic()
        table = None if data.example else data.table
        moment = Moment(data.key, table, data.chosen | undoable_values(state.scene))
        if before is not None and moment != before and not self._is_restoring:
            edited = moment.key == before.key and moment.table is not before.table
            if not (edited and now - self._recorded_at < _ONE_STROKE):
                self._past = [*self._past, before][-_MOST_STEPS:]
            self._future, self._recorded_at = [], now
        self._present, self._is_restoring = moment, False
        # A lesson's settings must not replace the user's own for that example.
        if state.lesson is None or moment.table is not None:
            colours = {"colours": state.scene.slots.tolist()}
            state.shelf.remember(moment.key, {**moment.settings, **colours})
        self._tidy()

    def _is_ahead(self) -> bool:
        """Whether the settings have moved on from the picture."""
        state, loader = self._state, self._loader
        if loader.is_loading or loader.awaited is not None or state.scene.data is not state.data:
            return True
        return values_of(state.settings, _UNDONE) != undoable_values(state.scene)

    def _step(self, source: list[Moment], sink: list[Moment]) -> None:
        assert self._present is not None
        sink.append(self._present)
        self._present = source.pop()
        self._restore(self._present)

    def _restore(self, moment: Moment) -> None:
        self._is_restoring = True
        self._loader.restore(*moment)
        self._tidy()

    def _tidy(self) -> None:
        """A table that has left the shelf must be freed, so its steps go too."""
        for steps in (self._past, self._future):
            steps[:] = [moment for moment in steps if moment.key in self._state.shelf.entries]
        self.param.update(can_undo=bool(self._past), can_redo=bool(self._future))

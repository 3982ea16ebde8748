"""Which data is on show: opening examples, tables and lessons, and choosing settings for them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from ldexplorer.tables import Table
from ldexplorer.ui.state.frames import Frames
from ldexplorer.ui.state.lesson import starting_values
from ldexplorer.ui.state.loading import (
    Loaded,
    example_data,
    load_example,
    load_or_refuse,
    own_data,
    suggested,
)
from ldexplorer.ui.state.settings import (
    DATA_NAMES,
    METHOD_NAMES,
    NEW_AXES,
    method_of,
    values_of,
)
from ldexplorer.ui.state.source import Refusal, Source
from ldexplorer.ui.state.state import State


class Loader:
    def __init__(self, state: State, frames: Frames) -> None:
        self._state, self._settings, self._frames = state, state.settings, frames
        self.own_table: Table | None = None
        self._set_meanwhile: dict[str, Any] = {}  # while data was loading, so it outranks a preset
        self.job = state.job("Loading", self._take, self._fail)
        self._suggesting = state.job("Choosing q and s", self._take_suggestion)

    @property
    def is_loading(self) -> bool:
        return self.job.running or self._state.is_adopting

    def open_example(self, name: str, wanted: Mapping[str, Any], notes: Sequence[str] = ()) -> None:
        """Show an example at its preset, with any of the settings given instead."""
        self.job.submit(partial(load_example, name, wanted, self._now(), notes))

    def open_table(
        self,
        read: Callable[[], Table],
        wanted: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        """Show the table that ``read`` gives, off the event loop. A failure changes nothing.

        What neither ``wanted`` nor a saved exploration gives is chosen.
        """
        self.job.submit(partial(load_or_refuse, read, wanted or {}, self._now(), notes))

    def open_upload(self, name: str, content: bytes) -> None:
        """Show a file that was sent, or pasted text if it has no name."""
        self.open_table(Source(name or None, content))

    def start_lesson(self) -> None:
        """Go to the open lesson's preset. One that names no example is for the data on show."""
        if (lesson := self._state.lesson) is None:
            return
        if name := lesson.settings.get("data"):
            self._set_meanwhile = {}
            self.open_example(name, starting_values(lesson))
        else:
            self._settings.param.update(**lesson.settings)

    def suggest(self, **fixed: Any) -> None:
        """Choose q, s and the merging, for any settings that are given."""
        if (data := self._state.data) is not None:
            self._suggesting.submit(partial(suggested, data, method_of(self._settings), **fixed))

    def refuse(self, refusal: Refusal | str) -> None:
        """Say why a file is not on show, in the tool that has the remedies."""
        refusal = Refusal(refusal) if isinstance(refusal, str) else refusal
        self._state.param.update(refusal=refusal, error=refusal.reason)
        self._settings.tool = "table"

    def cancel(self) -> None:
        self.job.cancel()
        self._set_meanwhile = {}

    def close(self) -> None:
        self.own_table = None

    def follow(self, changed: dict[str, Any]) -> None:
        """Load whatever a change of settings calls for."""
        if changed.keys() & {*DATA_NAMES, *METHOD_NAMES}:
            self._suggesting.cancel()
        if "data" in changed:
            self._switch(changed)
        elif changed.keys() & {*DATA_NAMES}:
            self._reload(changed)
        elif self.job.running:
            self._set_meanwhile |= changed

    def _now(self) -> dict[str, Any]:
        return values_of(self._settings, (*DATA_NAMES, *METHOD_NAMES))

    def _switch(self, changed: dict[str, Any]) -> None:
        self._set_meanwhile = {}
        if changed["data"] is not None:
            self.open_example(changed["data"], changed)
        elif (table := self.own_table) is not None:
            self.open_table(lambda: table, changed)
        else:
            self._fail("No table of your own has been loaded. Upload one.")

    def _reload(self, changed: dict[str, Any]) -> None:
        wanted, table, data = self._now(), self.own_table, self._state.data
        if wanted["data"] is not None and (data is None or data.settings["data"] != wanted["data"]):
            # The example itself is still on its way.
            self._set_meanwhile |= changed
            self.open_example(wanted["data"], self._set_meanwhile)
            return
        values = {**NEW_AXES, **changed} if changed.keys() & {"columns", "scale"} else changed
        if "columns" in changed:
            values = {"x": None, "y": None, **values}
        if wanted["data"] is not None:
            self.job.submit(lambda: Loaded(example_data(wanted), values))
        elif table is not None:
            self.job.submit(lambda: Loaded(own_data(table, wanted), values))

    def _take(self, loaded: Loaded | Refusal) -> None:
        if isinstance(loaded, Refusal):
            self._fail(loaded.reason)
            self.refuse(loaded)
            return
        data, meanwhile, self._set_meanwhile = loaded.data, self._set_meanwhile, {}
        if data.example is None:
            self.own_table = data.table
        self._frames.job.cancel()
        self._suggesting.cancel()
        self._state.adopt({"selection": [], **loaded.settings, **data.settings, **meanwhile})
        notices = list(loaded.notes)
        self._state.param.update(
            data=data, confidence=None, refusal=None, error="", notices=notices
        )
        self._frames.redraw()

    def _fail(self, message: str) -> None:
        self._set_meanwhile = {}
        if (data := self._state.data) is not None:
            self._state.adopt(data.settings)
        self._state.error = message

    def _take_suggestion(self, suggestion: Loaded) -> None:
        if suggestion.data is self._state.data:
            self._settings.param.update(**suggestion.settings)
            self._state.notices = list(suggestion.notes)

"""Which data is on show: opening examples, tables and lessons, and choosing settings for them.

While a slow automatic choice is made, the picture is a first look: a quick clustering of a sample.
The state's data and settings stay as they were until the answer comes, so undo, the link and the
user's kept work know nothing of it.
"""

from collections import ChainMap
from collections.abc import Callable, Sequence
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from typing import Any

from ldexplorer._drawing.projection import is_wide
from ldexplorer.analysis.internal import Details
from ldexplorer.tables import Table
from ldexplorer.ui.state import loading
from ldexplorer.ui.state.allowance import Allowance
from ldexplorer.ui.state.frames import Frames
from ldexplorer.ui.state.lesson import starting_values
from ldexplorer.ui.state.loading import Loaded, in_earlier_colours, reload_with
from ldexplorer.ui.state.opening import Opener
from ldexplorer.ui.state.settings import DATA_NAMES, METHOD_NAMES, NEW_AXES, Values, values_of
from ldexplorer.ui.state.shelf import is_example
from ldexplorer.ui.state.source import Refusal, Source
from ldexplorer.ui.state.state import State

BLINK = 0.25  # seconds: a choice that is this quick needs no first look

_Load = Callable[[], Loaded | Refusal]


class Loader:
    """It loads off the event loop, and then changes the data and the settings together."""

    def __init__(self, state: State, frames: Frames) -> None:
        self._state, self._settings, self._frames = state, state.settings, frames
        self.allowance = Allowance(state)
        self.expect = self.allowance.expect
        # Asks whoever keeps the user's work for a table that the shelf knows only by name.
        self.fetch: Callable[[str], None] = lambda _key: None
        self.awaited: str | None = None  # that table's key, until other data is asked for
        self._load: _Load | None = None  # the one under way, until ``_job`` gives its result
        self._set_meanwhile: dict[str, Any] = {}  # while data was loading, so it outranks a preset
        self._reloading_for: dict[str, Any] = {}  # changes to the table on show, while it loads
        self._job = state.job("Loading", self._take, self._fail)
        self._changing = state.job("Choosing", self._take_change)
        self._reading = state.job("Reading", self._take_new_rows)
        self._looking = state.job(None, self._show_first_look)

    @property
    def is_loading(self) -> bool:
        return bool(self._load or self._state.is_adopting)

    def open(self, load: _Load) -> None:
        """Show the data that ``load`` makes off the event loop. A failure changes nothing."""
        self._set_meanwhile.clear()
        self._begin(load, {})

    def _begin(self, load: _Load, changed: dict[str, Any]) -> None:
        self._load, self.awaited, self._reloading_for = load, None, changed
        for job in (self._changing, self._reading, self._looking):
            job.cancel()
        scheduler = self._state.scheduler

        def look(*table_and_settings: Any) -> None:
            if load is self._load:
                sliders = values_of(self._settings, ("q", "s"))
                self._looking.submit(partial(loading.first_look, sliders, *table_and_settings))

        def look_soon(*arguments: Any) -> None:  # on the loading thread
            scheduler.call(lambda: scheduler.later(BLINK, partial(look, *arguments)))

        def load_and_listen() -> Loaded | Refusal:
            loading.on_choosing.set(look_soon)
            return load()

        self._job.submit(lambda: copy_context().run(load_and_listen))

    def _show_first_look(self, look: Loaded) -> None:
        self._forget_zoom()
        self._state.adopt({**NEW_AXES, "selection": []})
        data = in_earlier_colours(look.data, self._frames.last_answer)
        self._frames.first_look = data, ChainMap(self._set_meanwhile, look.settings)
        self._frames.redraw()

    def _forget_zoom(self) -> None:
        for name in NEW_AXES:
            self._set_meanwhile.pop(name, None)

    def finish(self) -> None:
        """Do any loading here and now."""
        while self._load and self._job.running:
            self._job.finish()

    def open_example(self, name: str, wanted: Values, notes: Sequence[str] = ()) -> None:
        """Show an example at its preset, with any of the settings given instead."""
        self.open(partial(loading.load_example, name, wanted, self._now(), notes))

    def open_table(
        self,
        read: Callable[[], Table],
        wanted: Values | None = None,
        notes: Sequence[str] = (),
        key: str | None = None,
    ) -> None:
        """Show the table that ``read`` gives, as a new one unless its ``key`` is known.

        What neither ``wanted`` nor a saved exploration gives is chosen.
        """
        self.open(partial(self._opener().with_its_work, read, wanted or {}, notes, key))

    def open_upload(self, name: str, content: bytes) -> None:
        """Show a file that was sent, or pasted text if it has no name.

        Where clusters have been named or edited, more rows of the same kind are placed in them.
        """
        source, data = Source(name or None, content), self._state.data
        stored = [k for k, e in self._state.shelf.own.items() if e.is_stored and not e.table]
        if stored and source.key in stored:  # the store has the table that its work was made on
            self.open_shelved(source.key)
        elif data is not None and (self._settings.names or self._settings.edits):
            self._reading.submit(partial(self._opener().more_rows_for, data, source))
        else:
            self.open_table(source)

    def place_upload(self, name: str, content: bytes) -> None:
        """Give the rows of a file that was sent the clusters on show."""
        source, data = Source(name or None, content), self._state.data
        read = partial(source.like, data.features, data.table) if data else source
        self._reading.submit(lambda: self.allowance.admit(read()))

    def _take_new_rows(self, rows: Table | Source) -> None:
        if isinstance(rows, Source):
            self.open_table(rows)
        else:
            self._state.param.update(new_rows=rows, error="")
            self._settings.tool = "place"
            self.allowance.settle()

    def open_rows(self, rows: Any, title: str) -> None:
        """Cluster the rows at these positions again on their own. The shelf has the way back."""
        if (data := self._state.data) is not None:
            self.open(partial(loading.load_rows, data, rows, title, self._now()))

    def open_shelved(self, key: str, changed: Values | None = None) -> None:
        """Show an example or an earlier table as it was left."""
        shelf = self._state.shelf
        wanted = {**shelf.settings_of(key), **(changed or {})}
        if is_example(key):
            self.open_example(key, wanted)
        elif key not in shelf.entries:
            self._fail("That table is no longer open. Upload it again.")
        elif (table := shelf.entries[key].table) is None:
            self.awaited = key
            self.fetch(key)
        else:
            self.open_table(lambda: table, wanted, key=key)

    def restore(self, key: str, table: Table | None, values: Values) -> None:
        """Go back to an earlier moment, loading only if it has other data."""
        data = self._state.data
        same_table = data.key == key and (table is None or table is data.table)
        if same_table and all(values[name] == value for name, value in data.chosen.items()):
            self.cancel()
            self._state.adopt(data.settings)
            self._settings.param.update({k: v for k, v in values.items() if k not in DATA_NAMES})
            self._frames.redraw()
        elif table is None:
            self.open_example(key, values)
        else:
            self.open_table(lambda: table, values, key=key)

    def start_lesson(self) -> None:
        """Go to the open lesson's preset. One that names no example is for the data on show."""
        if (lesson := self._state.lesson) is None:
            return
        if name := lesson.settings.get("data"):
            self.open_example(name, starting_values(lesson))
        else:
            self._settings.param.update(**lesson.settings)

    def change(self, changes: Values, notes: Sequence[str] = ()) -> None:
        """Change settings together once their result is in hand. q, s and metric may be "auto"."""
        if (data := self._state.data) is not None and not self._load:
            self._changing.submit(partial(reload_with, data, self._now(), changes, notes))

    def suggest(self, **fixed: Any) -> None:
        """Choose q, s and the merging, for any settings that are given."""
        if (data := self._state.data) is not None and not self._load:
            self._changing.submit(partial(loading.suggestion, data, self._now(), fixed))

    def refuse(self, refusal: Refusal | str) -> None:
        """Say why a file is not on show, in the tool that has the remedies."""
        refusal = Refusal(refusal) if isinstance(refusal, str) else refusal
        self._state.param.update(refusal=refusal, error=refusal.reason)
        self._settings.tool = "table"
        self.allowance.settle()

    def cancel(self) -> None:
        self._job.cancel()
        self._changing.cancel()
        self._stop_waiting()
        self.awaited = None

    def follow(self, changed: dict[str, Any]) -> None:
        """Load whatever a change of settings calls for."""
        if changed.keys() & {*DATA_NAMES, *METHOD_NAMES}:
            self._changing.cancel()
        if "data" in changed:
            if key := changed["data"] or self._state.shelf.latest_own:
                self.open_shelved(key, changed)
            else:
                self._fail("No table of your own has been loaded. Upload one.")
        elif changed.keys() & {*DATA_NAMES} and (self._reloading_for or not self._load):
            self._reload(values_of(self._settings, {*self._reloading_for, *changed}))
        elif self._load:
            self._set_meanwhile |= changed

    def _stop_waiting(self) -> dict[str, Any]:
        """End the load and any first look, and return what the user set meanwhile."""
        self._looking.cancel()
        shown, self._frames.first_look = self._frames.first_look, None
        if shown is not None:
            self._state.adopt(NEW_AXES)
            if is_wide(shown[0]):  # the answer is on a map, where a zoom would show other rows
                self._forget_zoom()
        meanwhile, self._load, self._reloading_for = dict(self._set_meanwhile), None, {}
        self._set_meanwhile.clear()
        return meanwhile

    def _now(self) -> dict[str, Any]:
        return values_of(self._settings, (*DATA_NAMES, *METHOD_NAMES))

    def _opener(self) -> Opener:
        return Opener(self._now(), self._state.shelf.entries, self.allowance.admit)

    def _reload(self, changed: dict[str, Any]) -> None:
        if (data := self._state.data) is not None:
            for name in changed:
                self._set_meanwhile.pop(name, None)
            self._begin(partial(loading.after_change, data, self._now(), changed), changed)

    def _take(self, loaded: Loaded | Refusal) -> None:
        if isinstance(loaded, Refusal):
            self._fail(loaded.reason)
            self.refuse(loaded)
            return
        state = self._state
        # Colours never come from a first look, or they would depend on the machine's speed.
        data = in_earlier_colours(loaded.data, self._frames.last_answer)
        if state.data is not None and state.data.key != data.key:
            state.new_rows = None
        meanwhile = self._stop_waiting()
        further = {name: meanwhile.pop(name) for name in DATA_NAMES if name in meanwhile}
        values = {"selection": [], **loaded.settings, **data.settings, **meanwhile}
        names = values.get("names", self._settings.names)
        if data.settings["known"] and (loaded.chosen or not names):
            before = state.data and state.data.opening
            values["names"] = Details(loaded.chosen or data.opening).known_names(names, before)
        if colours := values.pop("colours", None):
            data = replace(data, saved_colours=colours)
        self._frames.cancel()
        self._changing.cancel()
        notices = [*loaded.notes, *state.shelf.put(data, loaded.parent)]
        state.adopt(values)
        state.param.update(data=data, confidence=None, refusal=None, error="", notices=notices)
        self.allowance.settle()
        self._frames.redraw()
        self._settings.param.update(further)

    def _fail(self, message: str) -> None:
        had_first_look = self._frames.first_look is not None
        meanwhile = self._reloading_for | self._stop_waiting()
        if (data := self._state.data) is not None:
            self._state.adopt(data.settings)
        if had_first_look or meanwhile.keys() - {*DATA_NAMES}:  # those changes are kept
            self._frames.redraw()
        self.allowance.settle()
        self._state.error = message

    def _take_change(self, loaded: Loaded) -> None:
        state = self._state
        if loaded.data is state.data:
            values = {k: v for k, v in loaded.settings.items() if k not in DATA_NAMES}
            if loaded.chosen:
                values["names"] = Details(loaded.chosen).known_names(self._settings.names)
            self._settings.param.update(**values)
            state.notices = list(loaded.notes)
        else:
            moved = loaded.data.features is not state.data.features
            kept = {"selection": self._settings.selection, **(NEW_AXES if moved else {})}
            self._take(loaded._replace(settings=kept | loaded.settings))

"""One user's exploration: settings in, scenes out. It has no widgets, and needs no browser."""

import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import panel as pn
import param

from ldexplorer.tables import Table
from ldexplorer.ui._colours import ColourKeeper
from ldexplorer.ui._crowding import REST, TURN, crowding
from ldexplorer.ui._data import Data, example_data, own_data
from ldexplorer.ui._glyphs import Glyphs, compute_glyphs
from ldexplorer.ui._jobs import Home, Job
from ldexplorer.ui._lesson import OWN, Lesson, lessons, starting_values
from ldexplorer.ui._loading import NEW_AXES, Loaded, load_example, load_or_refuse, suggested
from ldexplorer.ui._scene import Request, Scene, compute_scene
from ldexplorer.ui._settings import (
    DATA_NAMES,
    METHOD_NAMES,
    VIEW_NAMES,
    Settings,
    method_of,
    values_of,
)
from ldexplorer.ui._source import Refusal, Source


class Session(param.Parameterized):
    data = param.Parameter(doc="The Data in use; None until the first has loaded.")
    scene = param.Parameter(doc="The latest Scene; None until the first is ready.")
    glyphs = param.Parameter(doc="The Glyphs of that scene.")
    confidence = param.Parameter(doc="A value from 0 to 1 per clustered row, while it applies.")
    size = param.Tuple((960, 590), doc="The plot's frame in pixels.")
    dragging = param.Boolean(False, doc="A slider is held, so frames are drafts.")
    headroom = param.Number(0.0, doc="The height that a tool's curves need in one dimension.")
    blank = param.Boolean(False, doc="A drawing has too few points, so the scene is not shown.")
    own_lesson = param.Parameter(doc="The Lesson that was loaded from a file, if any.")
    busy = param.String("")
    error = param.String("", doc="Why the last request failed.")
    refusal = param.Parameter(doc="The Refusal of the last file, until other data is loaded.")
    notices = param.List([], doc="Sentences on the last thing that the user did.")

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self.own_table: Table | None = None
        self.roots: weakref.WeakSet[Any] = weakref.WeakSet()  # what is shown in a notebook
        self.home = Home(self.updating, partial(setattr, self, "busy"))
        self._colours = ColourKeeper()
        self._applying = False
        self._drafted: object | None = None  # names the latest request, if a crowd made it a draft
        self._blanked: Data | None = None
        self._late: dict[str, Any] = {}  # set while data was loading, so it outranks a preset
        self._loading = self.job("Loading", self._take_data, self._load_failed)
        self._drawing = self.job("Computing", self._take_frame, show_overtaken=True)
        self._suggesting = self.job("Choosing q and s", self._take_suggestion)
        settings.param.watch(self._on_settings, [*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES])
        settings.param.watch(lambda _: None if self._applying else self.start_lesson(), "lesson")
        self.param.watch(lambda *_: self.redraw(), ["size", "dragging", "headroom"])

    def job(
        self,
        title: str,
        on_result: Callable[[Any], None],
        on_error: Callable[[str], None] | None = None,
        *,
        show_overtaken: bool = False,
    ) -> Job:
        on_error = on_error or partial(setattr, self, "error")
        return Job(self.home, title, on_result, on_error, show_overtaken=show_overtaken)

    @property
    def is_behind(self) -> bool:
        """Whether a picture for newer settings is on its way."""
        return self._loading.running or self._drawing.running or self._drafted is not None

    @property
    def is_loading(self) -> bool:
        return self._loading.running or self._applying

    @property
    def lesson(self) -> Lesson | None:
        name = self.settings.lesson
        return self.own_lesson if name == OWN else lessons().get(name) if name else None

    @contextmanager
    def updating(self) -> Iterator[None]:
        """Changes made inside reach the browser together."""
        # Unlike pn.io.hold, this makes one message, and drops nothing while the page loads.
        with pn.io.unlocked():
            yield
        if self.roots:
            pn.io.push_notebook(*self.roots)

    def open_example(self, name: str, wanted: Mapping[str, Any], notes: Sequence[str] = ()) -> None:
        """Show an example at its preset, with any of the settings given instead."""
        now = values_of(self.settings, DATA_NAMES)
        self._loading.submit(partial(load_example, name, wanted, now, notes))

    def open_table(
        self,
        read: Callable[[], Table],
        wanted: Mapping[str, Any] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        """Show the table that ``read`` gives, off the event loop. A failure changes nothing.

        q and s are suggested, unless ``wanted`` or a saved exploration gives them.
        """
        now = values_of(self.settings, (*DATA_NAMES, *METHOD_NAMES))
        self._loading.submit(partial(load_or_refuse, read, wanted or {}, now, notes))

    def open_upload(self, name: str, content: bytes) -> None:
        """Show a file that was sent, or pasted text if it has no name."""
        self.open_table(Source(name or None, content))

    def refuse(self, refusal: Refusal | str) -> None:
        """Say why a file is not on show, in the tool that has the remedies."""
        refusal = Refusal(refusal) if isinstance(refusal, str) else refusal
        self.param.update(refusal=refusal, error=refusal.reason)
        self.settings.tool = "table"

    def open_loaded(self, load: Callable[[], Loaded]) -> None:
        """Show the data that ``load`` makes off the event loop."""
        self._loading.submit(load)

    def show_blank(self) -> None:
        """Show no points until other data is ready."""
        self._loading.cancel()
        self._blanked, self.blank = self.data, True

    def start_lesson(self) -> None:
        """Go to the open lesson's preset. One that names no example is for the data on show."""
        if (lesson := self.lesson) is None:
            return
        if name := lesson.settings.get("data"):
            self._late = {}
            self.open_example(name, starting_values(lesson))
        else:
            self.settings.param.update(**lesson.settings)

    def suggest(self) -> None:
        if self.data is not None:
            self._suggesting.submit(partial(suggested, self.data, method_of(self.settings)))

    def settle(self) -> Data:
        """The data that the settings ask for, loaded now if it is still on its way."""
        self._loading.finish()
        if self.data is None:
            raise ValueError(self.error)
        return self.data

    def settle_scene(self) -> None:
        """Bring the picture up to date here and now."""
        self.settle()
        self._drawing.finish()

    def cancel(self) -> None:
        """Stop all work, and go back to the settings of the picture on show."""
        for job in self.home.jobs:
            job.cancel()
        self._late = {}
        if (scene := self.scene) is not None:
            self.data = scene.data
            self._apply({**scene.data.settings, **scene.request.method._asdict()})
        self.param.update(busy="", notices=["Cancelled."])

    def close(self) -> None:
        self.home.close()
        self._drafted = None
        with param.discard_events(self):
            self.param.update(data=None, scene=None, glyphs=None, confidence=None, refusal=None)
        self.own_table, self._colours = None, ColourKeeper()

    def redraw(self) -> None:
        if self.data is None:
            return
        crowded = self.home.is_served() and crowding.crowded(self)
        self._drafted = object() if crowded and not self.dragging else None
        if self._drafted is not None:
            self.home.later(REST, partial(self._sharpen, self._drafted))
        self._draw(self.data, draft=self.dragging or crowded)

    def _sharpen(self, drafted: object) -> None:
        if drafted is not self._drafted:
            return
        if not self._drawing.running and crowding.take_turn():
            self._drafted = None
            self._draw(self.data, draft=False)
        else:
            self.home.later(TURN, partial(self._sharpen, drafted))

    def _draw(self, data: Data, *, draft: bool) -> None:
        view = values_of(self.settings, VIEW_NAMES)
        request = Request(data, method_of(self.settings), **view, size=self.size, draft=draft)
        request = request._replace(headroom=self.headroom)

        def draw() -> tuple[Scene, Glyphs]:
            scene = compute_scene(request, self._colours)
            return scene, compute_glyphs(scene)

        self._drawing.submit(draw)

    def _apply(self, values: Mapping[str, Any]) -> None:
        """Change settings to match what is already in hand, so nothing is loaded or drawn."""
        self._applying = True
        try:
            self.settings.param.update(**values)
        finally:
            self._applying = False

    def _on_settings(self, *events: Any) -> None:
        if self._applying:
            return
        changed = {event.name: event.new for event in events}
        self.param.update(error="", notices=self.notices if changed.keys() <= {*VIEW_NAMES} else [])
        if changed.keys() & {*DATA_NAMES, *METHOD_NAMES}:
            self.confidence = None
            self._suggesting.cancel()
        if "data" in changed:
            self._switch(changed)
        elif changed.keys() & {*DATA_NAMES}:
            self._reload(changed)
        else:
            if self._loading.running:
                self._late |= changed
            if changed.keys() & {"axes", "x", "y"}:
                self._apply({**NEW_AXES, **changed})
            self.redraw()

    def _switch(self, changed: dict[str, Any]) -> None:
        self._late = {}
        if changed["data"] is not None:
            self.open_example(changed["data"], changed)
        elif (table := self.own_table) is not None:
            self.open_table(lambda: table, changed)
        else:
            self._load_failed("No table of your own has been loaded. Upload one.")

    def _reload(self, changed: dict[str, Any]) -> None:
        wanted, table = values_of(self.settings, DATA_NAMES), self.own_table
        if wanted["data"] is not None and (
            self.data is None or self.data.settings["data"] != wanted["data"]
        ):
            # The example itself is still on its way.
            self._late |= changed
            self.open_example(wanted["data"], self._late)
            return
        values = {**NEW_AXES, **changed} if changed.keys() & {"columns", "scale"} else changed
        if "columns" in changed:
            values = {"x": None, "y": None, **values}
        if wanted["data"] is not None:
            self._loading.submit(lambda: Loaded(example_data(wanted), values))
        elif table is not None:
            self._loading.submit(lambda: Loaded(own_data(table, wanted), values))

    def _take_data(self, loaded: Loaded | Refusal) -> None:
        if isinstance(loaded, Refusal):
            self._load_failed(loaded.reason)
            self.refuse(loaded)
            return
        data, late, self._late = loaded.data, self._late, {}
        if data.example is None:
            self.own_table = data.table
        self._drawing.cancel()
        self._suggesting.cancel()
        self._apply({"selection": [], **loaded.settings, **data.settings, **late})
        notices = list(loaded.notes)
        self.param.update(data=data, confidence=None, refusal=None, error="", notices=notices)
        self.redraw()

    def _load_failed(self, message: str) -> None:
        self._late = {}
        if self.data is not None:
            self._apply(self.data.settings)
        self.error = message

    def _take_suggestion(self, suggestion: Loaded) -> None:
        if suggestion.data is self.data:
            self.settings.param.update(**suggestion.settings)
            self.notices = list(suggestion.notes)

    def _take_frame(self, frame: tuple[Scene, Glyphs]) -> None:
        self._blanked = self._blanked if frame[0].data is self._blanked else None
        self.param.update(scene=frame[0], glyphs=frame[1], blank=self._blanked is not None)

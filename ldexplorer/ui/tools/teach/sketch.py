"""Editing the data by hand, with undo. Every edit makes a new table and leaves the old one be."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakSet

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy.spatial import KDTree

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.scales import Units
from ldexplorer._drawing.scene import Scene
from ldexplorer.tables import Table, read_table
from ldexplorer.tables.internal import as_floats
from ldexplorer.ui.state.loading import Loaded, example_data, own_data
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import DATA_NAMES, OF_ROWS, defaults_of, values_of
from ldexplorer.ui.state.source import new_key, with_rows

MOST_ROWS, _MOST_CELLS = 20_000, 1_000_000
REMEMBERED_CELLS = 10_000_000
_AXES = ("axes", "x", "y", "slice")
_PREFIX = "Drawing"


class Drawing(NamedTuple):
    key: str
    table: Table
    settings: Mapping[str, Any]  # the values of ``DATA_NAMES``

    def values(self, columns: Any = None) -> Floats:
        names = columns or self.settings["columns"]
        return np.column_stack([as_floats(self.table.frame[name]) for name in names])

    @property
    def is_copy(self) -> bool:
        return (self.table.name or "").startswith(_PREFIX)

    @property
    def size(self) -> int:
        if not all(is_numeric_dtype(self.table.frame[name]) for name in self.settings["columns"]):
            return len(self.table.frame)  # words cannot be drawn, so these rows are as they came
        return int(np.isfinite(self.values()).all(axis=1).sum())


def edited(table: Table, kept: Ints, added: pd.DataFrame) -> Table:
    """The kept rows and then the added ones, which are empty in any other column."""
    table = with_rows(table, kept, table.name)
    if not len(added):
        return table
    frame = table.frame
    # Nullable types, or a gap would turn whole numbers into floats and round long ones.
    whole = [name for name in frame if frame[name].dtype.kind in "iub" and name not in added]
    frame = frame.astype(frame[whole].convert_dtypes().dtypes.to_dict())
    frame = frame.reindex(range(len(kept) + len(added)))
    for name in added:
        frame[name] = np.append(as_floats(frame[name])[: len(kept)], added[name])
    return replace(table, frame=frame, originals={})


def inherited_slots(scene: Scene | None, data: Data) -> Ints:
    """The colour that each row has in the scene, or -1 for a row that is not in it."""
    rows = data.features.original
    if scene is None or scene.data.features.columns != data.features.columns:
        return np.full(len(rows), -1)
    before = scene.data.features.original[scene.rows]
    distances, nearest = KDTree(before).query(rows, p=np.inf)
    return np.where(distances == 0, scene.slots[scene.shown.labels[nearest]], -1)


class Sketch:
    """Places are on the plot, and a ``stroke`` names edits that one undo takes back together."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self.history: list[tuple[Drawing, dict[str, Any]]] = []  # with its view, before each edit
        self._drawing: Drawing | None = None  # may be ahead of the session's data
        self._stroke = object()
        self._is_waiting = False
        self._made: WeakSet[Data] = WeakSet()
        session.param.watch(self._on_data, "data")

    @property
    def drawing(self) -> Drawing:
        data = self._session.data
        return self._drawing or Drawing(data.key, data.table, data.settings)

    @property
    def is_in_step(self) -> bool:
        """False while other data is on its way, which an edit would displace."""
        session = self._session
        if session.scene is None or (session.loader.is_loading and not self._is_waiting):
            return False
        return self._drawing is not None or session.scene.data is session.data

    @property
    def columns_on_show(self) -> list[str]:
        columns = self.drawing.settings["columns"]
        return columns if len(columns) == 1 else self._plotted(columns)

    def _plotted(self, columns: list[str]) -> list[str]:
        titles = list(self._session.scene.projection.titles)
        return titles if set(titles) <= set(columns) else columns[:2]

    def obstacle(self) -> str | None:
        """Why points cannot be added or erased now, with the remedy."""
        scene, frame = self._session.scene, self.drawing.table.frame
        if len(frame) > MOST_ROWS or frame.size > _MOST_CELLS:
            return (
                f"Drawing takes tables of up to {MOST_ROWS:,} rows and {_MOST_CELLS:,} cells. "
                "Choose smaller data, or press Clear to start from nothing."
            )
        view, columns = scene.projection, scene.data.features.columns
        is_plain = view.is_line or set(view.titles) <= set(columns)
        is_numbers = scene.data.features.names == columns  # words and vectors cannot be drawn
        if not self._session.blank and not (is_plain and is_numbers):
            return (
                "A place on these axes is not a point of the data. Put two clustered columns on "
                "the axes, or press Clear to start from nothing."
            )
        return None

    def add(self, places: Floats, stroke: object = None) -> None:
        """Columns that are not on show take their values from the nearest row on the plot."""
        drawing, shown = self.drawing, self.columns_on_show
        places = places[: MOST_ROWS - len(drawing.table.frame), : len(shown)]
        if not len(places):
            return
        values = drawing.values()
        added = pd.DataFrame(0.0, index=range(len(places)), columns=drawing.settings["columns"])
        complete = np.isfinite(values).all(axis=1)
        if values.shape[1] > len(shown):
            if not complete.any():
                raise ValueError(
                    "No row is left to give the other columns. Press Take back or Clear."
                )
            rows = KDTree(self._pixels_of_rows(complete))
            added[:] = values[complete][rows.query(self._pixels(places))[1]]
        for name, units, along in zip(shown, self._units, places.T, strict=False):
            added[name] = units.to_own(along)
        self._edit(np.arange(len(values)), added, stroke)

    def erase(self, places: Floats, radius: float, stroke: object = None) -> None:
        """Remove the clustered rows within so many pixels of any of the places."""
        drawing, shown = self.drawing, self.columns_on_show
        complete = np.flatnonzero(np.isfinite(drawing.values()).all(axis=1))
        brush = KDTree(self._pixels(places[:, : len(shown)]))
        hit = complete[brush.query(self._pixels_of_rows(complete))[0] <= radius]
        if len(hit):
            kept = np.setdiff1d(np.arange(len(drawing.table.frame)), hit)
            self._edit(kept, pd.DataFrame(), stroke)

    def clear(self) -> None:
        """An empty table under the axes on show, scaled if they are not in the same units."""
        scene = self._session.scene
        columns = list(scene.projection.titles[: min(2, scene.data.p)])
        frame = scene.data.table.frame
        if not all(name in frame and is_numeric_dtype(frame[name]) for name in columns):
            columns = ["x", "y"]
        table = read_table(pd.DataFrame({name: [0.5, 2.25] for name in columns}))
        table = edited(table, np.empty(0, np.int64), pd.DataFrame())
        across, up = scene.pixels_per_unit
        scale = "none" if len(columns) == 1 or abs(across / up - 1) < 0.02 else "standard"
        settings = defaults_of(DATA_NAMES) | {"data": None, "columns": columns, "scale": scale}
        table = replace(table, name=_PREFIX, features=columns, unselected={}, classes=None)
        self._advance(table, settings, None, {})

    def undo(self) -> None:
        if not self.history:
            return
        (drawing, view), undone, self._stroke = self.history.pop(), self.drawing.key, object()
        self._show(drawing, view)
        if drawing.key != undone:
            self._session.shelf.forget(undone)

    def leave(self) -> None:
        """Too few points cannot stay on show, so go back to the last picture that had enough."""
        if self._session.blank and self.is_in_step:
            while self.history and self.drawing.size < 2:
                self.undo()

    def _pixels_of_rows(self, rows: Any) -> Floats:
        axes = zip(self._units, self.drawing.values(self.columns_on_show)[rows].T, strict=False)
        return self._pixels(np.column_stack([units.to_plot(own) for units, own in axes]))

    @property
    def _units(self) -> tuple[Units, Units]:
        session = self._session
        return (Units(), Units()) if session.blank else session.scene.projection.units

    def _pixels(self, places: Floats) -> Floats:
        scene, axes = self._session.scene, places.shape[1]
        return (places - scene.window[::2][:axes]) * scene.pixels_per_unit[:axes]

    def _edit(self, kept: Ints, added: pd.DataFrame, stroke: object) -> None:
        drawing, data = self.drawing, self._session.data
        table = edited(drawing.table, kept, added)
        name = table.name if drawing.is_copy else f"{_PREFIX} on {data.title}"
        settings = {**drawing.settings, "data": None}
        # What "auto" chose is kept, or one more point could change every distance.
        if settings["scale"] == "auto":
            settings["scale"] = data.features.scale
        table = replace(table, name=name, features=list(drawing.settings["columns"]))
        place, named = {int(row): k for k, row in enumerate(kept)}, self._session.settings.names
        names = {place[row]: text for row, text in named.items() if row in place}
        self._advance(table, settings, stroke, names)

    def _advance(
        self, table: Table, settings: Mapping[str, Any], stroke: object, names: dict[int, str]
    ) -> None:
        drawing = Drawing(self.drawing.key if self.drawing.is_copy else new_key(), table, settings)
        session, history = self._session, self.history
        if stroke is None or stroke != self._stroke:
            history.append((self.drawing, values_of(session.settings, (*_AXES, *OF_ROWS))))
            # Old edits are forgotten, but never the data that they started from.
            if sum(old.table.frame.size for old, _ in history[1:]) > REMEMBERED_CELLS:
                del history[1]
        self._stroke = stroke
        view = defaults_of(OF_ROWS) | {"names": names}
        view["window"] = session.settings.window or session.scene.window
        if drawing.table.name == _PREFIX and len(columns := drawing.settings["columns"]) == 2:
            x, y = self._plotted(columns)
            view |= {"axes": "columns", "x": x, "y": y, "slice": None}
        self._show(drawing, view)

    def _show(self, drawing: Drawing, view: dict[str, Any]) -> None:
        self._drawing, session = drawing, self._session
        self._is_waiting = drawing.size >= 2
        if not self._is_waiting:
            session.loader.cancel()
            session.frames.blank()
        else:
            session.loader.open(partial(self._load, drawing, view, session.scene))

    def _load(self, drawing: Drawing, view: dict[str, Any], scene: Scene) -> Loaded:
        wanted = {**scene.request.method._asdict(), **drawing.settings}
        is_own = wanted["data"] is None
        data = own_data(drawing.key, drawing.table, wanted) if is_own else example_data(wanted)
        data = replace(data, inherited=inherited_slots(scene, data))
        self._made.add(data)
        return Loaded(data, view)

    def _on_data(self, event: Any) -> None:
        self._is_waiting = False
        if event.new is None or event.new in self._made:
            return
        if event.old is None or event.new.table is not event.old.table:
            self.history.clear()  # the page's own Undo leads back to other tables
        self._drawing, self._stroke = None, object()

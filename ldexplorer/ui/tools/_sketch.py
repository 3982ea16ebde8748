"""Editing the data by hand, with undo. Every edit makes a new table and leaves the old one be."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from weakref import WeakSet

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.tables import Table, read_table
from ldexplorer.tables.internal import as_floats
from ldexplorer.ui._data import Data, example_data, own_data
from ldexplorer.ui._loading import Loaded
from ldexplorer.ui._scene import Scene
from ldexplorer.ui._session import Session
from ldexplorer.ui._settings import METHOD_NAMES, VIEW_NAMES, values_of

MOST_ROWS, _MOST_CELLS = 20_000, 1_000_000
_REMEMBERED_CELLS = 10_000_000
_AXES = ("axes", "x", "y", "slice")
_PREFIX = "Drawing"


class Canvas(NamedTuple):
    table: Table
    settings: Mapping[str, Any]  # the values of ``DATA_NAMES``

    def values(self, columns: Any = None) -> Floats:
        names = columns or self.settings["columns"]
        return np.column_stack([as_floats(self.table.frame[name]) for name in names])

    @property
    def size(self) -> int:
        return int(np.isfinite(self.values()).all(axis=1).sum())


class _Moment(NamedTuple):
    canvas: Canvas
    own_table: Table | None
    view: Mapping[str, Any]
    run: object  # shared by edits that follow one another with no other data in between
    is_start: bool


def is_too_large(table: Table) -> bool:
    return len(table.frame) > MOST_ROWS or table.frame.size > _MOST_CELLS


def has_plain_axes(scene: Scene) -> bool:
    """Whether a place on the plot gives the values of clustered columns."""
    titles, columns = scene.projection.titles, scene.data.features.columns
    return scene.projection.kind == "line" or set(titles) <= set(columns)


def edited(table: Table, kept: Ints, added: pd.DataFrame) -> Table:
    """The kept rows and then the added ones, which are empty in any other column."""
    frame = table.frame.iloc[kept].reset_index(drop=True)
    if len(added):
        # Nullable types, or a gap would turn whole numbers into floats and round long ones.
        whole = [name for name in frame if frame[name].dtype.kind in "iub" and name not in added]
        frame = frame.astype(frame[whole].convert_dtypes().dtypes.to_dict())
        frame = frame.reindex(range(len(kept) + len(added)))
        for name in added:
            frame[name] = np.append(as_floats(frame[name])[: len(kept)], added[name])
    as_typed = {}
    for name, cells in table.as_typed.items():
        if len(cells := cells[cells.index.isin(kept)]):
            as_typed[name] = cells.set_axis(np.searchsorted(kept, cells.index))
    return replace(table, frame=frame, as_typed=as_typed, settings={}, notes=(), ambiguities=())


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
        self.history: list[_Moment] = []
        self._canvas: Canvas | None = None  # may be ahead of the session's data
        self._run = self._stroke = object()
        self._is_waiting = False
        self._made: WeakSet[Data] = WeakSet()
        self._tables = WeakSet(filter(None, [session.own_table]))
        session.param.watch(self._on_data, "data")

    @property
    def canvas(self) -> Canvas:
        data = self._session.data
        return self._canvas or Canvas(data.table, data.settings)

    @property
    def is_in_step(self) -> bool:
        """False while other data is on its way, which an edit would displace."""
        session = self._session
        if session.scene is None or (session.is_loading and not self._is_waiting):
            return False
        return self._canvas is not None or session.scene.data is session.data

    @property
    def columns_on_show(self) -> list[str]:
        columns = self.canvas.settings["columns"]
        return columns if len(columns) == 1 else self._plotted(columns)

    def _plotted(self, columns: list[str]) -> list[str]:
        titles = list(self._session.scene.projection.titles)
        return titles if set(titles) <= set(columns) else columns[:2]

    def obstacle(self) -> str | None:
        """Why points cannot be added or erased now, with the remedy."""
        scene = self._session.scene
        if is_too_large(self.canvas.table):
            return (
                f"Drawing takes tables of up to {MOST_ROWS:,} rows and {_MOST_CELLS:,} cells. "
                "Choose smaller data, or press Clear to start from nothing."
            )
        if not self._session.blank and not has_plain_axes(scene):
            return (
                "A place on these axes is not a point of the data. Put two clustered columns on "
                "the axes, or press Clear to start from nothing."
            )
        return None

    def add(self, places: Floats, stroke: object = None) -> None:
        """Columns that are not on show take their values from the nearest row on the plot."""
        canvas, shown = self.canvas, self.columns_on_show
        places = places[: MOST_ROWS - len(canvas.table.frame), : len(shown)]
        if not len(places):
            return
        values = canvas.values()
        added = pd.DataFrame(0.0, index=range(len(places)), columns=canvas.settings["columns"])
        complete = np.isfinite(values).all(axis=1)
        if values.shape[1] > len(shown):
            if not complete.any():
                raise ValueError("No row is left to give the other columns. Press Undo or Clear.")
            rows = KDTree(self._pixels(canvas.values(shown)[complete]))
            added[:] = values[complete][rows.query(self._pixels(places))[1]]
        added[shown] = places
        self._edit(np.arange(len(values)), added, stroke)

    def erase(self, places: Floats, radius: float, stroke: object = None) -> None:
        """Remove the clustered rows within so many pixels of any of the places."""
        canvas, shown = self.canvas, self.columns_on_show
        complete = np.flatnonzero(np.isfinite(canvas.values()).all(axis=1))
        brush = KDTree(self._pixels(places[:, : len(shown)]))
        hit = complete[brush.query(self._pixels(canvas.values(shown)[complete]))[0] <= radius]
        if len(hit):
            self._edit(
                np.setdiff1d(np.arange(len(canvas.table.frame)), hit), pd.DataFrame(), stroke
            )

    def clear(self) -> None:
        """An empty table under the axes on show, scaled if they are not in the same units."""
        scene = self._session.scene
        columns = list(scene.projection.titles[: min(2, scene.data.p)])
        if not set(columns) <= set(scene.data.table.numeric):
            columns = ["x", "y"]
        table = read_table(
            pd.DataFrame(np.outer([0.5, 2.25], np.ones(len(columns))), columns=columns)
        )
        table = edited(table, np.empty(0, np.int64), pd.DataFrame())
        across, up = scene.pixels_per_unit
        scale = "none" if len(columns) == 1 or abs(across / up - 1) < 0.02 else "standard"
        settings = {"data": None, "columns": columns, "classes": None, "scale": scale}
        table = replace(table, name=_PREFIX, features=columns, unselected={}, classes=None)
        self._advance(Canvas(table, {**self.canvas.settings, **settings}), None)

    def undo(self) -> None:
        if not self.history:
            return
        moment, session = self.history.pop(), self._session
        # Settings stay as they are, unless this goes back to data that was left for other data.
        names = _AXES if moment.run is self._run else moment.view
        self._run, self._stroke = moment.run, object()
        session.own_table = moment.own_table
        self._show(moment.canvas, {name: moment.view[name] for name in names})

    def leave(self) -> None:
        """Too few points cannot stay on show, so go back to the last picture that had enough."""
        if self._session.blank and self.is_in_step:
            while self.history and self.canvas.size < 2:
                self.undo()

    def _pixels(self, places: Floats) -> Floats:
        scene, axes = self._session.scene, places.shape[1]
        return (places - scene.window[::2][:axes]) * scene.pixels_per_unit[:axes]

    def _edit(self, kept: Ints, added: pd.DataFrame, stroke: object) -> None:
        canvas, data = self.canvas, self._session.data
        table = edited(canvas.table, kept, added)
        name = (
            table.name if (table.name or "").startswith(_PREFIX) else f"{_PREFIX} on {data.title}"
        )
        # What "auto" chose is kept, or one more point could change every distance.
        scale = data.features.scale if canvas.settings["scale"] == "auto" else None
        settings = {**canvas.settings, "data": None, "scale": scale or canvas.settings["scale"]}
        table = replace(table, name=name, features=list(settings["columns"]))
        self._advance(Canvas(table, settings), stroke)

    def _advance(self, canvas: Canvas, stroke: object) -> None:
        session, history = self._session, self.history
        if stroke is None or stroke != self._stroke:
            view = values_of(session.settings, (*METHOD_NAMES, *VIEW_NAMES))
            is_start = not history or history[-1].run is not self._run
            history.append(_Moment(self.canvas, session.own_table, view, self._run, is_start))
            # Old edits are forgotten, but never the data that they started from.
            edits = [k for k, moment in enumerate(history) if not moment.is_start]
            if sum(history[k].canvas.table.frame.size for k in edits) > _REMEMBERED_CELLS:
                del history[edits[0]]
        self._stroke = stroke
        view = {"window": session.scene.window} if session.settings.window is None else {}
        if canvas.table.name == _PREFIX and len(columns := canvas.settings["columns"]) == 2:
            x, y = self._plotted(columns)
            view |= {"axes": "columns", "x": x, "y": y, "slice": None}
        self._show(canvas, view)

    def _show(self, canvas: Canvas, view: dict[str, Any]) -> None:
        self._canvas, session = canvas, self._session
        self._tables.add(canvas.table)
        self._is_waiting = canvas.size >= 2
        if not self._is_waiting:
            session.show_blank()
        else:
            session.open_loaded(partial(self._load, canvas, view, session.scene))

    def _load(self, canvas: Canvas, view: dict[str, Any], scene: Scene) -> Loaded:
        if canvas.settings["data"] is None:
            data = own_data(canvas.table, canvas.settings)
        else:
            data = example_data(canvas.settings)
        data = replace(data, inherited=inherited_slots(scene, data))
        self._made.add(data)
        return Loaded(data, view)

    def _on_data(self, event: Any) -> None:
        self._is_waiting = False
        if event.new is None or event.new in self._made:
            return
        self._canvas, self._run, self._stroke = None, object(), object()
        if (own := self._session.own_table) is not None and own not in self._tables:
            # A new upload has replaced the last, and undo must not bring that back over it.
            self._tables.add(own)
            self.history.clear()

"""Pointing at rows and clusters: by a hover, a click or the lasso, or from beside the plot."""

import math
import secrets
from functools import partial
from typing import Any

import numpy as np
import param
from bokeh import events, models
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.palette import GREY
from ldexplorer._common.rows import positions_in
from ldexplorer._common.wording import figure, shortened
from ldexplorer._drawing.glyphs import Columns, points_of
from ldexplorer._drawing.projection import is_wide
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import RowResults, cell_texts, row_name
from ldexplorer.ui._shims import Component
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.markup import swatch

# With one of these open, or none, the user is reading the clusters and not studying the method.
READING_TOOLS = (None, "profile", "rows", "outliers")
_REACH = 6  # pixels
_MOST_VALUES = 6
_TELL = """const {x, y} = cb_obj, off = cb_obj.event_name == "mouseleave" || !hover.active
window.dispatchEvent(new CustomEvent("ldx-pointer", {detail: {key, x, y, off}}))"""
_LINE = Markup("<dt>{}</dt><dd>{}</dd>")
_CARD = Markup('<b>{}</b><div>{}</div><dl>{}</dl><dl class="muted">{}</dl>')


def isolate(session: Session, cluster: int | None) -> None:
    """Let one cluster stand out, or none. Its profile opens, unless that would interrupt."""
    settings, scene = session.settings, session.scene
    if cluster is None or scene is None or not 0 <= cluster < scene.result.n_clusters:
        settings.isolated = None
        return
    tool = TOOLS.get(settings.tool or "")
    is_taught = settings.lesson is not None or (tool is not None and tool.menu == "teach")
    opens = settings.controls and not is_taught and settings.tool != "rows"
    opened = "profile" if opens else settings.tool
    settings.param.update(isolated=scene.mode_row(cluster), tool=opened)


def every_place(scene: Scene) -> np.ndarray:
    """Where each clustered row lies on the plot, also those outside a reference sample."""
    xy = scene.projection.xy
    if not scene.projection.is_line:
        return xy
    x, height = scene.xy[np.argsort(scene.xy[:, 0])].T
    return np.column_stack([xy[:, 0], np.interp(xy[:, 0], x, height)])


def places_of(scene: Scene, rows: Any) -> Columns:
    """x and y of some rows of the table; NaN for one that is not on the plot."""
    at = positions_in(scene.data.features.rows, np.asarray(rows, float))
    return points_of(np.where(at[:, None] < 0, np.nan, every_place(scene)[at]))


def row_at(scene: Scene, x: float, y: float, reach: float) -> int | None:
    """The table's row nearest a place on the plot, if one lies within ``reach`` pixels.

    A row that is drawn as a point comes before those that are only shading.
    """
    for xy, rows in ((scene.xy, scene.table_rows), (every_place(scene), scene.data.features.rows)):
        near = np.flatnonzero(np.abs(xy[:, 0] - x) * scene.pixels_per_unit[0] <= reach)
        pixels = np.hypot(*((xy[near] - (x, y)) * scene.pixels_per_unit).T)
        if (pixels <= reach).any():
            return int(rows[near[np.nanargmin(pixels)]])
    return None


def rows_inside(scene: Scene, outline: Floats) -> Ints:
    """The positions in the table of every clustered row that lies within an outline."""
    from matplotlib.path import Path

    xy = every_place(scene)
    near = np.flatnonzero(((xy >= outline.min(0)) & (xy <= outline.max(0))).all(axis=1))
    return scene.data.features.rows[near[Path(outline).contains_points(xy[near])]]


def marked(rows: Any, count: int) -> np.ndarray:
    """Positions as a mask. One set from Python or by a file may lie beyond the table."""
    positions, mask = np.asarray(rows, float), np.zeros(count, bool)
    mask[positions[(positions >= 0) & (positions < count)].astype(np.int64)] = True
    return mask


def extended(count: int, inside: Ints, drawn: Ints, picked: Any, earlier: Any) -> list[int]:
    """``count`` rows, treated as the browser treated the ``drawn`` ones when it ``picked`` some.

    Keys held in the stroke make it add to, cut from or cross with the ``earlier`` selection.
    """
    within, seen, kept, before = (marked(rows, count) for rows in (inside, drawn, picked, earlier))
    for part in (before & ~within, within & ~before, within & before):
        witnesses = kept[part & seen]
        if witnesses.mean() > 0.5 if len(witnesses) else (part & within).any():
            kept |= part
    return np.flatnonzero(kept).tolist()


class WholeLasso:
    """Extends the lasso to rows that are not drawn as points, which the browser does not have."""

    def __init__(self, session: Session, figure: Any) -> None:
        self._session = session
        self._before: list[int] = []  # the selection that the latest one replaced
        self._job = session.job("Selecting", self._take)
        session.settings.param.watch(self._replaced, "selection")
        figure.on_event("selectiongeometry", self._finished)

    def _replaced(self, event: Any) -> None:
        self._before = event.old
        self._job.cancel()

    def _finished(self, event: Any) -> None:
        scene, glyphs, shape = self._session.scene, self._session.glyphs, event.geometry
        if not event.final or shape.get("type") != "poly" or scene is None:
            return
        outline = np.column_stack([shape["x"], shape["y"]]).astype(float)
        if len(outline) <= 2 or len(glyphs.drawn) >= len(scene.data.features.rows):
            return
        count, drawn = len(scene.data.table.frame), scene.table_rows[glyphs.drawn]
        selections = (self._session.settings.selection, self._before)
        self._job.submit(
            lambda: (scene.data, extended(count, rows_inside(scene, outline), drawn, *selections))
        )

    def _take(self, found: tuple[Any, ...]) -> None:
        data, rows = found
        if data is self._session.data:
            self._session.settings.selection = rows


class HoverCard(Component):
    """The card under the pointer. The server writes it, so rows that are shading have one too."""

    key = param.String("", doc="Tells this plot's pointer from those of others on the page.")
    answer = param.List([0, ""], doc="The number of the question, and the card.")
    is_on_every_page = True
    script = "hover.js"

    def __init__(self, session: Session, figure: Any, tool: Any) -> None:
        super().__init__(key=secrets.token_hex(4), css=["hover.css"])
        self._session = session
        self._job = session.job("Looking", partial(setattr, self, "answer"))
        tell = models.CustomJS(args={"key": self.key, "hover": tool}, code=_TELL)
        for event in (events.MouseMove, events.MouseLeave):
            figure.js_on_event(event, tell)

    def receive(self, data: Any) -> None:
        def answer(serial: int, x: float, y: float) -> list[Any]:
            row = row_at(scene, x, y, _REACH)
            return [serial, "" if row is None else str(card_of(scene, row))]

        scene = self._session.scene
        if scene is None or self._session.blank or "points" not in scene.request.layers:
            return
        match data:
            case [int(serial), float(x) | int(x), float(y) | int(y)] if math.isfinite(x + y):
                self._job.submit(partial(answer, serial, x, y))


def card_of(scene: Scene, row: int) -> Markup:
    """A clustered row's name and cluster, its most telling values, and its depth."""
    table, features, own = scene.data.table, scene.data.features, RowResults(scene.found, [row])
    cluster, name = int(own.clusters[0]), row_name(table, row)
    member = swatch(scene.colours[cluster], shortened(scene.title_of(cluster)))
    if own.labels[0] < 0:
        member = swatch(GREY, "Marked as noise")
    gaps = np.flatnonzero(features.filled[np.searchsorted(features.rows, row)])
    filled, values = {features.sources[j] for j in gaps}, Markup()
    for column in _telling(scene, cluster):
        (text,) = cell_texts(table, column, [row], 28, digits=6)
        text = "gap, filled in" if column in filled else text
        values += _LINE.format(shortened(column, 28, table.frame), text)
    facts = {} if name == f"row {row:,}" else {"row": f"{row:,}"}
    if scene.request.colour == "outliers":
        facts["outlier score"] = figure(scene.data.opening.outliers.scores[row])
    if scene.request.colour == "membership":
        facts["membership"] = f"{own.membership.max():.2f}"
    facts["depth"] = figure(own.depth[0])
    if not scene.is_smoothed:
        facts["density"] = figure(own.density[0])
        if scene.shown.standard_error is not None:
            ends = scene.shown.band(own.density)
            facts["95% interval"] = " to ".join(figure(end[0]) for end in ends)
    lines = Markup().join(_LINE.format(*fact) for fact in facts.items())
    return _CARD.format(shortened(name, 60), member, values, lines)


def _telling(scene: Scene, cluster: int) -> list[str]:
    """What the plot shows, and then what sets the row's cluster apart."""
    request, data = scene.request, scene.data
    names = [*scene.projection.titles[: 1 if scene.projection.is_line else 2]]
    if request.colour == "column":
        names.append(request.colour_column or "")
    if is_wide(data) and scene.result.n_clusters > 1:
        lines = scene.profile.describe(_MOST_VALUES)
        names += lines["column"][lines["cluster"] == cluster].tolist()
    names += [*data.features.columns[:_MOST_VALUES], data.settings.get("classes") or ""]
    return [name for name in dict.fromkeys(names) if name in data.table.frame][:_MOST_VALUES]

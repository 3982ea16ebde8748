"""Pointing at rows and clusters: by a click, by the lasso, or from beside the plot."""

from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session

# With one of these open, or none, the user is reading the clusters and not studying the method.
READING_TOOLS = (None, "profile", "rows", "outliers")


def isolate(session: Session, cluster: int | None) -> None:
    """Let one cluster stand out, or none. Its profile opens, unless that would interrupt."""
    settings, scene = session.settings, session.scene
    if cluster is None or scene is None or not 0 <= cluster < scene.result.n_clusters:
        settings.isolated = None
        return
    tool = TOOLS.get(settings.tool or "")
    is_taught = settings.lesson is not None or (tool is not None and tool.menu == "teach")
    opens = settings.controls and not is_taught and settings.tool != "rows"
    settings.param.update(
        isolated=scene.mode_row(cluster), tool="profile" if opens else settings.tool
    )


def every_place(scene: Scene) -> np.ndarray:
    """Where each clustered row lies on the plot, also those outside a reference sample."""
    xy = scene.projection.xy
    if scene.projection.kind != "line":
        return xy
    x, height = scene.xy[np.argsort(scene.xy[:, 0])].T
    return np.column_stack([xy[:, 0], np.interp(xy[:, 0], x, height)])


def places_of(scene: Scene, rows: Any) -> Columns:
    """x and y of some rows of the table; NaN for one that is not on the plot."""
    clustered, rows = scene.data.features.rows, np.asarray(rows, float)
    at = np.minimum(np.searchsorted(clustered, rows), len(clustered) - 1)
    x, y = np.where((clustered[at] == rows)[:, None], every_place(scene)[at], np.nan).T
    return {"x": x, "y": y}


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

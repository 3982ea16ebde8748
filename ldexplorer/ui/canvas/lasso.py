"""Extends the lasso to rows that are not drawn as points, which the browser knows nothing of."""

from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.canvas.pointing import every_place
from ldexplorer.ui.state.session import Session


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

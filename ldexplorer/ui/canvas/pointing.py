"""Pointing at rows and clusters, from the plot or from beside it."""

from typing import Any

import numpy as np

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

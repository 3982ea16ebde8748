"""The files that a scene is exported as. Made off the event loop."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import every_level, labelled_frame, with_row_names
from ldexplorer.tables.internal import exploration_bytes, table_bytes
from ldexplorer.ui.canvas.lasso import marked
from ldexplorer.ui.widgets.download import File


def selected_rows(scene: Scene, selection: Any) -> Ints:
    return np.flatnonzero(marked(selection, len(scene.data.table.frame)))


def with_names(scene: Scene) -> TableClustering:
    return with_row_names(scene.found, scene.request.names)


def report_file(scene: Scene, stem: str) -> File:
    return File(f"{stem}-report.html", with_names(scene).report().encode())


def table_file(
    scene: Scene,
    stem: str,
    format: str,
    *,
    confidence: Floats | None,
    selection: Any,
    with_depth: bool,
    with_levels: bool = False,
) -> File:
    """The labelled table; all of it if ``selection`` is None."""
    subset = None if selection is None else selected_rows(scene, selection)
    if subset is not None and not len(subset):
        raise ValueError("No row is selected. Draw round some points with the lasso.")
    extra = None if confidence is None else {"confidence": confidence}
    found = with_names(scene)
    levels = every_level(found) if with_levels else ()
    frame = labelled_frame(found, subset, with_depth=with_depth, extra=extra, levels=levels)
    kind = "clusters" if subset is None else "selection"
    name = f"{stem}-{kind}" if scene.result.exact else f"{stem}-{kind}-approximate"
    return File(f"{name}.{format}", table_bytes(frame, format))


def exploration_file(scene: Scene, settings: Mapping[str, Any], stem: str) -> File:
    return File(f"{stem}.ldx", exploration_bytes(scene.data.table, settings, scene.found.labels))

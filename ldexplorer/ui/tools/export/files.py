"""The files that a scene is exported as. Made off the event loop."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing.scene import Scene
from ldexplorer.engine.internal import Workings
from ldexplorer.tables import label_table
from ldexplorer.tables.internal import exploration_bytes, table_bytes
from ldexplorer.ui.canvas.lasso import marked
from ldexplorer.ui.widgets.download import File


def selected_rows(scene: Scene, selection: Any) -> Ints:
    return np.flatnonzero(marked(selection, len(scene.data.table.frame)))


def places_of(scene: Scene, rows: Ints) -> Ints:
    """Where rows of the table stand among the clustered ones; -1 if they were left out."""
    clustered = scene.data.features.rows
    places = np.searchsorted(clustered, rows).clip(0, len(clustered) - 1)
    return np.where(clustered[places] == rows, places, -1)


def results_at(scene: Scene, places: Ints, with_depth: bool) -> dict[str, Any]:
    """The labels of some clustered rows, and their depth and density if wanted."""
    result = scene.result
    if result.reference_rows is None:
        names = ("labels", "depth", "density") if with_depth else ("labels",)
        return {name: getattr(result, name)[places] for name in names}
    # The result's own arrays would take every row. On Python 3.11 they would also hold a lock that
    # all results share, and so stop other users' frames for that long.
    X = scene.data.features.X[places]
    found: dict[str, Any] = {"labels": result.predict(X)}
    if with_depth:
        workings = Workings(result)
        counts = workings.counts_at(X)
        found |= {"depth": counts / workings.total, "density": workings.density_of(counts)}
    return found


def table_file(
    scene: Scene,
    stem: str,
    format: str,
    *,
    confidence: Floats | None,
    selection: Any,
    with_depth: bool,
) -> File:
    """The labelled table; all of it if ``selection`` is None."""
    data, modes = scene.data, scene.result.mode_indices
    subset, places = None, np.arange(len(data.features.rows))
    if selection is not None:
        if not len(subset := selected_rows(scene, selection)):
            raise ValueError("No row is selected. Draw round some points with the lasso.")
        places = places_of(scene, subset)
        places = np.union1d(places[places >= 0], modes)
    frame = label_table(
        data.table,
        data.features.rows[places],
        **results_at(scene, places, with_depth),
        mode_indices=np.searchsorted(places, modes),
        extra=None if confidence is None else {"confidence": confidence[places]},
        subset=subset,
    )
    kind = "clusters" if subset is None else "selection"
    name = f"{stem}-{kind}" if scene.result.exact else f"{stem}-{kind}-approximate"
    return File(f"{name}.{format}", table_bytes(frame, format))


def exploration_file(scene: Scene, settings: Mapping[str, Any], stem: str) -> File:
    return File(f"{stem}.ldx", exploration_bytes(scene.data.table, settings))

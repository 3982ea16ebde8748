"""The files that a scene is exported as. Made off the event loop."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.tables import label_table
from ldexplorer.tables._export import table_bytes
from ldexplorer.tables._saved import exploration_bytes
from ldexplorer.tables._snippet import python_snippet
from ldexplorer.ui._download import File
from ldexplorer.ui._saving import estimator_parameters
from ldexplorer.ui._scene import Scene
from ldexplorer.ui._source import source_of


def selected_rows(scene: Scene, selection: Any) -> Ints:
    """A selection set from Python or by a file may name rows that the table does not have."""
    count = len(scene.data.table.frame)
    rows = [row for row in selection if isinstance(row, int | np.integer) and 0 <= row < count]
    return np.unique(np.array(rows, np.int64))


def table_file(
    scene: Scene, confidence: Floats | None, selection: Any, stem: str, format: str
) -> File:
    """The labelled table; all of it if ``selection`` is None."""
    result, data = scene.result, scene.data
    subset = None if selection is None else selected_rows(scene, selection)
    if subset is not None and not len(subset):
        raise ValueError("No row is selected. Draw round some points with the lasso.")
    frame = label_table(
        data.table,
        data.features.rows,
        result.labels,
        depth=result.depth,
        density=result.density,
        mode_indices=result.mode_indices,
        extra=None if confidence is None else {"confidence": confidence},
        subset=subset,
    )
    kind = "clusters" if subset is None else "selection"
    return File(
        f"{stem}-{kind}{'' if result.exact else '-approximate'}.{format}",
        table_bytes(frame, format),
    )


def exploration_file(scene: Scene, settings: Mapping[str, Any], stem: str) -> File:
    return File(f"{stem}.ldx", exploration_bytes(scene.data.table, settings))


def snippet(scene: Scene, stem: str) -> str:
    """Python that gives the scene's labels."""
    data, comment = scene.data, ""
    table, source = data.table, source_of(data.table)
    origin: dict[str, Any]
    if (example := data.example) is not None:
        drawn = "".join(f", {k}={data.settings[k]:d}" for k in ("n", "seed") if example.simulated)
        load = f"datasets.load({example.name!r}{drawn}).frame"
        origin = {"load": load, "imports": ["from ldexplorer import datasets"]}
    elif (source or table).name and table.detected.format not in ("array", "frame"):
        origin = {"file": (source and source.path) or table.name, "options": table.options}
    else:
        comment = "# This table has no file of its own, so save the exploration beside this code.\n"
        origin = {"file": f"{stem}.ldx"}
    return comment + python_snippet(
        **origin,
        columns=data.features.columns,
        scale=data.features.scale,
        parameters=estimator_parameters(scene),
    )

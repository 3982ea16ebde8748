"""What an analysis carries over to other columns of its table, and to another file."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ldexplorer._drawing.data import Data
from ldexplorer._drawing.scene import Scene
from ldexplorer.tables import Table
from ldexplorer.ui.state.loading import CHOOSE_AGAIN, Loaded, reload_with
from ldexplorer.ui.state.source import Source, digest_in


def with_other_columns(data: Data, now: Mapping[str, Any], changes: Mapping[str, Any]) -> Loaded:
    """Settings that stand where the automatic choice puts them are chosen again.

    They are compared, not remembered, so this also holds after a reload, an undo or Suggest.
    """
    if data.example is not None and not (data.example.automatic or data.metric_is_automatic):
        return reload_with(data, now, changes)
    choices = {**CHOOSE_AGAIN, "n_clusters": now["n_clusters"]}
    choices |= {"metric": "auto"} if data.metric_is_automatic else {}
    chosen = reload_with(data, {**now, **data.settings}, choices)
    values = {**chosen.settings, **chosen.data.settings}
    again = {name: value for name, value in choices.items() if values[name] == now[name]}
    return reload_with(data, now, {**again, **changes} if again.keys() & {"q", "s"} else changes)


def in_earlier_colours(data: Data, scene: Scene | None) -> Data:
    """If only the columns have changed, each cluster takes the colour that its rows had."""
    if scene is None or data.inherited is not None:
        return data
    before = scene.data
    drawn_alike = all(data.settings[name] == before.settings[name] for name in ("n", "seed"))
    same_rows = data.key == before.key and (
        data.table is before.table or (data.example and drawn_alike)
    )
    if not same_rows or data.features.columns == before.features.columns:
        return data
    slots = np.full(len(data.table.frame), -1)
    slots[scene.table_rows] = scene.slots[scene.shown.labels]
    return replace(data, inherited=slots[data.features.rows])


def more_rows_for(
    data: Data, source: Source, known: Collection[str], admit: Callable[[Table], None]
) -> Table | Source:
    """The file's table, if it is new, is no saved analysis, and has the clustered columns.

    Otherwise the file itself, which is to be opened.
    """
    if source.digest in map(digest_in, known):
        return source
    try:
        admit(table := source.like(data.features, data.table))
    except ValueError:  # opening it gives the reason, with the remedies
        return source
    is_alike = set(data.features.columns) <= set(table.frame.columns)
    return table if is_alike and table.detected.format != "ldx" else source

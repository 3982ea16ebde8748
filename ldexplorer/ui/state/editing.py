"""Edits by hand and steps between levels. The library makes them, and the settings hold them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ldexplorer._drawing.data import Data, Method
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import Details, RowResults, without_edit
from ldexplorer.ui.state.settings import method_of
from ldexplorer.ui.state.state import State

_NO_COARSER = "There is no coarser level: one cluster would be left."
_NO_FINER = "No cluster has clear groups of its own. To cut one anyway, click it and press Split."


class Editing:
    """Clusters are given by a row of each, since the picture may lag behind the settings."""

    def __init__(self, state: State) -> None:
        self._state, self._settings = state, state.settings
        self.job = state.job("Editing", self._take)

    def merge(self, rows: Sequence[int]) -> None:
        self._submit(lambda found: found.merged(_clusters(found, rows)))

    def split(self, row: int) -> None:
        self._submit(lambda found: found.split(*_clusters(found, [row])), isolated=None)

    def assign(self, rows: Sequence[int], target: int | None) -> None:
        """To the cluster of the row ``target``, or to a new one, which is then shown alone."""
        if (data := self._state.data) is None:
            return
        own = np.intersect1d(np.array(rows, np.int64), data.features.rows)

        def edit(found: TableClustering) -> TableClustering:
            return found.assigned(own, "" if target is None else _clusters(found, [target])[0])

        self._submit(edit, selection=[], isolated=int(own[0]) if len(own) else None)

    def coarser(self) -> None:
        self._submit(lambda found: found.coarser() or _NO_COARSER)

    def finer(self) -> None:
        self._submit(lambda found: found.finer() or _NO_FINER, isolated=None)

    def rename(self, row: int, name: str) -> None:
        found = Details(self._state.scene.found).with_names(self._settings.names)
        if not self._state.scene.data.is_first_look and (clusters := _clusters(found, [row])):
            self._settings.names = Details(found.named({clusters[0]: name})).names.by_row

    def remove(self, position: int) -> None:
        """Take back one edit, whenever it was made."""
        self._settings.edits = without_edit(self._settings.edits, position)

    def _submit(self, edit: Callable[[TableClustering], Any], **view: Any) -> None:
        """``edit`` gives the new result, or a sentence on why there is none."""
        data, scene = self._state.data, self._state.scene
        if data is None or (scene and scene.data.is_first_look):  # which is about to be replaced
            return
        method, names = method_of(self._settings), self._settings.names
        self.job.submit(
            lambda: (data, method, edit(Details(data.clustered(method)).with_names(names)), view)
        )

    def _take(self, done: tuple[Data, Method, TableClustering | str, dict[str, Any]]) -> None:
        data, method, found, view = done
        if data is not self._state.data or method.edits != self._settings.edits:
            return
        if isinstance(found, str):
            self._state.notices = [found]
        else:
            edits = found.settings.get("edits")
            self._settings.param.update(edits=edits, names=Details(found).names.by_row, **view)


def _clusters(found: TableClustering, rows: Sequence[int]) -> list[int]:
    return [k for k in RowResults(found, rows).clusters.tolist() if k >= 0]

"""Every row of the table under the plot: sorted, searched and paged on the server."""

from typing import Any

import numpy as np
from markupsafe import Markup

from ldexplorer._common.recent import Recent
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import shortened
from ldexplorer.ui.canvas.pointing import marked
from ldexplorer.ui.tools.clusters.finding import OUR_COLUMNS
from ldexplorer.ui.tools.clusters.rows_page import Page, RowsOptions, page_of
from ldexplorer.ui.tools.clusters.written import Actions, WrittenTool
from ldexplorer.ui.widgets.form import number

_ANY = 2**31


class RowsTool(WrittenTool):
    place = "below"
    with_plot = False  # alone in a notebook, it needs the whole width

    def actions(self) -> Actions:
        return {
            "search": lambda query: self._change(query=query[:200], page=0),
            "page": lambda value: self._change(page=number(value, _ANY) or 0),
            "sideways": lambda value: self._change(sideways=number(value, _ANY) or 0),
            "sort": self._sort,
            "filter": self._filter,
            "lasso": self._toggle_lasso,
            "point": self.point_at,
            "tick": self._tick,
            "every": lambda _: self._toggle(self._found),
            "alone": self._cluster_alone,
        }

    def build(self) -> Any:
        form = super().build()
        form.param.update(sizing_mode="stretch_both", css_classes=["filling"])
        return form

    def reset(self) -> None:
        self._options, self._found = RowsOptions(), np.empty(0, np.int64)
        self._count = 0  # of the clusters, as last seen
        self._cache: Recent[Any, Any] = Recent(6)  # searches and orders
        self._selection: list[int] = []  # as last seen, or as ticked here

    def closed(self) -> None:
        super().closed()
        self._selection, self._options = [], self._options._replace(only_selected=False)

    def page_options(self, scene: Scene) -> RowsOptions:
        options, selection = self._options, self.settings.selection
        if scene.isolated != options.cluster:
            only_selected = options.only_selected and scene.isolated is None
            options = options._replace(cluster=scene.isolated, only_selected=only_selected, page=0)
        if selection != self._selection:  # by the lasso, whose rows are then the ones to list
            options = options._replace(only_selected=bool(selection), page=0)
        is_recounted = self._count != scene.result.n_clusters
        if options.only_selected or options.cluster is not None or is_recounted:
            options = options._replace(between=None)
        self._options, self._selection, self._count = options, selection, scene.result.n_clusters
        lasso = self.overlay.drag == "lasso"
        return options._replace(pointed=self.pointed, selection=tuple(selection), lasso=lasso)

    def write(self, scene: Scene, options: RowsOptions) -> tuple[Markup, Page]:
        return page_of(scene, options, self._cache)

    def take(self, more: Page) -> None:
        self._found = more.found
        if self._options.page is None:
            self._change(page=more.number)

    def show(self, scene: Scene) -> None:
        super().show(scene)
        self.ring(large=self.pointed)

    def clicked(self, row: int | None) -> None:
        """Turn to a row of the plot, and lift whatever would hide it."""
        if row is not None:
            if row not in self._found:
                self._change(query="", only_selected=False, between=None)
                if self._options.cluster not in (None, own := self.session.scene.cluster_of(row)):
                    self._isolate(own)
            self._change(page=None)
        self.pointed = row

    def _change(self, **changes: Any) -> None:
        self._options = self._options._replace(**changes)

    def _sort(self, value: str) -> None:
        width = self.session.scene.data.table.frame.shape[1]
        if (key := value if value in OUR_COLUMNS else number(value, width)) is not None:
            is_again = key == self._options.sort
            falling = not self._options.falling if is_again else key in ("score", "depth")
            self._change(sort=key, falling=falling, page=0)

    def _filter(self, value: str) -> None:
        self._isolate(number(value, _ANY))
        count = self.session.scene.result.n_clusters
        pair = tuple(number(word, count) for word in value.split("-"))
        self._change(only_selected=value == "selected", between=None, page=0)
        if len(pair) == len(set(pair) - {None}) == 2:
            self._change(between=pair, sort="membership", falling=False)

    def _isolate(self, cluster: int | None) -> None:
        scene = self.session.scene
        is_known = cluster is not None and cluster < scene.result.n_clusters
        self.settings.isolated = scene.mode_row(cluster) if is_known else None

    def _cluster_alone(self, _: str) -> None:
        scene, options = self.scene, self._options
        if scene is not None and self.is_current and len(self._found) > 1:
            cluster = "" if options.cluster is None else scene.title_of(options.cluster)
            shown = "Selection" if options.only_selected else cluster
            title = ", ".join(filter(None, [shown, shortened(options.query.strip(), 40)]))
            self.session.loader.open_rows(self._found, title or "Some rows")

    def _toggle_lasso(self, _: str) -> None:
        self.overlay.drag = "pan" if self.overlay.drag == "lasso" else "lasso"

    def _tick(self, value: str) -> None:
        if (row := self.row(value)) is not None:
            self._toggle([row])

    def _toggle(self, rows: Any) -> None:
        """Select these rows, or if they all are already, let them go."""
        selected = marked(self.settings.selection, len(self.session.scene.data.table.frame))
        selected[rows] = not selected[rows].all()
        self._selection = np.flatnonzero(selected).tolist()
        self.settings.selection = self._selection

"""New rows: another file's rows in the clusters on show, and which of them are unfamiliar."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from bokeh import models
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.palette import colours_of
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import counted
from ldexplorer._drawing.glyphs import Columns, points_of
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.trails import spread_out
from ldexplorer.analysis.internal import Placement
from ldexplorer.tables import Table
from ldexplorer.tables.internal import table_bytes
from ldexplorer.ui._shims import asset
from ldexplorer.ui.canvas.marks import Mark
from ldexplorer.ui.canvas.overlay import Key, Overlay, veil, veil_mark
from ldexplorer.ui.state.source import source_of, with_rows
from ldexplorer.ui.tools.clusters.shares import share_bars
from ldexplorer.ui.tools.clusters.written import Actions, WrittenTool, cluster_tag
from ldexplorer.ui.tools.tool import FORMATS
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.cells import rows_table
from ldexplorer.ui.widgets.markup import action, element, group, paragraphs
from ldexplorer.ui.widgets.transfers import Download, File, Upload, file_stem

_MOST_DRAWN, _MOST_LISTED = 1500, 20
_ABOUT = (
    "Give the rows of another file these clusters and names, and see which rows are unfamiliar. "
    "Once you have named or edited a cluster, a file with the same columns comes here when you "
    "drop it on the page."
)


def _placed_file(table: Table, format: str, scene: Scene, stem: str) -> File:
    labelled = Placement(scene.named, table).labelled(table)
    return File(f"{stem}-new-rows.{format}", table_bytes(labelled, format))


def _on_plot(scene: Scene, X: Floats) -> Floats:
    """Where the axes are no function of the clustered columns, at the nearest fitted row."""
    from sklearn.metrics import pairwise_distances_argmin

    view = scene.projection
    if view.axes is not None and view.kind != "line":
        return view.to_plot(X)
    return scene.xy[pairwise_distances_argmin(X, scene.X)] if len(X) else np.empty((0, 2))


def _layers(scene: Scene, table: Table, placed: Placement) -> dict[str, Columns]:
    X, rows = scene.data.features.apply(table)
    labels, odd = (placed.frame[name].to_numpy()[rows] for name in ("cluster", "unfamiliar"))
    layers = {"veil": veil(scene)}
    for name, own in (("placed", ~odd), ("unfamiliar", odd)):
        drawn = spread_out(np.flatnonzero(own), _MOST_DRAWN)
        colours = colours_of(scene.slots[labels[drawn]])
        layers[name] = points_of(_on_plot(scene, X[drawn])) | {"colour": colours}
    return layers


def _oddest_columns(scene: Scene, table: Table, rows: Ints) -> list[str]:
    """The clustered columns, first those in which these rows lie furthest from the usual."""
    features = scene.data.features
    X, _ = features.apply(with_rows(table, rows, None))
    distances = np.abs(X - scene.X.mean(axis=0)).mean(axis=0) / (scene.X.std(axis=0) + 1e-12)
    names = dict.fromkeys(features.sources[k] for k in np.argsort(-distances))
    return [name for name in names if name in table.frame]


def _page(scene: Scene, table: Table, placed: Placement) -> Markup:
    labels, odd = placed.frame["cluster"].to_numpy(), np.flatnonzero(placed.frame["unfamiliar"])
    then, now = (placed.shares[when].fillna(0).to_numpy() for when in ("then", "now"))
    groups = [("Then", scene.data.title, then), ("Now", "without the unfamiliar rows", now)]
    parts = [
        element("h3", table.name),
        paragraphs(placed.warnings, "warning") + paragraphs(placed.notes, ""),
        share_bars(scene, groups),
    ]
    if len(first := odd[:_MOST_LISTED]):
        lead: Any = {"row": first, "nearest": [cluster_tag(scene, k, 14) for k in labels[first]]}
        some = f"The first {len(first)} of " if len(first) < len(odd) else ""
        parts.append(element("h3", f"{some}{counted(len(odd), 'unfamiliar row')}"))
        columns = _oddest_columns(scene, table, first)
        parts.append(group("dense", rows_table(table, first, columns, lead)))
    if scene.projection.axes is None:
        parts.append(paragraphs(["On these axes, a new row is drawn at its nearest fitted row."]))
    return group("profile", *parts, group("line", action("open", "Cluster this file afresh")))


class PlaceTool(WrittenTool):
    def actions(self) -> Actions:
        return {"open": self._open_afresh}

    def build(self) -> Any:
        form, loader = super().build(), self.session.loader
        form.stylesheets = [*form.stylesheets, asset("tables.css")]
        square = models.Scatter(marker="square", fill_color="colour")
        cross = models.Scatter(marker="x", line_width=3)
        marks = [
            Mark("placed", square, size=7, line_color="ink"),
            Mark("unfamiliar", cross, size=14, line_color="warning"),
        ]
        self.overlay = Overlay([veil_mark(0.55), *marks])
        orders = {f"New rows: {name}": partial(self._order, end) for name, end in FORMATS.items()}
        about = "With each row's cluster, name and membership, and whether it is unfamiliar."
        self._download = Download(self.session, orders, help=about, visible=False)
        error = partial(setattr, self.session, "error")
        chooser = Upload(loader.place_upload, error, expect=loader.expect, label="Choose a file…")
        self.follow(self.session, ["new_rows"], self.refresh)
        return controls.column(form, self._download, chooser)

    def reset(self) -> None:
        self._placements: Recent[Any, Placement] = Recent(1)

    def page_options(self, scene: Scene) -> Any:
        return self.session.new_rows, scene.projection.titles

    def write(self, scene: Scene, options: Any) -> tuple[Markup, dict[str, Columns]]:
        if (table := options[0]) is None:
            return paragraphs([_ABOUT], ""), {}
        key = (table, scene.request.method, tuple(scene.names))
        placed = self._placements.get(key, lambda: Placement(scene.named, table))
        return _page(scene, table, placed), _layers(scene, table, placed)

    def take(self, more: dict[str, Columns]) -> None:
        keys = [Key("a new row", "square"), Key("an unfamiliar row", "cross")]
        self.draw(self.scene, more, legend=keys if more else [])
        self._download.visible = bool(more)

    def explain(self, reason: str) -> None:
        super().explain(reason)
        self._download.visible = False

    def _order(self, format: str) -> Callable[[], File]:
        if (table := self.session.new_rows) is None:
            raise ValueError("There are no new rows. Choose a file.")
        return partial(_placed_file, table, format, self.session.scene, file_stem(self.session))

    def _open_afresh(self, _: str) -> None:
        if (source := source_of(self.session.new_rows)) is not None:
            self.settings.tool = None
            self.session.loader.open_table(source)

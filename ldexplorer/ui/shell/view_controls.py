"""The sidebar's part that says how the result is shown: axes, the list of clusters, and layers."""

from functools import partial
from typing import Any

from ldexplorer._drawing.projection import shown_columns
from ldexplorer._drawing.titles import LAYER_TITLES
from ldexplorer.ui.shell.readouts import modes_table
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Text
from ldexplorer.ui.widgets.menus import Menu
from ldexplorer.ui.widgets.view import View

_MOST_SLICES = 40


class ViewControls(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        clusters = Text(css_classes=["ldx-wide"])

        def list_clusters() -> None:
            clusters.show(modes_table(session.scene) if session.scene and not session.blank else "")

        self.follow(session, ["scene", "blank"], list_clusters)
        self.items = [
            self.only_for(lambda data: data.p > 2, self._axes_controls),
            clusters,
            controls.fold("Layers and axes", self._layer_controls),
        ]

    def _layer_controls(self) -> list[Any]:
        titles = {title: name for name, title in LAYER_TITLES.items()}
        layers = self.bound(controls.checkboxes(titles, "What the plot draws."), "layers")
        return [layers, self.only_for(lambda data: data.p == 2, lambda: [self._column_menus()])]

    def _column_menus(self) -> Any:
        def choose(axis: int, name: str) -> None:
            names = list(shown_columns(self.session.data, self.settings.x, self.settings.y))
            names[axis], names[1 - axis] = name, names[axis if name in names else 1 - axis]
            self.settings.param.update(x=names[0], y=names[1])

        menus = [Menu(f"{'xy'[k]} axis", "", partial(choose, k)) for k in (0, 1)]

        def refill() -> None:
            data = self.session.data
            names = shown_columns(data, self.settings.x, self.settings.y)
            for menu, name in zip(menus, names, strict=True):
                menu.fill(((column, column) for column in data.table.numeric), name)

        self.follow(self.session, ["data"], refill)
        self.follow(self.settings, ["x", "y"], refill)
        return controls.row(*(menu.widget for menu in menus))

    def _axes_controls(self) -> list[Any]:
        kinds = {"Columns": "columns", "Components": "components"}
        axes = self.bound(controls.select("View", {"Automatic": "auto", **kinds}), "axes")
        columns = self._column_menus()
        surface = Menu("Surface", "", partial(setattr, self.settings, "slice"))

        def refill() -> None:
            scene, chosen = self.session.scene, self.settings.slice
            modes = 0
            if scene is not None and scene.projection.axes is not None:
                modes = min(_MOST_SLICES, scene.result.n_clusters)
            entries = [("Projected", None), *((f"Slice at mode {k}", k) for k in range(modes))]
            surface.fill(entries, None if chosen is None or not modes else min(chosen, modes - 1))

        self.follow(self.session, ["scene"], refill)
        self.follow(
            self.settings, ["axes"], lambda: setattr(columns, "visible", axes.value != "components")
        )
        return [controls.row(axes, surface.widget), columns]

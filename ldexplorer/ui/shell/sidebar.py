"""The controls beside the plot."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from ldexplorer import datasets
from ldexplorer._drawing.projection import shown_columns
from ldexplorer._drawing.titles import DEPTH_TITLES, LAYER_TITLES
from ldexplorer.ui.shell.readouts import modes_table
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import MOST_SIMULATED_ROWS, NO_MERGING
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider, Text
from ldexplorer.ui.widgets.upload import Upload
from ldexplorer.ui.widgets.view import View

_EXAMPLES = {datasets.info(name).title: name for name in datasets.names()}
_MOST_SLICES = 40
_NONE = -1  # Panel shows an option whose value is None as blank


class Sidebar(View):
    def __init__(self, session: Session, *, whole_page: bool = False) -> None:
        super().__init__(session)
        self._refilling = False
        clusters = Text(css_classes=["ldx-wide"])

        def list_clusters() -> None:
            clusters.show(modes_table(session.scene) if session.scene and not session.blank else "")

        self.follow(session, ["scene", "blank"], list_clusters)
        self.items = [
            *self._data_controls(whole_page),
            *self._sliders(),
            self._suggestion(),
            self._only_when(lambda: session.data and session.data.p > 2, self._axes_controls),
            clusters,
            controls.fold("Depth and r", self._method_controls),
            controls.fold("Layers and axes", self._view_controls),
        ]

    def _only_when(self, wanted: Callable[[], Any], build: Callable[[], list[Any]]) -> Any:
        """Controls that are made, and shown, only for the data that needs them."""
        holder = controls.column()

        def update() -> None:
            holder.visible = bool(wanted())
            if holder.visible and not holder.objects:
                holder.objects = build()

        self.follow(self.session, ["data"], update)
        return holder

    def _menu(self, label: str, help: str, choose: Callable[[Any], object]) -> Any:
        """A menu whose entries follow the data. Refilling it is not a choice by the user."""
        menu = controls.select(label, {}, help)

        def chosen(event: Any) -> None:
            if not self._refilling:
                choose(None if event.new == _NONE else event.new)

        menu.param.watch(chosen, "value")
        return menu

    def _refill(self, menu: Any, options: dict[str, Any], value: Any) -> None:
        self._refilling = True
        try:
            options = {title: _NONE if item is None else item for title, item in options.items()}
            menu.param.update(options=options, value=_NONE if value is None else value)
        finally:
            self._refilling = False

    def _data_controls(self, whole_page: bool) -> list[Any]:
        session, settings = self.session, self.settings
        menu = self._menu("Data set", "", partial(setattr, settings, "data"))

        def refill() -> None:
            own = session.loader.own_table
            yours = {} if own is None else {f"Yours: {own.name or 'table'}": None}
            self._refill(menu, yours | _EXAMPLES, settings.data)

        self.follow(settings, ["data"], refill)
        self.follow(session, ["data"], refill)
        upload = Upload(
            session.loader.open_upload,
            session.loader.refuse,
            label="Upload a table…",
            help="CSV, Excel, Parquet and more",
            whole_page=whole_page,
        )
        number = partial(controls.styled, pn.widgets.IntInput, mode="int")
        n = number("Points drawn", label="n", start=2, end=MOST_SIMULATED_ROWS, step=500)
        seed = number("Another sample", label="Seed", start=0, end=2**32 - 1)
        simulated = controls.row(self.bound(n, "n"), self.bound(seed, "seed"))

        def show_simulated() -> None:
            simulated.visible = settings.data is not None and datasets.info(settings.data).simulated

        self.follow(settings, ["data"], show_simulated)
        return [menu, simulated, upload]

    def _sliders(self) -> list[Any]:
        q = Slider(label="q", start=1e-3, end=1, limits=[1e-12, 1], log=True, value=0.05)
        q.help = "How far depth looks: larger is smoother."
        s = Slider(label="s", start=1, end=200, limits=[1, 10**9], log=True, integer=True, value=30)
        s.help = "Neighbours per step: larger skips bumps."

        def show_tau() -> None:
            if (scene := self.session.scene) is not None:
                scaled = "" if scene.data.features.scale == "none" else " (scaled)"
                q.note = f"τ = {scene.result.tau:.3g}{scaled}"

        def fit_range() -> None:
            q.start = 1e-6 if self.settings.depth == "simplicial" else 1e-3

        self.follow(self.session, ["scene"], show_tau)
        self.follow(self.settings, ["depth"], fit_range)
        q.css_classes = s.css_classes = ["ldx-slider"]
        return [self.bound(q, "q"), self.bound(s, "s")]

    def _suggestion(self) -> Any:
        unmerge = controls.button(
            "Unmerge", lambda: self.settings.param.update(**NO_MERGING), "Show every summit."
        )

        def show() -> None:
            unmerge.visible = any(getattr(self.settings, name) for name in NO_MERGING)

        self.follow(self.settings, NO_MERGING, show)
        suggest = controls.button("Suggest", self.session.loader.suggest, "Pick q and s for me.")
        return controls.row(suggest, unmerge)

    def _method_controls(self) -> list[Any]:
        titles = {title: name for name, title in DEPTH_TITLES.items()}
        depth = controls.select("Depth", titles, "The regions that are counted.")
        beta = Slider(label="β", start=1, end=6, limits=[1, 100], value=2)
        beta.help = "1 is a ball, 2 a lens; larger is wider."
        r = Slider(label="r", start=0, end=1, limits=[0, 1e300])
        r.help = "A step may go to any point this close."
        exact = controls.checkbox("Insist on exact", "Refuse rather than sample large data.")

        def fit_range() -> None:
            if (data := self.session.data) is not None:
                X = data.features.X
                r.end = float(f"{X[:: max(1, len(X) // 2000)].std(0).max() or 1:.1g}")

        self.follow(self.session, ["data"], fit_range)
        self.follow(
            self.settings,
            ["depth"],
            lambda: setattr(beta, "visible", self.settings.depth == "skeleton"),
        )
        named = {"depth": depth, "beta": beta, "r": r, "exact": exact}
        return [self.bound(widget, name) for name, widget in named.items()]

    def _view_controls(self) -> list[Any]:
        titles = {title: name for name, title in LAYER_TITLES.items()}
        layers = self.bound(controls.checkboxes(titles, "What the plot draws."), "layers")
        planar = self._only_when(
            lambda: self.session.data and self.session.data.p == 2, lambda: [self._column_menus()]
        )
        return [layers, planar]

    def _column_menus(self) -> Any:
        def choose(axis: int, name: str) -> None:
            names = list(shown_columns(self.session.data, self.settings.x, self.settings.y))
            names[axis], names[1 - axis] = name, names[axis if name in names else 1 - axis]
            self.settings.param.update(x=names[0], y=names[1])

        menus = [self._menu(f"{'xy'[k]} axis", "", partial(choose, k)) for k in (0, 1)]

        def refill() -> None:
            data = self.session.data
            names = shown_columns(data, self.settings.x, self.settings.y)
            for menu, name in zip(menus, names, strict=True):
                self._refill(menu, {column: column for column in data.table.numeric}, name)

        self.follow(self.session, ["data"], refill)
        self.follow(self.settings, ["x", "y"], refill)
        return controls.row(*menus)

    def _axes_controls(self) -> list[Any]:
        kinds = {"Columns": "columns", "Components": "components"}
        axes = self.bound(controls.select("View", kinds), "axes")
        columns = self._column_menus()
        surface = self._menu("Surface", "", partial(setattr, self.settings, "slice"))

        def refill() -> None:
            scene, chosen = self.session.scene, self.settings.slice
            modes = 0
            if scene is not None and scene.projection.axes is not None:
                modes = min(_MOST_SLICES, scene.result.n_clusters)
            options = {"Projected": None} | {f"Slice at mode {k}": k for k in range(modes)}
            self._refill(
                surface, options, None if chosen is None or not modes else min(chosen, modes - 1)
            )

        self.follow(self.session, ["scene"], refill)
        self.follow(
            self.settings, ["axes"], lambda: setattr(columns, "visible", axes.value == "columns")
        )
        return [controls.row(axes, surface), columns]

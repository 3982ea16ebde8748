"""The line above the plot: what its axes and colours show."""

from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import counted, shortened
from ldexplorer._drawing.data import Data, once_per_data
from ldexplorer._drawing.projection import component_count, shown_columns, shown_components
from ldexplorer._drawing.scales import axis_columns, can_colour_by
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.markup import Form, action, group, swatch
from ldexplorer.ui.widgets.view import View

_MOST_SLICES, _LONGEST_TITLE = 40, 80
_AXES = {
    "map": ("Map", "Every column at once, with neighbours kept together"),
    "columns": ("Columns", "Two columns of the table"),
    "components": ("Components", "Two principal components"),
}
_COLOURS = {name: name.title() for name in ("cluster", "membership", "depth")}
_COLOURS["outliers"] = "Outlier score"


@once_per_data
def _colour_columns(data: Data) -> list[str]:
    return [name for name in data.table.frame.columns if can_colour_by(data, name)]


def _best_pair(scene: Scene) -> list[str | None]:
    """Of numbers, or failing that the two most telling columns that an axis can show."""
    known, profile = set(axis_columns(scene.data)), scene.profile
    names = dict.fromkeys([*(profile.telling_pair() or ()), *profile.telling_columns()])
    return [*(name for name in names if name in known), None, None][:2]


class ViewBar(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.pane = Form({"axes": self._choose_axes}, "bars.css")
        self._pairing = session.job("Finding the best pair", self._take_pair)
        self._menus: tuple[Any, Markup, Markup] = (None, Markup(), Markup())
        self.follow(session, ["scene", "blank"], self._show)
        self.follow(self.settings, ["selection", "controls"], self._show)

    def _show(self) -> None:
        if (scene := self.session.scene) is None or not self.settings.controls:
            self.pane.show("")
            return
        request = scene.request
        key = (scene.data, scene.projection.titles, request.colour, request.colour_column)
        if key != self._menus[0]:  # with thousands of columns they are too long for every frame
            self._menus = key, self._axes(scene), self._colour(scene)
        _, axes, colour = self._menus
        surface, pills = self._surface(scene), self._pills(scene)
        steady = hash((key[:2], bool(surface), len(pills)))
        parts = (axes, surface, group("gap"), *pills, colour)
        self.pane.show(group("line viewing", *parts, data_steady=steady))

    def _axes(self, scene: Scene) -> Markup:
        data, now, parts = scene.data, scene.request.axes_in_use, []
        columns, wide = axis_columns(data), data.features.X.shape[1] > 2
        if scene.projection.kind == "line":
            return Markup()
        if wide:
            buttons = (
                action("axes", title, name, title=help, aria_pressed=name == now)
                for name, (title, help) in _AXES.items()
                if name != "columns" or len(columns) > 1
            )
            parts.append(group("switch", *buttons, role="group", aria_label="View"))
        if now != "map" and not self._awaits_map(scene):
            titles, chosen = self._pair(scene, scene.request)
            entries = [(k, shortened(one, _LONGEST_TITLE, titles)) for k, one in enumerate(titles)]
            for axis, name in enumerate("xy"):
                choose = partial(self._choose_axis, axis)
                parts.append(self.pane.menu(f"{name} axis", entries, chosen[axis], choose, name))
        if now == "columns" and wide and len(columns) > 2:
            help = "The two columns that best tell these clusters apart"
            parts.append(self.pane.button("best", "Best pair", self._show_best_pair, title=help))
        return Markup().join(parts)

    def _awaits_map(self, scene: Scene) -> bool:
        """A first look has components in its place. Their menus could wrap, and move the plot."""
        return scene.data.is_first_look and scene.request.axes == "components" != self.settings.axes

    @staticmethod
    def _pair(scene: Scene, wanted: Any) -> tuple[list[str], list[int]]:
        """What an axis may show, and the positions of the two that are ``wanted``."""
        data = scene.data
        if scene.request.axes_in_use == "components":
            titles = [f"PC {k + 1}" for k in range(component_count(data))]
            return titles, [k - 1 for k in shown_components(data, wanted.components)]
        titles = axis_columns(data)
        return titles, list(map(titles.index, shown_columns(data, wanted.x, wanted.y)))

    def _surface(self, scene: Scene) -> Markup:
        if self._awaits_map(scene) or not scene.projection.can_slice(scene.result):
            return Markup()
        modes, chosen = min(_MOST_SLICES, scene.result.n_clusters), scene.request.slice
        entries = [(None, "Projected"), *((k, f"Slice at mode {k}") for k in range(modes))]
        chosen = chosen and min(chosen, modes - 1)
        return self.pane.menu("Surface", entries, chosen, partial(setattr, self.settings, "slice"))

    def _colour(self, scene: Scene) -> Markup:
        def choose(pair: tuple[str, str | None]) -> None:
            self.settings.param.update(colour=pair[0], colour_column=pair[1])

        names, colour = _colour_columns(scene.data), scene.request.colour
        entries: list[Any] = [((kind, None), title) for kind, title in _COLOURS.items()]
        entries += [(("column", name), shortened(name, _LONGEST_TITLE, names)) for name in names]
        chosen = colour, scene.request.colour_column if colour == "column" else None
        return self.pane.menu("Colour", entries, chosen, choose)

    def _pills(self, scene: Scene) -> list[Markup]:
        def pill(title: str, meaning: str, **cleared: Any) -> Markup:
            clear = partial(self.settings.param.update, **cleared)
            return self.pane.button(meaning, title + " ×", clear, class_="pill", aria_label=meaning)

        pills = []
        if (cluster := scene.isolated) is not None:
            title = swatch(scene.colours[cluster], shortened(scene.title_of(cluster), 18))
            pills.append(pill(title, "Show all clusters", isolated=None))
        if count := len(self.settings.selection):
            pills.append(pill(f"{counted(count, 'row')} selected", "Select nothing", selection=[]))
        return pills

    def _choose_axes(self, name: str) -> None:
        if name == "columns" and self.settings.x is None and self.settings.y is None:
            self._show_best_pair()
        elif name in _AXES:
            self._pairing.cancel()
            self.settings.axes = name

    def _choose_axis(self, axis: int, k: int) -> None:
        scene = self.session.scene
        titles, pair = self._pair(scene, self.settings)
        if k >= len(titles):  # from a menu that has since gone
            return
        pair = pair[::-1] if k == pair[1 - axis] else pair
        pair[axis] = k
        if scene.request.axes_in_use == "components":
            self.settings.components = (pair[0] + 1, pair[1] + 1)
        else:
            self.settings.param.update(x=titles[pair[0]], y=titles[pair[1]])

    def _show_best_pair(self) -> None:
        scene = self.session.scene
        self._pairing.submit(lambda: (scene.data, _best_pair(scene)))

    def _take_pair(self, found: tuple[Data, Any]) -> None:
        if (data := found[0]) is self.session.scene.data:
            x, y = shown_columns(data, *found[1])
            self.settings.param.update(axes="columns", x=x, y=y)

"""Overlays: what a tool wants on the main plot, and how the canvas draws it."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import param
from bokeh import events, models
from markupsafe import Markup

from ldexplorer._drawing.scene import Scene
from ldexplorer.ui._shims import asset
from ldexplorer.ui.canvas.marks import Chart, Layers, Mark
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.markup import Text, group
from ldexplorer.ui.widgets.view import LOOK_NAMES, View

_NUMBER = "return Number(value.toPrecision(3)).toString()"
_OFF_POINTS = "export default ({points}) => points.inspected.indices.length == 0"
_POINTER_EVENTS = (events.PanStart, events.Pan, events.PanEnd, events.MouseMove, events.MouseLeave)
_KEY = Markup('<span><i class="{}" style="color: {}"></i>{}</span>')


class Key(NamedTuple):
    """An entry of the legend. With no colour it is in ink."""

    title: str
    sample: Literal["line", "dashed", "area", "square", "cross"] = "line"
    colour: str | None = None


class Overlay(param.Parameterized):
    """Only the open tool's overlay is drawn or heard."""

    scene = param.Parameter(doc="What the layers were made for; on other axes they are not drawn.")
    layers = param.Dict({}, doc="Columns by layer. A layer that is left out is empty.")
    legend = param.List([], doc="A Key for each entry.")
    headroom = param.Number(0.0, doc="The height that the layers need in one dimension.")
    fade = param.Parameter(doc="A value from 0 to 1 per clustered row: low ones are drawn faint.")
    hidden = param.Parameter((), doc="The scene's own layers that are not to be drawn.")
    drag = param.Selector(default="pan", objects=["pan", "lasso", "brush"])
    on_click = param.Callable(doc="Takes the x and y of clicks, in place of the probe.")
    on_stroke = param.Callable(
        doc="""Takes the brush's path so far, and a name for the stroke. The browser puts that
        path in the layer "_ink", and the pointer's place in "_cursor"."""
    )
    script = param.Parameter(
        doc="""A layer and JavaScript, which runs when that layer is replaced. It is given the
        sources by name, and the ranges ``xs`` and ``ys``. Layers that it fills start "_"."""
    )

    def __init__(self, marks: Sequence[Mark] = (), **params: Any) -> None:
        super().__init__(**params)
        self.drawn = Layers(marks)


def veil_mark(alpha: float) -> Mark:
    """Fades the scene while the layer "veil" holds a ``veil``, so that later marks stand out."""
    return Mark("veil", models.VStrip(line_color=None, fill_alpha=alpha), fill_color="paper")


def veil(scene: Scene) -> dict[str, Any]:
    left, right = scene.window[:2]
    return {"x0": [2 * left - right], "x1": [2 * right - left]}


class Overlaying(View):
    """An overlay's renderers are added when it is first worn, and are empty while it is not.

    Tools are added with the figure: Bokeh loses track of any that come later.
    """

    def __init__(
        self, session: Session, chart: Chart, gestures: dict[str, Any], redraw: Callable[[], None]
    ) -> None:
        super().__init__(session)
        self.overlay = self._bare = Overlay()
        self.legend = Text(css=["bars.css"])
        self._figure, self._gestures, self._redraw = chart.figure, gestures, redraw
        self._added = {self._bare}
        self._headroom = 0.0
        self._tips = models.HoverTool(renderers=[], tooltips=[], visible=False)
        self._points = chart.sources["points"]
        chart.figure.add_tools(self._tips)
        self.follow(self.settings, LOOK_NAMES, self._restyle)

    def wear(self, overlay: Overlay | None) -> None:
        if (overlay := overlay or self._bare) is self.overlay:
            return
        self.overlay.drawn.show_only({})
        self.overlay = overlay
        if overlay not in self._added:
            self._add(overlay)
        self._set_gesture()
        self._restyle()
        self._redraw()

    def for_scene(self, scene: Scene) -> Overlay:
        """The overlay, or an empty one if it was made for other rows or axes."""
        made_for = self.overlay.scene
        if made_for is None or made_for.data is not scene.data:
            return self._bare
        return self.overlay if made_for.projection.titles == scene.projection.titles else self._bare

    def show(self, overlay: Overlay, layers: dict[str, Any]) -> None:
        """What `for_scene` gave, and its layers with their labels placed."""
        self.overlay.drawn.show_only(layers)
        ink = "var(--ldx-ink)"
        keys = [_KEY.format(key.sample, key.colour or ink, key.title) for key in overlay.legend]
        self.legend.show(group("legend", *keys) if keys else "")
        # Only on a change, or two canvases of a notebook would undo each other's choice.
        if overlay.headroom != self._headroom:
            self._headroom = self.session.headroom = overlay.headroom

    def _add(self, overlay: Overlay) -> None:
        figure, sources = self._figure, overlay.drawn.sources
        self._added.add(overlay)
        renderers = list(figure.renderers)
        cut = next(k for k, old in enumerate(renderers) if not isinstance(old.glyph, models.Image))
        for mark, renderer in zip(overlay.drawn.marks, overlay.drawn.renderers, strict=True):
            renderers.insert(cut if mark.level == "under" else len(renderers), renderer)
            cut += mark.level == "under"
            if mark.tips:
                number = models.CustomJSHover(code=_NUMBER)
                self._tips.update(renderers=[renderer], tooltips=mark.tips)
                self._tips.formatters = {f"@{field}": number for field in mark.tip_fields}
                off_points = models.CustomJS(args={"points": self._points}, code=_OFF_POINTS)
                self._tips.filters = {"@image": off_points}
        if overlay.script is not None:
            layer, code = overlay.script
            args = {**sources, "xs": figure.x_range, "ys": figure.y_range}
            sources[layer].js_on_change("data", models.CustomJS(args=args, code=code))
        if overlay.on_stroke is not None:
            self._add_brush(overlay.drawn)
        figure.renderers = renderers

        def if_worn(update: Any) -> Any:
            return lambda: overlay is self.overlay and update()

        names = ["scene", "layers", "legend", "headroom", "fade", "hidden"]
        self.follow(overlay, names, if_worn(self._redraw))
        self.follow(overlay, ["drag"], if_worn(self._set_gesture))

    def _set_gesture(self) -> None:
        drag = self.overlay.drag
        inspect = None if drag == "brush" else "auto"
        self._figure.toolbar.update(active_drag=self._gestures[drag], active_inspect=inspect)

    def _add_brush(self, drawn: Layers) -> None:
        figure, brush = self._figure, self._gestures["brush"]
        ink, cursor = drawn.sources["_ink"], drawn.sources["_cursor"]
        brush.renderers = [one for one in drawn.renderers if one.data_source is ink]
        report = models.ColumnDataSource({"x": [], "y": [], "id": []})
        report.on_change("data", self._stroked)
        args = {"brush": brush, "report": report, "ink": ink, "cursor": cursor}
        args |= {"xs": figure.x_range, "ys": figure.y_range, "toolbar": figure.toolbar}
        follow = models.CustomJS(args=args, code=asset("brush.js"))
        for event in _POINTER_EVENTS:
            figure.js_on_event(event, follow)

    def _stroked(self, _name: str, _old: Any, data: Any) -> None:
        path = np.column_stack([data["x"], data["y"]]).astype(float)
        if self.overlay.on_stroke is not None and len(path) and np.isfinite(path).all():
            self.overlay.on_stroke(path, data["id"][0])

    def _restyle(self) -> None:
        for mark in self.overlay.drawn.marks:
            mark.restyle(self.settings)

"""Overlays: what a tool wants on the main plot, and how the canvas draws it."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import param
from bokeh import events, models
from markupsafe import Markup

from ldexplorer._drawing.figures import assign
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import THEMES
from ldexplorer.ui._shims import asset
from ldexplorer.ui.canvas.marks import Mark, sources_for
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
    brush_width = param.Number(8, doc="In pixels.")

    def __init__(
        self,
        marks: Sequence[Mark] = (),
        *,
        on_click: Callable[[float, float], None] | None = None,
        on_stroke: Callable[[Any, object], None] | None = None,
        script: tuple[str, str] | None = None,
        **params: Any,
    ) -> None:
        """``on_click`` takes clicks in place of the probe; ``on_stroke`` takes the brush's path.

        ``script`` is a layer and JavaScript, which runs when that layer is replaced. It is given
        the sources by name, and the ranges ``xs`` and ``ys``. Layers that it fills start "_".
        """
        super().__init__(**params)
        self.marks, self.script = marks, script
        self.on_click, self.on_stroke = on_click, on_stroke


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

    def __init__(self, session: Session, figure: Any, points: Any, gestures: dict[str, Any]):
        super().__init__(session)
        self.overlay = self._bare = Overlay()
        self.on_change: Any = lambda: None
        self.legend = Text(css=["bars.css"])
        self._figure, self._gestures = figure, gestures
        self._sources: dict[Overlay, dict[str, Any]] = {self._bare: {}}
        self._ring: Any = None
        self._headroom = 0.0
        self._tips = models.HoverTool(renderers=[], tooltips=[], visible=False)
        self._off_points = models.CustomJS(args={"points": points}, code=_OFF_POINTS)
        figure.add_tools(self._tips)
        self.follow(self.settings, LOOK_NAMES, self._restyle)

    @property
    def sources(self) -> dict[str, Any]:
        return self._sources[self.overlay]

    def wear(self, overlay: Overlay | None) -> None:
        if (overlay := overlay or self._bare) is self.overlay:
            return
        self._fill({})
        self.overlay = overlay
        if overlay not in self._sources:
            self._add(overlay)
        self._set_gesture()
        self._restyle()
        self.on_change()

    def for_scene(self, scene: Scene) -> Overlay:
        """The overlay, or an empty one if it was made for other rows or axes."""
        made_for = self.overlay.scene
        if made_for is None or made_for.data is not scene.data:
            return self._bare
        return self.overlay if made_for.projection.titles == scene.projection.titles else self._bare

    def _fill(self, layers: dict[str, Any]) -> None:
        for name, source in self.sources.items():
            if not name.startswith("_"):
                assign(source, layers.get(name))

    def show(self, scene: Scene) -> None:
        overlay = self.for_scene(scene)
        self._fill(overlay.layers)
        ink = "var(--ldx-ink)"
        keys = [_KEY.format(key.sample, key.colour or ink, key.title) for key in overlay.legend]
        self.legend.show(group("legend", *keys) if keys else "")
        # Only on a change, or two canvases of a notebook would undo each other's choice.
        if overlay.headroom != self._headroom:
            self._headroom = self.session.headroom = overlay.headroom

    def _add(self, overlay: Overlay) -> None:
        figure = self._figure
        self._sources[overlay] = sources = sources_for(overlay.marks)
        renderers = list(figure.renderers)
        cut = next(k for k, old in enumerate(renderers) if not isinstance(old.glyph, models.Image))
        for mark in overlay.marks:
            renderer = mark.renderer(sources)
            renderers.insert(cut if mark.level == "under" else len(renderers), renderer)
            cut += mark.level == "under"
            if mark.tips:
                fields = [f"@{field}" for field in mark.tip_fields]
                self._tips.update(
                    renderers=[renderer],
                    tooltips=list(mark.tips),
                    formatters=dict.fromkeys(fields, models.CustomJSHover(code=_NUMBER)),
                    filters={"@image": self._off_points},
                )
        if overlay.script is not None:
            layer, code = overlay.script
            args = {**sources, "xs": figure.x_range, "ys": figure.y_range}
            sources[layer].js_on_change("data", models.CustomJS(args=args, code=code))
        figure.renderers = renderers

        def if_worn(update: Any) -> Any:
            return lambda: overlay is self.overlay and update()

        names = ["scene", "layers", "legend", "headroom", "fade", "hidden"]
        self.follow(overlay, names, if_worn(lambda: self.on_change()))
        self.follow(overlay, ["drag"], if_worn(self._set_gesture))
        self.follow(overlay, ["brush_width"], if_worn(self._restyle))

    def _set_gesture(self) -> None:
        drag = self.overlay.drag
        if drag == "brush" and self._ring is None:
            self._add_brush()
        inspect = None if drag == "brush" else "auto"
        self._figure.toolbar.update(active_drag=self._gestures[drag], active_inspect=inspect)

    def _add_brush(self) -> None:
        figure, brush = self._figure, self._gestures["brush"]
        ink = models.ColumnDataSource({"xs": [], "ys": []}, syncable=False)
        cursor = models.ColumnDataSource({"x": [], "y": []}, syncable=False)
        trail = figure.multi_line(source=ink, line_cap="round", line_join="round", level="overlay")
        self._ring = figure.scatter(source=cursor, fill_color=None, level="overlay").glyph
        self._trail, brush.renderers = trail.glyph, [trail]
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
        theme = THEMES[self.settings.theme]
        for mark in self.overlay.marks:
            mark.restyle(self.settings)
        if self._ring is not None:
            width = self.overlay.brush_width
            self._ring.update(size=width, line_color=theme.ink)
            self._trail.update(line_width=width, line_color=theme.accent, line_alpha=0.15)

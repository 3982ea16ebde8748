"""Drawing overlays on the canvas's figure."""

from typing import Any

import numpy as np
from bokeh import events, models
from markupsafe import Markup

from ldexplorer._drawing.figures import assign
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import THEMES
from ldexplorer.ui.canvas.marks import sources_for
from ldexplorer.ui.canvas.overlay import Overlay
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import Text
from ldexplorer.ui.widgets.view import View

_NUMBER = "return Number(value.toPrecision(3)).toString()"
_OFF_POINTS = "export default ({points}) => points.inspected.indices.length == 0"
_POINTER_EVENTS = (events.PanStart, events.Pan, events.PanEnd, events.MouseMove, events.MouseLeave)
_KEY = Markup('<span><i class="{}" style="color: {}"></i>{}</span>')


class Overlaying(View):
    """An overlay's renderers are added when it is first worn, and are empty while it is not.

    Tools are added with the figure: Bokeh loses track of any that come later.
    """

    def __init__(self, session: Session, figure: Any, points: Any, gestures: dict[str, Any]):
        super().__init__(session)
        self.overlay = self._bare = Overlay()
        self.on_change: Any = lambda: None
        self.legend = Text(stylesheets=[asset("bars.css")])
        self._figure, self._gestures = figure, gestures
        self._sources: dict[Overlay, dict[str, Any]] = {self._bare: {}}
        self._ring: Any = None
        self._headroom = 0.0
        self._tips = models.HoverTool(renderers=[], tooltips=[], visible=False)
        self._off_points = models.CustomJS(args={"points": points}, code=_OFF_POINTS)
        figure.add_tools(self._tips)
        self.follow(self.settings, ["theme", "present"], self._restyle)

    @property
    def sources(self) -> dict[str, Any]:
        return self._sources[self.overlay]

    def wear(self, overlay: Overlay | None) -> None:
        if (overlay := overlay or self._bare) is self.overlay:
            return
        for name, source in self.sources.items():
            if not name.startswith("_"):
                assign(source, None)
        self.overlay = overlay
        if overlay not in self._sources:
            self._add(overlay)
        self._set_gesture()
        self._restyle()
        self.on_change()

    def fits(self, scene: Scene) -> bool:
        """Whether the overlay was made for this scene's rows and axes."""
        made_for = self.overlay.scene
        return (
            made_for is not None
            and made_for.data is scene.data
            and made_for.projection.titles == scene.projection.titles
        )

    def fade_for(self, scene: Scene) -> Any:
        return self.overlay.fade if self.fits(scene) else None

    def show(self, scene: Scene) -> None:
        overlay, fits = self.overlay, self.fits(scene)
        for name, source in self.sources.items():
            if not name.startswith("_"):
                assign(source, overlay.layers.get(name) if fits else None)
        keys = Markup().join(
            _KEY.format(key.sample, key.colour or "var(--ldx-ink)", key.title)
            for key in (overlay.legend if fits else ())
        )
        self.legend.show(keys and Markup('<div class="legend">{}</div>').format(keys))
        # Only on a change, or two canvases of a notebook would undo each other's choice.
        if (headroom := overlay.headroom if fits else 0.0) != self._headroom:
            self._headroom = self.session.headroom = headroom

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

"""The main plot. It only assigns columns to Bokeh sources, which takes milliseconds."""

from functools import partial
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.models import Image, Line, Scatter
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._common.wording import shortened
from ldexplorer._drawing.figures import dress_axes
from ldexplorer._drawing.glyphs import Glyphs, point_size
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scales import Colouring
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui._shims import asset
from ldexplorer.ui.canvas.marks import (
    Mark,
    Viewport,
    indexing,
    label_mark,
    magnification,
    with_room,
)
from ldexplorer.ui.canvas.overlay import Overlay, Overlaying
from ldexplorer.ui.canvas.pointing import READING_TOOLS, HoverCard, WholeLasso, isolate, places_of
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.state import Flag
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.markup import Text, element, group, swatch
from ldexplorer.ui.widgets.terms import key_to
from ldexplorer.ui.widgets.view import LOOK_NAMES, View

_NARROW = 480  # pixels, below which the plot does without its margins
_TICK_ROOM = 70  # pixels for the longest ticks, so that the plot keeps its size as they change
_MOST_RINGED = 25  # a selection this small would be lost among the faded points
_FEW_MODES = 12
UNSELECTED = 0.15  # the opacity of the other points, while some are selected
_STAR = 22  # pixels across
# Labels of one width, so that the plot keeps its size as the scale changes.
_TICK = """return (tick && (tick < 1e-3 || tick >= 1e5) ? tick.toExponential(1)
  : String(+tick.toPrecision(3))).padEnd(5, "\u2007")"""


class SceneMarks:
    """How each layer of `Glyphs` looks, from the bottom up: on the page and in a saved picture."""

    def __init__(self) -> None:
        self.mappers = {name: indexing() for name in ("shades", "clusters", "tints", "crowd")}
        shades, clusters, tints, crowd = self.mappers.values()
        step = partial(models.Segment, x0="x", y0="y")
        colour = transform("colour", clusters)
        filled = partial(Scatter, fill_color=colour, line_color=None)
        self.dot = filled(fill_color=transform("tint", tints), fill_alpha="alpha")
        self._joins = step(line_dash="dashed")
        self.marks = [
            Mark("surface", Image(color_mapper=shades)),
            Mark("crowd", Image(color_mapper=crowd)),
            Mark("basins", Image(color_mapper=clusters, global_alpha=0.11)),
            Mark("intervals", Image(color_mapper=clusters)),
            Mark("contours", Line(line_alpha=0.5), line_color="ink", line_width=0.8),
            Mark("curve", Line(), line_color="ink", line_width=2),
            Mark("rug", Scatter(marker="dash", angle=np.pi / 2, size=12, line_color=colour)),
            Mark("paths", step(line_color=colour, line_alpha=0.45), line_width=0.9),
            Mark("arrows", filled(marker="triangle", angle="angle"), size=6),
            Mark("points", self.dot),
            Mark("picked", Scatter(fill_color=None), size=11, line_color="ink", line_width=1.5),
            Mark("summits", self._joins, line_color="ink", line_width=1.3),
            Mark("summits", filled(marker="diamond"), size=12, line_color="ink"),
            Mark("focus", Line(), line_color="paper", line_width=6),
            Mark("focus", Line(), line_color="ink", line_width=2.5),
            Mark("focus", Scatter(line_width=2), size=8, fill_color="paper", line_color="ink"),
            Mark("modes", Scatter(line_color=None, fill_alpha=0.9), size=25, fill_color="paper"),
            Mark("modes", filled(marker="star"), size=_STAR, line_color="ink", line_width=1.5),
            label_mark("names", "ink", text_font_style="bold"),
        ]

    def follow(self, glyphs: Glyphs, settings: Any) -> None:
        """Set what depends on both the scene and the theme."""
        for name, palette in glyphs.palettes(settings.theme).items():
            if tuple(self.mappers[name].palette) != palette:  # Bokeh checks every colour it gets
                self.mappers[name].update(palette=palette, high=len(palette) - 0.5)
        # The lines from merged summits to their modes are fainter where they cross the picture.
        self._joins.line_alpha = 0.3 if glyphs.scene.projection.is_partial else 1.0
        self.dot.size = point_size(len(glyphs.scene.rows)) * magnification(settings)


def legend_of(colours: Colouring, theme: str) -> Markup:
    """Empty where the colours are the clusters', which the modes' names explain."""
    parts = [element("b", shortened(colours.title, 60))] if colours.title else []
    if (ticks := colours.ticks) is not None:
        labels = (element("span", text, style=f"left: {at:.1%}") for at, text in ticks.items())
        ramp = f"--ramp: {', '.join(colours.palette(theme)[:-1:7])}"
        parts.append(element("span", *labels, class_="ramp", style=ramp))
    for text, colour in colours.entries(theme):
        parts.append(element("span", swatch(colour, shortened(text, 30))))
    legend = group("legend colours", *parts, role="group", aria_label="Colours")
    return legend if parts else Markup()


class Canvas(View):
    """Draws the session's scene, and over it the overlay that it is told to ``wear``."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._marks = SceneMarks()
        frame = {"name": "plot", "sizing_mode": "stretch_both", "min_border_top": 8}
        frame["min_border_left"] = _TICK_ROOM  # from the start: Bokeh can be late to heed a change
        self.chart = Viewport(self, self._marks.marks, "", self._moved, **frame)
        self.figure, self.sources = self.chart.figure, self.chart.sources
        self._window: Window | None = None  # as the browser has it
        self._view: tuple[Any, ...] = ()  # what that window was made for
        self._is_selecting, self._is_narrow = Flag(), False
        self._legend, self._key = Text(css=["bars.css"]), Text(css=["terms.css"])
        dot = self._marks.dot
        self._points = next(one for one in self.chart.renderers if one.glyph is dot)
        self._points.nonselection_glyph = dot.clone(fill_alpha=UNSELECTED)
        self._points.selection_glyph = selected = dot.clone(fill_alpha=1)
        self.chart.marks.append(Mark("points", selected, line_color="ink", line_width=1))
        self._scale = models.LinearColorMapper(["white"], low=0, high=1)
        ticks = models.CustomJSTickFormatter(code=_TICK)
        self._bar = models.ColorBar(color_mapper=self._scale, width=12, padding=6, formatter=ticks)
        self.figure.add_layout(self._bar, "right")
        self._add_tools()
        self.chart.restyle()
        self.follow(self.settings, LOOK_NAMES, self._dress)
        self.follow(session, ["glyphs", "blank"], self._show)
        self.follow(self.settings, ["selection"], self._show_selection)
        hover = HoverCard(session, self.figure, self._hover)
        parts = (self._legend, self.overlaying.legend, hover, self.chart.pane, self._key)
        self.pane = column(*parts, sizing_mode="stretch_both", styles={})

    def wear(self, overlay: Overlay | None) -> None:
        self.overlaying.wear(overlay)

    def _add_tools(self) -> None:
        figure, points = self.figure, [self._points]
        # It shows nothing, but tells an overlay's tips when a point is under the pointer.
        self._hover = models.HoverTool(renderers=points, tooltips=None, visible=False)
        lasso = models.LassoSelectTool(renderers=points, continuous=False)
        WholeLasso(self.session, figure)
        zooms = (models.ZoomInTool(factor=0.3), models.ZoomOutTool(factor=0.3))
        # For overlays. Adding it later, or showing it, would make Bokeh lose the toolbar.
        brush = models.FreehandDrawTool(num_objects=1, visible=False)
        self.chart.add_toolbar(self._reset, self._resized, lasso, *zooms, self._hover, brush)
        gestures = {"pan": self.chart.pan, "lasso": lasso, "brush": brush}
        self.overlaying = Overlaying(self.session, self.chart, gestures, self._show)
        figure.toolbar.active_drag = self.chart.pan
        swap = models.CustomJS(args={"brush": brush, "hover": self._hover}, code=asset("swap.js"))
        figure.toolbar.js_on_change("active_drag", swap)
        figure.on_event(events.Tap, self._clicked)
        figure.on_change("outer_width", self._frame_resized)
        self.sources["points"].selected.on_change("indices", self._selected)

    def _dress(self) -> None:
        """What follows both the scene and the theme."""
        scene, glyphs, settings = self.session.scene, self.session.glyphs, self.settings
        self._key.visible = not settings.present  # the speaker explains, and room is short
        if scene is None:
            return
        self._marks.follow(glyphs, settings)
        if self._scale.palette != (shades := self._marks.mappers["shades"].palette):
            self._scale.palette = shades
        self._legend.show("" if self.session.blank else legend_of(glyphs.colouring, settings.theme))
        shaded = "surface" in glyphs.layers and not scene.projection.is_map
        self._bar.update(visible=shaded and not self._is_narrow, title=scene.scale_title)
        room = _TICK_ROOM + 20 * settings.present
        self.figure.min_border_left = 4 if self._is_narrow or scene.projection.is_map else room
        self._points.nonselection_glyph.size = self._marks.dot.size
        self._points.selection_glyph.size = self._marks.dot.size + 2

    def _show(self) -> None:
        scene, glyphs = self.session.scene, self.session.glyphs
        if scene is None:
            return
        hidden = glyphs.layers if self.session.blank else self.overlaying.overlay.hidden
        layers = {name: layer for name, layer in glyphs.layers.items() if name not in hidden}
        self._key.show(key_to(layers))
        overlay = self.overlaying.for_scene(scene)
        layers, laid_over = with_room(scene, self.settings, layers, overlay.layers)
        if "points" in layers:
            layers["points"]["alpha"] = glyphs.point_alpha(overlay.fade)
        # An array travels as two messages of its own, which cost more than a few numbers in text.
        for name in layers.keys() & {"modes", "names"}:
            if len(layers[name]["x"]) <= _FEW_MODES:
                layers[name] = {k: np.asarray(one).tolist() for k, one in layers[name].items()}
        self.chart.show({name: layers.get(name) for name in self.sources if name != "picked"})
        self._scale.high = glyphs.top
        self.chart.fix_height(scene.projection.is_line)
        dress_axes(self.figure, scene.projection, scene.window, scene.request.size)
        self._dress()
        self._show_selection()
        self._show_window(scene)
        self.overlaying.show(overlay, laid_over)

    def _show_window(self, scene: Scene) -> None:
        """A frame must not undo a zoom that the user has since made, or is still making."""
        x, y = self.figure.x_range, self.figure.y_range
        view = (id(scene.data), scene.projection.titles, scene.request.window)
        zooming = view == self._view and (x.start, x.end, y.start, y.end) != self._window
        if scene.request.window == self.settings.window and not zooming:
            self._view = view
            if scene.window != self._window:
                self._window = scene.window
                self.chart.look_at(scene.window)

    def _show_selection(self) -> None:
        points, chosen = self.sources["points"], self.settings.selection
        few = self.session.scene is not None and 0 < len(chosen) <= _MOST_RINGED
        self.chart.show({"picked": places_of(self.session.scene, chosen) if few else None})
        rows = points.data.get("row", ())
        indices = np.flatnonzero(np.isin(rows, chosen)).tolist() if chosen else []
        if not self._is_selecting and indices != sorted(points.selected.indices):
            with self._is_selecting:
                points.selected.indices = indices

    def _selected(self, _name: str, _old: Any, indices: list[int]) -> None:
        if not self._is_selecting:
            rows = np.asarray(self.sources["points"].data.get("row", ()))
            with self._is_selecting:
                self.settings.selection = sorted(int(rows[k]) for k in indices if k < len(rows))

    def _clicked(self, event: Any) -> None:
        if self._window is None or event.x is None or event.y is None:
            return
        left, right, bottom, top = self._window
        if not (left <= event.x <= right and bottom <= event.y <= top):
            return
        if (on_click := self.overlaying.overlay.on_click) is not None:
            on_click(event.x, event.y)
        elif (cluster := self._star_at(event.x, event.y)) is not None:
            isolate(self.session, None if cluster == self.session.scene.isolated else cluster)
        else:
            self.settings.probe = (event.x, event.y)

    def _star_at(self, x: float, y: float) -> int | None:
        """Other tools and lessons need a click on a mode to be a probe like any other."""
        scene, settings = self.session.scene, self.settings
        if settings.lesson or settings.tool not in READING_TOOLS or "modes" not in settings.layers:
            return None
        offsets = (scene.xy[scene.shown.mode_indices] - (x, y)) * scene.pixels_per_unit
        pixels = np.nan_to_num(np.hypot(*offsets.T), nan=np.inf)
        return int(pixels.argmin()) if pixels.min() <= _STAR * magnification(settings) / 2 else None

    def _moved(self, window: Window) -> None:
        self._window = self.settings.window = window

    def _reset(self) -> None:
        self.settings.param.update(window=None, probe=None, selection=[], isolated=None)

    def _frame_resized(self, _name: str, _old: Any, width: int) -> None:
        self._is_narrow = 0 < width < _NARROW
        self._dress()

    def _resized(self) -> None:
        if (size := self.chart.size) is not None:
            self.session.size = (min(size[0], 8000), min(size[1], 8000))

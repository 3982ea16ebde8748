"""The main plot. It only assigns columns to Bokeh sources, which takes milliseconds."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh import events, models
from bokeh.core.properties import value
from bokeh.transform import transform

from ldexplorer._drawing.crowd import crowd_palette
from ldexplorer._drawing.figures import TOOLBAR_CSS, assign, dress_axes, indexing, new_figure
from ldexplorer._drawing.glyphs import join_alpha, point_alpha, point_size, shading_palette
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import FONT
from ldexplorer.ui._shims import asset
from ldexplorer.ui.canvas.hover import HoverCard
from ldexplorer.ui.canvas.legend import legend_of
from ldexplorer.ui.canvas.marks import Mark, sources_for
from ldexplorer.ui.canvas.overlay import Overlay, Overlaying
from ldexplorer.ui.canvas.pointing import READING_TOOLS, WholeLasso, isolate, places_of
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.state import Flag
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.markup import Text
from ldexplorer.ui.widgets.terms import key_to
from ldexplorer.ui.widgets.view import LOOK_NAMES, View

_NARROW = 480  # pixels, below which the plot does without its margins
_TICK_ROOM = 70  # pixels for the longest ticks, so that the plot keeps its size as they change
_MOST_RINGED = 25  # a selection this small would be lost among the faded points
_FEW_MODES = 12
_STAR = 22  # pixels across
# Labels of one width, so that the plot keeps its size as the scale changes.
_TICK = """return (tick && (tick < 1e-3 || tick >= 1e5) ? tick.toExponential(1)
  : String(+tick.toPrecision(3))).padEnd(5, "\u2007")"""


class Canvas(View):
    """Draws the session's scene, and over it the overlay that it is told to ``wear``."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.figure = new_figure(
            name="plot",
            x_range=models.Range1d(-1, 1),
            y_range=models.Range1d(-1, 1),
            sizing_mode="stretch_both",
            toolbar_location="right",
            toolbar_inner=True,
            min_border_top=8,
            min_border_left=_TICK_ROOM,  # from the start: Bokeh can be late to heed a change
            reset_policy="event_only",
        )
        self._window: Window | None = None  # as the browser has it
        self._view: tuple[Any, ...] = ()  # what that window was made for
        self._is_selecting, self._is_narrow = Flag(), False
        self._legend, self._key = Text(css=["bars.css"]), Text(css=["terms.css"])
        self._add_layers()
        self._add_tools()
        self.themed(self.figure)
        self.follow(self.settings, LOOK_NAMES, self._restyle)
        self.follow(session, ["glyphs", "blank"], self._show)
        self.overlaying.on_change = self._show
        self.follow(self.settings, ["selection"], self._show_selection)
        plot = pn.pane.Bokeh(self.figure, sizing_mode="stretch_both", margin=0)
        hover = HoverCard(session, self.figure, self._hover)
        parts = (self._legend, self.overlaying.legend, hover, plot, self._key)
        self.pane = column(*parts, sizing_mode="stretch_both", styles={})

    def wear(self, overlay: Overlay | None) -> None:
        self.overlaying.wear(overlay)

    def _add_layers(self) -> None:
        # Colour mappers, whose palettes follow the scene and the theme.
        self._clusters = indexing()
        self._tints, self._shades, self._scale, self._crowd = (
            models.LinearColorMapper(["white"], low=0, high=high) for high in (1, 255, 1, 255)
        )
        Line, Scatter = models.Line, models.Scatter
        image = partial(models.Image, image="image", x="x", y="y", dw="dw", dh="dh")
        step = partial(models.Segment, x0="x", y0="y", x1="x1", y1="y1")
        colour = transform("colour", self._clusters)
        filled = partial(Scatter, fill_color=colour, line_color=None)
        dot = filled(fill_color=transform("tint", self._tints), fill_alpha="alpha")
        self._joins = step(line_dash="dashed")
        name = models.Text(text_font=value(FONT), text_font_style="bold", text_align="align")
        name.update(x_offset="shift", y_offset=-9, padding=(3, 0))
        name.update(border_radius=4, background_fill_alpha=0.85)
        self._marks = [
            Mark("surface", image(color_mapper=self._shades)),
            Mark("crowd", image(color_mapper=self._crowd)),
            Mark("basins", image(color_mapper=self._clusters, global_alpha=0.11)),
            Mark("intervals", image(color_mapper=self._clusters)),
            Mark("contours", Line(line_alpha=0.5), line_color="ink", line_width=0.8),
            Mark("curve", Line(), line_color="ink", line_width=2),
            Mark("rug", Scatter(marker="dash", angle=np.pi / 2, size=12, line_color=colour)),
            Mark("paths", step(line_color=colour, line_alpha=0.45), line_width=0.9),
            Mark("arrows", filled(marker="triangle", angle="angle"), size=6),
            Mark("points", dot),
            Mark("picked", Scatter(fill_color=None), size=11, line_color="ink", line_width=1.5),
            Mark("summits", self._joins, line_color="ink", line_width=1.3),
            Mark("summits", filled(marker="diamond"), size=12, line_color="ink"),
            Mark("focus", Line(), line_color="paper", line_width=6),
            Mark("focus", Line(), line_color="ink", line_width=2.5),
            Mark("focus", Scatter(line_width=2), size=8, fill_color="paper", line_color="ink"),
            Mark("modes", Scatter(line_color=None, fill_alpha=0.9), size=25, fill_color="paper"),
            Mark("modes", filled(marker="star"), size=_STAR, line_color="ink", line_width=1.5),
            Mark("names", name, text_color="ink", background_fill_color="paper", text_font_size=14),
        ]
        self.sources = sources_for(self._marks)
        self.figure.renderers = [mark.renderer(self.sources) for mark in self._marks]
        self._points = next(one for one in self.figure.renderers if one.glyph is dot)
        self._points.nonselection_glyph = dot.clone(fill_alpha=0.15)
        self._points.selection_glyph = selected = dot.clone(fill_alpha=1)
        self._marks.append(Mark("points", selected, line_color="ink", line_width=1))
        ticks = models.CustomJSTickFormatter(code=_TICK)
        self._bar = models.ColorBar(color_mapper=self._scale, width=12, padding=6, formatter=ticks)
        self.figure.add_layout(self._bar, "right")

    def _add_tools(self) -> None:
        figure, points = self.figure, [self._points]
        # It shows nothing, but tells an overlay's tips when a point is under the pointer.
        self._hover = models.HoverTool(renderers=points, tooltips=None, visible=False)
        self._pan, self._zoom = models.PanTool(), models.WheelZoomTool(zoom_on_axis=False)
        lasso = models.LassoSelectTool(renderers=points, continuous=False)
        WholeLasso(self.session, figure)
        zooms = (self._zoom, models.ZoomInTool(factor=0.3), models.ZoomOutTool(factor=0.3))
        # For overlays. Adding it later, or showing it, would make Bokeh lose the toolbar.
        brush = models.FreehandDrawTool(num_objects=1, visible=False)
        figure.add_tools(self._pan, lasso, *zooms, models.ResetTool(), self._hover, brush)
        gestures = {"pan": self._pan, "lasso": lasso, "brush": brush}
        self.overlaying = Overlaying(self.session, figure, self.sources["points"], gestures)
        figure.toolbar.update(active_drag=self._pan, active_scroll=self._zoom)
        figure.toolbar.stylesheets = [TOOLBAR_CSS]
        swap = models.CustomJS(args={"brush": brush, "hover": self._hover}, code=asset("swap.js"))
        figure.toolbar.js_on_change("active_drag", swap)
        figure.on_event(events.Tap, self._clicked)
        figure.on_event(events.RangesUpdate, self._moved)
        figure.on_event(events.Reset, self._reset)
        figure.on_change("inner_width", self._resized)
        figure.on_change("inner_height", self._resized)
        figure.on_change("outer_width", self._frame_resized)
        self.sources["points"].selected.on_change("indices", self._selected)

    def _restyle(self) -> None:
        self._key.visible = not self.settings.present  # the speaker explains, and room is short
        for mark in self._marks:
            mark.restyle(self.settings)
        self._dress()

    def _dress(self) -> None:
        """What follows both the scene and the theme."""
        scene, glyphs, theme = self.session.scene, self.session.glyphs, self.settings.theme
        if scene is None:
            return
        colours = glyphs.colouring
        tints, shades = colours.palette(theme), shading_palette(scene, glyphs, theme)
        for mapper, palette in (
            (self._shades, shades),
            (self._scale, shades),
            (self._clusters, colours.cluster_palette()),
            (self._tints, tints),
            (self._crowd, crowd_palette(tints)),
        ):
            if tuple(mapper.palette) != palette:  # Bokeh checks every colour that it is given
                mapper.palette = palette
                if mapper in (self._tints, self._crowd):
                    mapper.update(low=-0.5, high=len(palette) - 0.5)
        self._joins.line_alpha = join_alpha(scene)
        self._legend.show("" if self.session.blank else legend_of(colours, theme))
        shaded = "surface" in glyphs.layers and not scene.projection.is_map
        self._bar.update(visible=shaded and not self._is_narrow, title=scene.scale_title)
        room = _TICK_ROOM + 20 * self.settings.present
        self.figure.min_border_left = 4 if self._is_narrow or scene.projection.is_map else room
        size = point_size(len(scene.rows)) * self._magnification
        self._points.glyph.size = self._points.nonselection_glyph.size = size
        self._points.selection_glyph.size = size + 2

    @property
    def _magnification(self) -> float:
        return 1.6 if self.settings.present else 1.0

    def _show(self) -> None:
        scene, glyphs = self.session.scene, self.session.glyphs
        if scene is None:
            return
        hidden = glyphs.layers if self.session.blank else self.overlaying.overlay.hidden
        layers = {name: layer for name, layer in glyphs.layers.items() if name not in hidden}
        self._key.show(key_to(layers))
        if "points" in layers:
            alpha = point_alpha(scene, glyphs, self.overlaying.for_scene(scene).fade)
            layers["points"] = {**layers["points"], "alpha": alpha}
        # An array travels as two messages of its own, which cost more than a few numbers in text.
        for name in layers.keys() & {"modes", "names"}:
            if len(layers[name]["x"]) <= _FEW_MODES:
                layers[name] = {k: np.asarray(one).tolist() for k, one in layers[name].items()}
        for name, source in self.sources.items():
            if name != "picked":
                assign(source, layers.get(name))
        line = scene.projection.kind == "line"
        self._scale.high = glyphs.top
        self._pan.dimensions = self._zoom.dimensions = "width" if line else "both"
        dress_axes(self.figure, scene.projection, scene.window, scene.request.size)
        self._dress()
        self._show_selection()
        self._show_window(scene)
        self.overlaying.show(scene)

    def _show_window(self, scene: Scene) -> None:
        """A frame must not undo a zoom that the user has since made, or is still making."""
        x, y = self.figure.x_range, self.figure.y_range
        view = (id(scene.data), scene.projection.titles, scene.request.window)
        zooming = view == self._view and (x.start, x.end, y.start, y.end) != self._window
        if scene.request.window == self.settings.window and not zooming:
            self._view = view
            if scene.window != self._window:
                self._window = left, right, bottom, top = scene.window
                x.update(start=left, end=right)
                y.update(start=bottom, end=top)

    def _show_selection(self) -> None:
        points, chosen = self.sources["points"], self.settings.selection
        few = self.session.scene is not None and 0 < len(chosen) <= _MOST_RINGED
        assign(self.sources["picked"], places_of(self.session.scene, chosen) if few else None)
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
        return int(pixels.argmin()) if pixels.min() <= _STAR * self._magnification / 2 else None

    def _moved(self, event: Any) -> None:
        window = (event.x0, event.x1, event.y0, event.y1)
        if None not in window and window[0] < window[1] and window[2] < window[3]:
            self._window = self.settings.window = window

    def _reset(self, _: Any) -> None:
        self.settings.param.update(window=None, probe=None, selection=[], isolated=None)

    def _frame_resized(self, _name: str, _old: Any, width: int) -> None:
        self._is_narrow = 0 < width < _NARROW
        self._dress()

    def _resized(self, _name: str, _old: Any, _new: Any) -> None:
        try:
            size = (self.figure.inner_width, self.figure.inner_height)
        except ValueError:  # the browser has reported only one side so far
            return
        if min(size) >= 40:
            self.session.size = (min(size[0], 8000), min(size[1], 8000))

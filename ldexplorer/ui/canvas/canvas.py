"""The main plot. It only assigns columns to Bokeh sources, which takes milliseconds."""

from typing import Any

import numpy as np
import panel as pn
from bokeh import events, models
from bokeh.core.properties import value
from bokeh.transform import transform

from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.crowd import crowd_palette
from ldexplorer._drawing.figures import TOOLBAR_CSS, assign, dress_axes, new_figure
from ldexplorer._drawing.glyphs import join_alpha, point_alpha, point_size, shading_palette
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer.ui.canvas.hover import Hover
from ldexplorer.ui.canvas.lasso import WholeLasso
from ldexplorer.ui.canvas.legend import legend_of
from ldexplorer.ui.canvas.overlay import Overlay
from ldexplorer.ui.canvas.overlaying import Overlaying
from ldexplorer.ui.canvas.pointing import READING_TOOLS, isolate, places_of
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import Text, column
from ldexplorer.ui.widgets.terms import key_to
from ldexplorer.ui.widgets.view import View

_IMAGE = ("image", "x", "y", "dw", "dh")
_STEP = ("x", "y", "x1", "y1", "colour")
_FIELDS = {
    **dict.fromkeys(("surface", "basins", "intervals", "crowd"), _IMAGE),
    **dict.fromkeys(("contours", "curve", "focus", "picked"), ("x", "y")),
    **dict.fromkeys(("paths", "summits"), _STEP),
    "arrows": ("x", "y", "angle", "colour"),
    "rug": ("x", "y", "colour"),
    "modes": ("x", "y", "colour"),
    "names": ("x", "y", "text", "align", "shift"),
    "points": ("x", "y", "colour", "tint", "alpha", "row", "cluster", "depth"),
}
_NARROW = 480  # pixels, below which the plot does without its margins
_MOST_RINGED = 25  # a selection this small would be lost among the faded points
_FEW_MODES = 12


class Canvas(View):
    """Draws the session's scene, and over it the overlay that it is told to ``wear``."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sources = {
            name: models.ColumnDataSource({field: [] for field in fields}, name=name)
            for name, fields in _FIELDS.items()
        }
        self.figure = new_figure(
            name="plot",
            x_range=models.Range1d(-1, 1),
            y_range=models.Range1d(-1, 1),
            sizing_mode="stretch_both",
            toolbar_location="right",
            toolbar_inner=True,
            min_border_top=8,
        )
        self._window: Window | None = None  # as the browser has it
        self._view: tuple[Any, ...] = ()  # what that window was made for
        self._selecting = self._is_narrow = False
        self._fade: Any = None
        self._legend = Text(stylesheets=[asset("bars.css")])
        self._hidden = ()
        self._key = Text(stylesheets=[asset("terms.css")])
        self._add_layers()
        self._add_tools()
        self.themed(self.figure)
        self.follow(self.settings, ["theme", "present"], self._restyle)
        self.follow(session, ["glyphs", "blank"], self._show)
        self.overlaying.on_change = self._show_overlay
        self.follow(self.settings, ["selection"], self._show_selection)
        plot = pn.pane.Bokeh(self.figure, sizing_mode="stretch_both", margin=0)
        hover = Hover(session, self.figure, self._hover)
        parts = (self._legend, self.overlaying.legend, hover.card, plot, self._key)
        self.pane = column(*parts, sizing_mode="stretch_both", styles={})

    def wear(self, overlay: Overlay | None) -> None:
        self.overlaying.wear(overlay)

    def _add_layers(self) -> None:
        plot, source = self.figure, self.sources
        clusters = models.LinearColorMapper(PALETTE, low=-0.5, high=len(PALETTE) - 0.5)
        colour = transform("colour", clusters)
        self._clusters, self._tints = clusters, models.LinearColorMapper(PALETTE, low=-0.5)
        tint = transform("tint", self._tints)
        self._shades, self._scale, self._crowd = (
            models.LinearColorMapper(["white"], low=0, high=high) for high in (255, 1, 255)
        )
        for name, mapper, alpha in (
            ("surface", self._shades, 1),
            ("crowd", self._crowd, 1),
            ("basins", clusters, 0.11),
            ("intervals", clusters, 1),
        ):
            plot.image(*_IMAGE, source=source[name], color_mapper=mapper, global_alpha=alpha)
        self._contours = plot.line(source=source["contours"], line_alpha=0.5).glyph
        self._curve = plot.line(source=source["curve"]).glyph
        plot.scatter(source=source["rug"], marker="dash", angle=np.pi / 2, size=12, color=colour)
        self._paths = plot.segment("x", "y", "x1", "y1", source=source["paths"], color=colour).glyph
        marks = {"fill_color": colour, "line_color": None}
        arrows = plot.scatter(source=source["arrows"], marker="triangle", angle="angle", **marks)
        self._arrows = arrows.glyph
        marks["fill_color"] = tint
        self.points = plot.scatter(source=source["points"], fill_alpha="alpha", **marks)
        self.points.nonselection_glyph = self.points.glyph.clone(fill_alpha=0.15)
        self.points.selection_glyph = self.points.glyph.clone(fill_alpha=1)
        self._picked = plot.scatter(source=source["picked"], fill_color=None).glyph
        joins = plot.segment("x", "y", "x1", "y1", source=source["summits"], line_dash="dashed")
        summits = plot.scatter(source=source["summits"], marker="diamond", fill_color=colour)
        self._halo, self._focus = (plot.line(source=source["focus"]).glyph for _ in range(2))
        self._stops = plot.scatter(source=source["focus"]).glyph
        self._mounts = plot.scatter(source=source["modes"], line_color=None, fill_alpha=0.9).glyph
        self._modes = plot.scatter(source=source["modes"], marker="star", fill_color=colour).glyph
        self._joins, self._summits = joins.glyph, summits.glyph
        self._names = plot.text(
            source=source["names"],
            text_font=value(FONT),
            text_font_style="bold",
            text_align="align",
            x_offset="shift",
            y_offset=-9,
            padding=(3, 0),
            border_radius=4,
            background_fill_alpha=0.85,
        ).glyph
        for renderer in plot.renderers:  # glyphs that are never shown still slow a page's load
            renderer.muted_glyph = None
            if renderer is not self.points:
                renderer.update(selection_glyph=None, nonselection_glyph=None)
        # Labels of one width, so that the plot keeps its size as the scale changes.
        ticks = models.CustomJSTickFormatter(
            code="return (tick && (tick < 1e-3 || tick >= 1e5) ? tick.toExponential(1) "
            ": String(+tick.toPrecision(3))).padEnd(5, '\u2007')"
        )
        self._bar = models.ColorBar(color_mapper=self._scale, width=12, padding=6, formatter=ticks)
        plot.add_layout(self._bar, "right")

    def _add_tools(self) -> None:
        # It shows nothing, but tells an overlay's tips when a point is under the pointer.
        self._hover = models.HoverTool(renderers=[self.points], tooltips=None, visible=False)
        self.pan, self._zoom = models.PanTool(), models.WheelZoomTool(zoom_on_axis=False)
        self.lasso = models.LassoSelectTool(renderers=[self.points], continuous=False)
        WholeLasso(self.session, self.figure)
        zooms = (models.ZoomInTool(factor=0.3), models.ZoomOutTool(factor=0.3))
        self.figure.add_tools(self.pan, self.lasso, self._zoom, *zooms, models.ResetTool())
        # For overlays. Adding it later, or showing it, would make Bokeh lose the toolbar.
        self.brush = models.FreehandDrawTool(num_objects=1, visible=False)
        self.figure.add_tools(self._hover, self.brush)
        gestures = {"pan": self.pan, "lasso": self.lasso, "brush": self.brush}
        self.overlaying = Overlaying(self.session, self.figure, self.sources["points"], gestures)
        self.figure.toolbar.update(active_drag=self.pan, active_scroll=self._zoom)
        tools = {"brush": self.brush, "hover": self._hover}
        swap = models.CustomJS(args=tools, code=asset("swap.js"))
        self.figure.toolbar.js_on_change("active_drag", swap)
        self.figure.toolbar.stylesheets = [TOOLBAR_CSS]
        self.figure.reset_policy = "event_only"
        self.figure.on_event(events.Tap, self._clicked)
        self.figure.on_event(events.RangesUpdate, self._moved)
        self.figure.on_event(events.Reset, self._reset)
        self.figure.on_change("inner_width", self._resized)
        self.figure.on_change("inner_height", self._resized)
        self.figure.on_change("outer_width", self._frame_resized)
        self.sources["points"].selected.on_change("indices", self._selected)

    def _restyle(self) -> None:
        theme, zoom = THEMES[self.settings.theme], 1.6 if self.settings.present else 1.0
        self._key.visible = not self.settings.present  # the speaker explains, and room is short
        self._contours.update(line_color=theme.ink, line_width=0.8 * zoom)
        self._curve.update(line_color=theme.ink, line_width=2 * zoom)
        self._paths.update(line_width=0.9 * zoom, line_alpha=0.45)
        self._arrows.size = 6 * zoom
        self._joins.update(line_color=theme.ink, line_width=1.3 * zoom)
        self._summits.update(size=12 * zoom, line_color=theme.ink)
        self._halo.update(line_color=theme.paper, line_width=6 * zoom)
        self._focus.update(line_color=theme.ink, line_width=2.5 * zoom)
        self._stops.update(
            size=8 * zoom, fill_color=theme.paper, line_color=theme.ink, line_width=2
        )
        self._mounts.update(size=25 * zoom, fill_color=theme.paper)
        self._modes.update(size=22 * zoom, line_color=theme.ink, line_width=1.5 * zoom)
        self._names.update(
            text_color=theme.ink,
            background_fill_color=theme.paper,
            text_font_size=f"{14 * zoom:.0f}px",
        )
        self.points.selection_glyph.update(line_color=theme.ink, line_width=zoom)
        self._picked.update(size=11 * zoom, line_color=theme.ink, line_width=1.5 * zoom)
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
        # Room for longer ticks, so that the plot keeps its size as they change.
        room = 90 if self.settings.present else 70
        self.figure.min_border_left = 4 if self._is_narrow or scene.projection.is_map else room
        self._size_points()

    def _size_points(self) -> None:
        size = point_size(len(self.session.scene.rows) if self.session.scene else 0)
        size *= 1.6 if self.settings.present else 1.0
        self.points.glyph.size = self.points.nonselection_glyph.size = size
        self.points.selection_glyph.size = size + 2

    def _show(self) -> None:
        scene, glyphs = self.session.scene, self.session.glyphs
        if scene is None:
            return
        layers = {} if self.session.blank else dict(glyphs.layers)
        self._hidden = self.overlaying.overlay.hidden
        layers = {name: layer for name, layer in layers.items() if name not in self._hidden}
        self._key.show(key_to(layers))
        self._fade = self.overlaying.fade_for(scene)
        if "points" in layers:
            alpha = point_alpha(scene, glyphs, self._fade)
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
        self.pan.dimensions = self._zoom.dimensions = "width" if line else "both"
        dress_axes(self.figure, scene.projection, scene.window, scene.request.size)
        self._dress()
        self._show_selection()
        self._show_window(scene)
        self.overlaying.show(scene)

    def _show_overlay(self) -> None:
        if (scene := self.session.scene) is None:
            return
        hides_the_same = self.overlaying.overlay.hidden == self._hidden
        if hides_the_same and self.overlaying.fade_for(scene) is self._fade:
            self.overlaying.show(scene)
        else:
            self._show()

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
        indices = np.flatnonzero(np.isin(points.data["row"], chosen)).tolist() if chosen else []
        if not self._selecting and indices != sorted(points.selected.indices):
            self._selecting = True
            try:
                points.selected.indices = indices
            finally:
                self._selecting = False

    def _selected(self, _name: str, _old: Any, indices: list[int]) -> None:
        if not self._selecting:
            rows = np.asarray(self.sources["points"].data["row"])
            self._selecting = True
            try:
                self.settings.selection = sorted(int(rows[k]) for k in indices if k < len(rows))
            finally:
                self._selecting = False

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
        return int(pixels.argmin()) if pixels.min() <= self._modes.size / 2 else None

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

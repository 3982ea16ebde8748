"""Bokeh glyphs that follow the theme, and the figures that are made of them."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import panel as pn
from bokeh import events, models
from bokeh.core.properties import value
from bokeh.core.property.vectorization import Field
from bokeh.plotting import figure

from ldexplorer._common.labels import label_offsets
from ldexplorer._common.palette import PALETTE
from ldexplorer._drawing.figures import label_axes
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer.ui.widgets.view import LOOK_NAMES, View

_TOOLBAR_CSS = ":host(.bk-inner) { background: none; opacity: 1 }"
_TOOLBAR_PIXELS, _LABEL_PIXELS = 30, 14
_LABELS = ("names", "rings")  # the layers that have a `label_mark`


def indexing(palette: Sequence[str] = PALETTE, **options: Any) -> Any:
    """Maps 0, 1, 2 and so on to the colours at those positions."""
    return models.LinearColorMapper(palette, low=-0.5, high=len(palette) - 0.5, **options)


def magnification(settings: Any) -> float:
    return 1.6 if settings.present else 1.0


class Mark:
    """A Bokeh glyph that draws one layer.

    ``style`` has the properties that follow the settings. A word names a colour of the theme,
    such as "ink", and a number is a size in pixels, which grows for a lecture hall.

    On the main plot, ``level`` "under" is below the scene's lines and points, and "top" repaints
    cheaply, but is not clipped. ``tips`` are shown when the pointer is on the mark.
    """

    def __init__(
        self,
        layer: str,
        glyph: Any,
        level: Literal["under", "over", "top"] = "over",
        tips: Sequence[tuple[str, str]] = (),
        **style: str | float,
    ) -> None:
        self.layer, self.glyph, self.level = layer, glyph, level
        self.tips, self.style = list(tips), style
        self.tip_fields = re.findall(r"@(\w+)", " ".join(template for _, template in tips))

    def restyle(self, settings: Any) -> None:
        theme, zoom = THEMES[settings.theme], magnification(settings)
        for name, given in self.style.items():
            shown = getattr(theme, given) if isinstance(given, str) else given * zoom
            setattr(self.glyph, name, f"{shown:.0f}px" if name == "text_font_size" else shown)


def label_mark(layer: str, colour: str, **more: Any) -> Mark:
    """Draws what `with_room` gives."""
    text = models.Text(text_font=value(FONT), text_align="align", text_baseline="middle", **more)
    text.update(x_offset="shift", y_offset="drop", padding=(3, 0))
    text.update(border_radius=4, background_fill_alpha=0.85)
    colours: dict[str, Any] = {"text_color": colour, "background_fill_color": "paper"}
    return Mark(layer, text, text_font_size=_LABEL_PIXELS, **colours)


def with_room(
    scene: Scene, settings: Any, *pictures: Mapping[str, Columns]
) -> list[dict[str, Columns]]:
    """The layers of the main plot and of its overlay, with each label on a side that has room.

    Earlier labels choose first, and one that finds no room is blank.
    """
    placed = [{name: dict(layer) for name, layer in layers.items()} for layers in pictures]
    if not (labels := [one[name] for one in placed for name in _LABELS if name in one]):
        return placed
    places = np.vstack([np.column_stack([one["x"], one["y"]]) for one in labels])
    pixels = (places - scene.window[::2]) * scene.pixels_per_unit
    frame = np.subtract(scene.request.size, (_TOOLBAR_PIXELS, 0))
    texts = [text for one in labels for text in one["text"]]
    offsets = label_offsets(pixels, texts, frame, _LABEL_PIXELS * magnification(settings))
    ends = np.cumsum([len(one["text"]) for one in labels])
    for one, (shift, rise) in zip(labels, np.hsplit(np.nan_to_num(offsets).T, ends), strict=False):
        one["text"] = [text if fits else "" for text, fits in zip(one["text"], shift, strict=True)]
        one.update(align=np.where(shift < 0, "right", "left").tolist(), shift=shift, drop=-rise)
    return placed


class Layers:
    """Marks, with a renderer for each and a source for each of their layers.

    A source is named ``prefix`` and then its layer. The browser fills those of layers named "_…".
    """

    def __init__(self, marks: Sequence[Mark], prefix: str = "") -> None:
        self.marks = list(marks)
        layers: dict[str, Columns] = {mark.layer: {} for mark in marks}
        for mark in marks:
            specs = mark.glyph.properties_with_values().values()
            drawn = [spec.field for spec in specs if isinstance(spec, Field)]
            layers[mark.layer] |= {field: [] for field in (*drawn, *mark.tip_fields)}
        self.sources = {
            name: models.ColumnDataSource(empty, name=prefix + name, syncable=name[0] != "_")
            for name, empty in layers.items()
        }
        self.renderers = [self._renderer(mark) for mark in marks]

    def _renderer(self, mark: Mark) -> Any:
        # Glyphs for states that never occur would still slow a page's load.
        unused = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))
        source, level = self.sources[mark.layer], "overlay" if mark.level == "top" else "glyph"
        return models.GlyphRenderer(data_source=source, glyph=mark.glyph, level=level, **unused)

    def show(self, layers: Mapping[str, Columns | None]) -> None:
        """Replace these layers, sending only the columns that changed. None empties one."""
        for name, columns in layers.items():
            old = self.sources[name].data
            columns = columns or {field: [] for field in old}
            changed = {k: new for k, new in columns.items() if not _equal(old.get(k, ()), new)}
            if changed and len(next(iter(old.values()), ())) != len(next(iter(columns.values()))):
                self.sources[name].data = columns
            elif changed:
                old.update(changed)

    def show_only(self, layers: Mapping[str, Columns | None]) -> None:
        """Empty the other layers."""
        self.show({name: layers.get(name) for name, one in self.sources.items() if one.syncable})


def _equal(old: Any, new: Any) -> bool:
    if len(old) != len(new) or not len(old):
        return len(old) == len(new)
    if len(old) == 1:  # spares an image from being copied into an array
        old, new = old[0], new[0]
    return np.array_equal(old, new)


class Chart(Layers):
    """A view's own figure, in the current theme. It has no toolbar, logo or grid lines."""

    def __init__(
        self,
        view: View,
        marks: Sequence[Mark],
        prefix: str,
        titles: tuple[str, str] = ("", ""),
        **options: Any,
    ) -> None:
        super().__init__(marks, prefix)
        self._settings = view.settings
        options = {"tools": "", "toolbar_location": None, "sizing_mode": "stretch_width", **options}
        self.figure = plot = figure(**options)
        plot.update(center=[], renderers=self.renderers)
        plot.toolbar.logo = None
        self.pane = pn.pane.Bokeh(plot, sizing_mode=plot.sizing_mode, margin=0)
        for mark, renderer in zip(marks, self.renderers, strict=True):
            if mark.tips:
                printf = {tip.partition("{")[0]: "printf" for _, tip in mark.tips if "{%" in tip}
                tips = {"tooltips": mark.tips, "formatters": printf, "limit": 1}
                plot.add_tools(models.HoverTool(renderers=[renderer], **tips))
        label_axes(plot, titles)
        view.follow(view.settings, LOOK_NAMES, self.restyle)

    def restyle(self) -> None:
        plot, theme = self.figure, THEMES[self._settings.theme]
        small, large = ("16px", "19px") if self._settings.present else ("12px", "13px")

        def text(prefix: str, size: str, colour: str) -> dict[str, str]:
            style = {"color": colour, "font": FONT, "font_size": size, "font_style": "normal"}
            return {f"{prefix}text_{name}": value for name, value in style.items()}

        plot.background_fill_color = plot.border_fill_color = theme.paper
        plot.outline_line_color = theme.rule
        ticks = {"major_tick_line_color": theme.rule, **text("major_label_", small, theme.muted)}
        for axis in plot.axis:
            axis.update(axis_line_color=theme.rule, minor_tick_line_color=None, **ticks)
            axis.update(**text("axis_label_", large, theme.ink))
        for bar in (part for part in plot.right if isinstance(part, models.ColorBar)):
            bar.update(background_fill_color=None, **ticks, **text("title_", large, theme.ink))
        for mark in self.marks:
            mark.restyle(self._settings)

    def add_rule(self, dimension: Literal["width", "height"]) -> Any:
        """A dashed line across the figure, to be placed by its ``location``."""
        rule = models.Span(dimension=dimension, location=0, line_dash="dashed")
        self.figure.add_layout(rule)
        self.marks.append(Mark("", rule, line_color="ink"))
        self.restyle()
        return rule


class Viewport(Chart):
    """A chart on the axes of the data. ``on_move`` is given each window that the user moves to."""

    def __init__(
        self, view: View, marks: Sequence[Mark], prefix: str, on_move: Callable, **options: Any
    ) -> None:
        def moved(event: Any) -> None:
            window = (event.x0, event.x1, event.y0, event.y1)
            if None not in window and window[0] < window[1] and window[2] < window[3]:
                on_move(window)

        ranges = {"x_range": models.Range1d(-1, 1), "y_range": models.Range1d(-1, 1)}
        super().__init__(view, marks, prefix, **ranges | options)
        self.pan, self._zoom = models.PanTool(), models.WheelZoomTool(zoom_on_axis=False)
        self.figure.add_tools(self.pan, self._zoom)
        self.figure.toolbar.active_scroll = self._zoom
        self.figure.on_event(events.RangesUpdate, moved)

    def add_toolbar(self, on_reset: Callable, on_resize: Callable, *tools: Any) -> None:
        self.figure.update(toolbar_location="right", toolbar_inner=True, reset_policy="event_only")
        self.figure.add_tools(*tools, models.ResetTool())
        self.figure.toolbar.stylesheets = [_TOOLBAR_CSS]
        self.figure.on_event(events.Reset, lambda _: on_reset())
        for side in ("inner_width", "inner_height"):
            self.figure.on_change(side, lambda attr, old, new: on_resize())

    @property
    def size(self) -> tuple[int, int] | None:
        """Of the frame, in pixels. None until the browser has laid it out."""
        try:
            size = (self.figure.inner_width, self.figure.inner_height)
        except ValueError:
            return None
        return size if min(size) >= 40 else None

    def look_at(self, window: Window) -> None:
        self.figure.x_range.update(start=window[0], end=window[1])
        self.figure.y_range.update(start=window[2], end=window[3])

    def fix_height(self, is_fixed: bool) -> None:
        self.pan.dimensions = self._zoom.dimensions = "width" if is_fixed else "both"

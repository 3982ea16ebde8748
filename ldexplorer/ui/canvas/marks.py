"""Bokeh glyphs that follow the theme, and the figures that are made of them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import panel as pn
from bokeh import models
from bokeh.core.property.vectorization import Field

from ldexplorer._drawing.figures import assign, label_axes, new_figure
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.theme import THEMES
from ldexplorer.ui.widgets.view import View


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
        self.layer, self.glyph, self.level, self.tips, self._style = (
            layer,
            glyph,
            level,
            tips,
            style,
        )

    @property
    def tip_fields(self) -> list[str]:
        return re.findall(r"@(\w+)", " ".join(template for _, template in self.tips))

    def restyle(self, settings: Any) -> None:
        theme, zoom = THEMES[settings.theme], 1.6 if settings.present else 1.0
        for name, given in self._style.items():
            value = getattr(theme, given) if isinstance(given, str) else given * zoom
            setattr(self.glyph, name, f"{value:.0f}px" if name == "text_font_size" else value)

    def renderer(self, sources: Mapping[str, Any]) -> Any:
        # Glyphs for states that never occur would still slow a page's load.
        unused = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))
        level = "overlay" if self.level == "top" else "glyph"
        source = sources[self.layer]
        return models.GlyphRenderer(data_source=source, glyph=self.glyph, level=level, **unused)


def sources_for(marks: Sequence[Mark], prefix: str = "") -> dict[str, Any]:
    """An empty source for each layer. One whose name starts with "_" is filled by the browser."""
    layers: dict[str, Columns] = {mark.layer: {} for mark in marks}
    for mark in marks:
        specs = mark.glyph.properties_with_values().values()
        drawn = [spec.field for spec in specs if isinstance(spec, Field)]
        layers[mark.layer] |= {field: [] for field in (*drawn, *mark.tip_fields)}
    return {
        name: models.ColumnDataSource(empty, name=prefix + name, syncable=not name.startswith("_"))
        for name, empty in layers.items()
    }


class Chart:
    """A view's own figure. Each source is named ``prefix`` and then its layer."""

    def __init__(
        self,
        view: View,
        marks: Sequence[Mark],
        prefix: str,
        titles: tuple[str, str] = ("", ""),
        **options: Any,
    ) -> None:
        self.figure = figure = view.themed(new_figure(**options))
        self.pane = pn.pane.Bokeh(figure, sizing_mode=figure.sizing_mode, margin=0)
        self.sources = sources_for(marks, prefix)
        self._marks, self._settings = list(marks), view.settings
        figure.renderers = [mark.renderer(self.sources) for mark in marks]
        for mark, renderer in zip(marks, figure.renderers, strict=True):
            if tips := list(mark.tips):
                printf = {tip.partition("{")[0]: "printf" for _, tip in tips if "{%" in tip}
                hover = models.HoverTool(tooltips=tips, formatters=printf, limit=1)
                hover.renderers = [renderer]
                figure.add_tools(hover)
        label_axes(figure, titles)
        view.follow(view.settings, ["theme", "present"], self._restyle)

    def _restyle(self) -> None:
        for mark in self._marks:
            mark.restyle(self._settings)

    def add_rule(self, dimension: Literal["width", "height"]) -> Any:
        """A dashed line across the figure, to be placed by its ``location``."""
        rule = models.Span(dimension=dimension, location=0, line_dash="dashed")
        self.figure.add_layout(rule)
        self._marks.append(Mark("", rule, line_color="ink"))
        self._restyle()
        return rule

    def look_at(self, window: Window) -> None:
        self.figure.x_range.update(start=window[0], end=window[1])
        self.figure.y_range.update(start=window[2], end=window[3])

    def show(self, layers: Mapping[str, Columns | None]) -> None:
        """Replace these layers. None empties one."""
        for name, columns in layers.items():
            assign(self.sources[name], columns)

"""Bokeh figures in the house style, and filling their sources."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models
from bokeh.plotting import figure

from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.projection import Projection, Window
from ldexplorer._drawing.theme import FONT, THEMES

TOOLBAR_CSS = ":host(.bk-inner) { background: none; opacity: 1 }"
_LOOK_UP = (
    'return labels[places.findIndex((at) => Math.abs(at - tick) <= 1e-12 * Math.abs(at))] ?? ""'
)


def assign(source: Any, columns: Columns | None) -> None:
    """Send only the columns that changed. None empties the source."""
    old = source.data
    if columns is None and not any(map(len, old.values())):
        return
    columns = columns or {name: [] for name in old}
    changed = {name: new for name, new in columns.items() if not _equal(old.get(name, ()), new)}
    if changed and len(next(iter(old.values()), ())) != len(next(iter(columns.values()))):
        source.data = columns
    elif changed:
        old.update(changed)


def _equal(old: Any, new: Any) -> bool:
    if len(old) != len(new):
        return False
    if len(old) == 1:  # spares an image from being copied into an array
        old, new = old[0], new[0]
    return np.array_equal(old, new)


def new_figure(**options: Any) -> Any:
    """A figure with no logo and, unless asked for, no toolbar."""
    options = {"tools": "", "toolbar_location": None, "sizing_mode": "stretch_width", **options}
    plot = figure(**options)
    plot.toolbar.logo = None
    plot.center = []  # no grid lines
    return plot


def indexing(palette: Sequence[str] = PALETTE, **options: Any) -> Any:
    """Maps 0, 1, 2 and so on to the colours at those positions."""
    return models.LinearColorMapper(palette, low=-0.5, high=len(palette) - 0.5, **options)


def label_axes(plot: Any, titles: tuple[str, str]) -> None:
    """Titles are plain text: Bokeh would read ``$$`` in a string as mathematics."""
    for axis, title in zip((plot.xaxis[0], plot.yaxis[0]), titles, strict=True):
        if not {"$", "\\"} & {*title}:
            axis.axis_label = title
        elif not isinstance(axis.axis_label, models.PlainText) or axis.axis_label.text != title:
            # A new model makes Bokeh index the whole page again, so it is made only if needed.
            axis.axis_label = models.PlainText(title)


def dress_axes(plot: Any, view: Projection, window: Window, size: tuple[int, int]) -> None:
    """Titles and ticks in the table's own units; a map has neither."""
    label_axes(plot, view.labels)
    for k, axis in enumerate((plot.xaxis[0], plot.yaxis[0])):
        ticks = view.ticks(k, window, size)
        if view.is_map != ("map" in axis.tags):
            axis.update(visible=not view.is_map, tags=["map"] if view.is_map else [])
        if ticks is None and isinstance(axis.ticker, models.FixedTicker):
            axis.update(ticker=models.BasicTicker(), formatter=models.BasicTickFormatter())
        elif ticks is not None and not view.is_map:
            fix_ticks(axis, ticks)


def fix_ticks(scale: Any, ticks: dict[float, str]) -> None:
    """On an axis or a colour bar. Unlike overrides, these labels are never read as mathematics."""
    if getattr(scale.formatter, "code", None) != _LOOK_UP:
        scale.ticker = models.FixedTicker()
        scale.formatter = models.CustomJSTickFormatter(code=_LOOK_UP)
    scale.formatter.args = {"places": list(ticks), "labels": list(ticks.values())}
    scale.ticker.ticks = sorted(ticks)


def style_figure(plot: Any, settings: Any) -> None:
    theme = THEMES[settings.theme]
    small, large = ("16px", "19px") if settings.present else ("12px", "13px")

    def text(prefix: str, size: str, colour: str) -> dict[str, str]:
        style = {"color": colour, "font": FONT, "font_size": size, "font_style": "normal"}
        return {f"{prefix}text_{name}": value for name, value in style.items()}

    plot.background_fill_color = plot.border_fill_color = theme.paper
    plot.outline_line_color = theme.rule
    if plot.title is not None:
        plot.title.update(**text("", large, theme.ink))
    ticks = {"major_tick_line_color": theme.rule, **text("major_label_", small, theme.muted)}
    for axis in plot.axis:
        axis.update(axis_line_color=theme.rule, minor_tick_line_color=None, **ticks)
        axis.update(**text("axis_label_", large, theme.ink))
    for bar in (part for part in plot.right if isinstance(part, models.ColorBar)):
        bar.update(background_fill_color=None, **ticks, **text("title_", large, theme.ink))

"""Titles and ticks on Bokeh figures, in which users' text stays text."""

from typing import Any

from bokeh import models

from ldexplorer._drawing.projection import Projection, Window

_LOOK_UP = (
    'return labels[places.findIndex((at) => Math.abs(at - tick) <= 1e-12 * Math.abs(at))] ?? ""'
)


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

"""Users' text on a figure, put there by hooks: HoloViews would read it as a template."""

from functools import partial
from typing import Any

from bokeh import models
from bokeh.core.properties import value

from ldexplorer._drawing.colouring import Colouring
from ldexplorer._drawing.figures import fix_ticks
from ldexplorer._drawing.theme import THEMES
from ldexplorer.analysis.internal import shortened

_THEME = THEMES["light"]


def titled(text: str) -> Any:
    def hook(plot: Any, _element: Any) -> None:
        plot.state.title.update(text=models.PlainText(text), visible=True)

    return hook


def ticked(across: dict[float, str] | None = None, up: dict[float, str] | None = None) -> Any:
    def hook(plot: Any, _element: Any) -> None:
        for axis, ticks in ((plot.state.xaxis[0], across), (plot.state.yaxis[0], up)):
            if ticks is not None:
                fix_ticks(axis, ticks)

    return hook


def keyed(colours: Colouring) -> Any:
    """A bar of the points' colours, labelled with values or levels."""
    return partial(_add_key, colours)


def _add_key(colours: Colouring, plot: Any, _element: Any) -> None:
    if plot.state.select(name="key"):
        return
    *palette, grey = colours.palette("light")
    ticks = colours.ticks
    if ticks is None:
        texts = [*colours.levels, *filter(None, [colours.grey])]
        palette = [*palette[: len(colours.levels)], grey][: len(texts)][::-1]
        ticks = {1 - (k + 0.5) / len(texts): shortened(text, 18) for k, text in enumerate(texts)}
    bar = models.ColorBar(
        color_mapper=models.LinearColorMapper(palette, low=0, high=1),
        title=models.PlainText(shortened(colours.title)),
        width=14,
        name="key",
    )
    fix_ticks(bar, ticks)
    plot.state.add_layout(bar, "right")


def written(xy: Any, texts: list[str], colour: str = _THEME.ink) -> Any:
    """Words beside places on the plot."""

    def hook(plot: Any, _element: Any) -> None:
        source = models.ColumnDataSource({"x": xy[:, 0], "y": xy[:, 1], "text": texts})
        labels = models.LabelSet(x="x", y="y", text="text", source=source, x_offset=9, y_offset=6)
        labels.update(text_color=colour, text_font_size=value("13px"), text_font_style="bold")
        labels.update(background_fill_color=_THEME.paper, background_fill_alpha=0.8)
        plot.state.add_layout(labels)

    return hook

"""Users' text on a figure, put there by hooks: HoloViews would read it as a template.

Give all the arguments but the last two with ``partial``.
"""

from typing import Any

from bokeh import models
from bokeh.core.properties import value

from ldexplorer._base.jit import Floats
from ldexplorer._common.wording import shortened
from ldexplorer._drawing.colouring import Colouring
from ldexplorer._drawing.figures import fix_ticks
from ldexplorer._drawing.units import Ticks
from ldexplorer.plots._axes import THEME


def set_title(text: str, plot: Any, _element: Any) -> None:
    plot.state.title.update(text=models.PlainText(text), visible=True)


def set_ticks(side: str, ticks: Ticks, plot: Any, _element: Any) -> None:
    fix_ticks(getattr(plot.state, side)[0], ticks)


def add_key(colours: Colouring, plot: Any, _element: Any) -> None:
    """A bar of the points' colours, labelled with values or levels."""
    if plot.state.select(name="key"):
        return
    *palette, grey = colours.palette("light")
    if (ticks := colours.ticks) is None:
        texts = [*colours.levels, *filter(None, [colours.grey])]
        palette = [*palette[: len(colours.levels)], grey][: len(texts)][::-1]
        ticks = {1 - (k + 0.5) / len(texts): shortened(text, 18) for k, text in enumerate(texts)}
    mapper = models.LinearColorMapper(palette, low=0, high=1)
    title = models.PlainText(shortened(colours.title))
    bar = models.ColorBar(color_mapper=mapper, title=title, width=14, name="key")
    fix_ticks(bar, ticks)
    plot.state.add_layout(bar, "right")


def add_words(xy: Floats, texts: list[str], colour: str, plot: Any, _element: Any) -> None:
    """Words beside places on the plot."""
    source = models.ColumnDataSource({"x": xy[:, 0], "y": xy[:, 1], "text": texts})
    labels = models.LabelSet(x="x", y="y", text="text", source=source, x_offset=9, y_offset=6)
    labels.update(text_color=colour, text_font_size=value("13px"), text_font_style="bold")
    labels.update(background_fill_color=THEME.paper, background_fill_alpha=0.8)
    plot.state.add_layout(labels)

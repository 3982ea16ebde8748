"""The key to the points' colours."""

from markupsafe import Markup

from ldexplorer._drawing.colouring import Colouring
from ldexplorer.analysis.internal import shortened
from ldexplorer.ui.widgets.controls import swatch

_LEGEND = Markup('<div class="legend colours" role="group" aria-label="Colours">{}</div>')
_TICK = Markup('<span style="left: {:.1%}">{}</span>')
_RAMP = Markup('<span class="ramp" style="--ramp: {}">{}</span>')


def legend_of(colours: Colouring, theme: str) -> Markup:
    """Empty where the colours are the clusters', which the modes' names explain."""
    *palette, grey = colours.palette(theme)
    parts = [Markup("<b>{}</b>").format(shortened(colours.title, 60))] if colours.title else []
    if colours.ticks is not None:
        ticks = Markup().join(_TICK.format(*tick) for tick in colours.ticks.items())
        parts.append(_RAMP.format(", ".join(palette[::7]), ticks))
    entries = [
        *zip(palette, colours.levels, strict=False),
        *([(grey, colours.grey)] if colours.grey else []),
    ]
    parts += [
        Markup("<span>{}</span>").format(swatch(colour, shortened(text, 30)))
        for colour, text in entries
    ]
    return _LEGEND.format(Markup().join(parts)) if parts else Markup()

"""The key to the points' colours."""

from markupsafe import Markup

from ldexplorer._common.wording import shortened
from ldexplorer._drawing.colouring import Colouring
from ldexplorer.ui.widgets.markup import element, group, swatch


def legend_of(colours: Colouring, theme: str) -> Markup:
    """Empty where the colours are the clusters', which the modes' names explain."""
    *palette, grey = colours.palette(theme)
    parts = [element("b", shortened(colours.title, 60))] if colours.title else []
    if colours.ticks is not None:
        ticks = (
            element("span", text, style=f"left: {at:.1%}") for at, text in colours.ticks.items()
        )
        ramp = f"--ramp: {', '.join(palette[::7])}"
        parts.append(element("span", *ticks, class_="ramp", style=ramp))
    entries = list(zip(palette, colours.levels, strict=False))
    if colours.grey:
        entries.append((grey, colours.grey))
    parts += [element("span", swatch(colour, shortened(text, 30))) for colour, text in entries]
    return (
        group("legend colours", *parts, role="group", aria_label="Colours") if parts else Markup()
    )

"""Light and dark colours, and how a Bokeh figure wears them."""

from pathlib import Path
from typing import Any, NamedTuple

from bokeh.models import Axis, ColorBar, Legend, PlainText
from bokeh.palettes import interp_palette
from bokeh.plotting import figure

FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, 'DejaVu Sans', sans-serif"


class Theme(NamedTuple):
    """Each field is also a CSS variable, such as ``--ldx-ink``."""

    paper: str
    panel: str
    ink: str
    muted: str
    rule: str
    accent: str
    warning: str
    peak: str  # the densest part of a surface; grey, which leaves hue to the clusters

    @property
    def surface(self) -> tuple[str, ...]:
        return interp_palette((self.paper, self.peak), 256)


THEMES = {
    "light": Theme(
        "#ffffff", "#f4f6f9", "#1b2430", "#566273", "#d5dbe3", "#0b62a8", "#a13c00", "#2b3a52"
    ),
    "dark": Theme(
        "#12161c", "#1b212a", "#e8ecf1", "#a3aebd", "#37414f", "#6cb6f5", "#ffb077", "#c9d3e0"
    ),
}


def asset(name: str) -> str:
    return (Path(__file__).parent / "assets" / name).read_text(encoding="utf-8")


def css_variables(settings: Any) -> dict[str, str]:
    colours = {f"--ldx-{name}": value for name, value in THEMES[settings.theme]._asdict().items()}
    theme = THEMES[settings.theme]
    bokeh = {
        "--bokeh-icon-color": theme.muted,
        "--tooltip-color": theme.paper,
        "--tooltip-text": theme.ink,
    }
    size = "18px" if settings.present else "13.5px"
    return {
        **colours,
        "--ldx-size": size,
        "--ldx-font": FONT,
        "color-scheme": settings.theme,
        **bokeh,
    }


def new_figure(**options: Any) -> Any:
    """A figure with no logo and, unless asked for, no toolbar."""
    options = {"tools": "", "toolbar_location": None, "sizing_mode": "stretch_width", **options}
    plot = figure(**options)
    plot.toolbar.logo = None
    plot.center = []  # no grid lines
    return plot


def _parts(plot: Any, kind: type, sides: str = "below above left right center") -> list[Any]:
    """Like ``plot.select``, but without its slow walk through every model of the plot."""
    return [p for side in sides.split() for p in getattr(plot, side) if isinstance(p, kind)]


def label_axes(plot: Any, titles: tuple[str, str]) -> None:
    """Titles are plain text: Bokeh would read ``$$`` in a string as mathematics."""
    for sides, title in zip(("below above", "left right"), titles, strict=True):
        axis = _parts(plot, Axis, sides)[0]
        if not {"$", "\\"} & {*title}:
            axis.axis_label = title
        elif not isinstance(axis.axis_label, PlainText) or axis.axis_label.text != title:
            # A new model makes Bokeh index the whole page again, so it is made only if needed.
            axis.axis_label = PlainText(title)


def style_figure(plot: Any, settings: Any) -> None:
    theme = THEMES[settings.theme]
    small, large = ("16px", "19px") if settings.present else ("12px", "13px")

    def text(prefix: str, size: str, colour: str) -> dict[str, str]:
        style = {"color": colour, "font": FONT, "font_size": size, "font_style": "normal"}
        return {f"{prefix}text_{name}": value for name, value in style.items()}

    plot.update(
        background_fill_color=theme.paper,
        border_fill_color=theme.paper,
        outline_line_color=theme.rule,
    )
    if plot.title is not None:
        plot.title.update(**text("", large, theme.ink))
    ticks = {"major_tick_line_color": theme.rule, **text("major_label_", small, theme.muted)}
    for axis in _parts(plot, Axis):
        axis.update(axis_line_color=theme.rule, minor_tick_line_color=None, **ticks)
        axis.update(**text("axis_label_", large, theme.ink))
    for bar in _parts(plot, ColorBar):
        bar.update(background_fill_color=None, **ticks, **text("title_", large, theme.ink))
    for legend in _parts(plot, Legend):
        legend.update(background_fill_color=theme.paper, border_line_color=theme.rule)
        legend.update(**text("label_", small, theme.ink))

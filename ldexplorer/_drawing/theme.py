"""Light and dark colours."""

from typing import NamedTuple

from bokeh.palettes import interp_palette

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

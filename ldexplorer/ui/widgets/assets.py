"""Style sheets and scripts, and the variables through which the theme reaches them."""

from typing import Any

from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer.ui._shims import ASSETS


def asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


def css_variables(settings: Any) -> dict[str, str]:
    theme = THEMES[settings.theme]
    return {
        **{f"--ldx-{name}": value for name, value in theme._asdict().items()},
        "--ldx-size": "18px" if settings.present else "13.5px",
        "--ldx-font": FONT,
        "color-scheme": settings.theme,
        "--bokeh-icon-color": theme.muted,
        "--tooltip-color": theme.paper,
        "--tooltip-text": theme.ink,
    }

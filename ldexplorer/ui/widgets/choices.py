"""Menus, in a `Form`, for the settings that change the meaning of a result."""

from collections.abc import Callable
from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.form import menu, number

_SCALES = {"auto": "Automatic", "none": "None", "standard": "Standard", "robust": "Robust"}
_SHARES = {k / 1000: f"The strangest {k / 10:g}%" for k in (1, 5, 10, 20, 50, 100)}
# For each setting, its label and the title of each value.
_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "gaps": ("Rows with gaps", {"fill": "Fill from similar rows", "drop": "Leave out"}),
    "transforms": ("Skewed columns", {"auto": "Even out", "none": "Leave as they are"}),
    "scale": ("Scaling", _SCALES),
    "exact": ("Large tables", {False: "Sample when needed", True: "Insist on exact"}),
    "outliers": ("Mark as noise", {None: "No rows", **_SHARES}),
}


def choice_menu(session: Session, name: str) -> Markup:
    """It shows what the picture was made with, which "auto" may have chosen."""
    (label, titles), scene = _CHOICES[name], session.scene
    value: Any = getattr(session.settings, name)
    if name in ("gaps", "scale"):
        value = scene.found.settings[name]
    entries: list[tuple[object, str]] = list(enumerate(titles.values()))
    if value in list(titles):
        return menu(name, label, entries, list(titles).index(value))
    other = f"The strangest {100 * value:g}%" if name == "outliers" else "As set"
    return menu(name, label, [*entries, ("", other)], "")


def choice_actions(session: Session) -> dict[str, Callable[[str], object]]:
    def choose(name: str, position: str) -> None:
        values = list(_CHOICES[name][1])
        if (k := number(position, len(values))) is not None:
            setattr(session.settings, name, values[k])

    return {name: partial(choose, name) for name in _CHOICES}

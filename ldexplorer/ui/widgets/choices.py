"""Menus, in a `Form`, for the settings that change the meaning of a result."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from markupsafe import Markup

from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.form import menu, number


class Choice(NamedTuple):
    label: str
    titles: dict[Any, str]  # by value


_CHOICES = {
    "gaps": Choice("Rows with gaps", {"fill": "Fill from similar rows", "drop": "Leave out"}),
    "transforms": Choice("Skewed columns", {"auto": "Even out", "none": "Leave as they are"}),
    "scale": Choice(
        "Scaling",
        {"auto": "Automatic", "none": "None", "standard": "Standard", "robust": "Robust"},
    ),
    "exact": Choice("Large tables", {False: "Sample when needed", True: "Insist on exact"}),
    "outliers": Choice(
        "Mark as noise",
        {
            None: "No rows",
            **{k / 1000: f"The strangest {k / 10:g}%" for k in (1, 5, 10, 20, 50, 100)},
        },
    ),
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
        values = list(_CHOICES[name].titles)
        if (k := number(position, len(values))) is not None:
            setattr(session.settings, name, values[k])

    return {name: partial(choose, name) for name in _CHOICES}

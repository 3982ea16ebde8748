"""Menus, in a `Form`, for the settings that change the meaning of a result."""

from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.markup import Form, field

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
# The settings that give one column a part other than being clustered, with a label and help.
COLUMN_SETTINGS = {
    "classes": ("Known classes", "To score the clusters against."),
    "weights": ("Row weights", "Counts, or survey weights."),
    "known": ("A few labels", "They guide the choice, and name the clusters."),
}


def choice_menu(form: Form, session: Session, name: str) -> Markup:
    """It shows what the picture was made with, which "auto" may have chosen."""
    label, titles = _CHOICES[name]
    entries, value = list(titles.items()), getattr(session.settings, name)
    if name in ("gaps", "scale"):
        value = session.scene.found.settings[name]
    if value not in list(titles):
        other = f"The strangest {100 * value:g}%" if name == "outliers" else "As set"
        entries.append((value, other))
    return form.menu(label, entries, value, partial(setattr, session.settings, name))


def column_menu(form: Form, session: Session, setting: str) -> Markup:
    """For one of the ``COLUMN_SETTINGS``."""
    settings, table = session.settings, session.data.table

    def choose(name: str | None) -> None:
        # Clustering on the answers would flatter the scores.
        others = [column for column in settings.columns if column != name]
        settings.param.update({setting: name, "columns": others or settings.columns})

    label, help = COLUMN_SETTINGS[setting]
    names = table.numeric if setting == "weights" else table.frame.columns
    entries = [(None, "(none)"), *zip(names, names, strict=True)]
    return field(form.menu(label, entries, getattr(settings, setting), choose), help)

"""Menus, in a `Form`, for the settings that change the meaning of a result."""

from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer._drawing.data import Data
from ldexplorer.tables import TRANSFORMS
from ldexplorer.tables.internal import is_vector
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.markup import Form, field

_SCALES = {
    "auto": "Auto",
    "none": "None",
    "standard": "Standard (mean, sd)",
    "robust": "Robust (median, IQR)",
}
_GAPS = {"fill": "Fill from similar rows", "drop": "Leave the rows out"}
_SHARES = {k / 1000: f"The strangest {k / 10:g}%" for k in (1, 5, 10, 20, 50, 100)}
# For each setting, its label and the title of each value.
_CHOICES: dict[str, tuple[str, dict[Any, str]]] = {
    "gaps": ("Gaps", _GAPS),
    "transforms": ("Transforms", {"none": "None", "auto": "Choose for me"}),
    "scale": ("Scaling", _SCALES),
    "exact": ("Large tables", {False: "Sample when needed", True: "Insist on exact"}),
    "outliers": ("Mark as noise", {None: "No rows", **_SHARES}),
}
SCALING = {
    "none": "Not scaled: a column with a wider spread counts for more.",
    "standard": "Each column is divided by its standard deviation. Axes keep their units.",
    "robust": "Each column is divided by its interquartile range. Axes keep their units.",
}
# The settings that give one column a part other than being clustered, with a label and help.
COLUMN_SETTINGS = {
    "classes": ("Known classes", "To score the clusters against."),
    "weights": ("Row weights", "Counts, or survey weights."),
    "known": ("A few labels", "They guide the choice, and name the clusters."),
}


def transformed(data: Data) -> dict[str, str]:
    """What is done to each clustered column of numbers."""
    numeric, columns = set(data.table.numeric), data.features.prepared.items()
    return {k: one.transform for k, one in columns if k in numeric and one.transform in TRANSFORMS}


def choice_menu(form: Form, session: Session, name: str) -> Markup:
    """For one of the ``_CHOICES``. A value that is not on offer gets an entry of its own."""
    label, titles = _CHOICES[name]
    entries, value = list(titles.items()), getattr(session.settings, name)
    if name == "transforms":
        kinds = transformed(session.data or session.scene.data).values()
        if count := sum(kind != "none" for kind in kinds):
            entries.insert(0, (value, f"On {counted(count, 'column')}"))
        value = entries[0][0]
    elif value not in titles:
        entries.append((value, f"The strangest {100 * value:g}%"))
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
    names = [name for name in names if not is_vector(table.frame[name])]
    entries = [(None, "(none)"), *zip(names, names, strict=True)]
    return field(form.menu(label, entries, getattr(settings, setting), choose), help)

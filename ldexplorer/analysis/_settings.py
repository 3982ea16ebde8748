"""The keywords of ``cluster_table``, by the step that each one steers."""

from collections.abc import Mapping
from typing import Any

from ldexplorer._base.wording import quoted
from ldexplorer.clustering.internal import Setting

PREPARING = ("columns", "classes", "scale")
SPACE = ("exact", "reference_size", "random_state")
METHOD = Setting._fields
NAMES = (*PREPARING, *SPACE, *METHOD)

# Giving one of these sets aside the earlier setting that would overrule it.
_RIVALS = {"q": "tau", "prominence": "n_clusters", "n_clusters": "prominence"}


def over(earlier: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """``given`` laid over ``earlier``. None withdraws a setting."""
    overruled = {_RIVALS.get(name) for name, value in given.items() if value is not None}
    kept = {name: value for name, value in earlier.items() if name not in overruled}
    return {name: value for name, value in {**kept, **given}.items() if value is not None}


def saved_settings(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Those settings of a saved exploration that decide its clusters."""
    settings = {name: value for name in NAMES if (value := saved.get(name)) not in (None, "")}
    for name, value in settings.items():
        if not isinstance(value, list if name == "columns" else str | int | float):
            raise ValueError(
                f"The saved setting {name} is {quoted(value)}. Save the exploration again."
            )
    return settings


def among(settings: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    return {name: settings[name] for name in names if name in settings}

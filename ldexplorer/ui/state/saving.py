"""The dashboard's settings as a saved exploration holds them, and back."""

from collections.abc import Mapping
from typing import Any

from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import SPACE_NAMES, saved_names
from ldexplorer.ui.state.settings import VIEW_NAMES, Settings, accepted, defaults_of, values_of

# The file holds the rows themselves, and must open with its controls and outside any lesson.
_NOT_SAVED = ("name", "data", "n", "seed", "lesson", "controls")
_NOT_SETTINGS = ("colours", "example")  # each is dealt with on loading
_ADDED_LATER = (
    *("transforms", "gaps", *SPACE_NAMES, "reference_size", "random_state", "outliers", "edits"),
    *("weights", "known"),
    *("axes", "components", "names", "colour", "colour_column", "isolated"),
)


def settings_to_save(scene: Scene, settings: Settings) -> dict[str, Any]:
    """Where the settings have moved on, the picture's own values are kept."""
    data, found = scene.data, scene.found.settings
    values = {
        **values_of(settings, Settings.param),
        **data.chosen,
        **scene.request.method._asdict(),
        **{name: getattr(scene.request, name) for name in VIEW_NAMES},
        # The dashboard's budgets are tighter than the library's, so it may sample sooner.
        "exact": found.get("exact", "auto"),
        "reference_size": found.get("reference_size"),
        "colours": scene.slots.tolist(),
    }
    # Left out while unused, so that the first release opens such a file with no complaint.
    unused = [name for name, usual in defaults_of(_ADDED_LATER).items() if values[name] == usual]
    saved = {name: value for name, value in values.items() if name not in (*_NOT_SAVED, *unused)}
    if data.example is not None:
        saved |= {"example": values["data"], "n": values["n"], "seed": values["seed"]}
    return saved


def restored(saved: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The settings that a file asks for, with its ``colours``, and a note on each that is bad."""
    wanted: dict[str, Any] = {}
    for name, value in saved.items():
        known = Settings.param.objects(False).get(name)
        left_to_us = (value is None and not (known and known.allow_None)) or (
            value == "auto" and name in ("q", "s")
        )
        if not left_to_us and name not in (*_NOT_SAVED, *_NOT_SETTINGS):
            wanted[name] = False if (name, value) == ("exact", "auto") else value
    if isinstance(wanted.get("selection"), list):
        rows = wanted["selection"]
        wanted["selection"] = [row for row in rows if type(row) is int and 0 <= row < 2**31]
    if isinstance(wanted.get("names"), dict):
        wanted["names"] = saved_names(wanted)
    values, notes = accepted(wanted)
    colours = saved.get("colours")
    if isinstance(colours, list) and all(type(k) is int and 0 <= k < 10**6 for k in colours):
        values["colours"] = colours
    return values, notes

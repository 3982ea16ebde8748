"""Settings written down and read back: as a page's address, and in a saved exploration.

A link names examples only, never a file or its data.
"""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

import param

from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import Keywords, saved_names
from ldexplorer.ui.state.lesson import preset_under
from ldexplorer.ui.state.settings import VIEW_NAMES, Settings, accepted, example_defaults, values_of
from ldexplorer.ui.state.state import State

_DEFAULTS = Settings()
_LINKED = [name for name in _DEFAULTS.param if name not in ("name", "selection", "names", "edits")]
_OF_ANY_TABLE = ("tool", "lesson", "theme", "present", "controls", "layers")
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
# The file holds the rows themselves, and must open with its controls and outside any lesson.
_NOT_SAVED = ("name", "data", "n", "seed", "lesson", "controls")
_NOT_SETTINGS = ("colours", "example")  # each is dealt with on loading
_ADDED_LATER = (
    *("transforms", "gaps", *Keywords.SPACE, "reference_size", "random_state", "outliers", "edits"),
    *("weights", "known"),
    *("axes", "components", "names", "colour", "colour_column", "isolated"),
)


def _parsed(name: str, text: str) -> Any:
    kind = _DEFAULTS.param[name]
    if isinstance(kind, param.Boolean):
        return _TRUTH[text.lower()]
    if isinstance(kind, param.List | param.ListSelector):
        return text.split(",") if text else []
    if not text and kind.allow_None:
        return None
    if name == "transforms" and ":" in text:
        return dict(pair.rsplit(":", 1) for pair in text.split(","))
    if isinstance(kind, param.Tuple):
        return tuple(map(float, text.split(",")))
    if isinstance(kind, param.Integer):
        return int(text)
    return float(text) if isinstance(kind, param.Number) else text


def _written(value: Any) -> str:
    if isinstance(value, dict):
        return ",".join(f"{column}:{kind}" for column, kind in value.items())
    if isinstance(value, list | tuple):
        return ",".join(item if isinstance(item, str) else f"{item:.10g}" for item in value)
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)


def read_query(arguments: Mapping[str, Sequence[bytes]]) -> tuple[dict[str, Any], list[str]]:
    """The valid settings in a request's arguments, and a note on each bad one."""
    wanted: dict[str, Any] = {}
    for name, values in arguments.items():
        if name in _LINKED:
            text = values[-1].decode(errors="replace")
            try:
                wanted[name] = _parsed(name, text)
            except (ValueError, KeyError):
                wanted[name] = text
    return accepted(wanted)


def link_query(state: State, **instead: Any) -> str:
    """The query string that reopens what is on show, with any settings given instead.

    It has the example, q and s, and whatever differs from the defaults and the presets.
    """
    example, data = state.settings.data, state.data
    usual = preset_under({"data": example, "lesson": state.settings.lesson})
    if example is not None and data is not None:
        usual = data.cache.get(example, lambda: example_defaults(example)) | usual
    values = values_of(state.settings, _OF_ANY_TABLE if example is None else _LINKED) | instead
    kept = {
        name: _written(value)
        for name, value in values.items()
        if name in ("data", "q", "s") or value != usual.get(name, getattr(_DEFAULTS, name))
    }
    return "?" + urlencode(kept, safe=",:*") if kept else ""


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
    unused = [name for name in _ADDED_LATER if values[name] == getattr(_DEFAULTS, name)]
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

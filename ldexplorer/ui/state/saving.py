"""The dashboard's settings as a saved exploration holds them, and back."""

from collections.abc import Mapping
from typing import Any

from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.state.settings import VIEW_NAMES, Settings, accepted, values_of

# The file holds the rows themselves, and must open with its controls and outside any lesson.
_NOT_SAVED = ("name", "data", "n", "seed", "lesson", "controls")
# The engine picks its own sample, and colours are read from the table when it is first drawn.
_NOT_SETTINGS = ("reference_size", "colours", "example")


def estimator_parameters(scene: Scene) -> dict[str, Any]:
    """What makes ``LocalDepthClustering`` give the scene's labels, less what has no effect."""
    method = scene.request.method._asdict()
    if method["depth"] != "skeleton":
        del method["beta"]
    parameters = {name: value for name, value in method.items() if value}
    if (sample := scene.result.reference_rows) is not None:
        # The dashboard's budgets are tighter than the estimator's, so it may sample sooner.
        parameters |= {"exact": False, "reference_size": len(sample)}
    elif scene.data.settings["exact"]:
        parameters["exact"] = True
    return parameters


def settings_to_save(scene: Scene, settings: Settings) -> dict[str, Any]:
    """Where the settings have moved on, the picture's own values are kept."""
    values = {
        **values_of(settings, Settings.param),
        **scene.data.settings,
        **scene.request.method._asdict(),
        **{name: getattr(scene.request, name) for name in VIEW_NAMES},
        "exact": "auto",  # as the estimator and the command spell it
        **estimator_parameters(scene),
        "colours": scene.slots.tolist(),
    }
    saved = {name: value for name, value in values.items() if name not in _NOT_SAVED}
    if scene.data.example is not None:
        saved |= {"example": values["data"], "n": values["n"], "seed": values["seed"]}
    return saved


def restored(saved: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The settings that a file asks for, and a note on each that cannot be used."""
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
    if isinstance(names := wanted.get("names"), dict):  # JSON has only text for keys
        wanted["names"] = {int(k): v for k, v in names.items() if k.isdecimal() and len(k) < 10}
    return accepted(wanted)

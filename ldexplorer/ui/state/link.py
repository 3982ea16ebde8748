"""Settings as a page's address, and back. A link names examples only, never a file or its data."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

import param

from ldexplorer.ui.state.lesson import preset_under
from ldexplorer.ui.state.loading import example_defaults
from ldexplorer.ui.state.settings import Settings, accepted, values_of
from ldexplorer.ui.state.state import State

_DEFAULTS = Settings()
_LINKED = [name for name in _DEFAULTS.param if name not in ("name", "selection", "names", "edits")]
_OF_ANY_TABLE = ("tool", "lesson", "theme", "present", "controls", "layers")
_TRUTH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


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
        return ",".join(f"{item:.10g}" if isinstance(item, float) else item for item in value)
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

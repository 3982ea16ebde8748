"""Python code that gives the labels on screen. Users' text enters it only through ``repr``."""

import math
import re
from collections.abc import Mapping
from textwrap import wrap
from typing import Any

import numpy as np

from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import Details
from ldexplorer.ui.state.source import source_of

_WIDTH = 88
_PIECE = re.compile(r".{1,80}(?:[, ]|$)")  # of an edit, that fits a line


def script_for(scene: Scene, stem: str) -> str:
    """It leaves ``labels``, one for each clustered row, and ``result``, the whole table."""
    data, settings = scene.data, scene.found.settings
    table, source = data.table, source_of(data.table)
    lines = ["from ldexplorer import cluster_table", ""]
    if (example := data.example) is not None:
        drawn = "".join(f", {k}={data.settings[k]:d}" for k in ("n", "seed") if example.simulated)
        lines[0] += ", datasets"
        origin = f"datasets.load({example.name!r}{drawn}).frame"
    elif (source or table).name and table.detected.format not in ("array", "frame", "ldx"):
        origin = repr((source and source.path) or table.name)
    else:
        lines.append("# Save the exploration beside this code.")
        origin = repr(f"{stem}.ldx")
        settings = {name: value for name, value in settings.items() if name not in table.options}
    unused = {"r": 0, "depth": "lens", "random_state": 0, "metric": "euclidean", "gaps": "drop"}
    if settings.get("depth") != "skeleton":
        unused["beta"] = settings.get("beta")
    if data.settings["transforms"] is None:
        unused["transforms"] = "none"
    if origin.endswith(".ldx'"):  # its saved settings would replace any default left out
        unused = {}
    given = (pair for pair in settings.items() if pair not in unused.items() and pair[0] != "edits")
    arguments = [origin, *(f"{name}={_literal(value)}" for name, value in given)]
    if len(call := f"found = cluster_table({', '.join(arguments)})") <= _WIDTH:
        lines.append(call)
    else:
        lines += ["found = cluster_table(", *(f"    {argument}," for argument in arguments), ")"]
    if outcomes := Details(scene.found).edited.outcomes:
        lines.append("edits = [  # rows are counted from 0")
        for outcome in outcomes:
            lines += [f"    # {line}" for line in wrap(outcome.sentence, _WIDTH - 6)]
            lines += [f"    {piece!r}" for piece in _PIECE.findall(outcome.edit)]
            lines[-1] += ","
        lines += ["]", 'found = found.with_settings(edits="; ".join(edits))']
    # Labelled rows would name the clusters that have no name on screen.
    if names := {k: name for k, name in enumerate(scene.names) if name or "known" in settings}:
        lines.append(f"found = found.named({_literal(names)})")
    lines += ["labels = found.labels[found.features.rows]", "result = found.frame"]
    return "\n".join(lines) + "\n"


def _literal(value: Any) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_literal(k)}: {_literal(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    return repr(value)

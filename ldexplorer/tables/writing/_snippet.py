"""Python code that reproduces a clustering."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

_WIDTH = 88


def python_snippet(
    *,
    file: str | None = None,
    load: str | None = None,
    imports: Sequence[str] = (),
    options: Mapping[str, Any] | None = None,
    columns: Sequence[str],
    scale: str,
    parameters: Mapping[str, Any],
) -> str:
    """A script that leaves `labels`, one for each clustered row, and `result`, the whole table.

    Give either `file`, a name that is quoted, or `load`, an expression for a table or frame.
    `load` and the `imports` lines that it needs are copied as code, so they must never hold
    users' text. `options` go to `read_table`, and `parameters` to the estimator.
    """
    if (file is None) == (load is None):
        raise ValueError("Give either file or load, to say where the table comes from.")
    chosen = {"columns": list(columns), "scale": scale}
    lines = [
        "from ldexplorer import LocalDepthClustering, read_table",
        "from ldexplorer.tables import label_table, prepare",
        *imports,
        "",
        _call("table = read_table", [load or _literal(file)], options or {}),
        _call("features = prepare", ["table"], chosen),
        _call("model = LocalDepthClustering", [], parameters),
        "labels = model.fit_predict(features.X)",
        "result = label_table(table, features.rows, labels)",
    ]
    return "\n".join(lines) + "\n"


def _call(start: str, arguments: list[str], keywords: Mapping[str, Any]) -> str:
    for key in keywords:
        if not key.isidentifier():
            raise ValueError(f"{key!r} is not the name of an argument.")
    arguments = [*arguments, *(f"{key}={_literal(value)}" for key, value in keywords.items())]
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments), ")"])


def _literal(value: object) -> str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_literal, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return f"float('{value}')"
    if value is None or type(value) in (str, int, float, bool):
        return repr(value)
    raise ValueError(f"Cannot write a {type(value).__name__} as code. Give numbers and text.")

"""Preparing a table that has a column of row weights, or another that must not be clustered."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ldexplorer._common.rows import frozen
from ldexplorer._common.wording import counted, quoted
from ldexplorer.tables._shared.columns import as_floats, require_columns
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing._features import Features

_MOST_REPEATED_CELLS = 10_000_000  # beyond this, the repeats are thinned in proportion
_SELDOM_A_COUNT = 20  # for the rarest row of a table


def set_aside(
    table: Table, name: str, setting: str, options: Mapping[str, Any]
) -> tuple[Table, dict[str, Any]]:
    """The table and the keywords of `prepare`, such that the column of a setting is no feature."""
    if not isinstance(name, str):
        raise ValueError(f"{setting} must be a column's name. Add the column to the table first.")
    require_columns(table.frame, [name])
    options = dict(options)
    if not isinstance(columns := options.get("columns"), str | None):
        options["columns"] = [column for column in columns if column != name]
    if isinstance(transforms := options.get("transforms"), Mapping):
        options["transforms"] = {k: kind for k, kind in transforms.items() if k != name}
    table = replace(
        table,
        features=[column for column in table.features if column != name],
        categories=[column for column in table.categories if column != name],
        unselected={**table.unselected, name: f"given as {setting}"},
        kinds={**table.kinds, name: "weight"},  # which is never chosen by default
    )
    return table, options


def with_weights(table: Table, name: str, prepare: Callable[[Table], Features]) -> Features:
    """Whole weights are prepared as repeated rows, and each row then takes its first copy."""
    weights = _weights_in(table, name)
    kept, whole = np.flatnonzero(weights), weights.dtype.kind == "i"
    thinning = max(1.0, weights.sum() * table.frame.shape[1] / _MOST_REPEATED_CELLS)
    copies = np.ceil(weights[kept] / thinning).astype(np.int64) if whole else 1
    source = kept.repeat(copies)
    frame = table.frame.iloc[source].reset_index(drop=True)
    repeated = prepare(replace(table, frame=frame, as_typed={}))
    rows, first = np.unique(source[repeated.rows], return_index=True)
    arrays = {"X": frozen(repeated.X[first]), "filled": frozen(repeated.filled[first])}
    arrays |= {"rows": frozen(rows), "weights": frozen(weights[rows])}
    meaning = "stands for that many identical rows" if whole else "counts in proportion"
    notes = [f"Weighted by {quoted(name)}: each row {meaning}, and sizes are sums of weights."]
    if whole and weights[kept].min() >= _SELDOM_A_COUNT:
        notes[0] += " If these are a survey's weights and not counts, divide them by their mean."
    if lost := len(weights) - len(kept):
        notes.append(f"Left out {counted(lost, 'row')} whose weight is 0 or missing.")
    own = {"notes": (*notes, *repeated.notes), "_frame": table.frame, "_weights_column": name}
    return replace(repeated, original=None, **arrays, **own)  # type: ignore[arg-type]


def _weights_in(table: Table, name: str) -> np.ndarray:
    # Imported here because it loads numba, which reading does not need.
    from ldexplorer.engine.internal import checked_weights

    if table.frame[name].dtype.kind not in "iufb":
        raise ValueError(f"The weights, {quoted(name)}, are not numbers. Choose another column.")
    values = as_floats(table.frame[name])
    values = np.where(np.isnan(values), 0.0, values)
    weights = checked_weights(values, len(values), f"The column of weights, {quoted(name)},")
    return np.ones(len(values), np.int64) if weights is None else weights

"""Saved explorations. docs/saved-format.md describes the file; every version must stay readable."""

from __future__ import annotations

import io
import json
import os
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._common.files import write_atomically
from ldexplorer.tables._shared.columns import DATES, KINDS, holds_numbers, numeric_columns
from ldexplorer.tables._shared.limits import Limits, RefusedError, enforce, open_zip, read_member
from ldexplorer.tables._shared.table import Reading, Table

if TYPE_CHECKING:
    import pandas as pd

_FORMAT = "ldexplorer exploration"
_VERSION = 3
# Settings that earlier readers would ignore, with the value at which that does no harm.
_SINCE_VERSION_2: dict[str, Any] = {
    "metric": "euclidean",
    "neighbours": None,
    "diffusion_time": None,
    "transforms": "none",
    "gaps": "drop",
    "outliers": 0,
    "names": {},
}
_SINCE_VERSION_3: dict[str, Any] = {"edits": "", "weights": "", "known": "", "diffusion_view": ""}
# Readers of format versions 1 and 2 would cluster such columns as plain categories.
_KINDS_SINCE_VERSION_3 = ("answers", "tick", *DATES)
_MANIFEST, _DATA, _AS_TYPED = "exploration.json", "table.parquet", "as_typed.parquet"
_ORIGINALS, _LABELS = "originals.parquet", "labels.parquet"
_MANIFEST_LIMITS = Limits(unpacked_bytes=50_000_000)


def save_exploration(
    table: Table, settings: Mapping[str, Any], path: str | os.PathLike[str], *, labels: Any = None
) -> None:
    """Save a table and its settings, atomically, as one .ldx file that `read_table` opens.

    Parameters
    ----------
    table : Table
    settings : mapping
        Keywords of `cluster_table`, and any other values that JSON can hold.
    path : str or path
        Where to write it. The file has the lowest format version that holds these settings.
    labels : array of int, optional
        The cluster of each row, or -1. Opened with these settings, the file always gives them.
    """
    write_atomically(path, exploration_bytes(table, settings, labels))


def exploration_bytes(table: Table, settings: Mapping[str, Any], labels: Any = None) -> bytes:
    import pandas as pd

    from ldexplorer.tables._shared.arrow import as_text
    from ldexplorer.tables._shared.parquet import parquet_bytes

    options = {**table.saved_options, **table.options}
    manifest = {
        "format": _FORMAT,
        "version": _version_for(table, settings),
        "settings": dict(settings),
        "features": table.features,
        "unselected": dict(table.unselected),
        "classes": table.classes,
        "categories": table.categories,
        "row_names": table.row_names,
        "plan": {"kinds": dict(table.kinds), "units": dict(table.units), "options": options},
    }
    try:
        text = json.dumps(manifest, indent=1, allow_nan=False, default=_plain)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Settings must be finite numbers, text, lists and mappings ({error})."
        ) from None
    enforce(_MANIFEST_LIMITS, unpacked_bytes=len(text))
    columns = dict(table.frame.items())
    rare = {name: column for name, column in columns.items() if _is_rare(column)}
    columns.update((name, as_text(column).to_pandas()) for name, column in rare.items())
    members = {_MANIFEST: text.encode(), _DATA: parquet_bytes(columns)}
    if originals := rare | dict(table.originals):
        members[_ORIGINALS] = parquet_bytes(originals)
    if table.as_typed:
        cells = pd.concat(dict(table.as_typed), names=["column", "row"])
        members[_AS_TYPED] = parquet_bytes(cells.reset_index(name="text"))
    if labels is not None:
        members[_LABELS] = parquet_bytes({"cluster": pd.Series(_checked(labels, len(table.frame)))})
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w") as archive:
        for name, data in members.items():
            # With no date, the same exploration gives the same bytes.
            archive.writestr(zipfile.ZipInfo(name), data)
    return sink.getvalue()


def _version_for(table: Table, settings: Mapping[str, Any]) -> int:
    """The lowest whose readers give the same result."""
    columns = settings.get("columns")
    used = {*table.features, *(columns if isinstance(columns, list | tuple) else ())}

    def uses(later: Mapping[str, Any]) -> bool:
        return any(settings.get(name) not in (None, usual) for name, usual in later.items())

    if uses(_SINCE_VERSION_3) or of_later_kinds(table, used):
        return 3
    plain = all(holds_numbers(column) for name, column in table.frame.items() if name in used)
    return 1 if plain and not uses(_SINCE_VERSION_2) else 2


def of_later_kinds(table: Table, used: Collection[str]) -> list[str]:
    """The columns whose kind bears on the clusters, and was unknown to release 0.2.0."""
    kinds = table.kinds.items()
    return [n for n, k in kinds if k == "filter" or (k in _KINDS_SINCE_VERSION_3 and n in used)]


def _checked(labels: Any, rows: int) -> np.ndarray:
    labels = np.asarray(labels)
    if labels.shape != (rows,) or labels.dtype.kind not in "iu" or labels.min() < -1:
        raise ValueError(f"The labels must be {rows:,} whole numbers from -1, one for each row.")
    return labels.astype(np.int64)


def _is_rare(column: pd.Series) -> bool:
    """Whether a column, such as one of periods or intervals, would not open as it was saved."""
    if column.dtype.name == "category":
        return column.dtype.categories.inferred_type != "string"
    return column.dtype.kind == "c" or column.dtype.name.startswith(("period", "interval"))


def _plain(value: object) -> object:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"got {type(value).__name__}")


def read_exploration(data: bytes, reading: Reading) -> Table:
    import pandas as pd

    from ldexplorer.tables._shared.arrow import exact_series, plain_series, whole
    from ldexplorer.tables._shared.parquet import parquet_table

    limits = reading.limits
    with open_zip(data, limits) as archive:
        manifest = json.loads(read_member(archive, _MANIFEST, _MANIFEST_LIMITS))
        if manifest["format"] != _FORMAT or not isinstance(manifest["settings"], dict):
            raise ValueError(f"{_MANIFEST} is not as documented")
        if manifest["version"] > _VERSION:
            raise RefusedError(
                f"This exploration has format version {manifest['version']}, and this release "
                f"reads up to {_VERSION}. Upgrade ldexplorer to open it."
            )
        stored = parquet_table(read_member(archive, _DATA, limits), limits)
        frame = pd.DataFrame({n: plain_series(whole(stored[n])) for n in stored.column_names})
        if 0 in frame.shape:
            raise ValueError("its table is empty")
        if _ORIGINALS in archive.namelist():
            stored = parquet_table(read_member(archive, _ORIGINALS, limits), limits)
            if len(stored) != len(frame) or not set(stored.column_names) <= set(frame):
                raise ValueError(f"{_ORIGINALS} does not match the table")
            reading.originals = {n: exact_series(whole(stored[n])) for n in stored.column_names}
        if _AS_TYPED in archive.namelist():
            per_cell = Limits(rows=limits.cells, unpacked_bytes=limits.unpacked_bytes)
            cells = parquet_table(read_member(archive, _AS_TYPED, limits), per_cell).to_pandas()
            for name, group in cells.astype({"row": "int64"}).groupby("column", sort=False):
                if name not in frame.columns or not group["row"].between(0, len(frame) - 1).all():
                    raise ValueError(f"{_AS_TYPED} names a cell outside the table")
                reading.as_typed[name] = group.set_index("row")["text"]
        labels = None
        if _LABELS in archive.namelist():
            stored = parquet_table(read_member(archive, _LABELS, limits), limits)
            labels = _checked(stored["cluster"].to_numpy(), len(frame))
    reading.lacks_kinds = manifest.get("plan") is None
    return replace(_as_saved(reading.table(frame), manifest), saved_labels=labels)


def _as_saved(table: Table, saved: dict[str, Any]) -> Table:
    """With the roles that were saved, so that a later release's guesses cannot change them."""
    frame, numeric = table.frame, numeric_columns(table.frame)
    features, classes = list(saved["features"]), saved.get("classes")
    categories, row_names = list(saved.get("categories", ())), saved.get("row_names")
    if not set(features) <= set(numeric) or not {classes, row_names, *categories} <= {None, *frame}:
        raise ValueError("its features or classes are not columns of its table")
    reasons, chosen = saved.get("unselected", {}), set(features)
    plan = saved.get("plan") or {"kinds": {}, "units": {}, "options": {}}
    return replace(
        table,
        features=features,
        numeric=numeric,
        unselected={n: str(reasons.get(n, "as saved")) for n in frame if n not in chosen},
        classes=classes,
        categories=categories,
        row_names=row_names,
        settings=saved["settings"],
        kinds={name: kind for name, kind in plan["kinds"].items() if kind in KINDS},
        units={name: str(unit) for name, unit in plan["units"].items()},
        saved_options=dict(plan["options"]),
    )

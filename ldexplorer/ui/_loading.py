"""Data together with the settings that it opens at. All of this runs off the event loop."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from ldexplorer import datasets
from ldexplorer.tables import Table
from ldexplorer.ui._data import Data, example_data, example_defaults, own_data, table_defaults
from ldexplorer.ui._saving import restored
from ldexplorer.ui._settings import (
    DATA_NAMES,
    METHOD_NAMES,
    NO_MERGING,
    Method,
)
from ldexplorer.ui._source import Refusal, Source, source_of

NEW_AXES = {"window": None, "probe": None}
_NEW_TABLE = {"axes": "columns", "x": None, "y": None, "slice": None, "r": 0.0, **NEW_AXES}


class Loaded(NamedTuple):
    data: Data
    settings: dict[str, Any]
    notes: Sequence[str] = ()


def suggested(data: Data, method: Method, q: Any = "auto", s: Any = "auto") -> Loaded:
    from ldexplorer.clustering import suggest  # brings in scikit-learn, which slows a launch

    found = suggest(data.engine, q=q, s=s, r=method.r, depth=method.depth, beta=method.beta)
    names = ("q", "s", "prominence", "min_cluster_size")
    values = {name: getattr(found, name) or None for name in names}
    return Loaded(data, {**NO_MERGING, **values}, [found.reason])


def load_or_refuse(
    read: Callable[[], Table], wanted: Mapping[str, Any], *context: Any
) -> Loaded | Refusal:
    """A user's file that fails, or leaves a choice open, leads on to the Table tool."""
    table, source = None, read if isinstance(read, Source) else None
    try:
        table = read()
        loaded = _load_table(table, wanted, *context)
    except ValueError as error:
        if (source := source or source_of(table)) is None:
            raise
        return Refusal(str(error), source, table, wanted.get("columns", ()))
    if source is not None and table.ambiguities:
        loaded.settings["tool"] = "table"
    return loaded


def _load_table(
    table: Table,
    wanted: Mapping[str, Any],
    now: dict[str, Any],
    earlier: Sequence[str],
) -> Loaded:
    saved, notes = restored(table.settings)
    values = {**table_defaults(table), **_NEW_TABLE, **NO_MERGING, **saved, **wanted}
    data = own_data(table, {name: values.get(name, now[name]) for name in DATA_NAMES})
    method = Method(*(values.get(name, now[name]) for name in METHOD_NAMES))
    if "q" not in values or "s" not in values:
        chosen = suggested(data, method, values.get("q", "auto"), values.get("s", "auto"))
        values = {**values, **chosen.settings, **saved, **wanted}
        notes += chosen.notes
    return Loaded(data, values, [*earlier, *notes])


def load_example(
    name: str, wanted: Mapping[str, Any], now: dict[str, Any], notes: Sequence[str]
) -> Loaded:
    about, usual = datasets.info(name), example_defaults(name)
    preset = {"data": name, "q": about.q, "s": about.s, **_NEW_TABLE, **NO_MERGING}
    values = {**now, **usual, **preset, **wanted}
    try:
        return Loaded(example_data({key: values[key] for key in DATA_NAMES}), values, notes)
    except ValueError as error:
        # A link may name columns that the example lacks.
        values |= usual
        data = example_data({key: values[key] for key in DATA_NAMES})
        return Loaded(data, values, [*notes, f"{error} The usual columns are used."])

"""Data together with the settings that it opens at. All of this runs off the event loop.

Examples are shared between users; their own tables never are.
"""

import secrets
import numpy as np
from ldexplorer.ui.state.shelf import Shelved, is_example
from ldexplorer.ui.state.source import with_rows
from ldexplorer.ui.state.settings import accepted
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from ldexplorer import datasets
from ldexplorer._drawing.data import Data, Method, engine_options
from ldexplorer.analysis import TableClustering, cluster_table
from ldexplorer.tables import Table, read_table
from ldexplorer.ui.state.saving import restored
from ldexplorer.ui.state.settings import (
    DATA_NAMES,
    METHOD_NAMES,
    NO_MERGING,
    VIEW_NAMES,
    defaults_of,
)
from ldexplorer.ui.state.source import Refusal, Source, source_of

_NEW_TABLE = defaults_of(name for name in (*VIEW_NAMES, "r", *NO_MERGING) if name != "layers")
_AUTOMATIC = {"q": "auto", "s": "auto", **NO_MERGING}
_NOT_KEYWORDS = ("data", "n", "seed", "exact")  # of cluster_table, as they stand
_LARGEST_KEPT_EXAMPLE = 2000

_examples: WeakValueDictionary[str, Data] = WeakValueDictionary()
_kept: deque[Data] = deque(maxlen=4)  # small examples outlive their last user
_lock = threading.Lock()


class Loaded(NamedTuple):
    data: Data
    settings: dict[str, Any]
    notes: Sequence[str] = ()
    parent: str | None = None  # the key of the table whose rows these are


def _chosen_method(found: TableClustering) -> dict[str, Any]:
    return {name: found.settings.get(name) for name in _AUTOMATIC}


def suggested(data: Data, method: Method, **fixed: Any) -> Loaded:
    found = data.opening.with_settings(**{**method._asdict(), **_AUTOMATIC, **fixed})
    return Loaded(data, _chosen_method(found), found.reasons)


def _made(key: str, table: Table, wanted: Mapping[str, Any]) -> Data:
    keywords = {k: wanted[k] for k in (*DATA_NAMES, *METHOD_NAMES) if k not in _NOT_KEYWORDS}
    keywords["columns"] = keywords["columns"] or None
    # A saved exploration's settings are among those wanted, unless the user has changed them.
    bare = replace(table, settings={}) if table.settings else table
    found = cluster_table(bare, **keywords, **engine_options(wanted["exact"]))
    settings = {name: wanted[name] for name in DATA_NAMES}
    settings["columns"] = list(found.features.columns)
    return Data(key, table, found, wanted["data"] and datasets.info(wanted["data"]), settings)


def own_data(key: str, table: Table, wanted: Mapping[str, Any]) -> Data:
    return _made(key, table, {**wanted, "data": None})


def example_data(wanted: Mapping[str, Any]) -> Data:
    key = repr([wanted[name] for name in DATA_NAMES])
    if (data := _examples.get(key)) is None:
        example = datasets.load(wanted["data"], n=wanted["n"], seed=wanted["seed"])
        data = _made(wanted["data"], read_table(example.frame), wanted)
        with _lock:
            data = _examples.setdefault(key, data)
            if len(data.features.rows) <= _LARGEST_KEPT_EXAMPLE:
                _kept.append(data)
    return data


def varied(data: Data, wanted: Mapping[str, Any]) -> Data:
    """The same table, prepared in another way."""
    return example_data(wanted) if data.example else own_data(data.key, data.table, wanted)


def example_defaults(name: str) -> dict[str, Any]:
    example = datasets.load(name, n=2)
    return {"columns": list(example.features), "classes": example.classes, "scale": example.scale}


def load_or_refuse(
    read: Callable[[], Table],
    wanted: Mapping[str, Any],
    now: dict[str, Any],
    notes: Sequence[str],
    shelved: Mapping[str, Shelved],
    key: str | None,
) -> Loaded | Refusal:
    """A user's file that fails, or leaves a choice open, leads on to the Table tool."""
    table, source = None, read if isinstance(read, Source) else None
    try:
        table = read()
        is_new = key is None
        key = key or (given.digest if (given := source_of(table)) else new_key())
        if is_new and (earlier := shelved.get(key)) is not None and not table.settings:
            wanted = {**_carried_over(earlier, table), **wanted}
        loaded = _load_table(key, table, wanted, now, notes)
    except ValueError as error:
        if (source := source or source_of(table)) is None:
            raise
        return Refusal(str(error), source, table, wanted.get("columns", ()))
    if is_new and source is not None and table.ambiguities:
        loaded.settings["tool"] = "table"
    return loaded


def new_key() -> str:
    return secrets.token_hex(12)


def _carried_over(earlier: Shelved, table: Table) -> Mapping[str, Any]:
    """A file that is sent again keeps its names, and all else if it was no longer at hand."""
    if earlier.table is None:
        return {} if table.options else earlier.settings
    same_rows = len(earlier.table.frame) == len(table.frame)
    return {"names": earlier.settings.get("names", {}) if same_rows else {}}


def _load_table(
    key: str, table: Table, wanted: Mapping[str, Any], now: dict[str, Any], earlier: Sequence[str]
) -> Loaded:
    saved, notes = restored(table.settings)
    if (name := example_in(table)) is not None:
        drawn = {key: table.settings[key] for key in ("n", "seed")}
        loaded = load_example(name, {**saved, **drawn, **wanted}, now, [*earlier, *notes])
        # Its own copy of the shared example, whose table holds the saved colours.
        shown = replace(loaded.data.table, settings=table.settings)
        return loaded._replace(data=replace(loaded.data, table=shown))
    usual: dict[str, Any] = {"columns": [], "classes": table.classes, "scale": "auto"}
    values = {**usual, **_NEW_TABLE, **_AUTOMATIC, **saved, **wanted}
    data = own_data(key, table, now | values)
    values |= _chosen_method(data.opening)
    return Loaded(data, values, [*earlier, *notes, *data.opening.reasons])


def example_in(table: Table) -> str | None:
    """The example that an exploration was saved from, if this release makes the same rows."""
    saved = table.settings
    name, (drawn, _) = saved.get("example"), accepted({k: saved.get(k) for k in ("n", "seed")})
    if not isinstance(name, str) or not is_example(name) or len(drawn) < 2:
        return None
    if datasets.info(name).simulated and drawn["n"] != len(table.frame):
        return None
    rows = read_table(datasets.load(name, **drawn).frame).frame
    return name if rows.astype(object).equals(table.frame.astype(object)) else None


def load_rows(data: Data, rows: Any, title: str, now: dict[str, Any]) -> Loaded:
    """Some rows on their own: the same columns, with everything else chosen afresh."""
    if len(rows := np.unique(rows)) < 2:
        raise ValueError("Clustering needs at least two rows. Choose a larger cluster.")
    table = with_rows(data.table, rows, f"{title} of {data.title}")
    wanted = {name: data.settings[name] for name in ("columns", "classes")}
    return _load_table(new_key(), table, wanted, now, ())._replace(parent=data.key)


def load_example(
    name: str, wanted: Mapping[str, Any], now: dict[str, Any], notes: Sequence[str]
) -> Loaded:
    about = datasets.info(name)
    preset = {"data": name, "q": about.q, "s": about.s, **example_defaults(name), **_NEW_TABLE}
    try:
        return Loaded(example_data({**now, **preset, **wanted}), {**preset, **wanted}, notes)
    except ValueError as error:
        # A link may name columns that the example lacks, or a setting that is out of reach.
        values = {**wanted, **preset, "exact": False}
        return Loaded(example_data(now | values), values, [*notes, f"{error} The preset is used."])

"""Data together with the settings that it opens at. All of this runs off the event loop.

Examples are shared between users; their own tables never are.
"""

import secrets
import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from ldexplorer import datasets
from ldexplorer._drawing.data import Data, Method, budgets_for
from ldexplorer.analysis import TableClustering, cluster_table
from ldexplorer.analysis.internal import (
    PREPARING_NAMES,
    SPACE_NAMES,
    WALK_NAMES,
    as_saved,
    is_automatic,
    names_a_walk,
)
from ldexplorer.tables import Table, read_table
from ldexplorer.tables.internal import latitude_longitude
from ldexplorer.ui.state.saving import restored
from ldexplorer.ui.state.settings import (
    DATA_NAMES,
    METHOD_NAMES,
    NO_MERGING,
    VIEW_NAMES,
    accepted,
    defaults_of,
)
from ldexplorer.ui.state.shelf import Shelved, is_example, made_by_hand
from ldexplorer.ui.state.source import Refusal, Source, has_rows_of, source_of, with_rows

_NEW_TABLE = defaults_of({*VIEW_NAMES, *NO_MERGING, "r", "outliers", "edits"} - {"layers"})
_AS_THEY_ARE = defaults_of(
    ("weights", "known", "transforms", "gaps", *SPACE_NAMES, "reference_size", "random_state")
)
_OPEN_CHOICES = dict.fromkeys(("transforms", "gaps", *SPACE_NAMES))  # None is for cluster_table
_FRESH = {"scale": "auto", "depth": "lens", "exact": False}
CHOOSE_AGAIN = {"q": "auto", "s": "auto", **NO_MERGING}
_LARGEST_KEPT_EXAMPLE = 2000

_examples: WeakValueDictionary[str, Data] = WeakValueDictionary()
_kept: deque[Data] = deque(maxlen=4)  # small examples outlive their last user
_lock = threading.Lock()


class Loaded(NamedTuple):
    data: Data
    settings: dict[str, Any]
    notes: Sequence[str] = ()
    parent: str | None = None  # the key of the table whose rows these are
    chosen: TableClustering | None = None  # the clusters, if q and s were just chosen


def method_found(found: TableClustering) -> dict[str, Any]:
    """q, s and the merging, whether they were given or chosen."""
    settings = found.settings
    return {name: settings.get(name) for name in CHOOSE_AGAIN}


def _settings_found(found: TableClustering, wanted: Mapping[str, Any]) -> dict[str, Any]:
    """The data's settings with each choice filled in. Scale stays "auto", for other columns."""
    chosen, settings = found.settings, {name: wanted[name] for name in DATA_NAMES}
    settings |= {name: chosen.get(name) for name in ("columns", "gaps", *SPACE_NAMES)}
    if wanted["scale"] != "auto":
        settings["scale"] = chosen["scale"]
    if wanted["transforms"] or is_automatic(wanted) or not found.table.features:
        settings["transforms"] = chosen["transforms"]
    return settings


def _made(key: str, table: Table, wanted: Mapping[str, Any]) -> Data:
    names = (*PREPARING_NAMES, *SPACE_NAMES, "random_state", *METHOD_NAMES)
    keywords = {name: wanted[name] for name in names} | budgets_for(wanted["exact"])
    keywords["columns"] = keywords["columns"] or None
    if wanted["reference_size"] and not wanted["exact"]:
        keywords |= {"exact": False, "reference_size": wanted["reference_size"]}
    # A saved exploration's settings are among those wanted, unless the user has changed them.
    found = cluster_table(replace(table, settings={}) if table.settings else table, **keywords)
    automatic = wanted["metric"] == "auto" or (wanted["metric"] is None and is_automatic(wanted))
    example = datasets.info(key) if is_example(key) else None
    return Data(key, table, found, example, _settings_found(found, wanted), automatic)


def own_data(key: str, table: Table, wanted: Mapping[str, Any]) -> Data:
    return _made(key, table, {**wanted, "data": None})


def example_data(wanted: Mapping[str, Any]) -> Data:
    chooses = is_automatic(wanted) or wanted["metric"] == "auto"
    key = repr([wanted[name] for name in (*DATA_NAMES, *(METHOD_NAMES if chooses else ()))])
    if (data := _examples.get(key)) is None:
        example = datasets.load(wanted["data"], n=wanted["n"], seed=wanted["seed"])
        data = _made(wanted["data"], read_table(example.frame), wanted)
        with _lock:
            data = _examples.setdefault(key, data)
            if len(data.features.rows) <= _LARGEST_KEPT_EXAMPLE:
                _kept.append(data)
    return data


def reload_with(data: Data, now: Mapping[str, Any], changes: Mapping[str, Any]) -> Loaded:
    """The same table under other settings, of which q, s and the metric may be "auto"."""
    wanted, automatic = {**now, **changes}, data.metric_is_automatic
    differing = {name for name in DATA_NAMES if wanted[name] != data.settings[name]}
    if "metric" in differing:
        wanted |= {name: changes.get(name) for name in WALK_NAMES}
    elif wanted["metric"] != "cosine" and names_a_walk({k: wanted[k] for k in differing}):
        wanted["metric"] = "diffusion"
    if differing <= {*SPACE_NAMES} and wanted["metric"] not in ("haversine", "precomputed"):
        found = data.opening.with_settings(**{k: wanted[k] for k in (*SPACE_NAMES, *METHOD_NAMES)})
        space = {name: found.settings.get(name) for name in SPACE_NAMES}
        if (settings := {**data.settings, **space}) != data.settings:
            data = replace(data, opening=found, settings=settings, inherited=None)
    else:
        if "columns" in differing and "transforms" not in differing:
            wanted["transforms"] = _transforms_for(data, wanted["columns"])
        # Preparing stays as it is, although q and s may be chosen again.
        fixed = {
            **wanted,
            "transforms": wanted["transforms"] or ("none" if is_automatic(wanted) else None),
        }
        data = example_data(fixed) if data.example else own_data(data.key, data.table, fixed)
        found = data.opening
    if "metric" in changes and (is_automatic(wanted) or "q" not in changes):  # named by the user
        automatic = changes["metric"] == "auto"
    if automatic != data.metric_is_automatic:
        data = replace(data, metric_is_automatic=automatic)
    chosen = method_found(found) if is_automatic(wanted) else {}
    if not chosen:
        return Loaded(data, dict(changes))
    return Loaded(data, {**changes, **chosen}, found.reasons, chosen=found)


def _transforms_for(data: Data, columns: Sequence[str]) -> Any:
    """A column that joins is prepared automatically, unless the others are taken as they are."""
    if (transforms := data.settings["transforms"]) is None:
        return None if set(columns) <= set(data.table.numeric) else "none"
    given = transforms if isinstance(transforms, dict) else {"*": transforms}
    old = set(data.features.columns) & set(data.table.numeric)
    return {"*": "auto"} | {name: given.get(name, given["*"]) for name in columns if name in old}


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
    admit: Callable[[Table], None],
) -> Loaded | Refusal:
    """A user's file that fails, or leaves a choice open, leads on to the Table tool."""
    table, source = None, read if isinstance(read, Source) else None
    try:
        admit(fresh := read())  # a table that is refused here is not held for another try
        table = fresh
        is_new = key is None
        key = key or (given.key if (given := source_of(table)) else new_key())
        if is_new and not table.settings:
            wanted = {**_carried_over(shelved, key, table), **wanted}
        try:
            loaded = _load_table(key, table, wanted, now, notes)
            if table.settings and wanted.keys().isdisjoint([*DATA_NAMES, *METHOD_NAMES]):
                loaded = _with_saved_labels(loaded, table, now)
        except ValueError as error:
            # Kept settings may clash, as when two tabs have each changed one.
            if not wanted or not _is_kept(wanted, shelved.get(key)):
                raise
            notes = [f"{error} The settings were chosen afresh."]
            loaded = _load_table(key, table, made_by_hand(wanted), now, notes)
    except ValueError as error:
        if (source := source or source_of(table)) is None:
            raise
        return Refusal(str(error), source, table, wanted.get("columns", ()))
    if is_new and source is not None and table.ambiguities:
        loaded.settings["tool"] = "table"
    return loaded


def _is_kept(wanted: Mapping[str, Any], entry: Shelved | None) -> bool:
    return entry is not None and wanted.items() <= entry.settings.items()


def new_key() -> str:
    return secrets.token_hex(12)


def _carried_over(shelved: Mapping[str, Shelved], key: str, table: Table) -> Mapping[str, Any]:
    """A file that is sent again keeps its names, and all else if it was no longer at hand.

    A new reading of it takes the names of the latest one with the same rows.
    """
    if (earlier := shelved.get(key)) is not None:
        return earlier.settings if earlier.table is None else made_by_hand(earlier.settings)
    alike = (entry for entry in reversed([*shelved.values()]) if has_rows_of(entry.table, table))
    return next((made_by_hand(entry.settings) for entry in alike), {})


def _load_table(
    key: str, table: Table, wanted: Mapping[str, Any], now: dict[str, Any], earlier: Sequence[str]
) -> Loaded:
    saved, notes = restored(table.settings)
    if (name := example_in(table)) is not None:
        drawn = {key: table.settings[key] for key in ("n", "seed")}
        loaded = load_example(name, {**saved, **drawn, **wanted}, now, [*earlier, *notes])
        # Its own copy of the shared example, whose table shows that it came from a file.
        shown = replace(loaded.data.table, settings=table.settings)
        return loaded._replace(data=replace(loaded.data, table=shown))
    usual: dict[str, Any] = {"columns": [], "classes": table.classes, **_FRESH}
    values = {
        **usual,
        **_NEW_TABLE,
        **_AS_THEY_ARE,
        **_OPEN_CHOICES,
        **CHOOSE_AGAIN,
        **saved,
        **wanted,
    }
    data = own_data(key, table, now | values)
    values |= method_found(data.opening)
    return Loaded(data, values, [*earlier, *notes, *data.opening.reasons, *_offers(data)])


def _with_saved_labels(loaded: Loaded, table: Table, now: Mapping[str, Any]) -> Loaded:
    if table.saved_labels is None:
        return loaded
    values = {**now, **loaded.settings}
    found = loaded.data.clustered(Method(*(values[name] for name in METHOD_NAMES)))
    edits = as_saved(found, table.saved_labels).settings.get("edits")
    return loaded._replace(settings=loaded.settings | {"edits": edits})


def _offers(data: Data) -> list[str]:
    if data.engine.metric == "haversine" or latitude_longitude(data.table) is None:
        return []
    return ["For distance on the globe, choose Haversine under Method, Distance."]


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
    wanted = {name: data.settings[name] for name in ("columns", "classes", "weights")}
    return _load_table(new_key(), table, wanted, now, ())._replace(parent=data.key)


def load_example(
    name: str, wanted: Mapping[str, Any], now: dict[str, Any], notes: Sequence[str]
) -> Loaded:
    about = datasets.info(name)
    preset = {"data": name, "q": about.q, "s": about.s, **example_defaults(name)}
    preset |= _NEW_TABLE | _AS_THEY_ARE
    values = {**preset, **wanted}
    if about.automatic and not wanted.keys() >= {"q", "s"}:
        values = {**preset, **_FRESH, **_OPEN_CHOICES, **CHOOSE_AGAIN, **wanted}
    elif "metric" not in wanted and names_a_walk(values):
        values["metric"] = "diffusion"
    try:
        data = example_data(now | values)
    except ValueError as error:
        # A link may name columns that the example lacks, or a setting that is out of reach.
        values = {**wanted, **preset, "exact": False, "depth": "lens"}
        return Loaded(example_data(now | values), values, [*notes, f"{error} The preset is used."])
    if is_automatic(values):
        return Loaded(data, values | method_found(data.opening), [*notes, *data.opening.reasons])
    return Loaded(data, values, notes)

"""Data together with the settings that it opens at. All of this runs off the event loop.

Examples are shared between users; their own tables never are.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import replace
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from ldexplorer import datasets
from ldexplorer._common.rows import scattered
from ldexplorer._drawing.data import Data, Method, budgets_for
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis import TableClustering, cluster_table
from ldexplorer.analysis.internal import Details, Keywords, is_automatic, names_a_walk, overruled
from ldexplorer.tables import Table, read_table
from ldexplorer.tables.internal import latitude_longitude
from ldexplorer.ui.state.serialising import restored
from ldexplorer.ui.state.settings import (
    DATA_NAMES,
    METHOD_NAMES,
    NEW_AXES,
    NO_MERGING,
    OF_ROWS,
    VIEW_NAMES,
    Values,
    accepted,
    defaults_of,
    example_defaults,
)
from ldexplorer.ui.state.shelf import is_example
from ldexplorer.ui.state.source import new_key, with_rows

CHOOSE_AGAIN = {"q": "auto", "s": "auto", **NO_MERGING}
# These go back to their defaults when other data is opened.
_RESET = defaults_of({*VIEW_NAMES, *NO_MERGING, "r", "outliers", "edits"} - {"layers"})
_RESET |= defaults_of(("weights", "known", "transforms", "gaps", *Keywords.SPACE))
_RESET |= defaults_of(("reference_size", "random_state"))
# All that cluster_table can choose. It takes None to mean that a setting is left out.
_AUTOMATIC = dict.fromkeys(("transforms", "gaps", *Keywords.SPACE)) | CHOOSE_AGAIN
_AUTOMATIC |= {"scale": "auto", "depth": "lens", "exact": False}
_FIRST_LOOK = defaults_of(("exact", "depth", "r", "n_clusters", "outliers", "edits"))
_FIRST_LOOK |= {"reference_size": 1000, "prominence": 2.0}
_LARGEST_KEPT_EXAMPLE = 2000
_LOOKAHEAD = 2.0  # pairs are found beyond the q in use, since a slider is likely to move

_examples: WeakValueDictionary[str, Data] = WeakValueDictionary()
_kept: deque[Data] = deque(maxlen=4)  # small examples outlive their last user
_lock = threading.Lock()
# Is given the arguments of ``clustered_data`` when that starts an automatic choice.
on_choosing: ContextVar[Callable[..., None] | None] = ContextVar("on_choosing", default=None)


class Loaded(NamedTuple):
    data: Data
    settings: dict[str, Any]
    notes: Sequence[str] = ()
    parent: str | None = None  # the key of the table whose rows these are
    chosen: TableClustering | None = None  # the clusters, if q and s were just chosen


def _method_found(found: TableClustering) -> dict[str, Any]:
    """q, s and the merging, whether they were given or chosen."""
    settings = found.settings
    return {name: settings.get(name) for name in CHOOSE_AGAIN}


def clustered_data(key: str, table: Table, wanted: Values) -> Data:
    """Its settings say what was chosen. Only scale stays "auto", to follow the columns."""
    names = (*Keywords.PREPARING, *Keywords.SPACE, "random_state", *METHOD_NAMES)
    keywords = {name: wanted[name] for name in names} | budgets_for(wanted["exact"])
    keywords |= {"columns": keywords["columns"] or None, "lookahead": _LOOKAHEAD}
    if wanted["reference_size"] and not wanted["exact"]:
        keywords |= {"exact": False, "reference_size": wanted["reference_size"]}
    if (chooses := is_automatic(wanted)) and (listener := on_choosing.get()):
        listener(key, table, wanted)
    # A saved exploration's settings are among those wanted, unless the user has changed them.
    found = cluster_table(replace(table, settings={}) if table.settings else table, **keywords)
    chosen, settings = found.settings, {name: wanted[name] for name in DATA_NAMES}
    settings |= {name: chosen.get(name) for name in ("columns", "gaps", *Keywords.SPACE)}
    if wanted["scale"] != "auto":
        settings["scale"] = chosen["scale"]
    if wanted["transforms"] or chooses or not found.table.features:
        settings["transforms"] = chosen["transforms"]
    automatic = wanted["metric"] == "auto" or (wanted["metric"] is None and chooses)
    example = datasets.info(key) if is_example(key) else None
    may_have_been = wanted["metric"] in (None, "euclidean", "diffusion") and not chooses
    is_unknown = may_have_been and (example is None or example.automatic)
    return Data(key, table, found, example, settings, None if is_unknown else automatic)


def first_look(sliders: Values, key: str, table: Table, wanted: Values) -> Loaded:
    """A sample at the sliders' q and s, prepared as the automatic choice prepares it."""
    values = {**wanted, **_FIRST_LOOK, "min_cluster_size": len(table.frame) // 100}
    values |= {"transforms": wanted["transforms"] or "auto", "gaps": wanted["gaps"] or "fill"}
    values["metric"] = None if wanted["metric"] == "auto" else wanted["metric"]
    data = replace(clustered_data(key, table, {**values, **sliders}), is_first_look=True)
    return Loaded(data, {k: v for k, v in values.items() if k not in (*sliders, *NEW_AXES)})


def own_data(key: str, table: Table, wanted: Values) -> Data:
    return clustered_data(key, table, {**wanted, "data": None})


def example_data(wanted: Values) -> Data:
    chooses = is_automatic(wanted) or wanted["metric"] == "auto"
    key = repr([wanted[name] for name in (*DATA_NAMES, *(METHOD_NAMES if chooses else ()))])
    if (data := _examples.get(key)) is None:
        example = datasets.load(wanted["data"], n=wanted["n"], seed=wanted["seed"])
        data = clustered_data(wanted["data"], read_table(example.frame), wanted)
        with _lock:
            data = _examples.setdefault(key, data)
            if len(data.features.rows) <= _LARGEST_KEPT_EXAMPLE:
                _kept.append(data)
    return data


def after_change(data: Data, now: Values, changed: Values) -> Loaded:
    """The same table after the user has ``changed`` how it is prepared, with what that entails."""
    values: dict[str, Any] = {}
    if changed.keys() & {"columns", "scale", "transforms"}:  # these move the rows on the plot
        values |= NEW_AXES
    if "columns" in changed:
        values |= {"x": None, "y": None}
    if changed.keys() & {"n", "seed"} and data.example and data.example.simulated:
        values |= defaults_of(OF_ROWS)
    if changed.get("known"):  # labels are given in order to choose by them
        is_usual = data.settings["metric"] == "euclidean" or _metric_is_automatic(data, now)
        values |= CHOOSE_AGAIN | ({"metric": "auto"} if is_usual else {})
    elif changed.keys() & {"columns", "weights"}:
        values |= _still_automatic(data, now)
    return reload_with(data, now, {**values, **changed})


def _metric_is_automatic(data: Data, now: Values) -> bool:
    """Saved work does not say, so its distance counts as automatic if that choice would give it."""
    if data.metric_is_automatic is not None:
        return data.metric_is_automatic
    chosen = reload_with(data, {**now, **data.settings}, {**CHOOSE_AGAIN, "metric": "auto"})
    return chosen.data.settings == data.settings


def suggestion(data: Data, now: Values, fixed: Values) -> Loaded:
    """q, s and the merging for any ``fixed`` settings. An automatic distance is chosen again."""
    if "metric" not in fixed and now["depth"] == "lens" and _metric_is_automatic(data, now):
        fixed = {"metric": "auto", **fixed}
    return reload_with(data, now, {**CHOOSE_AGAIN, **fixed})


def suggestion_in_place(data: Data, now: Values) -> Loaded:
    """The `suggestion`, or if that has another distance, the best under the one in use."""
    if (chosen := suggestion(data, now, {})).data.settings != data.settings:
        chosen = reload_with(data, now, CHOOSE_AGAIN)
    return Loaded(data, {name: chosen.settings[name] for name in CHOOSE_AGAIN}, chosen.notes)


def _still_automatic(data: Data, now: Values) -> dict[str, Any]:
    """The settings that stand where the automatic choice puts them, each left open again.

    They are compared, not remembered, so this also holds after a reload, an undo or Suggest.
    """
    if data.example is not None and not (data.example.automatic or data.metric_is_automatic):
        return {}
    choices = {**CHOOSE_AGAIN, "n_clusters": now["n_clusters"]}
    choices |= {"metric": "auto"} if _metric_is_automatic(data, now) else {}
    chosen = reload_with(data, {**now, **data.settings}, choices)
    values = {**chosen.settings, **chosen.data.settings}
    again = {name: value for name, value in choices.items() if values[name] == now[name]}
    return again if again.keys() & {"q", "s"} else {}


def reload_with(data: Data, now: Values, changes: Values, notes: Sequence[str] = ()) -> Loaded:
    """The same table under other settings, of which q, s and the metric may be "auto"."""
    wanted, automatic = {**now, **changes}, data.metric_is_automatic
    differing = {name for name in DATA_NAMES if wanted[name] != data.settings[name]}
    if "metric" in differing:
        wanted |= {**overruled(data.settings, {"metric": wanted["metric"]}), **changes}
    elif wanted["metric"] != "cosine" and names_a_walk({k: wanted[k] for k in differing}):
        wanted["metric"] = "diffusion"
    if differing <= {*Keywords.SPACE} and wanted["metric"] not in ("haversine", "precomputed"):
        names = (*Keywords.SPACE, *METHOD_NAMES)
        found = data.opening.with_settings(**{name: wanted[name] for name in names})
        space = {name: found.settings.get(name) for name in Keywords.SPACE}
        if (settings := {**data.settings, **space}) != data.settings:
            data = replace(data, opening=found, settings=settings, inherited=None)
    else:
        if "columns" in differing and "transforms" not in differing:
            wanted["transforms"] = _transforms_for(data, wanted["columns"])
        # Preparing stays as it is, although q and s may be chosen again.
        usual = "none" if is_automatic(wanted) else None
        fixed = {**wanted, "transforms": wanted["transforms"] or usual}
        if wanted["metric"] == "auto":  # as in with_settings, a scale that stays rules out no view
            fixed["diffusion_view"] = wanted["diffusion_view"] or "auto"
        data = example_data(fixed) if data.example else own_data(data.key, data.table, fixed)
        found = data.opening
    if "metric" in changes and (is_automatic(wanted) or "q" not in changes):  # named by the user
        automatic = changes["metric"] == "auto"
    if automatic != data.metric_is_automatic:
        data = replace(data, metric_is_automatic=automatic)
    if not is_automatic(wanted):
        return Loaded(data, dict(changes), notes)
    return Loaded(data, {**changes, **_method_found(found)}, [*notes, *found.reasons], chosen=found)


def _transforms_for(data: Data, columns: Sequence[str]) -> Any:
    """A column that joins is prepared automatically, unless the others are taken as they are."""
    if (transforms := data.settings["transforms"]) is None:
        return None if set(columns) <= set(data.table.numeric) else "none"
    given = transforms if isinstance(transforms, dict) else {"*": transforms}
    old = set(data.features.columns) & set(data.table.numeric)
    return {"*": "auto"} | {name: given.get(name, given["*"]) for name in columns if name in old}


def load_table(
    key: str, table: Table, wanted: Values, now: dict[str, Any], notes: Sequence[str] = ()
) -> Loaded:
    """What neither ``wanted`` nor a saved exploration gives is chosen."""
    saved, ignored = restored(table.settings)
    notes = [*notes, *ignored]
    if (name := _example_in(table)) is not None:
        drawn = {"n": table.settings["n"], "seed": table.settings["seed"]}
        data, values, notes, *_ = load_example(name, {**saved, **drawn, **wanted}, now, notes)
        # Its own copy of the shared example, whose table shows that it came from a file.
        data = replace(data, table=replace(data.table, settings=table.settings))
    else:
        values = {"columns": [], "classes": table.classes} | _RESET | _AUTOMATIC
        values |= {**saved, **wanted}
        data = own_data(key, table, now | values)
        values |= _method_found(data.opening)
        notes += data.opening.reasons
        if data.engine.metric != "haversine" and latitude_longitude(table) is not None:
            notes.append("For distance on the globe, choose Haversine under Method, Distance.")
    is_as_saved = table.settings and wanted.keys().isdisjoint([*DATA_NAMES, *METHOD_NAMES])
    if is_as_saved and table.saved_labels is not None:
        found = data.clustered(Method(*((now | values)[name] for name in METHOD_NAMES)))
        values["edits"] = Details(found).with_saved_labels(table.saved_labels).settings.get("edits")
    return Loaded(data, values, notes)


def _example_in(table: Table) -> str | None:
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
    return load_table(new_key(), table, wanted, now)._replace(parent=data.key)


def load_example(name: str, wanted: Values, now: dict[str, Any], notes: Sequence[str]) -> Loaded:
    about = datasets.info(name)
    preset = {"data": name, "q": about.q, "s": about.s, **example_defaults(name), **_RESET}
    values = {**preset, **wanted}
    if about.automatic and not wanted.keys() >= {"q", "s"}:
        values = {**preset, **_AUTOMATIC, **wanted}
    elif "metric" not in wanted and names_a_walk(values):
        values["metric"] = "diffusion"
    try:
        data = example_data(now | values)
    except ValueError as error:
        # A link may name columns that the example lacks, or a setting that is out of reach.
        values = {**wanted, **preset, "exact": False, "depth": "lens"}
        return Loaded(example_data(now | values), values, [*notes, f"{error} The preset is used."])
    if is_automatic(values):
        return Loaded(data, values | _method_found(data.opening), [*notes, *data.opening.reasons])
    return Loaded(data, values, notes)


def in_earlier_colours(data: Data, scene: Scene | None) -> Data:
    """After a change of columns, each cluster takes the colour of its rows."""
    if scene is None or data.inherited is not None:
        return data
    before = scene.data
    drawn_alike = all(data.settings[name] == before.settings[name] for name in ("n", "seed"))
    same_rows = data.table is before.table or (data.example and drawn_alike)
    has_other_columns = data.features.columns != before.features.columns
    if not (data.key == before.key and same_rows and has_other_columns):
        return data
    slots = scattered(scene.slots[scene.shown.labels], scene.table_rows, len(data.table.frame), -1)
    return replace(data, inherited=slots[data.features.rows])

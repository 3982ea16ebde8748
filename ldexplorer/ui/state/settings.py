"""Everything a user can set. Links, saved files and lessons are mappings of these names."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import param

from ldexplorer import datasets
from ldexplorer._drawing.data import Method
from ldexplorer._drawing.scene import Request
from ldexplorer._drawing.titles import DEPTH_TITLES, LAYER_TITLES, METHOD_TITLES
from ldexplorer.analysis.internal import Keywords
from ldexplorer.spaces import METRICS, VIEWS
from ldexplorer.tables import SCALES, TRANSFORMS

Values = Mapping[str, Any]  # of some settings, by name

MOST_SIMULATED_ROWS = 1_000_000

DATA_NAMES = ("data", "n", "seed", *Keywords.PREPARING, *Keywords.SPACE, *Keywords.SAMPLING)
METHOD_NAMES = Method._fields
AXES_NAMES = ("axes", "x", "y", "components")
OF_ROWS = ("names", "isolated", "edits")  # these point at rows, so they go when the rows change
NEW_AXES = {"window": None, "probe": None}
NO_MERGING = {"prominence": None, "n_clusters": None, "min_cluster_size": None}


def _checked(kind: Any, rule: str, holds: Callable[[Any], Any]) -> Any:
    """A kind of parameter whose values, other than None, must also obey a rule."""

    class Checked(kind):
        def _validate(self, value: Any) -> None:
            super()._validate(value)
            if value is not None and not holds(value):
                raise ValueError(f"{self.name} must {rule}, but is {value!r:.80}.")

    return Checked


def _are_components(pair: tuple[float, float]) -> bool:
    return pair[0] != pair[1] and all(k >= 1 and k % 1 == 0 for k in pair)


def _are_transforms(value: Any) -> bool:
    kinds = value.values() if isinstance(value, dict) else [value]
    return all(isinstance(kind, str) and kind in TRANSFORMS for kind in kinds)


def _are_names(names: dict[Any, Any]) -> bool:
    return all(type(row) is int and isinstance(name, str) for row, name in names.items())


_Finite = _checked(param.Number, "be a finite number", lambda x: not callable(x) and np.isfinite(x))
_Place = _checked(
    param.NumericTuple, "hold finite numbers", lambda x: all(abs(k) < 1e300 for k in x)
)
_Window = _checked(_Place, "be (left, right, bottom, top)", lambda w: w[0] < w[1] and w[2] < w[3])
_Components = _checked(_Place, "be two different whole numbers", _are_components)
_Transforms = _checked(param.Parameter, f"be one of {', '.join(TRANSFORMS)}", _are_transforms)
_Names = _checked(param.Dict, "map positions of rows to text", _are_names)


class Settings(param.Parameterized):
    data = param.Selector(
        default="fountain",
        objects=[*datasets.names(), None],
        doc="The example on show, or None for the user's own table.",
    )
    n = param.Integer(1000, bounds=(2, MOST_SIMULATED_ROWS), doc="Rows of simulated data.")
    seed = param.Integer(0, bounds=(0, 2**32 - 1), doc="Seed of simulated data.")
    columns = param.List([], item_type=str, doc="The columns that are clustered.")
    classes = param.String(None, doc="The column of known classes.")
    weights = param.String(None, doc="The column of row weights.")
    known = param.String(None, doc="A column with a few labels, to choose and name clusters by.")
    scale = param.Selector(default="none", objects=list(SCALES))
    transforms = _Transforms(
        None, doc="One for all columns, or a mapping from column to transform."
    )
    gaps = param.Selector(
        default="drop", objects=["drop", "fill"], doc="What becomes of gappy rows."
    )
    metric = param.Selector(default="euclidean", objects=["auto", *METRICS], doc="The distance.")
    neighbours = param.Integer(None, bounds=(2, 10**4), doc="Of the diffusion distance's graph.")
    diffusion_time = _Finite(None, bounds=(0, 1e9), inclusive_bounds=(False, True))
    diffusion_view = param.Selector(default=None, objects=[None, *VIEWS])
    exact = param.Boolean(False, doc="Refuse rather than use a reference sample.")
    reference_size = param.Integer(None, bounds=(2, 10**9), doc="Use a sample of this many rows.")
    random_state = param.Integer(0, bounds=(0, 2**32 - 1), doc="Seed of that sample.")

    q = _Finite(0.05, bounds=(0, 1), inclusive_bounds=(False, True), doc="τ as a quantile.")
    s = param.Integer(30, bounds=(1, 10**9), doc="How many neighbours a step may go to.")
    r = _Finite(0.0, bounds=(0, None), doc="A step may go to any point this close.")
    depth = param.Selector(default="lens", objects=list(DEPTH_TITLES))
    beta = _Finite(2.0, bounds=(1, 100), doc="The β of skeleton depth.")
    prominence = _Finite(None, bounds=(0, None), doc="Merge summits that score below this.")
    n_clusters = param.Integer(None, bounds=(1, 10**9), doc="Merge down to this many clusters.")
    min_cluster_size = param.Integer(None, bounds=(0, 10**9), doc="Merge smaller clusters.")
    outliers = _Finite(None, bounds=(0, 1), inclusive_bounds=(True, False), doc="Share of noise.")
    edits = param.String(
        None, doc="Merges, splits and assigned rows, as `cluster_table` takes them."
    )

    axes = param.Selector(
        default="auto",
        objects=["auto", "map", "columns", "components"],
        doc="Auto is the map for a wide table, unless a column or a slice is named.",
    )
    components = _Components((1, 2), length=2, doc="The two shown, counted from 1.")
    x = param.String(None, doc="The column along the bottom; None for the first clustered.")
    y = param.String(None, doc="The column up the side; None for the next.")
    slice = param.Integer(None, bounds=(0, None), doc="Slice through this cluster's mode.")
    layers = param.ListSelector(default=list(LAYER_TITLES), objects=list(LAYER_TITLES))
    window = _Window(None, length=4, doc="(left, right, bottom, top); None shows everything.")
    probe = _Place(None, length=2, doc="The place on the plot whose path is highlighted.")
    names = _Names({}, doc="Names of clusters, each under the position of one of its rows.")
    colour = param.Selector(
        default="cluster", objects=["cluster", "membership", "depth", "outliers", "column"]
    )
    colour_column = param.String(None, doc='The column that colour="column" shows.')
    isolated = param.Integer(None, bounds=(0, 2**31), doc="A row whose cluster stands out alone.")
    selection = param.List([], doc="Positions in the table of the selected rows.")

    level = _Finite(None, bounds=(0, 1), doc="Outline where f is at least this share of its peak.")
    band = param.Boolean(False, doc="Show the 95% confidence band for f_τ.")
    truth = param.Boolean(False, doc="Show the true density of simulated data.")
    taus = param.String("", doc='Several τ to draw at once in one dimension, such as "0.5,1,2,4".')
    left = param.Selector(default="lens", objects=list(METHOD_TITLES), doc="A method to compare.")
    right = param.Selector(default="kernel", objects=list(METHOD_TITLES), doc="The other method.")
    multiples = param.Boolean(False, doc="Compare values of q and s, rather than two methods.")

    tool = param.String(None, doc="The open tool.")
    lesson = param.String(None, doc="The open lesson.")
    theme = param.Selector(default="light", objects=["light", "dark"])
    present = param.Boolean(False, doc="Large type and marks.")
    controls = param.Boolean(True, doc="False leaves the plot and its status line alone.")


VIEW_NAMES = tuple(name for name in Request._fields if name in Settings.param and name != "data")
DRAWN_NAMES = [*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES]  # all that decide the picture


def method_of(settings: Settings) -> Method:
    return Method(*(getattr(settings, name) for name in METHOD_NAMES))


def values_of(settings: Settings, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(settings, name) for name in names}


def defaults_of(names: Iterable[str]) -> dict[str, Any]:
    return values_of(Settings(), names)


def example_defaults(name: str) -> dict[str, Any]:
    example = datasets.load(name, n=2)
    return {"columns": list(example.features), "classes": example.classes, "scale": example.scale}


def accepted(wanted: Values) -> tuple[dict[str, Any], list[str]]:
    """The valid entries of a mapping from outside, and a note on each of the others."""
    trial, values, notes = Settings(), {}, []
    for name, value in wanted.items():
        if name == "name" or name not in trial.param:
            notes.append(f"There is no setting {name!r:.40}, so it was ignored.")
            continue
        if isinstance(trial.param[name], param.Tuple) and isinstance(value, list):
            value = tuple(value)
        try:
            if callable(value):
                raise TypeError(name)
            setattr(trial, name, value)
            values[name] = value
        except (ValueError, TypeError, OverflowError):
            notes.append(f"{name} cannot be {value!r:.40}, so it was ignored.")
    return values, notes

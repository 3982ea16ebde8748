"""One column of the table, as places along an axis or a colour scale."""

from collections.abc import Callable
from functools import wraps
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.units import Units, units_of
from ldexplorer.tables.internal import (
    DATES,
    as_days,
    as_floats,
    is_vector,
    kind_of,
    level_codes,
    meant,
)

_MOST_LEVELS_ON_AN_AXIS = 50
_Value = TypeVar("_Value")


class Placed(NamedTuple):
    places: Floats  # of each clustered row; NaN where it has no value
    units: Units
    feature: int | None  # the column of X, if places are a multiple of it


def once_per_data(make: Callable[[Data], _Value]) -> Callable[[Data], _Value]:
    """For small things that every frame needs, which would crowd large ones out of its cache."""
    made: WeakKeyDictionary[Data, _Value] = WeakKeyDictionary()

    @wraps(make)
    def remembered(data: Data) -> _Value:
        return made[data] if data in made else made.setdefault(data, make(data))

    return remembered


@once_per_data
def axis_columns(data: Data) -> list[str]:
    """What an axis can show: the clustered columns, then other numbers, dates and categories."""
    table, kinds = data.table, dict(data.table.frame.dtypes)
    dates = [name for name, kind in table.kinds.items() if kind in DATES]
    words = [*table.categories, *filter(None, [table.classes])]
    return [
        name
        for name in dict.fromkeys([*data.features.columns, *table.numeric, *dates, *words])
        if kinds[name].kind in "iufb"
        or name in dates
        or (not is_vector(cells := table.frame[name]) and _has_few_levels(cells))
    ]


def _has_few_levels(cells: Any) -> bool:
    return len(level_codes(cells)[1]) <= _MOST_LEVELS_ON_AN_AXIS


def placed(data: Data, name: str) -> Placed:
    """A clustered column of numbers lies as it is clustered: transformed, filled and so on."""
    features, cells = data.features, data.table.frame[name]
    prepared, kind = features.prepared.get(name), kind_of(data.table, name)
    plain = Units("duration" if kind == "duration" else "plain")
    if prepared and prepared.transform == "date":
        j = features.sources.index(name)
        return Placed(features.X[:, j] * features.spread[j] + features.center[j], Units("date"), j)
    if kind in DATES and not prepared:
        return Placed(as_days(meant(data.table, name))[features.rows], Units("date"), None)
    cells = meant(data.table, name) if kind == "tick" else cells
    if (
        cells.dtype.kind not in "iufb"
        or kind == "tick"
        or (prepared and prepared.transform == "category")
    ):
        codes, levels = level_codes(cells)
        places = np.where(codes < 0, np.nan, codes)[features.rows]
        return Placed(places, Units("levels", levels=tuple(levels)), None)
    own = as_floats(cells)[features.rows]
    if prepared is None:
        return Placed(np.where(np.isinf(own), np.nan, own), plain, None)
    j = features.sources.index(name)
    moved = features.filled[:, j] | (prepared.transform != "none")
    places = np.where(moved, features.X[:, j] * features.spread[j] + features.center[j], own)
    units = units_of(features, j)
    return Placed(places, plain if units.kind == "plain" else units, j)

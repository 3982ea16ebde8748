"""One column of the table, as places along an axis or a colour scale."""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.units import CURVES, Units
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

    def fits(name: str) -> bool:
        if kinds[name].kind in "iufb" or name in dates:
            return True
        cells = table.frame[name]
        return not is_vector(cells) and len(level_codes(cells)[1]) <= _MOST_LEVELS_ON_AN_AXIS

    names = dict.fromkeys([*data.features.columns, *table.numeric, *dates, *words])
    return [name for name in names if fits(name)]


def placed(data: Data, name: str) -> Placed:
    """A clustered column of numbers lies as it is clustered: transformed, filled and so on."""
    features, cells = data.features, data.table.frame[name]
    prepared, kind = features.prepared.get(name), kind_of(data.table, name)
    transform = prepared.transform if prepared else None
    plain = Units("duration" if kind == "duration" else "plain")
    if kind in DATES and not prepared:
        return Placed(as_days(meant(data.table, name))[features.rows], Units("date"), None)
    is_words = cells.dtype.kind not in "iufb" or kind == "tick" or transform == "category"
    if is_words and transform != "date":
        codes, levels = level_codes(meant(data.table, name) if kind == "tick" else cells)
        places = np.where(codes < 0, np.nan, codes)[features.rows]
        return Placed(places, Units("levels", levels=tuple(levels)), None)
    if prepared is None:
        own = as_floats(cells)[features.rows]
        return Placed(np.where(np.isinf(own), np.nan, own), plain, None)
    j = features.sources.index(name)
    places = features.X[:, j] * features.spread[j] + features.center[j]
    if transform == "date":
        return Placed(places, Units("date"), j)
    if transform == "none":  # the table's own values, free of rounding
        places = np.where(features.filled[:, j], places, as_floats(cells)[features.rows])
    if (curve := features.axis_curve(j)) is None or curve[0] not in CURVES:
        return Placed(places, plain, j)
    return Placed(places, Units(curve[0], to_plot=curve[1], to_own=curve[2]), j)

"""Searching and sorting a table's rows."""

import operator
import re
from contextlib import suppress
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.progress import batches
from ldexplorer.tables import Table
from ldexplorer.tables.internal import as_floats, is_vector, level_codes

_SIGNS = {
    "<=": operator.le,
    ">=": operator.ge,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
_COMPARISON = re.compile(rf"(.+?)({'|'.join(_SIGNS)})(.+)")


def matching(table: Table, query: str) -> np.ndarray:
    """A mask of the rows that meet a comparison such as "age > 60", or else that hold the query.

    Text is searched in any case and for any part; a number must be equal.
    """
    frame, query = table.frame, query.strip().casefold()
    if parts := _COMPARISON.fullmatch(query):
        columns = {name.strip().casefold(): name for name in frame.columns}
        if (name := columns.get(parts[1].strip())) is not None:
            return _compared(frame[name], _SIGNS[parts[2]], parts[3].strip())
    found, number = np.zeros(len(frame), bool), _number(query)
    for k, _ in batches(0, frame.shape[1], 1, "Searching"):
        if (cells := frame.iloc[:, k]).dtype.kind not in "iuf":
            found |= _by_text(cells, lambda text: query in text)
        elif number is not None:
            found |= _compared(cells, operator.eq, query)
    return found


def _number(text: str) -> int | float | None:
    for kind in (int, float):  # a long ID has more digits than a float
        with suppress(ValueError):
            return kind(text.replace("−", "-")[:40])
    return None


def _compared(cells: Any, holds: Any, wanted: str) -> np.ndarray:
    if cells.dtype.kind not in "iuf":
        return _by_text(cells, lambda text: holds(text, wanted))
    if (number := _number(wanted)) is None:
        return np.zeros(len(cells), bool)
    with np.errstate(over="ignore"):
        number = number if abs(number) < 2**63 else float(number)
        return (holds(cells, number) & cells.notna()).to_numpy(bool, na_value=False)


def _by_text(cells: Any, holds: Any) -> np.ndarray:
    if is_vector(cells):
        return np.zeros(len(cells), bool)
    codes, levels = level_codes(cells)
    return np.array([*(holds(level.casefold()) for level in levels), False])[codes]


def sort_key(cells: Any) -> Floats:
    """Numbers in the order of a column's cells, with NaN for a gap."""
    if cells.dtype.kind == "f":
        return as_floats(cells)
    if is_vector(cells):
        return np.zeros(len(cells))
    if cells.dtype.kind in "iubmM":
        return as_floats(cells.rank(method="dense"))
    codes, levels = level_codes(cells)
    order = sorted(range(len(levels)), key=lambda k: levels[k].casefold())
    return np.append(np.argsort(order), np.nan)[codes]


def ordered(key: Floats, falling: bool) -> Ints:
    """Gaps come last either way, and equal rows keep their order."""
    return np.argsort(-key if falling else key, kind="stable")

"""Searching and sorting a table's rows."""

import re
from contextlib import suppress
from operator import eq, ge, gt, le, lt, ne
from typing import Any

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.progress import batches
from ldexplorer._common.wording import quoted
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import RowResults
from ldexplorer.tables.internal import as_floats, is_vector, level_codes

OUR_COLUMNS = {
    "row": "row",
    "cluster": "cluster",
    "membership": "membership",
    "score": "outlier score",
    "depth": "depth",
}
_SIGNS = {"<=": le, ">=": ge, "!=": ne, "==": eq, "<": lt, ">": gt, "=": eq}
_COMPARISON = re.compile(rf"(.*?)({'|'.join(_SIGNS)})(.*)")
_JOINER = re.compile(r"(\s+(?:and|or|&&?|\|\|?)\s+)")
_QUOTES = "'\"`"
_HINT = "Try: age > 60 and region = north."


class Search:
    """Conditions joined by "and" and "or". Each is a comparison, or words to look for anywhere.

    Text is searched in any case and for any part; a number must be equal.
    """

    def __init__(self, scene: Scene) -> None:
        self._scene, self._frame = scene, scene.data.table.frame
        self._columns = {name.strip().casefold(): name for name in self._frame.columns}

    def matching(self, query: str) -> np.ndarray:
        """A mask of the table's rows. A ``ValueError`` says what was not understood."""
        first, *others = _JOINER.split(query.strip().casefold())
        conditions, joiners = [first], ["or"]
        for joiner, piece in zip(others[::2], others[1::2], strict=True):
            # A name or a value may hold the word itself, as in "country = Trinidad and Tobago".
            if self._is_one_condition(whole := conditions[-1] + joiner + piece):
                conditions[-1] = whole
            else:
                conditions.append(piece)
                joiners.append(joiner.strip())
        alternatives: list[np.ndarray] = []
        for joiner, condition in zip(joiners, conditions, strict=True):
            if joiner in ("and", "&", "&&"):
                alternatives[-1] = alternatives[-1] & self._meeting(condition)
            else:
                alternatives.append(self._meeting(condition))
        return np.any(alternatives, axis=0)

    def _is_one_condition(self, text: str) -> bool:
        if (parts := _COMPARISON.fullmatch(text)) is None:
            return any(text in name for name in self._columns) or bool(self._holding(text).any())
        if (name := self._columns.get(_bare(parts[1]))) is None:
            return _bare(parts[1]) == "cluster" and bool(self._named(_bare(parts[3])))
        if _JOINER.search(parts[3]) is None:
            return True
        return bool(_by_text(self._frame[name], lambda level: level == _bare(parts[3])).any())

    def _meeting(self, condition: str) -> np.ndarray:
        if (parts := _COMPARISON.fullmatch(condition)) is None:
            return self._holding(condition)
        name, holds, wanted = _bare(parts[1]), _SIGNS[parts[2]], _bare(parts[3])
        found = self._scene.found
        if name in ("cluster", "cluster name") and holds in (eq, ne):
            if clusters := self._named(wanted):
                return holds(np.isin(found.labels, clusters), True)
            if name not in self._columns and _number(wanted) is None:
                raise ValueError(f"No cluster is called {quoted(wanted)}.")
        if (cells := self._cells(name)) is None:
            if (anywhere := self._holding(condition)).any():
                return anywhere
            raise ValueError(f"Not understood: there is no column {quoted(name)}. {_HINT}")
        if cells.dtype.kind in "iuf" and _number(wanted) is None:
            raise ValueError(
                f"Not understood: {quoted(name)} needs a number, not {quoted(wanted)}."
            )
        return _compared(cells, holds, wanted)

    def _cells(self, name: str) -> Any:
        """A column of the table, or else one of those that the tool adds."""
        if name in self._columns:
            return self._frame[self._columns[name]]
        ours = (key for key, title in OUR_COLUMNS.items() if title == name)
        return next((pd.Series(our_column(self._scene, key)) for key in ours), None)

    def _named(self, wanted: str) -> list[int]:
        """The clusters with this name, or under it, or called so within their parent."""
        paths = (f" / {name.casefold()} / " for name in self._scene.names)
        return [k for k, path in enumerate(paths) if wanted and f" / {wanted} / " in path]

    def _holding(self, words: str) -> np.ndarray:
        frame, number = self._frame, _number(words)
        named = [k for k, name in enumerate(self._scene.names) if words in name.casefold()]
        found = np.isin(self._scene.found.labels, named) if named else np.zeros(len(frame), bool)
        for k, _ in batches(0, frame.shape[1], 1, "Searching"):
            if (cells := frame.iloc[:, k]).dtype.kind not in "iuf":
                found |= _by_text(cells, lambda text: words in text)
            elif number is not None:
                found |= _compared(cells, eq, words)
        return found


def our_column(scene: Scene, key: str) -> Floats:
    """One of ``OUR_COLUMNS`` for every row of the table, with NaN where it has no value."""
    found, rows = scene.found, np.arange(len(scene.data.table.frame))
    if key == "cluster":
        return np.where(found.labels < 0, np.nan, found.labels)
    if key == "membership":
        return found.membership.max(axis=1)
    if key == "depth":
        return RowResults(found, rows).depth
    return found.outlier_scores if key == "score" else rows.astype(float)


def _bare(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] in _QUOTES else text


def _number(text: str) -> int | float | None:
    for kind in (int, float):  # a long ID has more digits than a float
        with suppress(ValueError):
            return kind(text.replace("−", "-")[:40])
    return None


def _compared(cells: Any, holds: Any, wanted: str) -> np.ndarray:
    if cells.dtype.kind not in "iuf":
        return _by_text(cells, lambda text: holds(text, wanted))
    number = _number(wanted) or 0
    with np.errstate(over="ignore"):
        number = number if abs(number) < 2**63 else float(number)
        return (holds(cells, number) & cells.notna()).to_numpy(bool, na_value=False)


def _by_text(cells: Any, holds: Any) -> np.ndarray:
    if is_vector(cells):
        return np.zeros(len(cells), bool)
    codes, levels = level_codes(cells)
    return np.array([*(holds(level.casefold()) for level in levels), False])[codes]


def ordered(scene: Scene, column: str | int, falling: bool) -> Ints:
    """By one of ``OUR_COLUMNS`` or of the table's. Gaps come last, and ties keep their order."""
    frame = scene.data.table.frame
    key = _sort_key(frame.iloc[:, column]) if isinstance(column, int) else our_column(scene, column)
    return np.argsort(-key if falling else key, kind="stable")


def _sort_key(cells: Any) -> Floats:
    """Numbers in the order of a column's cells, with NaN for a gap."""
    if cells.dtype.kind in "fiubmM":
        return as_floats(cells if cells.dtype.kind == "f" else cells.rank(method="dense"))
    if is_vector(cells):
        return np.zeros(len(cells))
    codes, levels = level_codes(cells)
    order = sorted(range(len(levels)), key=lambda k: levels[k].casefold())
    return np.append(np.argsort(order), np.nan)[codes]

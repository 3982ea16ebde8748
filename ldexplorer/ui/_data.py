"""A table made ready to explore. Examples are shared between users; their own tables never are."""

import threading
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ldexplorer import datasets
from ldexplorer._base.budget import DEFAULT_MEMORY_BUDGET
from ldexplorer._base.lazy import cached_property
from ldexplorer._base.recent import Recent
from ldexplorer.datasets import DatasetInfo
from ldexplorer.engine import DepthEngine
from ldexplorer.tables import Features, Table, prepare, read_table
from ldexplorer.tables.internal import require_column

# Tighter than the library's, because a server holds several engines and a drag must not stall.
_MEMORY_BUDGET = 700_000_000
_TIME_BUDGET = 8.0
_LARGEST_KEPT_EXAMPLE = 2000


def engine_for(X: np.ndarray, exact: bool = False) -> DepthEngine:
    if exact:
        return DepthEngine(X, exact=True, memory_budget=DEFAULT_MEMORY_BUDGET)
    return DepthEngine(X, memory_budget=_MEMORY_BUDGET, time_budget=_TIME_BUDGET)


@dataclass(frozen=True, eq=False)
class Data:
    """``settings`` holds the values of ``DATA_NAMES`` that it was made with."""

    table: Table
    features: Features
    engine: DepthEngine
    example: DatasetInfo | None
    settings: Mapping[str, Any]
    inherited: np.ndarray | None = None  # after an edit: each row's earlier colour slot, or -1

    @property
    def title(self) -> str:
        return self.example.title if self.example else self.table.name or "Your table"

    @property
    def p(self) -> int:
        return len(self.features.columns)

    @cached_property
    def cache(self) -> Recent[Any, Any]:
        """For what views derive from the data alone; it goes when the data does."""
        return Recent(8)

    def known_classes(self) -> Any:
        """The class of each clustered row, as a Series that may have gaps; None if unknown."""
        name = self.settings["classes"]
        return None if name is None else self.table.frame[name].iloc[self.features.rows]


def _made(table: Table, example: DatasetInfo | None, wanted: Mapping[str, Any]) -> Data:
    features = prepare(table, wanted["columns"] or None, scale=wanted["scale"])
    if wanted["classes"] is not None:
        require_column(table, wanted["classes"])
    settings = {**wanted, "columns": list(features.columns)}
    return Data(table, features, engine_for(features.X, wanted["exact"]), example, settings)


def own_data(table: Table, wanted: Mapping[str, Any]) -> Data:
    return _made(table, None, {**wanted, "data": None})


def table_defaults(table: Table) -> dict[str, Any]:
    return {"data": None, "columns": [], "classes": table.classes, "scale": "auto"}


def example_defaults(name: str) -> dict[str, Any]:
    example = datasets.load(name, n=2)
    return {"columns": list(example.features), "classes": example.classes, "scale": example.scale}


_examples: WeakValueDictionary[str, Data] = WeakValueDictionary()
_kept: deque[Data] = deque(maxlen=4)  # small examples outlive their last user
_lock = threading.Lock()


def example_data(wanted: Mapping[str, Any]) -> Data:
    key = repr(sorted(wanted.items()))
    if (data := _examples.get(key)) is None:
        example = datasets.load(wanted["data"], n=wanted["n"], seed=wanted["seed"])
        data = _made(read_table(example.frame), datasets.info(example.name), wanted)
        with _lock:
            data = _examples.setdefault(key, data)
            if len(data.features.rows) <= _LARGEST_KEPT_EXAMPLE:
                _kept.append(data)
    return data

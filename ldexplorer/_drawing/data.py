"""A table made ready to draw, and the settings that decide its clusters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from ldexplorer._common.lazy import cached_property
from ldexplorer._common.recent import Recent
from ldexplorer.analysis import TableClustering
from ldexplorer.datasets import DatasetInfo
from ldexplorer.engine import DepthEngine
from ldexplorer.tables import Features, Table

# Tighter than the library's, because a server holds several engines and a drag must not stall.
_LIVE_BUDGETS = {"memory_budget": 700_000_000, "time_budget": 8.0}
_Value = TypeVar("_Value")


def budgets_for(exact: bool) -> dict[str, Any]:
    return {"exact": True} if exact else dict(_LIVE_BUDGETS)


def engine_for(X: np.ndarray, exact: bool = False, **metric: Any) -> DepthEngine:
    return DepthEngine(X, **budgets_for(exact), **metric)


class Method(NamedTuple):
    """The settings that decide the clusters of given data, by the estimator's names."""

    q: float
    s: int
    r: float
    depth: str
    beta: float
    prominence: float | None
    n_clusters: int | None
    min_cluster_size: int | None
    outliers: float | None = None
    edits: str | None = None

    @property
    def climbing(self) -> dict[str, Any]:
        """All but the marking of noise and the edits, which come after the clusters are found."""
        return {k: value for k, value in self._asdict().items() if k not in ("outliers", "edits")}


@dataclass(frozen=True, eq=False)
class Data:
    """``settings`` holds the values that it was made with, and ``opening`` its first clusters.

    ``key`` names the table however it is prepared: an example's name, or a word of our making.
    """

    key: str
    table: Table
    opening: TableClustering
    example: DatasetInfo | None
    settings: Mapping[str, Any]
    metric_is_automatic: bool | None = False  # None if restored: saved settings do not say
    inherited: np.ndarray | None = None  # after an edit: each row's earlier colour slot, or -1
    saved_colours: Sequence[int] = ()  # each cluster's slot when the table was last on show
    is_first_look: bool = False  # a quick clustering, on show until the automatic choice is made

    @property
    def features(self) -> Features:
        return self.opening.features

    @property
    def engine(self) -> DepthEngine:
        return self.opening.engine

    @property
    def title(self) -> str:
        return self.example.title if self.example else self.table.name or "Your table"

    @property
    def p(self) -> int:
        return self.features.X.shape[1]

    @cached_property
    def chosen(self) -> dict[str, Any]:
        """``settings``, with what "auto" came to in its place."""
        return {**self.settings, "scale": self.features.scale}

    @cached_property
    def cache(self) -> Recent[Any, Any]:
        """For what views derive from the data alone; it goes when the data does."""
        return Recent(8)

    def clustered(self, method: Method) -> TableClustering:
        return self.opening.with_settings(**method._asdict())

    def known_classes(self) -> Any:
        """The class of each clustered row, as a Series that may have gaps; None if unknown."""
        name = self.settings["classes"]
        return None if name is None else self.table.frame[name].iloc[self.features.rows]


def once_per_data(make: Callable[[Data], _Value]) -> Callable[[Data], _Value]:
    """For small things that every frame needs, which would crowd large ones out of its cache."""
    made: WeakKeyDictionary[Data, _Value] = WeakKeyDictionary()

    @wraps(make)
    def remembered(data: Data) -> _Value:
        return made[data] if data in made else made.setdefault(data, make(data))

    return remembered

"""A table's features, with all that depends on them alone and so outlasts a move of q or s."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ldexplorer._common.lazy import cached_property
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import quoted
from ldexplorer.analysis._describing.profiler import Profiler
from ldexplorer.analysis._settings import Keywords, among
from ldexplorer.clustering.internal import Fitter, Known
from ldexplorer.engine import DepthEngine
from ldexplorer.tables import Features, Table, prepare
from ldexplorer.tables.internal import (
    is_vector,
    latitude_longitude,
    level_codes,
    require_columns,
    set_aside,
)

_AS_THEY_ARE = {"scale": "none", "transforms": "none", "gaps": "drop"}


def demands_of(metric: Any, table: Table, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The preparing that a distance dictates: degrees and given distances must not be rescaled."""
    columns = settings.get("columns")
    if metric == "precomputed":
        return {**_AS_THEY_ARE, "columns": columns or table.features}
    if metric != "haversine":
        return {}
    place = latitude_longitude(table, columns) or columns
    if place is None or len(place) != 2:
        raise ValueError(
            "The haversine distance needs a latitude and a longitude in degrees, and no columns "
            "are named so. Choose those two columns, latitude first."
        )
    return {**_AS_THEY_ARE, "columns": list(place)}


class Prepared:
    """Results at several settings share one. ``budgets`` are keywords of `DepthEngine`."""

    def __init__(
        self,
        table: Table,
        settings: Mapping[str, Any],
        budgets: Mapping[str, Any],
        left_out: Mapping[str, str] | None = None,
    ):
        self.table, self.budgets, self.seed = table, budgets, settings.get("random_state", 0)
        self.left_out = left_out or {}  # usual columns that are not clustered, each with its reason
        usual = [name for name in table.features if name not in self.left_out]
        self.features = _features(replace(table, features=usual) if left_out else table, settings)
        self.settings = self.features.settings
        # The clustered rows that are labelled, if any, and the names of their classes.
        self.known, self.classes = _labelled(table, self.features, settings.get("known"))
        self.models: Recent[Any, Any] = Recent(6)  # outliers and maps, which depend on the distance
        self._fitters: Recent[str, Fitter] = Recent(2)

    def fitter(self, settings: Mapping[str, Any]) -> Fitter:
        """One serves every distance, except that a matrix of distances needs its own."""
        key = repr((among(settings, Keywords.SAMPLING), settings["metric"] == "precomputed"))
        return self._fitters.get(key, lambda: self.fitter_of_rows(settings, slice(None)))

    def fitter_of_rows(self, settings: Mapping[str, Any], rows: Any) -> Fitter:
        """For some of the clustered rows on their own."""
        X, options = self.features.X[rows], among(settings, Keywords.SAMPLING)
        if settings["metric"] == "precomputed":
            X, options["metric"] = X[:, rows], "precomputed"
        weights = None if self.features.weights is None else self.features.weights[rows]
        known = self.known if isinstance(rows, slice) else None
        return Fitter(DepthEngine(X, weights=weights, **options, **self.budgets), known)

    @cached_property
    def profiler(self) -> Profiler:
        return Profiler(self.table, self.features, self.seed)


def _features(table: Table, settings: Mapping[str, Any]) -> Features:
    if (classes := settings.get("classes")) is not None:
        require_columns(table.frame, [classes])
        table = replace(
            table,
            classes=classes,
            features=[name for name in table.features if name != classes],
            categories=[name for name in table.categories if name != classes],
            unselected={**table.unselected, classes: "the known classes"},
        )
    options = among(settings, ("columns", "scale", "transforms", "gaps", "weights"))
    if (known := settings.get("known")) is not None:
        table, options = set_aside(table, known, "known", options)
    return prepare(table, **options)


def _labelled(table: Table, features: Features, column: Any) -> tuple[Known | None, list[str]]:
    """A row with a gap is unlabelled, and so is -1 among numbers, as in scikit-learn."""
    if column is None:
        return None, []
    if is_vector(cells := table.frame[column].iloc[features.rows]):
        raise ValueError(f"{quoted(column)} holds embeddings. Choose a column of labels.")
    codes, levels = level_codes(cells.mask(cells == -1) if cells.dtype.kind in "if" else cells)
    rows = np.flatnonzero(codes >= 0)
    used, classes = np.unique(codes[rows], return_inverse=True)
    if not len(rows):
        raise ValueError(
            f"No clustered row has a label in {quoted(column)}. Label a few rows of each kind, and "
            "leave the others empty."
        )
    if len(used) > max(100, len(rows) / 2):
        raise ValueError(
            f"Most values of {quoted(column)} differ, unlike labels. Choose another column."
        )
    return Known(rows, classes), [levels[k] for k in used]

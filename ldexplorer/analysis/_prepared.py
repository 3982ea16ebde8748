"""A table's features, with all that depends on them alone and so outlasts a move of q or s."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ldexplorer._common.lazy import cached_property
from ldexplorer._common.recent import Recent
from ldexplorer.analysis._describing.outliers import Novelty, Outliers
from ldexplorer.analysis._describing.profiler import Profiler
from ldexplorer.analysis._known import known_labels
from ldexplorer.analysis._membership import as_measured
from ldexplorer.analysis._settings import SAMPLING_NAMES, among
from ldexplorer.clustering.internal import Fitter
from ldexplorer.engine import DepthEngine
from ldexplorer.spaces import RESCALING, Map
from ldexplorer.tables import Features, Table, prepare
from ldexplorer.tables.internal import latitude_longitude, require_columns, set_aside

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
    def __init__(
        self,
        table: Table,
        settings: Mapping[str, Any],
        budgets: Mapping[str, Any],
        left_out: Mapping[str, str] | None = None,
    ):
        self.table, self.budgets = table, budgets
        self.left_out = left_out or {}  # usual columns that are not clustered, each with its reason
        usual = [name for name in table.features if name not in self.left_out]
        self.features = _features(replace(table, features=usual) if left_out else table, settings)
        self.settings = self.features.settings
        column = settings.get("known")
        self.known = None if column is None else known_labels(table, self.features, column)
        self._seed = settings.get("random_state", 0)
        self._fitters: Recent[str, Fitter] = Recent(2)
        self._outliers: Recent[bool, Outliers] = Recent(2)
        self._novelties: Recent[str, Novelty] = Recent(2)
        self._maps: Recent[str, Map] = Recent(3)

    def fitter(self, settings: Mapping[str, Any]) -> Fitter:
        """One serves every distance, but a matrix of distances is no table of places."""
        key = repr((among(settings, SAMPLING_NAMES), settings["metric"] == "precomputed"))
        return self._fitters.get(key, lambda: self.fitter_of_rows(settings, slice(None)))

    def fitter_of_rows(self, settings: Mapping[str, Any], rows: Any) -> Fitter:
        """For some of the clustered rows on their own."""
        X, options = self.features.X[rows], among(settings, SAMPLING_NAMES)
        if settings["metric"] == "precomputed":
            X, options["metric"] = X[:, rows], "precomputed"
        weights = None if self.features.weights is None else self.features.weights[rows]
        known = self.known.known if self.known and isinstance(rows, slice) else None
        return Fitter(DepthEngine(X, weights=weights, **options, **self.budgets), known)

    @cached_property
    def profiler(self) -> Profiler:
        return Profiler(self.table, self.features, self._seed)

    def outliers(self, metric: str) -> Outliers:
        by_angle = metric == "cosine"
        return self._outliers.get(
            by_angle, lambda: Outliers(self.table, self.features, self._seed, by_angle=by_angle)
        )

    def novelty(self, metric: str) -> Novelty:
        X = self.features.X
        return self._novelties.get(metric, lambda: Novelty(as_measured(X, metric), self._seed))

    def layout(self, metric: str, view: str | None) -> Map:
        """A view that rescales the columns has other neighbours, and so a map of its own."""
        how: Any = {"by_angle": metric == "cosine", "view": view if view in RESCALING else None}
        return self._maps.get(repr(how), lambda: Map(self.features.X, self._seed, **how))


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

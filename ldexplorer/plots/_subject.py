"""What a plot needs to know of a fitted estimator or of a `TableClustering`."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._drawing.columns import axis_columns
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.projection import Projection, axes_in_use, axes_of, project, shown_columns
from ldexplorer.analysis import TableClustering
from ldexplorer.clustering import LocalDepthClustering
from ldexplorer.clustering.internal import result_of
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import workings_of

Column = str | int | None


class Subject(NamedTuple):
    result: Clustering
    view: Projection  # of every clustered row
    keys: list[str]  # the names of its axes as HoloViews dimensions
    rows: Ints  # the position of each clustered row in what the user gave
    length: int  # of what the user gave
    merging: dict[str, Any]
    data: Data | None  # for a TableClustering


def subject_of(model: Any, x: Column, y: Column, axes: str) -> Subject:
    if isinstance(model, TableClustering):
        return _of_table(model, x, y, axes)
    if isinstance(model, LocalDepthClustering):
        return _of_estimator(model, x, y)
    raise ValueError(
        "Plots take the result of cluster_table or a fitted LocalDepthClustering, not a "
        f"{type(model).__name__}. From a Pipeline, pass its last step."
    )


def require_table(found: Any, plot: str) -> TableClustering:
    if not isinstance(found, TableClustering):
        raise ValueError(
            f"{plot} takes the result of cluster_table, not a {type(found).__name__}. "
            "Call cluster_table on the frame or array."
        )
    return found


def _chosen(names: list[str], x: Column, y: Column, is_line: bool) -> list[int | None]:
    def position(column: Column) -> int | None:
        if column is None or (isinstance(column, Integral) and 0 <= int(column) < len(names)):
            return None if column is None else int(column)
        if isinstance(column, str) and column in names:
            return names.index(column)
        example = f", or a name such as {names[0]!r}" if names else ""
        raise ValueError(
            f"There is no column {column!r:.40} to draw. Give a position below {len(names)}"
            f"{example}."
        )

    first, second = position(x), position(y)
    if second is not None and (is_line or first == second):
        raise ValueError("x and y must be different columns. Leave y out.")
    return [first, second]


def _of_estimator(model: LocalDepthClustering, x: Column, y: Column) -> Subject:
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(model)
    result = result_of(model)
    X = workings_of(result).X
    n, p = X.shape
    usual = [f"x{j + 1}" for j in range(p)]
    names = [str(name) for name in getattr(model, "feature_names_in_", usual)]
    wanted = _chosen(names, x, y, p == 1)
    free = (j for j in range(p) if j not in wanted)
    columns = [next(free) if j is None else j for j in wanted[:p]]
    first, second, *_ = (*(names[j] for j in columns), "density")
    kind: Any = {1: "line", 2: "plane"}.get(p, "projected")
    axes = axes_of(columns, p)
    plane = (np.zeros(2), np.ones(2), np.zeros(p), axes)
    view = Projection(
        kind, (first, second), X @ axes.T, *plane, weights=workings_of(result).weights
    )
    merging = {
        "prominence": model.prominence_ or None,
        "n_clusters": model.n_clusters,
        "min_cluster_size": model.min_cluster_size_ or None,
    }
    return Subject(result, view, [f"column_{j}" for j in columns], np.arange(n), n, merging, None)


def _of_table(found: TableClustering, x: Column, y: Column, axes: str) -> Subject:
    data = Data("", found.table, found, None, {"classes": found.settings.get("classes")})
    names = axis_columns(data)
    first, second = (k if k is None else names[k] for k in _chosen(names, x, y, data.p == 1))
    axes = axes_in_use(data, axes, (x, y) != (None, None))
    keys = [f"{axes.removesuffix('s')}_{k}" for k in (1, 2)]
    if axes == "columns":
        shown = data.features.columns[:1] if data.p == 1 else shown_columns(data, first, second)
        keys = [f"column_{found.table.frame.columns.get_loc(name)}" for name in shown]
    merging = {k: found.settings.get(k) for k in ("prominence", "n_clusters", "min_cluster_size")}
    view, length = project(data, axes, first, second), len(found.table.frame)
    return Subject(found.result, view, keys, found.features.rows, length, merging, data)

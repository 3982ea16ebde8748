"""Labelling tables that are too large for one machine's memory."""

import copy
import os
import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ldexplorer.analysis._pipeline import cluster_table
from ldexplorer.analysis._placing import Placement
from ldexplorer.analysis._table_clustering import TableClustering

_SAMPLED_PARTITIONS, _SAMPLED_ROWS = 5, 1_000  # to judge the columns' units by


def predict_partitions(
    model: Any, source: Any, *, columns: Sequence[Hashable] | None = None, name: str = "cluster"
) -> Any:
    """Label a Dask DataFrame or a folder of Parquet files, one partition at a time.

    Needs the ``dask`` extra. The result is lazy: ``.to_parquet(folder)`` or ``.compute()`` does
    the work, on the current Dask client if there is one and on this machine otherwise.

    Parameters
    ----------
    model
        What `cluster_table` returned, or the path of a saved exploration; or else a fitted
        ``LocalDepthClustering``, or a Pipeline that ends in one.
    source : Dask DataFrame, or the path of a Parquet folder or file
    columns : optional
        An estimator's features, in its order. By default, the names that it was fitted with.
    name : str
        The name of the new column.

    Returns
    -------
    Dask DataFrame
        Every row and column of ``source``, and the labels of ``model.predict``. A row that is left
        out for its gaps has no label. A table's clusters add the other columns of
        `TableClustering.place`.
    """
    # Here, since they take longer to import than a small table takes to cluster.
    from sklearn.utils.validation import check_is_fitted

    from ldexplorer._common.workers import import_dask

    dask, dataframe = import_dask("dask"), import_dask("dask.dataframe")
    if isinstance(model, str | os.PathLike):
        if Path(model).suffix.lower() != ".ldx":
            raise ValueError(
                "model must be fitted. Give a saved exploration, or use cluster_table."
            )
        model = cluster_table(model)
    if not isinstance(model, TableClustering):
        check_is_fitted(model)
    elif columns is not None:
        raise ValueError("A table's clusters find their columns by name. Leave columns= out.")
    if isinstance(source, str | os.PathLike):
        frame = dataframe.read_parquet(_existing(source))
    elif isinstance(source, dataframe.DataFrame):
        frame = source
    else:
        raise ValueError(
            f"source is a {type(source).__name__}. Give a Dask DataFrame or the path of a folder "
            "of Parquet files; for a table in memory, use model.predict."
        )
    parts = frame.to_delayed()
    if isinstance(model, TableClustering):
        # A few partitions are read at once, to report wrong columns or units before the work.
        spread = parts[:: -(-len(parts) // _SAMPLED_PARTITIONS)]
        sample = pd.concat(dask.compute(*map(dask.delayed(_thinned), spread)), ignore_index=True)
        model = Placement(model, sample, is_sample=True)
        for sentence in (*model.unseen, *model.rescaled.values()):
            warnings.warn(sentence, UserWarning, stacklevel=2)
        labeller = _Labeller(model, name, [])
    else:
        # The copy keeps a later refit out of this lazy result.
        labeller = _Labeller(copy.deepcopy(model), name, _features(model, frame, columns))
    if taken := [column for column in labeller.new_columns(frame._meta) if column in frame.columns]:
        raise ValueError(f"The table already has a column {taken[0]!r}. Choose another with name=.")
    shared = dask.delayed(labeller, traverse=False)
    # Before Dask 2025.5, map_partitions passes a delayed argument on without computing it.
    labelled = [dask.delayed(_Labeller.labelled)(shared, part) for part in parts]
    meta = labeller.labelled(frame._meta)
    return dataframe.from_delayed(labelled, meta, frame.divisions, verify_meta=False)


class _Labeller:
    """Dask stores an object once in its graph, where a function would go with every task."""

    def __init__(self, model: Any, name: str, features: list[Hashable]) -> None:
        self._model, self._name, self._features = model, name, features

    def labelled(self, part: pd.DataFrame) -> pd.DataFrame:
        return part.assign(**self.new_columns(part))

    def new_columns(self, part: pd.DataFrame) -> dict[str, Any]:
        model, name = self._model, self._name
        if isinstance(model, Placement):
            placed = model.of_part(part)
            names = {"cluster": name, "cluster name": f"{name} name"}
            prefix = "" if name == "cluster" else f"{name} "
            return {names.get(own, prefix + own): placed[own].array for own in model.columns}
        values = part[self._features].to_numpy(dtype=np.float64, na_value=np.nan)
        usable = np.isfinite(values).all(axis=1)
        labels = np.zeros(len(part), dtype=np.int64)
        if usable.any():
            rows = values[usable]
            if hasattr(model, "feature_names_in_"):
                rows = pd.DataFrame(rows, columns=model.feature_names_in_)
            labels[usable] = model.predict(rows)
        return {name: pd.arrays.IntegerArray(labels, mask=~usable)}


def _thinned(part: pd.DataFrame) -> pd.DataFrame:
    return part.iloc[:: len(part) // _SAMPLED_ROWS + 1]


def _existing(source: str | os.PathLike[str]) -> str:
    path = Path(source).expanduser()
    if not (path.is_file() or (path.is_dir() and any(path.iterdir()))):
        raise ValueError(
            f"There are no files at {path}. Give a folder of Parquet files; for remote storage, "
            "pass the result of dask.dataframe.read_parquet."
        )
    # Workers need not share this process's working directory.
    return str(path.resolve())


def _features(model: Any, frame: Any, columns: Sequence[Hashable] | None) -> list[Hashable]:
    if columns is None:
        columns = getattr(model, "feature_names_in_", frame.columns)
    features: list[Hashable] = [columns] if isinstance(columns, str) else list(columns)
    if len(features) != model.n_features_in_:
        raise ValueError(
            f"The model was fitted on {model.n_features_in_} column(s), not {len(features)}. "
            "Name them in order with columns=."
        )
    for column in features:
        if column not in frame.columns:
            raise ValueError(
                f"The table has no column {column!r}; it has {list(frame.columns)}. "
                "Name the features with columns=."
            )
        if not pd.api.types.is_numeric_dtype(frame.dtypes[column]):
            raise ValueError(
                f"Column {column!r} holds {frame.dtypes[column]}. Convert it to numbers first."
            )
    return features

"""Labelling tables that are too large for one machine's memory."""

import copy
import os
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd


def predict_partitions(
    model: Any, source: Any, *, columns: Sequence[Hashable] | None = None, name: str = "cluster"
) -> Any:
    """Label a Dask DataFrame or a folder of Parquet files, one partition at a time.

    Needs the ``dask`` extra. The result is lazy: ``.to_parquet(folder)`` or ``.compute()`` does
    the work, on the current Dask client if there is one and on this machine otherwise.

    Parameters
    ----------
    model : a fitted ``LocalDepthClustering``, or a Pipeline that ends in one
    source : Dask DataFrame, or the path of a Parquet folder or file
    columns : optional
        The features, in the model's order. By default, the names that it was fitted with.
    name : str
        The name of the new column.

    Returns
    -------
    Dask DataFrame
        Every row and column of ``source``, and the labels of ``model.predict``. A row with a
        missing or infinite feature has no label.
    """
    # Here, since they take longer to import than a small table takes to cluster.
    from sklearn.utils.validation import check_is_fitted

    from ldexplorer._base.workers import import_dask

    dask, dataframe = import_dask("dask"), import_dask("dask.dataframe")
    check_is_fitted(model)
    if isinstance(source, str | os.PathLike):
        frame = dataframe.read_parquet(_existing(source))
    elif isinstance(source, dataframe.DataFrame):
        frame = source
    else:
        raise ValueError(
            f"source is a {type(source).__name__}. Give a Dask DataFrame or the path of a folder "
            "of Parquet files; for a table in memory, use model.predict."
        )
    features = _features(model, frame, columns)
    if name in frame.columns:
        raise ValueError(f"The table already has a column {name!r}. Choose another with name=.")
    # The copy keeps a later refit out of this lazy result, and is stored once in the graph.
    shared = dask.delayed(copy.deepcopy(model), traverse=False)
    meta = _labelled(frame._meta, model, features, name)
    # Before Dask 2025.5, map_partitions passes a delayed argument on without computing it.
    label = dask.delayed(_labelled)
    parts = [label(part, shared, features, name) for part in frame.to_delayed()]
    return dataframe.from_delayed(parts, meta, frame.divisions, verify_meta=False)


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


def _labelled(part: pd.DataFrame, model: Any, features: list[Hashable], name: str) -> pd.DataFrame:
    values = part[features].to_numpy(dtype=np.float64, na_value=np.nan)
    usable = np.isfinite(values).all(axis=1)
    labels = np.zeros(len(part), dtype=np.int64)
    if usable.any():
        rows = values[usable]
        if hasattr(model, "feature_names_in_"):
            rows = pd.DataFrame(rows, columns=model.feature_names_in_)
        labels[usable] = model.predict(rows)
    labelled = part.copy(deep=False)
    labelled[name] = pd.arrays.IntegerArray(labels, mask=~usable)
    return labelled

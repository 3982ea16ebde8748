"""Results set beside the rows of the user's table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.analysis._prepared import Prepared
from ldexplorer.engine import Clustering
from ldexplorer.tables import Features, label_table

if TYPE_CHECKING:
    import pandas as pd


def per_table_row(values: np.ndarray, prepared: Prepared, absent: float) -> np.ndarray:
    """Values for the clustered rows, with ``absent`` for the table's other rows. Read-only."""
    spread = np.full((len(prepared.table.frame), *values.shape[1:]), absent, values.dtype)
    spread[prepared.features.rows] = values
    spread.flags.writeable = False
    return spread


def labelled_frame(
    prepared: Prepared,
    result: Clustering,
    labels: Ints,
    names: Sequence[str],
    outlier_scores: Floats | None,
) -> pd.DataFrame:
    features, extra = prepared.features, {}
    if any(names):
        extra["cluster name"] = named_labels(labels, names)
    if features.filled.any():
        extra["filled"] = _filled_columns(features)
    if outlier_scores is not None:
        extra["outlier score"] = outlier_scores[features.rows]
    return label_table(
        prepared.table,
        features.rows,
        labels,
        depth=result.depth,
        density=result.density,
        mode_indices=result.mode_indices,
        extra=extra,
    )


def named_labels(labels: Ints, names: Sequence[str]) -> np.ndarray:
    """Each label's name; None for a cluster that has none, and for -1."""
    return np.array([*(name or None for name in names), None], object)[labels]


def _filled_columns(features: Features) -> np.ndarray:
    """For each clustered row, the columns in which a gap was filled for the clustering."""
    sources, texts = np.array(features.sources, object), np.full(len(features.X), None, object)
    gappy = np.flatnonzero(features.filled.any(axis=1))
    packed = np.packbits(features.filled[gappy], axis=1)
    _, first, pattern = np.unique(packed, axis=0, return_index=True, return_inverse=True)
    words = [", ".join(dict.fromkeys(sources[features.filled[row]])) for row in gappy[first]]
    texts[gappy] = np.array(words, object)[pattern.ravel()]
    return texts

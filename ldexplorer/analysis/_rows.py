"""Results for some or all rows of the user's table, and the table with those beside it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.rows import positions_in, scattered
from ldexplorer.analysis._editing import Editable
from ldexplorer.analysis._found import Found
from ldexplorer.analysis._membership import as_measured, rivals_of
from ldexplorer.engine.internal import facts_of
from ldexplorer.tables import Features, label_table


class RowResults:
    """The results of some rows of the table; -1 or NaN for a row that is left out.

    A result's own arrays cover every row, which is slow beyond a reference sample. Here only
    these rows are worked out.
    """

    def __init__(self, found: Found, rows: Any) -> None:
        places = positions_in(found.features.rows, rows)
        self.is_clustered = places >= 0
        self._found, self._places = found, places[self.is_clustered]
        self._facts = facts_of(found.result)
        self._is_whole = len(self._places) == len(found.features.rows)

    @cached_property
    def clusters(self) -> Ints:
        """The cluster that each row climbs to, even if the row is marked as noise."""
        result, at = self._found.result, self._places
        return self._each(result.labels[at] if self._is_whole else self._facts.labels_at(at), -1)

    @property
    def labels(self) -> Ints:
        if (noise := self._found.noise) is None:
            return self.clusters
        return np.where(self._each(noise[self._places], False), -1, self.clusters)

    @property
    def depth(self) -> Floats:
        return self._each(self._counts / self._facts.total, np.nan)

    @property
    def density(self) -> Floats:
        return self._each(self._facts.density_of(self._counts), np.nan)

    @property
    def membership(self) -> Floats:
        found, clusters = self._found, self.clusters[self.is_clustered]
        points = as_measured(found.features.X[self._places], found.metric)
        return self._each(found._mixture.membership(points, clusters), np.nan)

    @property
    def rivals(self) -> Ints:
        """For each row that lies between two clusters, the one that it is not in; else -1."""
        return rivals_of(self.membership)

    @cached_property
    def _counts(self) -> Ints:
        result, facts = self._found.result, self._facts
        if self._is_whole or result.reference_rows is None or result.metric == "precomputed":
            return facts.counts[self._places]
        points = facts.X[self._places]
        return facts.counts_at(points) if len(points) else np.empty(0, np.int64)

    def _each(self, values: np.ndarray, absent: float) -> np.ndarray:
        return scattered(values, self.is_clustered, len(self.is_clustered), absent)


def labelled_frame(
    found: Editable,
    subset: Ints | None = None,
    *,
    with_depth: bool = True,
    with_levels: bool = False,
    extra: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """The labelled table, or its rows in ``subset``. ``extra`` is by clustered row."""
    features, modes = found.features, found.result.mode_indices
    places = np.arange(len(features.rows))
    if subset is not None:
        places = np.union1d(places[np.isin(features.rows, subset)], modes)
    results = RowResults(found, rows := features.rows[places])
    added = {}
    if any(found.names):
        added["cluster name"] = named_labels(results.labels, found.names)
    if (edited := found._edited).is_by_hand:
        how = named_labels(results.labels, edited.how)
        added["set by hand"] = np.where(np.isin(places, edited.assigned), "assigned", how)
    for number, level in enumerate(found._every_level() if with_levels else (), 1):
        added[f"level {number}"] = labels = RowResults(level, rows).labels
        if any(level.names):
            added[f"level {number} name"] = named_labels(labels, level.names)
    if features.filled.any():
        added["filled"] = _filled_columns(features)[places]
    if "outliers" in found.settings:
        added["outlier score"] = found.outlier_scores[rows]
    return label_table(
        found.table,
        rows,
        results.labels,
        depth=results.depth if with_depth else None,
        density=results.density if with_depth else None,
        mode_indices=np.searchsorted(places, modes),
        extra=added | {name: values[places] for name, values in (extra or {}).items()},
        subset=subset,
    )


def named_labels(labels: Ints, names: Sequence[str | None]) -> np.ndarray:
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

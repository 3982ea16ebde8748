"""Results set beside the rows of the user's table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Ints
from ldexplorer.analysis._found import Found
from ldexplorer.engine.internal import Workings
from ldexplorer.tables import Features, label_table


def labelled_frame(
    found: Found,
    subset: Ints | None = None,
    *,
    with_depth: bool = True,
    extra: Mapping[str, np.ndarray] | None = None,
    levels: Sequence[Found] = (),
) -> pd.DataFrame:
    """The labelled table, or its rows in ``subset``. ``extra`` is by clustered row.

    Each of ``levels`` adds its labels and any names.
    """
    features, modes = found.features, found.result.mode_indices
    places = np.arange(len(features.rows))
    if subset is not None:
        places = np.union1d(places[np.isin(features.rows, subset)], modes)
    results = results_at(found, places, with_depth=with_depth)
    added = {}
    if any(found.names):
        added["cluster name"] = named_labels(results["labels"], found.names)
    if (edited := found._edited).is_by_hand:
        how = named_labels(results["labels"], edited.how)
        added["set by hand"] = np.where(np.isin(places, edited.assigned), "assigned", how)
    for number, level in enumerate(levels, 1):
        added[f"level {number}"] = labels = results_at(level, places, with_depth=False)["labels"]
        if any(level.names):
            added[f"level {number} name"] = named_labels(labels, level.names)
    if features.filled.any():
        added["filled"] = _filled_columns(features)[places]
    if "outliers" in found.settings:
        added["outlier score"] = found.outlier_scores[features.rows[places]]
    return label_table(
        found.table,
        features.rows[places],
        **results,
        mode_indices=np.searchsorted(places, modes),
        extra=added | {name: values[places] for name, values in (extra or {}).items()},
        subset=subset,
    )


def results_at(found: Found, places: Ints, *, with_depth: bool) -> dict[str, Any]:
    """The labels of some clustered rows, and their depth and density if wanted."""
    result, workings = found.result, Workings(found.result)
    if len(places) == len(found.features.rows) or result.reference_rows is None:
        names = ("labels", "depth", "density") if with_depth else ("labels",)
        values = {name: getattr(result, name)[places] for name in names}
    else:  # the result's own arrays would label every row outside its sample, which is slow
        values = {"labels": workings.labels_at(places)}
        if with_depth:
            is_matrix = result.metric == "precomputed"
            counts = (
                workings.counts[places] if is_matrix else workings.counts_at(workings.X[places])
            )
            values |= {"depth": counts / workings.total, "density": workings.density_of(counts)}
    if found.noise is not None:
        values["labels"] = np.where(found.noise[places], -1, values["labels"])
    return values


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

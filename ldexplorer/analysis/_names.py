"""Names of clusters. A name is tied to a row, so it follows that row's cluster as settings move."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import Workings


def saved_names(saved: Mapping[str, Any]) -> dict[int, str]:
    """By row of the table. JSON has only text for keys."""
    names = saved.get("names")
    pairs = names.items() if isinstance(names, Mapping) else ()
    return {
        int(row): name
        for row, name in pairs
        if str(row).isdecimal() and len(str(row)) < 10 and isinstance(name, str)
    }


def cluster_names(by_row: Mapping[int, str], result: Clustering, clustered: Ints) -> list[str]:
    """What each cluster is called, or "". Merged clusters bear all of their names."""
    names: list[list[str]] = [[] for _ in range(result.n_clusters)]
    rows = [row for row, name in by_row.items() if name]
    places = np.searchsorted(clustered, rows).clip(0, len(clustered) - 1)
    if rows:
        # Labelling every row outside a reference sample would take long.
        sampled = result.reference_rows is not None and result.metric != "precomputed"
        labels = result.predict(Workings(result).X[places]) if sampled else result.labels[places]
        for row, place, label in zip(rows, places, labels, strict=True):
            if clustered[place] == row:
                names[label].append(by_row[row])
    return [" + ".join(dict.fromkeys(own)) for own in names]

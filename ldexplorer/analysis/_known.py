"""A column in which a few rows are labelled, and the names that it gives to clusters."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._common.wording import counted, distinct_names, quoted
from ldexplorer.analysis._names import cluster_names
from ldexplorer.clustering.internal import Known, matched
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import Workings
from ldexplorer.tables import Features, Table
from ldexplorer.tables.internal import is_vector, level_codes

_NUMBER = re.compile(r" \(\d+\)$")  # as `distinct_names` adds it


class KnownLabels(NamedTuple):
    column: str
    known: Known  # among the clustered rows
    names: list[str]  # of the classes

    def agreeing(self, result: Clustering) -> int:
        return matched(self.known.classes, Workings(result).labels_at(self.known.rows))

    def sentence(self, result: Clustering) -> str:
        return (
            f"Of the {counted(len(self.known.rows), 'row')} labelled in {quoted(self.column)}, "
            f"{self.agreeing(result):,} are in the cluster that is matched with their label."
        )

    def others_among(self, by_row: Mapping[int, str]) -> dict[int, str]:
        """The names that these labels would not give, and so are the user's."""
        return {
            row: name
            for row, name in by_row.items()
            if name not in self.names and _NUMBER.sub("", name) not in self.names
        }

    def named(self, by_row: Mapping[int, str], result: Clustering, rows: Ints) -> dict[int, str]:
        """A cluster that the user has not named takes the class of most of its labelled rows.

        Names are by row of the table, as in ``by_row``. A second cluster of a class is numbered.
        """
        own = self.others_among(by_row)
        shared = np.zeros((result.n_clusters, len(self.names)), np.int64)
        np.add.at(shared, (Workings(result).labels_at(self.known.rows), self.known.classes), 1)
        most, taken = shared.max(axis=1), cluster_names(own, result, rows)
        free = [k for k in np.argsort(-most, kind="stable") if not taken[k]]
        free = [k for k in free if 2 * most[k] > shared[k].sum()]
        names = distinct_names(self.names[shared[k].argmax()] for k in free)
        return own | dict(zip(rows[result.mode_indices[free]].tolist(), names, strict=True))


def known_labels(table: Table, features: Features, column: str) -> KnownLabels:
    """A row with a gap is unlabelled, and so is -1 among numbers, as in scikit-learn."""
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
    return KnownLabels(column, Known(rows, classes), [levels[k] for k in used])

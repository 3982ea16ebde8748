"""A table made ready for profiles, so that each new set of labels costs one pass over it."""

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._base.jit import Ints
from ldexplorer._common.picking import even_sample, group_sizes
from ldexplorer._common.recent import Recent
from ldexplorer._common.rows import positions_in
from ldexplorer._common.wording import counted
from ldexplorer.analysis._describing.columns import Columns, SortedRows
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.tables import Features, Table

_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 20_000, 1_000, 1_000_000
# A group with fewer rows than this in the sample gets a sample of its own.
_ENOUGH = 30
_MOST_OWN_SAMPLES = 12
# Fractional weights are imitated by repeating rows. A row of average weight is repeated this often.
_REPEATS = 50


class Profiler:
    """Says what sets groups of a table's rows apart. Make one for each table, and keep it.

    Parameters
    ----------
    table : Table
    features : Features
        What was clustered. The other columns are described too, except IDs and bookkeeping.
    seed : int
        Chooses the sample of a large table.

    Examples
    --------
    >>> from ldexplorer.tables import prepare, read_table
    >>> table = read_table({"age": [21, 23, 22, 24, 61, 64, 66, 70]})
    >>> profile = Profiler(table, prepare(table)).profile([0, 0, 0, 0, 1, 1, 1, 1])
    >>> profile.description(1)
    'high age (65 against 22.5)'
    """

    def __init__(self, table: Table, features: Features, seed: int = 0) -> None:
        self.table, self.features, self._seed = table, features, seed
        self._columns = Columns(table, features)
        width = max(1, len(self._columns.names))
        self._size = int(np.clip(_MOST_CELLS // width, _FEWEST_ROWS, _MOST_ROWS))
        self._samples: Recent[bytes, SortedRows] = Recent(3)
        self._place_of = positions_in(features.rows, np.arange(len(table.frame)))

    def profile(self, labels: ArrayLike, rows: ArrayLike | None = None) -> Profile:
        """Each cluster against the other clusters.

        Parameters
        ----------
        labels : array of int
            A cluster from 0 for each row, or -1 for a row to ignore.
        rows : array of int, optional
            The positions in the table that `labels` are for. By default, all.

        Returns
        -------
        Profile
        """
        given = np.asarray(labels)
        places = self._place_of if rows is None else self._place_of[np.asarray(rows)]
        if given.shape != places.shape or given.dtype.kind not in "iu":
            raise ValueError(
                f"labels must be {len(places):,} whole numbers, one for each row, with -1 for a "
                "row in no cluster."
            )
        return self._profile(places, given, int(given.max(initial=-1)) + 1)

    def compare(self, rows: ArrayLike, others: ArrayLike | None = None) -> Profile:
        """Some rows (cluster 0 of the result) against others (cluster 1).

        Parameters
        ----------
        rows, others : array of int or bool
            Positions in the table, or a mask of it. By default `others` are all the rest.

        Returns
        -------
        Profile
        """
        labels = np.full(len(self.table.frame), 1 if others is None else -1)
        for label, chosen in ((1, others), (0, rows)):
            if chosen is not None and np.size(chosen):
                labels[np.asarray(chosen)] = label
        return self._profile(self._place_of, labels, 2)

    def _profile(self, places: Ints, given: Ints, groups: int) -> Profile:
        # One spare place takes the labels of rows that were left out.
        labels = np.full(len(self.features.rows) + 1, -1)
        labels[places] = given
        labels = np.maximum(labels[:-1], -1)
        sizes = group_sizes(labels, groups, self.features.weights)
        rows = sizes if sizes.dtype.kind == "i" else group_sizes(labels, groups, None)
        sample = self._sample_for(labels)
        seen = np.bincount(labels[sample.places] + 1, minlength=groups + 1)[1:]
        scarce = np.flatnonzero(seen < np.minimum(rows, _ENOUGH))
        own = {}
        for group in scarce[np.argsort(-sizes[scarce], kind="stable")][:_MOST_OWN_SAMPLES].tolist():
            others = sample.places[~np.isin(labels[sample.places], (group, -1))]
            parts = self._some(np.flatnonzero(labels == group), 10 * _ENOUGH), others[:_FEWEST_ROWS]
            own[group] = SortedRows(self._columns, self.features, np.concatenate(parts))
        notes = []
        if seen.sum() < rows.sum():
            notes.append(f"Profiles are of a sample of {seen.sum():,} rows. Sizes count every row.")
        if left_out := self._columns.left_out:
            notes.append(f"Profiles leave out {counted(left_out, 'more column')}.")
        return Profile(sample, own, labels, sizes, tuple(notes))

    def _sample_for(self, labels: Ints) -> SortedRows:
        """The table's own sample, unless most of that would be ignored."""
        is_few = len(labels) > self._size and 0 < (labels >= 0).sum() < len(labels) / 2
        places = np.flatnonzero(labels >= 0) if is_few else None
        return self._samples.get(
            b"" if places is None else places.tobytes(),
            lambda: SortedRows(self._columns, self.features, self._some(places, self._size)),
        )

    def _some(self, places: Ints | None, size: int) -> Ints:
        """Of these places, or of all. With weights a place recurs, in proportion to its weight."""
        own = slice(None) if places is None else places
        X, weights = self.features.X[own], self.features.weights
        if weights is None or weights.dtype.kind == "i":
            drawn = even_sample(X, size, self._seed, None if weights is None else weights[own])
        else:
            drawn = even_sample(X, min(size, _REPEATS * len(X)), self._seed, weights[own])
            # Shuffled, so that its first rows are a fair sample too.
            drawn = np.random.default_rng(self._seed).permutation(drawn)
        return drawn if places is None else places[drawn]

"""A table made ready for profiles, so that each new set of labels costs one pass over it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.picking import even_sample, group_sizes
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import counted
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.analysis._describing.sorted import Columns, SortedRows
from ldexplorer.analysis._describing.words import Vocabulary
from ldexplorer.tables import Features, Table
from ldexplorer.tables.internal import (
    DATES,
    KINDS,
    Use,
    as_block,
    as_days,
    as_floats,
    folded,
    is_vector,
    kind_of,
    level_codes,
    meant,
    options_of,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS, _FEWEST_ROWS, _MOST_CELLS = 20_000, 1_000, 1_000_000
_MOST_COLUMNS, _MOST_LEVELS = 1_000, 50
# A group with fewer rows than this in the sample gets a sample of its own.
_ENOUGH = 30
_MOST_OWN_SAMPLES = 12
# Fractional weights are imitated by repeating rows. A row of average weight is repeated this often.
_REPEATS = 50
_Levels = tuple[Callable[[Ints], np.ndarray], list[str]]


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
        self._columns, left_out = _described(table, features)
        width = max(1, len(self._columns.names))
        self._size = int(np.clip(_MOST_CELLS // width, _FEWEST_ROWS, _MOST_ROWS))
        self._samples: Recent[bytes, SortedRows] = Recent(3)
        self._place_of = np.full(len(table.frame), -1)
        self._place_of[features.rows] = np.arange(len(features.rows))
        self._notes = (f"Profiles leave out {counted(left_out, 'more column')}.",) * bool(left_out)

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
        sample = self._sample_for(labels, int((labels >= 0).sum()))
        seen = np.bincount(labels[sample.places] + 1, minlength=groups + 1)[1:]
        scarce = np.flatnonzero(seen < np.minimum(rows, _ENOUGH))
        own = {}
        for group in scarce[np.argsort(-sizes[scarce], kind="stable")][:_MOST_OWN_SAMPLES].tolist():
            others = sample.places[~np.isin(labels[sample.places], (group, -1))]
            parts = self._some(np.flatnonzero(labels == group), 10 * _ENOUGH), others[:_FEWEST_ROWS]
            own[group] = SortedRows(self._columns, self.features, np.concatenate(parts))
        sampled = f"Profiles are of a sample of {seen.sum():,} rows. Sizes count every row."
        notes = (sampled,) * bool(seen.sum() < rows.sum()) + self._notes
        return Profile(sample, own, labels, sizes, notes)

    def _sample_for(self, labels: Ints, labelled: int) -> SortedRows:
        """The table's own sample, unless most of that would be ignored."""
        features = self.features
        if len(labels) <= self._size or not 0 < labelled < len(labels) / 2:
            key, pick = b"", partial(self._some, None, self._size)
        else:
            places = np.flatnonzero(labels >= 0)
            key, pick = places.tobytes(), partial(self._some, places, self._size)
        return self._samples.get(key, lambda: SortedRows(self._columns, features, pick()))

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


def _described(table: Table, features: Features) -> tuple[Columns, int]:
    """The columns worth describing, and how many more there was no room for."""
    frame, used = table.frame, features.prepared
    numbers: dict[str, Floats] = {}
    categories: dict[str, _Levels] = {}
    row_names = None if table.kinds.get(table.row_names or "") == "text" else table.row_names
    others = (name for name in frame.columns if name not in used and name != row_names)
    names = [*used, *(name for name in others if KINDS[kind_of(table, name)].use is not Use.IGNORE)]
    # Where there is no room for all, the unused columns are likelier to be worth reading.
    kept = names[-_MOST_COLUMNS:] if len(names) > _MOST_COLUMNS else names
    for name in (name for name in kept if not is_vector(frame[name])):
        cells, kind = meant(table, name), kind_of(table, name)
        levels = used[name].levels if name in used else ()
        is_class = name == table.classes and name not in used
        if kind in DATES:
            numbers[name] = as_days(cells)
        elif kind in ("text", "answers"):
            with suppress(ValueError):  # if hardly any rows share an answer
                categories[name] = _several_levels(name, cells, kind)
        elif levels or is_class or cells.dtype.kind not in "iuf" or _is_yes_or_no(cells):
            if levels or _few_levels(cells):
                ordinal = levels and used[name].transform == "ordinal"
                categories[name] = _one_level(cells, levels if ordinal else ())
        else:
            numbers[name] = cells.to_numpy() if cells.dtype == np.float32 else as_floats(cells)
    categories = {name: coded for name, coded in categories.items() if len(coded[1]) > 1}
    sources = dict.fromkeys(used)
    if not numbers and not categories:  # an embedding's numbers say little, but more than nothing
        for name in (name for name in used if is_vector(frame[name])):
            block = as_block(frame[name])[:, :_MOST_COLUMNS]
            numbers |= {f"{name}[{k}]": block[:, k] for k in range(block.shape[1])}
        sources = dict.fromkeys(numbers)
    return Columns(numbers, categories, frozenset(sources), table), len(names) - len(kept)


def _one_level(cells: pd.Series, order: tuple[str, ...]) -> _Levels:
    """A scale's levels are shown in their own ``order``."""
    codes, levels = level_codes(cells)
    if order:
        steps = {folded(level): step for step, level in enumerate(order)}
        codes = np.array([*(steps.get(folded(level), -1) for level in levels), -1])[codes]
    return codes.__getitem__, list(order or levels)


def _several_levels(name: str, cells: pd.Series, kind: str) -> _Levels:
    reader = Vocabulary.of(cells) if kind == "text" else options_of(name, cells)
    return partial(_levels_had, reader, cells), list(reader.levels)


def _levels_had(reader: Any, cells: pd.Series, rows: Ints) -> np.ndarray:
    return reader.read(cells.iloc[rows]) > 0


def _is_yes_or_no(cells: pd.Series) -> bool:
    values = as_floats(cells)
    return all((np.isin(part, (0, 1)) | np.isnan(part)).all() for part in (values[:50], values))


def _few_levels(cells: pd.Series) -> bool:
    most = min(_MOST_LEVELS, max(2, len(cells) // 2))
    return len(level_codes(cells.iloc[:2000])[1]) <= most and len(level_codes(cells)[1]) <= most

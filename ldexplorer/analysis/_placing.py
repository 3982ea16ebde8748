"""New rows in the clusters of a fitted table, and which of them are unlike anything in it."""

from collections.abc import Mapping
from typing import Any, NamedTuple
from warnings import warn

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.wording import counted, distinct_names, figure, quoted
from ldexplorer.analysis._found import Found
from ldexplorer.analysis._labelled import named_labels
from ldexplorer.analysis._membership import as_measured
from ldexplorer.tables import Table
from ldexplorer.tables.internal import as_floats, read_like, unseen_levels

_OTHER_SCALE = 8.0  # a ratio of medians that a change of units explains best; 10 with room to spare
_TAIL = 0.025  # the new median must also lie outside the middle 95% of the fitted values
_FEWEST_FOR_A_MEDIAN = 10  # with fewer new rows, it must lie outside all of them
_MANY_UNFAMILIAR = 0.25
_TYPES = {"cluster": "Int64", "cluster name": "string", "membership": float, "unfamiliar": bool}
_Summary = tuple[pd.DataFrame, tuple[str, ...], tuple[str, ...]]  # shares, notes and warnings


class Placing(Found):
    """The part of `TableClustering` that gives clusters to new rows."""

    def predict(self, table: Any) -> Ints:
        """The cluster that each row of a new table climbs to. No row is marked as noise.

        Parameters
        ----------
        table : path, frame, array or Table
            It is read with the fitted table's options. Its columns are matched by name, and
            prepared as the fitted ones were. Levels that no fitted row had give a warning.

        Returns
        -------
        ndarray
            A label for each row; -1 where a row is left out for its gaps.

        Examples
        --------
        >>> from ldexplorer import cluster_table
        >>> found = cluster_table("data/faithful.csv")
        >>> new = found.table.frame.iloc[:3, ::-1]
        >>> bool((found.predict(new) == found.labels[:3]).all())
        True
        """
        is_array = isinstance(table, np.ndarray) and table.ndim == 2
        if not is_array or "missing" in {**self.table.options, **self.table.saved_options}:
            table = read_like(self.features, self.table, table)
            for sentence in unseen_levels(self.features, table):
                warn(sentence, UserWarning, stacklevel=2)
        X, rows = self.features.apply(table)
        labels = np.full(len(table if isinstance(table, np.ndarray) else table.frame), -1)
        if len(rows):
            labels[rows] = self.result.predict(X)
        return labels

    def place(self, table: Any) -> pd.DataFrame:
        """Like `predict`, with each row's name and membership, and whether it is unfamiliar.

        It warns if a column seems to be in other units, or many rows are unfamiliar.

        Parameters
        ----------
        table : path, frame, array or Table
            Its columns are matched by name, and prepared as the fitted table's were.

        Returns
        -------
        DataFrame
            With the table's index: ``cluster``, ``cluster name``, ``membership`` of that cluster,
            and ``unfamiliar``, which is true for a row far from every fitted row. Such a row has a
            membership of 1 / `n_clusters`. If both tables have weights, there is ``weight`` too.

        Examples
        --------
        >>> from ldexplorer import cluster_table
        >>> found = cluster_table("data/faithful.csv", q=0.05, s=30).named({0: "long"})
        >>> placed = found.place({"eruptions": [4.4, 4.4], "waiting": [80, 150]})
        >>> placed["cluster name"][0], placed["unfamiliar"].tolist()
        ('long', [False, True])
        """
        placed = placement(self, table)
        for sentence in placed.warnings:
            warn(sentence, UserWarning, stacklevel=2)
        return placed.frame

    def shares(self, placed: pd.DataFrame) -> pd.DataFrame:
        """Each cluster's share of the fitted rows, and of some new ones.

        Parameters
        ----------
        placed : DataFrame
            What `place` returned. Its unfamiliar rows are not counted.

        Returns
        -------
        DataFrame
            ``cluster``, ``cluster name``, and the shares ``then`` and ``now``.
        """
        if not {"cluster", "unfamiliar"} <= set(getattr(placed, "columns", ())):
            raise ValueError("shares takes placed rows. Call found.shares(found.place(table)).")
        return _shares(self, tallies(placed, self.n_clusters))


class Placement(NamedTuple):
    """What `TableClustering.place` finds, with all that a user should be told."""

    frame: pd.DataFrame
    shares: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def placement(found: Found, source: Any) -> Placement:
    """The rows of anything that `read_table` takes, in the clusters of a `TableClustering`."""
    table = read_like(found.features, found.table, source)
    rescaled = _rescaled_columns(found, table)
    frame = _placed_rows(found, table, rescaled)
    if table.index is not None:
        frame.index = table.index
    counts, unseen = tallies(frame, found.n_clusters), unseen_levels(found.features, table)
    return Placement(frame, *_summary(found, counts, rescaled, unseen))


class PartPlacer:
    """Places a table that comes in parts. A ``sample`` of it settles what no one part can."""

    def __init__(self, found: Found, sample: pd.DataFrame) -> None:
        self._found, self.rescaled, self.unseen = found, dict[str, str](), list[str]()
        self.columns = ["cluster", *["cluster name"] * any(found.names), "membership", "unfamiliar"]
        if len(sample):
            table = read_like(found.features, found.table, sample.reset_index(drop=True))
            self.rescaled = _rescaled_columns(found, table)
            self.unseen = unseen_levels(found.features, table)
            _placed_rows(found, table, {})  # fits the models once, and finds a missing column

    def placed(self, part: pd.DataFrame) -> pd.DataFrame:
        """A row for each of the part's, in the same types whatever it holds."""
        found = self._found
        if not len(part):
            return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)[self.columns]
        # A blank row would be dropped in reading, so each is given its number.
        numbered = part.assign(**{distinct_names(["row"], part.columns)[0]: range(len(part))})
        table = read_like(found.features, found.table, numbered.reset_index(drop=True))
        placed = _placed_rows(found, table, self.rescaled).astype(_TYPES)
        return placed.assign(cluster=placed["cluster"].where(placed["cluster"] >= 0))

    def summary(self, counts: np.ndarray) -> _Summary:
        """From the sum of all the parts' `tallies`."""
        return _summary(self._found, counts, self.rescaled, self.unseen)


def _placed_rows(found: Found, table: Table, rescaled: Mapping[str, str]) -> pd.DataFrame:
    """A row's result depends on no other new row, once the ``rescaled`` columns are known."""
    labels, (X, rows) = np.full(len(table.frame), -1), found.features.apply(table)
    membership, unfamiliar = np.full(len(labels), np.nan), np.zeros(len(labels), bool)
    if len(rows):
        labels[rows], points = found.result.predict(X), as_measured(X, found.metric)
        membership[rows] = found._mixture.membership(points, labels[rows], own=True)
        unfamiliar[rows] = found._prepared.novelty(found.metric).unfamiliar(points)
    # Preparing pulls wild values in, so they are looked for in the cells.
    for name, (old, new) in _numbers(found, table).items():
        low, high = old.min(), old.max()
        wild = (new < low - (high - low)) | (new > high + (high - low))
        unfamiliar |= np.isfinite(new) if name in rescaled else wild & np.isfinite(new)
    unfamiliar &= labels >= 0
    membership[unfamiliar] = 1 / found.n_clusters
    names = named_labels(labels, found.names)
    columns = {"cluster name": names, "membership": membership, "unfamiliar": unfamiliar}
    if (weights := found.settings.get("weights")) and weights in table.numeric:
        columns["weight"] = as_floats(table.frame[weights])
    return pd.DataFrame({"cluster": labels, **columns}, index=table.frame.index)


def _numbers(found: Found, table: Table) -> dict[str, tuple[Floats, Floats]]:
    """For each clustered column of numbers, the finite fitted values and all the new ones."""
    fitted, new, numbers = found.table.frame, table.frame, {}
    for name in found.features.columns:
        if name in new and {fitted[name].dtype.kind, new[name].dtype.kind} <= set("iuf"):
            old = as_floats(fitted[name])
            if len(old := old[np.isfinite(old)]):
                numbers[name] = old, as_floats(new[name])
    return numbers


def _rescaled_columns(found: Found, table: Table) -> dict[str, str]:
    """The columns that seem to be in other units now, each with a sentence that says so."""
    sentences = {}
    for name, both in _numbers(found, table).items():
        old, new = (np.abs(values[np.isfinite(values) & (values != 0)]) for values in both)
        if not (len(old) and len(new)):
            continue
        tail = _TAIL if len(new) >= _FEWEST_FOR_A_MEDIAN else 0.0
        low, then, high = np.quantile(old, [tail, 0.5, 1 - tail]).tolist()
        now = float(np.median(new))
        if now > max(high, then * _OTHER_SCALE) or now < min(low, then / _OTHER_SCALE):
            sentences[name] = (
                f"{quoted(name)} is on another scale: its typical size is {figure(now)}, against "
                f"{figure(then)} in the fitted table. Check its units. Until they agree, every "
                "row with a value there is marked as unfamiliar."
            )
    return sentences


def tallies(placed: pd.DataFrame, n_clusters: int) -> np.ndarray:
    """The familiar rows in each cluster, then the unfamiliar ones, then those left out.

    The first line counts rows, and the second sums their weights, if they have any.
    """
    labels = placed["cluster"].fillna(-1).to_numpy(np.int64)
    kinds = np.select([labels < 0, placed["unfamiliar"]], [n_clusters + 1, n_clusters], labels)
    weights = None if "weight" not in placed else placed["weight"].fillna(0).clip(0)
    return np.array([np.bincount(kinds, each, n_clusters + 2) for each in (None, weights)])


def _shares(found: Found, counts: np.ndarray) -> pd.DataFrame:
    """From `tallies`: each cluster's share of the fitted rows, and of the familiar new rows."""
    then, now = found.sizes, counts[1, :-2]
    return pd.DataFrame(
        {
            "cluster": np.arange(found.n_clusters),
            "cluster name": [name or None for name in found.names],
            "then": then / then.sum(),
            "now": now / now.sum() if now.any() else np.nan,
        }
    )


def _summary(
    found: Found, counts: np.ndarray, rescaled: Mapping[str, str], unseen: list[str]
) -> _Summary:
    unfamiliar, left_out = counts[0, -2:].astype(int).tolist()
    placed = int(counts[0].sum()) - left_out
    notes = [f"Placed {counted(placed, 'row')}; {unfamiliar:,} unfamiliar."]
    if left_out:
        notes.append(f"Left out {counted(left_out, 'row')} with gaps.")
    warnings = unseen + list(rescaled.values())[:3]
    if len(rescaled) > 3:
        warnings.append(f"The same holds for {counted(len(rescaled) - 3, 'more column')}.")
    if not rescaled and unfamiliar >= max(_FEWEST_FOR_A_MEDIAN, _MANY_UNFAMILIAR * placed):
        warnings.append(
            f"{unfamiliar / placed:.0%} of the new rows are unlike any fitted row. Check that the "
            "columns mean what they did, or cluster the new table afresh."
        )
    return _shares(found, counts), tuple(notes), tuple(warnings)

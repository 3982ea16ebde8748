"""What ``cluster_table`` returns."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer.analysis._describing.rules import rule_for
from ldexplorer.analysis._editing import Editable
from ldexplorer.analysis._membership import rivals_of
from ldexplorer.analysis._methods import methods_paragraph
from ldexplorer.analysis._placing import Placement, shares_of, tallies
from ldexplorer.analysis._prepared import Prepared, demands_of
from ldexplorer.analysis._report.page import Report
from ldexplorer.analysis._rows import labelled_frame
from ldexplorer.analysis._settings import Keywords, after_changes, among
from ldexplorer.tables import save_exploration
from ldexplorer.tables.internal import read_like, unseen_levels


class TableClustering(Editable):
    """The clusters of a table, with all that led to them. `cluster_table` makes it.

    Attributes
    ----------
    table : Table
        The table as it was read.
    features : Features
        Its columns as they were clustered.
    engine : DepthEngine
        Holds the distances, so that another q or s costs little.
    result, summits : Clustering
        The engine's result for the rows in ``features.rows``, and the same before any merging or
        edit.
    reasons : tuple of str
        Why the distance, q, s and the number of clusters were chosen, if they were.
    """

    @property
    def frame(self) -> pd.DataFrame:
        """The table's own cells, followed by cluster, depth, density and mode.

        Where they apply, it also has the cluster's name, how a row was set by hand, the columns
        that were filled in, and with ``outliers`` the outlier score. A DataFrame's index is
        kept, so that ``df["cluster"] = found.frame["cluster"]`` is right.
        """
        frame, index = labelled_frame(self), self.table.index
        if index is None or len(index) != len(frame):
            return frame
        return frame.set_axis(index.set_names([None] * index.nlevels))  # its levels are columns too

    def with_settings(self, **changes: Any) -> TableClustering:
        """The same table with some settings changed, repeating only the steps that they affect.

        Parameters
        ----------
        **changes
            Keywords of `cluster_table`, but for those on reading. "auto" chooses again, and None
            withdraws a setting. Every other choice stays as it is, but with other ``columns``,
            ``weights`` or ``known`` the automatic ones are made again.

        Returns
        -------
        TableClustering

        Examples
        --------
        >>> from ldexplorer import cluster_table
        >>> cluster_table("data/iris.csv", q=0.05, s=30).with_settings(q=0.3).n_clusters
        2
        """
        options = self.table.options
        changes = {k: v for k, v in changes.items() if k not in options or options[k] != v}
        now = self._chosen
        asked, automatic = after_changes(now, self._automatic, changes)
        if asked["metric"] != now["metric"]:
            asked |= demands_of(asked["metric"], self.table, asked)
        prepared = self._prepared
        if among(asked, Keywords.PREPARING) != among(now, Keywords.PREPARING):
            prepared = Prepared(self.table, asked, prepared.budgets)
        other = TableClustering(prepared, asked, self._names.by_row)
        other._automatic |= automatic
        if other._fit.question or asked.get("known") != now.get("known"):
            return other._with_names(other._known_names(self._names.by_row, self))
        return other

    @cached_property
    def alternatives(self) -> list[Alternative]:
        """Three groupings that cover the other fair answers. One cluster comes with weak splits."""
        unedited = self._with_edits(None)
        return [
            Alternative(other.n_clusters, other.reason, other.weak, other.changes, unedited)
            for other in self._fitter.alternatives(self._fit)
        ]

    def describe(self, most: int | None = None) -> pd.DataFrame:
        """What sets each cluster apart: a line for each cluster and column, most telling first.

        Parameters
        ----------
        most : int, optional
            The most columns to list for a cluster.

        Returns
        -------
        DataFrame
            As `Profile.describe` gives it.

        Examples
        --------
        >>> from ldexplorer import cluster_table
        >>> cluster_table("data/faithful.csv").describe(most=1)["cluster"].tolist()
        [0, 1]
        """
        return self.profile.describe(most)

    def rules(self) -> pd.DataFrame:
        """For each cluster, a rule of at most three conditions on the clustered columns.

        Returns
        -------
        DataFrame
            ``cluster``; its ``rule``, in the table's units and as ``DataFrame.eval`` takes it;
            ``precision``, the share of the rows that meet it that are in the cluster; and
            ``recall``, the share of the cluster that meets it. The best rule comes first.

        Examples
        --------
        >>> from ldexplorer import cluster_table
        >>> sorted(cluster_table("data/faithful.csv", q=0.05, s=30).rules()["rule"])
        ['eruptions <= 3', 'eruptions > 3']
        """
        rules = {k: rule_for(self.profile, k) for k in range(self.n_clusters)}
        ranked = sorted((-rule.f1, k, *rule) for k, rule in rules.items() if rule)
        columns = ["cluster", "rule", "precision", "recall"]
        return pd.DataFrame([line[1:] for line in ranked], columns=columns)

    def between(self, first: int, second: int) -> Ints:
        """The rows of two clusters whose next likeliest is the other, at 0.2 or more.

        Parameters
        ----------
        first, second : int

        Returns
        -------
        ndarray
            Positions in the table, the least certain first.
        """
        if first == second or not {first, second} <= set(range(self.n_clusters)):
            raise ValueError(
                f"Give two different clusters from 0 to {self.n_clusters - 1}, not {first!r} and "
                f"{second!r}."
            )
        rows = np.flatnonzero(np.isin(self.labels, (first, second)))
        rows = rows[np.isin(rivals_of(self.membership[rows]), (first, second))]
        return rows[np.argsort(self.membership[rows].max(axis=1), kind="stable")]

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
        placed = Placement(self, table)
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
        return shares_of(self, tallies(placed, self.n_clusters))

    def report(self) -> str:
        """A page of HTML, complete in itself, with the map, profiles and strangest rows.

        Returns
        -------
        str
        """
        return Report(self).html(methods_paragraph(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the table, settings, edits and names as an .ldx file, which keeps these labels.

        Parameters
        ----------
        path : str or path
            Where to write it.
        """
        names = {str(row): name for row, name in self._names.by_row.items()}
        settings = among(self.settings, Keywords.ALL) | ({"names": names} if names else {})
        save_exploration(self.table, settings, path, labels=self.labels)


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another way to group the rows of a `TableClustering`.

    Attributes
    ----------
    n_clusters : int
    reason : str
        The evidence for it, in a sentence.
    weak : bool
        Whether a single group could be cut about as cleanly as some of its clusters.
    changes : mapping
        What ``with_settings`` needs to switch to it.
    """

    n_clusters: int
    reason: str
    weak: bool
    changes: Mapping[str, Any] = field(repr=False)
    _origin: TableClustering = field(repr=False)

    @cached_property
    def found(self) -> TableClustering:
        """The grouping in full."""
        return self._origin.with_settings(**self.changes)

    @property
    def labels(self) -> Ints:
        """The cluster of every row of the table."""
        return self.found.labels

    @property
    def settings(self) -> dict[str, Any]:
        """Keywords of `cluster_table` that give these labels."""
        return self.found.settings

"""What ``cluster_table`` returns."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer.analysis._describing.rules import rule_for
from ldexplorer.analysis._editing import Editable
from ldexplorer.analysis._found import names_from_known
from ldexplorer.analysis._labelled import labelled_frame
from ldexplorer.analysis._membership import rivals_of
from ldexplorer.analysis._methods import methods_paragraph
from ldexplorer.analysis._placing import Placing
from ldexplorer.analysis._prepared import Prepared, demands_of
from ldexplorer.analysis._report.page import Report
from ldexplorer.analysis._settings import PREPARING_NAMES, SETTING_NAMES, after_changes, among
from ldexplorer.tables import save_exploration


class TableClustering(Editable, Placing):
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
        if among(asked, PREPARING_NAMES) != among(now, PREPARING_NAMES):
            prepared = Prepared(self.table, asked, prepared.budgets)
        other = TableClustering(prepared, asked, self._names)
        other._automatic |= automatic
        if other._fit.choice or asked.get("known") != now.get("known"):
            other._names = names_from_known(other, self._names, self)
        return other

    @cached_property
    def alternatives(self) -> list[Alternative]:
        """Three groupings that cover the other fair answers. One cluster comes with weak splits."""
        unedited = self._with_edits(None, self._names)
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
        labels, clusters = self.labels[self.features.rows], range(self.n_clusters)
        rules = {k: rule_for(self.table, self.features, labels, self.profile, k) for k in clusters}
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
        names = {str(row): name for row, name in self._names.items()}
        settings = among(self.settings, SETTING_NAMES) | ({"names": names} if names else {})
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

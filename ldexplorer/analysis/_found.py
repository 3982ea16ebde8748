"""What ``cluster_table`` returns."""

from __future__ import annotations

import copy
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.picking import group_sizes
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.analysis import _editing as editing
from ldexplorer.analysis._describing.cells import unused_columns
from ldexplorer.analysis._describing.outliers import Outliers
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.analysis._describing.profiler import Profiler
from ldexplorer.analysis._describing.rules import rules_frame
from ldexplorer.analysis._edits import edited
from ldexplorer.analysis._known import names_from_known
from ldexplorer.analysis._labelled import labelled_frame, per_table_row
from ldexplorer.analysis._membership import Mixture, as_measured, rows_between
from ldexplorer.analysis._names import cluster_names, renamed
from ldexplorer.analysis._placing import placement, predicted, shares_of, tallies
from ldexplorer.analysis._prepared import Prepared, demands_of
from ldexplorer.analysis._settings import (
    FIT_NAMES,
    PREPARING_NAMES,
    SETTING_NAMES,
    after_changes,
    among,
    left_automatic,
    over,
)
from ldexplorer.clustering.internal import Setting, Verdict
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import Workings, is_number, on_reference
from ldexplorer.spaces import Map
from ldexplorer.tables import Features, Table, save_exploration

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 20


class TableClustering:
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

    table: Table
    features: Features
    engine: DepthEngine
    result: Clustering
    summits: Clustering
    reasons: tuple[str, ...]

    def __init__(self, prepared: Prepared, asked: Mapping[str, Any], names: Mapping[int, str]):
        share = asked.get("outliers", 0)
        if not (is_number(share) and 0 <= share < 1):
            raise ValueError(
                f"outliers must be a share of the rows from 0 to below 1, but is {share!r}. "
                "Try 0.01."
            )
        self._prepared, self._asked, self._names = prepared, asked, names
        self.table, self.features = prepared.table, prepared.features
        self._fitter = prepared.fitter(asked)
        self._fit = fit = self._fitter.fit(Setting(**among(asked, FIT_NAMES)))
        self.engine, self.summits, self.reasons = fit.engine, fit.summits, fit.reasons
        self._edited = edited(fit.result, self.features.rows, asked.get("edits"))
        self.result = self._edited.result
        self._automatic = left_automatic(asked)

    def __repr__(self) -> str:
        rows = counted(len(self.features.rows), "row")
        return f"TableClustering({counted(self.n_clusters, 'cluster')} in {rows})"

    @property
    def n_clusters(self) -> int:
        """The number of clusters."""
        return self.result.n_clusters

    @property
    def metric(self) -> str:
        """The distance that was used."""
        return self.engine.metric

    @property
    def verdict(self) -> Verdict:
        """Whether the clusters are "clear", or "weak" as chance ones can be; "none" for one."""
        return self._fitter.verdict(self._fit, self.result)

    @cached_property
    def labels(self) -> Ints:
        """The cluster of every row of the table; -1 where a row is left out or marked as noise."""
        return per_table_row(self._own_labels, self._prepared, -1)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The rows in each cluster; with weights, the sum of theirs."""
        return group_sizes(self._own_labels, self.n_clusters, self.features.weights)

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

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on whatever was guessed, chosen, left out or approximated."""
        features, noise = self.features, self.noise
        chosen = listed(map(quoted, features.columns), _MOST_LISTED)
        marked = [] if noise is None else [f"Marked {counted(noise.sum(), 'row')} as noise."]
        return (
            *self.table.notes,
            f"Clustering on {chosen}; scaling: {features.scale}.",
            *unused_columns(self.table, features.columns, self._prepared.left_out),
            *features.notes,
            *self.reasons,
            *([known.sentence(self.result)] if (known := self._prepared.known) else []),
            *self.result.notes,
            *(outcome.sentence for outcome in self._edited.outcomes),
            *marked,
        )

    @property
    def settings(self) -> dict[str, Any]:
        """Every choice made, as keywords of `cluster_table` that give the same labels again."""
        settings = {**self.table.options, **self._chosen}
        if (sample := self.result.reference_rows) is not None:
            settings |= {"exact": False, "reference_size": len(sample)}
        return settings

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
        return rules_frame(self)

    @cached_property
    def membership(self) -> Floats:
        """Rows by clusters: how likely each row is to have come from each cluster's group.

        A row sums to 1 and is largest at the cluster that it climbs to. NaN if left out.
        """
        points = as_measured(self.features.X, self.metric)
        shares = self._mixture.membership(points, self.result.labels)
        return per_table_row(shares, self._prepared, np.nan)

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
        return rows_between(self.labels, self.membership, (first, second))

    @cached_property
    def profile(self) -> Profile:
        """Each cluster against the others: descriptions, typical rows and distributions."""
        return self.profiler.profile(self.labels)

    @property
    def profiler(self) -> Profiler:
        """Compares any rows with any others."""
        return self._prepared.profiler

    @property
    def outliers(self) -> Outliers:
        """The strangest rows, and the columns that make them so."""
        return self._prepared.outliers(self.metric)

    @property
    def outlier_scores(self) -> Floats:
        """One for each row: about 1 if ordinary, larger if stranger, and NaN if left out."""
        return self.outliers.scores

    @cached_property
    def noise(self) -> np.ndarray | None:
        """Whether each row of ``features.rows`` is marked as noise; None unless that was asked."""
        if not (share := self._asked.get("outliers")):
            return None
        if (saved := self._edited.noise) is not None:
            noise = np.isin(np.arange(len(self.features.rows)), saved)
        else:
            scores = self.outlier_scores[self.features.rows]
            kept = max(1, len(scores) - round(share * len(scores)))
            noise = scores > np.partition(scores, kept - 1)[kept - 1]
        noise[self._edited.assigned] = False
        return noise

    @property
    def layout(self) -> Map:
        """The map of the rows in ``features.rows``, with a ``note`` on what it distorts."""
        return self._prepared.layout(self.metric, self.engine.diffusion_view)

    @cached_property
    def map(self) -> Floats:
        """Rows by 2: places that keep neighbours together, for looking. NaN if left out."""
        return per_table_row(self.layout.points, self._prepared, np.nan)

    @cached_property
    def names(self) -> list[str]:
        """What each cluster is called, or ""."""
        return cluster_names(self._names, self.result, self.features.rows)

    def named(self, names: Mapping[int, str]) -> TableClustering:
        """The same clusters with names, which follow them through `with_settings`.

        Parameters
        ----------
        names : mapping of int to str
            A name for some of the clusters. "" takes one away. A part of a split cluster keeps its
            parent's name in front: "large" becomes "Gentoo / large".

        Returns
        -------
        TableClustering

        Examples
        --------
        >>> from ldexplorer import cluster_table
        >>> found = cluster_table("data/faithful.csv")
        >>> found.named({0: "short"}).names
        ['short', '']
        """
        texts = (str(name or "") for name in names.values())
        wanted = dict(zip(editing.checked_clusters(self, names), texts, strict=True))
        by_row = renamed(self._names, self.result, self.features.rows, wanted)
        return editing.with_row_names(self, by_row)

    def merged(self, clusters: Iterable[int]) -> TableClustering:
        """The same result with some clusters made one. Edits follow their modes as q and s move.

        Parameters
        ----------
        clusters : iterable of int
            Two or more. They take the lowest of their numbers, and later numbers close up.

        Returns
        -------
        TableClustering

        Examples
        --------
        >>> from ldexplorer import cluster_table
        >>> cluster_table("data/iris.csv", q=0.05, s=30).merged([1, 2]).n_clusters
        2
        """
        return editing.merged(self, clusters)

    def split(self, cluster: int, n_clusters: int | None = None) -> TableClustering:
        """The same result with one cluster divided, by an automatic choice on its own rows.

        Parameters
        ----------
        cluster : int
            The part with its mode keeps this number, and the others come last.
        n_clusters : int, optional
            The number of parts. By default it is chosen, and a single group is cut in two.

        Returns
        -------
        TableClustering
        """
        return editing.split(self, cluster, n_clusters)

    def assigned(self, positions: Any, cluster: int | str) -> TableClustering:
        """The same result with some rows put in a cluster, where they stay at every q and s.

        Parameters
        ----------
        positions : array of int or bool
            Positions in the table, from 0, or a mask of it.
        cluster : int or str
            A cluster's number or name. A new name makes a new cluster, which comes last.

        Returns
        -------
        TableClustering
        """
        return editing.assigned(self, positions, cluster)

    def coarser(self) -> TableClustering | None:
        """The level above: the parts of a split go together again, or else the closest clusters.

        Returns
        -------
        TableClustering or None
            None where only a single cluster would be left.
        """
        return editing.coarser(self)

    def finer(self) -> TableClustering | None:
        """The level below: every cluster that has groups of its own is split.

        Returns
        -------
        TableClustering or None
            None where no cluster has.
        """
        return editing.finer(self)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Labels at each level, "level 1" the coarsest. They are nested, and one is `labels`.

        They are every `coarser` level and the next `finer` one, which takes a choice per cluster.
        """
        import pandas as pd

        levels = enumerate(editing.every_level(self), 1)
        return pd.DataFrame({f"level {number}": level.labels for number, level in levels})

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
        return predicted(self, table)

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
            warnings.warn(sentence, UserWarning, stacklevel=2)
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
        from ldexplorer.analysis._methods import methods_paragraph
        from ldexplorer.analysis._report.page import html_report

        return html_report(
            self.labels,
            self.profile,
            self.outliers,
            self.layout,
            methods=methods_paragraph(self),
            verdict=self.verdict,
            notes=self.notes,
            settings=self.settings,
            names={cluster: name for cluster, name in enumerate(self.names) if name},
        )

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

    def _with_edits(self, edits: str | None, names: Mapping[int, str]) -> TableClustering:
        """The same fit, with nothing chosen or climbed again."""
        other = copy.copy(self)
        other._names, stale = names, ["names"]
        if edits != self._asked.get("edits"):
            other._asked = over(self._asked, {"edits": edits})
            other._edited = edited(self._fit.result, self.features.rows, edits)
            other.result = other._edited.result
            stale = [
                k for k in vars(self) if isinstance(getattr(type(self), k, None), cached_property)
            ]
        for name in stale:
            vars(other).pop(name, None)
        return other

    @cached_property
    def _mixture(self) -> Mixture:
        rows = slice(None) if self.result.reference_rows is None else self.result.reference_rows
        points = as_measured(self.features.X[rows], self.metric)
        weights = Workings(self.result).core.weights
        return Mixture(points, on_reference(self.result).labels, self.n_clusters, weights)

    @property
    def _own_labels(self) -> Ints:
        labels = self.result.labels
        return labels if self.noise is None else np.where(self.noise, -1, labels)

    @cached_property
    def _chosen(self) -> dict[str, Any]:
        chosen = {**self._asked, **self._prepared.settings, **self._fit.changes}
        return {name: chosen[name] for name in SETTING_NAMES if chosen.get(name) is not None}


def left_out_of(found: TableClustering) -> Mapping[str, str]:
    """The columns that the automatic choice left out, each with its reason."""
    return found._prepared.left_out


def settings_as_asked(found: TableClustering, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Like ``settings`` after some changes, but shorter: an automatic preparing stays "auto"."""
    return {**found.table.options, **over(found._asked, {**changes, "tau": None})}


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

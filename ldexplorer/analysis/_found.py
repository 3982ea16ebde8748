"""A table's clusters at one setting, and what can be read from them."""

import copy
from collections.abc import Collection, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import is_number
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.picking import group_sizes
from ldexplorer._common.rows import frozen
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.analysis._describing.cells import unused_columns
from ldexplorer.analysis._describing.outliers import Outliers
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.analysis._describing.profiler import Profiler
from ldexplorer.analysis._edits import Edited, edited
from ldexplorer.analysis._membership import Mixture, as_measured
from ldexplorer.analysis._names import cluster_names, clusters_of, group_names
from ldexplorer.analysis._prepared import Prepared
from ldexplorer.analysis._settings import FIT_NAMES, SETTING_NAMES, among, left_automatic, over
from ldexplorer.clustering.internal import Setting, Verdict
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import Workings
from ldexplorer.spaces import Map
from ldexplorer.tables import Features, Table

_Result = TypeVar("_Result", bound="Found")
_MOST_LISTED = 20


class Found:
    """What every other part of `TableClustering` builds on: one fit, with its edits and names."""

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
        return self._per_table_row(self._own_labels, -1)

    @cached_property
    def sizes(self) -> np.ndarray:
        """The rows in each cluster; with weights, the sum of theirs."""
        return group_sizes(self._own_labels, self.n_clusters, self.features.weights)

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

    @cached_property
    def membership(self) -> Floats:
        """Rows by clusters: how likely each row is to have come from each cluster's group.

        A row sums to 1 and is largest at the cluster that it climbs to. NaN if left out.
        """
        shares = membership_at(self, slice(None), self.result.labels)
        return self._per_table_row(shares, np.nan)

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
        return self._per_table_row(self.layout.points, np.nan)

    @cached_property
    def names(self) -> list[str]:
        """What each cluster is called, or ""."""
        return cluster_names(self._names, self.result, self.features.rows)

    def _with_edits(self, edits: str | None, names: Mapping[int, str]) -> Self:
        """The same fit, with nothing chosen or climbed again."""
        other = copy.copy(self)
        other._names = names
        vars(other).pop("names", None)
        if edits != self._asked.get("edits"):
            for name in list(vars(other)):
                if isinstance(getattr(type(self), name, None), cached_property):
                    del vars(other)[name]
            other._asked = over(self._asked, {"edits": edits})
            other._edited = edited(self._fit.result, self.features.rows, edits)
            other.result = other._edited.result
        return other

    def _per_table_row(self, values: np.ndarray, absent: float) -> np.ndarray:
        """Values for the clustered rows, with ``absent`` for the table's other rows. Read-only."""
        spread = np.full((len(self.table.frame), *values.shape[1:]), absent, values.dtype)
        spread[self.features.rows] = values
        return frozen(spread)

    @cached_property
    def _mixture(self) -> Mixture:
        rows = slice(None) if self.result.reference_rows is None else self.result.reference_rows
        points, fit = as_measured(self.features.X[rows], self.metric), Workings(self.result)
        return Mixture(points, fit.reference_labels, self.n_clusters, fit.reference_weights)

    @property
    def _own_labels(self) -> Ints:
        labels = self.result.labels
        return labels if self.noise is None else np.where(self.noise, -1, labels)

    @cached_property
    def _chosen(self) -> dict[str, Any]:
        chosen = {**self._asked, **self._prepared.settings, **self._fit.changes}
        return {name: chosen[name] for name in SETTING_NAMES if chosen.get(name) is not None}


def left_out_of(found: Found) -> Mapping[str, str]:
    """The columns that the automatic choice left out, each with its reason."""
    return found._prepared.left_out


def settings_as_asked(found: Found, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Like ``settings`` after some changes, but shorter: an automatic preparing stays "auto"."""
    return {**found.table.options, **over(found._asked, {**changes, "tau": None})}


def edited_of(found: Found) -> Edited:
    return found._edited


def row_names(found: Found) -> dict[int, str]:
    """The clusters' names, each under a row of the table."""
    return dict(found._names)


def with_row_names(found: _Result, names: Mapping[int, str]) -> _Result:
    return found._with_edits(found._asked.get("edits"), names)


def name_of_group(found: Found, clusters: Collection[int]) -> str:
    """What some clusters would be called if they were one."""
    cluster_of = clusters_of(found._names, found.result, found.features.rows)
    return group_names(found._names, {row: k in clusters for row, k in cluster_of.items()}, 2)[1]


def names_from_known(
    found: Found, by_row: Mapping[int, str], before: Found | None = None
) -> dict[int, str]:
    """Names by row, with those that the labelled rows give, if any.

    They replace those that the labelled rows of the result ``before`` gave.
    """
    if (labels := found._prepared.known) is None:
        return dict(by_row)
    if before is not None and before._prepared.known:
        by_row = before._prepared.known.others_among(by_row)
    return labels.named(by_row, found.result, found.features.rows)


def membership_at(found: Found, places: Ints | slice, labels: Ints) -> Floats:
    """`TableClustering.membership` for only some clustered rows, whose labels are known."""
    return found._mixture.membership(as_measured(found.features.X[places], found.metric), labels)

"""A table's clusters at one setting, and what can be read from them."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from typing import Any, Self, TypeVar

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import checked_number
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.picking import group_sizes
from ldexplorer._common.rows import frozen, scattered
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.analysis._describing.cells import unused_columns
from ldexplorer.analysis._describing.outliers import Outliers
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.analysis._describing.profiler import Profiler
from ldexplorer.analysis._edits import Edited
from ldexplorer.analysis._membership import Mixture, as_measured
from ldexplorer.analysis._names import Names, without_classes
from ldexplorer.analysis._prepared import Prepared
from ldexplorer.analysis._settings import Keywords, among, left_automatic, over
from ldexplorer.clustering.internal import Setting, Verdict, matched
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import facts_of, on_reference
from ldexplorer.spaces import RESCALING, Map
from ldexplorer.tables import Features, Table

_Model = TypeVar("_Model")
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
        share, rule = asked.get("outliers", 0), "a share of the rows from 0 to below 1"
        checked_number(share, "outliers", lambda x: 0 <= x < 1, rule, "Try 0.01.")
        self._prepared, self._asked, self._automatic = prepared, asked, left_automatic(asked)
        self.table, self.features = prepared.table, prepared.features
        self._fitter = prepared.fitter(asked)
        self._fit = fit = self._fitter.fit(Setting(**among(asked, Setting._fields)))
        self.engine, self.summits, self.reasons = fit.engine, fit.summits, fit.reasons
        self._edited = Edited(fit.result, self.features.rows, asked.get("edits"))
        self.result = self._edited.result
        self._names = Names(names, self.result, self.features.rows)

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

    @cached_property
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
        notes = [
            *self.table.notes,
            f"Clustering on {chosen}; scaling: {features.scale}.",
            *unused_columns(self.table, features.columns, self._prepared.left_out),
            *features.notes,
            *self.reasons,
        ]
        if known := self._prepared.known:
            notes.append(
                f"Of the {counted(len(known.rows), 'row')} labelled in "
                f"{quoted(self._asked['known'])}, {self._agreeing():,} are in the cluster that is "
                "matched with their label."
            )
        edits = [outcome.sentence for outcome in self._edited.outcomes]
        marked = [] if noise is None else [f"Marked {counted(noise.sum(), 'row')} as noise."]
        return (*notes, *self.result.notes, *edits, *marked)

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
        points = as_measured(self.features.X, self.metric)
        return self._per_table_row(self._mixture.membership(points, self.result.labels), np.nan)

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
        return self._model(Outliers, self.table, self.features, by_angle=self.metric == "cosine")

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
        # A view that rescales the columns has other neighbours, and so a map of its own.
        view = self.engine.diffusion_view if self.engine.diffusion_view in RESCALING else None
        return self._model(Map, self.features.X, by_angle=self.metric == "cosine", view=view)

    @cached_property
    def map(self) -> Floats:
        """Rows by 2: places that keep neighbours together, for looking. NaN if left out."""
        return self._per_table_row(self.layout.points, np.nan)

    @property
    def names(self) -> list[str]:
        """What each cluster is called, or ""."""
        return self._names.of_clusters

    def _with_names(self, by_row: Mapping[int, str]) -> Self:
        """The same clusters with other names, each under a row of the table."""
        other = copy(self)
        other._names = replace(self._names, by_row=by_row)
        return other

    def _with_edits(self, edits: str | None) -> Self:
        """The same fit with other edits. Nothing is chosen or climbed again."""
        other = self._with_names(self._names.by_row)
        if edits != self._asked.get("edits"):
            for name in list(vars(other)):
                if isinstance(getattr(type(self), name, None), cached_property):
                    del vars(other)[name]
            other._asked = over(self._asked, {"edits": edits})
            other._edited = Edited(self._fit.result, self.features.rows, edits)
            other.result = other._edited.result
            other._names = replace(self._names, result=other.result)
        return other

    def _known_names(self, by_row: Mapping[int, str], before: Any = None) -> dict[int, str]:
        """These names, and those that any labelled rows give.

        They replace those that the labelled rows of the result ``before`` gave.
        """
        if (known := self._prepared.known) is None:
            return dict(by_row)
        classes, earlier = self._prepared.classes, before._prepared.classes if before else []
        own = without_classes(by_row, {*classes, *earlier})
        return replace(self._names, by_row=own).after_labels(known, classes)

    def _agreeing(self) -> int:
        """How many labelled rows are in the cluster that is matched with their label."""
        if (known := self._prepared.known) is None:
            return 0
        return matched(known.classes, facts_of(self.result).labels_at(known.rows))

    def _model(self, kind: Callable[..., _Model], *data: Any, **options: Any) -> _Model:
        """``kind(*data, seed, **options)``, made once for all results on these features."""
        prepared, key = self._prepared, (kind, *options.values())
        return prepared.models.get(key, lambda: kind(*data, prepared.seed, **options))

    def _per_table_row(self, values: np.ndarray, absent: float) -> np.ndarray:
        """Values for the clustered rows, with ``absent`` for the table's other rows. Read-only."""
        return frozen(scattered(values, self.features.rows, len(self.table.frame), absent))

    @cached_property
    def _mixture(self) -> Mixture:
        rows = slice(None) if self.result.reference_rows is None else self.result.reference_rows
        points, fit = as_measured(self.features.X[rows], self.metric), on_reference(self.result)
        return Mixture(points, fit.labels, self.n_clusters, facts_of(fit).weights)

    @property
    def _own_labels(self) -> Ints:
        labels = self.result.labels
        return labels if self.noise is None else np.where(self.noise, -1, labels)

    @cached_property
    def _chosen(self) -> dict[str, Any]:
        chosen = {**self._asked, **self._prepared.settings, **self._fit.changes}
        return {name: chosen[name] for name in Keywords.ALL if chosen.get(name) is not None}

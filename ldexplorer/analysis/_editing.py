"""Making edits: which clusters and rows a merge, a split or a step to another level takes."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import checked_count
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import as_step
from ldexplorer._common.rows import positions_in
from ldexplorer._common.wording import listed, quoted
from ldexplorer.analysis._edits import NEW, Part, checksum, with_edit, without_edit
from ldexplorer.analysis._found import Found
from ldexplorer.clustering import cluster_tree
from ldexplorer.clustering.internal import Setting, metric_to_ask
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import facts_of, on_reference

_FEWEST_TO_SPLIT, _FEWEST_FOR_FINER = 4, 20  # rows
# Added to the depth of every valley, so that differences among very shallow ones count for little.
_SHALLOW = 0.15
# The tree is cut at a gap between the heights of its merges. A finer cut is preferred if its gap is
# at least this share of the widest, so that no level is skipped.
_WIDE_ENOUGH = 0.6
# A level has this share fewer clusters than the last, unless its gap doubles the distance.
_LEAST_STEP = 0.25
_CLEAR_GAP = np.log(2)
# With more clusters than this, a table of their pairs is too large, and there is no level above.
_MOST_LINKED = 2000


class Editable(Found):
    """The part of `TableClustering` that names, merges and splits clusters."""

    def named(self, names: Mapping[int, str]) -> Self:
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
        wanted = dict(zip(self._checked_clusters(names), texts, strict=True))
        return self._with_names(self._names.renamed(wanted))

    def merged(self, clusters: Iterable[int]) -> Self:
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
        chosen = set(self._checked_clusters(clusters if np.iterable(clusters) else [clusters]))
        if len(chosen) < 2:
            raise ValueError("Merging needs two different clusters or more, such as [0, 1].")
        return self._after("merge", [self._modes(sorted(chosen))])

    def split(self, cluster: int, n_clusters: int | None = None) -> Self:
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
        (cluster,) = self._checked_clusters([cluster])
        if n_clusters is not None:
            n_clusters = checked_count(n_clusters, "n_clusters", 2, "Use None to have it chosen.")
        parts = self._parts(cluster, n_clusters, insist=True)
        if len(parts) < (n_clusters or 2):
            raise ValueError(
                f"Cluster {cluster} has too few rows or peaks to split into {n_clusters or 2}. "
                "Assign some of its rows to a new cluster instead."
            )
        return self._after("split", [parts])

    def assigned(self, positions: Any, cluster: int | str) -> Self:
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
        rows = self._checked_rows(positions)
        if isinstance(cluster, str) and cluster and cluster in self.names:
            cluster = self.names.index(cluster)
        is_new = isinstance(cluster, str)
        target = NEW if is_new else self._modes(self._checked_clusters([cluster]))[0].mode
        other = self._after("assign", [[Part(target, rows)]])
        other = other._with_names(other._names.after_move(self._names, rows, cluster))
        return other.named({other.n_clusters - 1: str(cluster)}) if is_new else other

    def coarser(self) -> Self | None:
        """The level above: the parts of a split go together again, or else the closest clusters.

        Returns
        -------
        TableClustering or None
            None where only a single cluster would be left.
        """
        if before := self._before_step("finer"):
            return before
        groups = _families(self._edited.lineage) or _neighbouring(self.result)
        return self._after("coarser", list(map(self._modes, groups))) if groups else None

    def finer(self) -> Self | None:
        """The level below: every cluster that has groups of its own is split.

        Returns
        -------
        TableClustering or None
            None where no cluster has.
        """
        if before := self._before_step("coarser"):
            return before
        # Weights may count repeated rows, or be shares that add up to 1.
        groups, sizes = [], np.maximum(self.result.sizes, np.bincount(self.result.labels))
        for cluster in np.flatnonzero(sizes >= _FEWEST_FOR_FINER).tolist():
            with as_step(cluster / self.n_clusters, "Looking inside each cluster"):
                if len(parts := self._parts(cluster, None, insist=False)) > 1:
                    groups.append(parts)
        return self._after("finer", groups) if groups else None

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Labels at each level, "level 1" the coarsest. They are nested, and one is `labels`.

        They are every `coarser` level and the next `finer` one, which takes a choice per cluster.
        """
        levels = enumerate(self._every_level(), 1)
        return pd.DataFrame({f"level {number}": level.labels for number, level in levels})

    def _every_level(self) -> list[Self]:
        """From coarse to fine. Below this one are those that it was reached from, and one more."""
        levels = [self]
        while above := levels[0].coarser():
            levels.insert(0, above)
        while below := levels[-1]._before_step("coarser"):
            levels.append(below)
        return levels if (below := levels[-1].finer()) is None else [*levels, below]

    def _with_saved_labels(self, labels: Any) -> Self:
        """With one more edit, which restores a file's labels, if they are not the ones computed."""
        X, rows = self.features.X, self.features.rows
        if np.shape(labels) != (len(self.table.frame),) or (labels == self.labels)[rows].all():
            return self
        own, is_mode = labels[rows], np.isin(np.arange(len(rows)), self.result.mode_indices)
        parts, noise = [Part(NEW, rows[own < 0])], np.flatnonzero(own < 0)
        for cluster in range(min(own.max() + 1, len(rows))):
            # A cluster that was all noise keeps its number by a row of noise.
            if not len(members := np.flatnonzero(own == cluster)):
                members, noise = noise[:1], noise[1:]
            if not len(members):
                continue
            modes = members[is_mode[members]]
            mode = modes[0] if len(modes) else _nearest(X, members, X[members].mean(axis=0))
            parts.append(Part(int(rows[mode]), rows[members]))
        return self._after("saved", [[Part(checksum(self._fit.result))], parts])

    def _after(self, verb: str, groups: list[list[Part]]) -> Self:
        """With one more edit. The parts of a split cluster are named after it."""
        other = self._with_edits(with_edit(self._asked.get("edits"), verb, groups))
        if verb in ("split", "finer"):
            return other._with_names(other._names.after_split(self._names))
        return other

    def _before_step(self, verb: str) -> Self | None:
        """Without the last edit, if that is a step to another level and still applies."""
        outcomes = self._edited.outcomes
        if outcomes and outcomes[-1].edit.startswith(verb) and outcomes[-1].applies:
            return self._with_edits(without_edit(self._asked["edits"], len(outcomes) - 1))
        return None

    def _modes(self, clusters: list[int]) -> list[Part]:
        return [Part(int(self.features.rows[self.result.mode_indices[k]])) for k in clusters]

    def _parts(self, cluster: int, count: int | None, *, insist: bool) -> list[Part]:
        """A cluster's rows clustered on their own. The part that holds its mode comes first."""
        result, X, rows = self.result, self.features.X, self.features.rows
        members = np.flatnonzero(result.labels == cluster)
        if len(members) < _FEWEST_TO_SPLIT or not np.ptp(X[members], axis=0).any():
            return []
        fitter = self._prepared.fitter_of_rows(self._asked, members)
        setting = Setting(metric_to_ask(self.metric), n_clusters=count)
        inner = fitter.fit(setting).result
        if insist and inner.n_clusters == 1 and count is None:  # one group is cut in two
            inner = fitter.fit(setting._replace(n_clusters=2)).result
        # Rows outside a reference sample follow the ones that they climb to, so need not be listed.
        at = np.arange(len(members))
        if result.reference_rows is not None:
            at = at[np.isin(members, np.union1d(result.reference_rows, self._edited.assigned))]
        labels, mode = facts_of(inner).labels_at(at), result.mode_indices[cluster]
        parts = []
        for part in np.unique(labels):
            own = members[at[labels == part]]
            nearest = _nearest(X, own, X[members[inner.mode_indices[part]]])
            parts.append(Part(int(rows[nearest]), rows[own]))
        return sorted(parts, key=lambda part: rows[mode] not in part.rows)

    def _checked_clusters(self, clusters: Iterable[Any]) -> list[int]:
        clusters, last = list(clusters), self.n_clusters - 1
        for cluster in clusters:
            if not isinstance(cluster, int | np.integer | float) or cluster not in range(last + 1):
                raise ValueError(f"There is no cluster {cluster!r}. They run from 0 to {last}.")
        return list(map(int, clusters))

    def _checked_rows(self, positions: Any) -> Ints:
        rows, count = np.atleast_1d(np.asarray(positions)), len(self.table.frame)
        if rows.dtype == bool and rows.shape == (count,):
            rows = np.flatnonzero(rows)
        if not rows.size:
            raise ValueError("There are no rows to assign. Give their positions in the table.")
        if rows.ndim > 1 or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= count:
            raise ValueError(
                f"positions must be whole numbers from 0 to {count - 1:,}, or a mask of the "
                f"table's rows, but is {quoted(positions)}."
            )
        rows = np.unique(rows).astype(np.int64)
        if len(left_out := rows[positions_in(self.features.rows, rows) < 0]):
            raise ValueError(
                f"These rows are left out of the clustering: {listed(left_out)}. "
                'Assign the others, or set gaps="fill".'
            )
        return rows


def _nearest(X: np.ndarray, rows: Ints, point: np.ndarray) -> int:
    return int(rows[((X[rows] - point) ** 2).sum(axis=1).argmin()])


def _families(lineage: Sequence[tuple[int, ...]]) -> list[list[int]]:
    """The clusters that came from one split, for the splits that lie deepest in the tree."""
    children = defaultdict(list)
    for cluster, path in enumerate(lineage):
        for depth in range(1, len(path)):
            children[path[:depth]].append(cluster)
    splits = {path: own for path, own in children.items() if 1 < len(own) < len(lineage)}
    deepest = max(map(len, splits), default=0)
    return [own for path, own in splits.items() if len(path) == deepest]


def _neighbouring(result: Clustering) -> list[list[int]]:
    """Groups of clusters that form the next coarser level; none if there are under three.

    Two clusters are as far apart as their means, times the relative depth of the valley between
    them, which is 1 if they do not touch. Their single-linkage tree is cut at a wide gap.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage  # slow to import
    from scipy.spatial.distance import pdist, squareform

    if not 3 <= (count := result.n_clusters) <= _MOST_LINKED:
        return []
    sample = facts_of(on_reference(result))
    labels = sample.reference_labels
    weights = np.ones(len(labels)) if sample.weights is None else sample.weights
    means = [np.average(sample.X[labels == k], 0, weights[labels == k]) for k in range(count)]
    tree = linkage(pdist(means) * (_SHALLOW + squareform(_valleys(result), checks=False)), "single")
    gaps = np.diff(np.log(tree[:, 2] + 1e-9 * (tree[-1, 2] or 1)))
    gaps[(np.arange(1, count - 1) < _LEAST_STEP * count) & (gaps < _CLEAR_GAP)] = -1
    joins = 1 + int(np.argmax(gaps >= _WIDE_ENOUGH * gaps.max()))
    groups = cut_tree(tree, count - joins).ravel()
    return [np.flatnonzero(groups == k).tolist() for k in np.flatnonzero(np.bincount(groups) > 1)]


def _valleys(result: Clustering) -> Floats:
    """For each pair of clusters, 1 − √(density at their pass / density at the lower peak)."""
    tree = cluster_tree(result)
    labels = facts_of(result).labels_at(tree.mode_indices)
    peaks, passes = np.zeros(result.n_clusters), np.zeros((result.n_clusters,) * 2)
    np.maximum.at(peaks, labels, tree.birth)
    np.maximum.at(passes, (labels[1:], labels[tree.joins[1:]]), tree.death[1:])
    lower = np.minimum.outer(peaks, peaks)
    return 1 - np.sqrt(np.maximum(passes, passes.T) / np.where(lower > 0, lower, 1)).clip(max=1)

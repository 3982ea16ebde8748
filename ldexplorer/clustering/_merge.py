"""Merging by prominence (Chazal, Guibas, Oudot and Skraba, 2013). No depth is recomputed."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import checked_count, checked_number
from ldexplorer._common.rows import frozen
from ldexplorer.clustering._merge_tree import merge_tree_of
from ldexplorer.clustering._passes import joined_summits
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import regrouped, workings_of


@dataclass(frozen=True, eq=False)
class ClusterTree:
    """How summits join as a level falls. Entry j is cluster j of the unmerged result.

    Attributes
    ----------
    mode_indices
        The summit's row.
    birth, death
        The density at the summit, and at the highest pass that leads on to a deeper one. Death is
        0 for the deepest summit, and for the top of an island that no neighbour connects.
    joins
        The deeper summit that it is merged into: the one across that pass, or for an island the
        nearest. It is -1 for the deepest.
    saddle_indices
        The row at the pass, or -1 where there is none.
    prominence
        √birth − √death in standard errors of √f. It is a score, not a test statistic.
    sizes
        The rows that climb to this summit itself; an estimate with a reference sample.
    """

    mode_indices: Ints
    birth: Floats
    death: Floats
    joins: Ints
    saddle_indices: Ints
    prominence: Floats
    sizes: Ints

    def __len__(self) -> int:
        return len(self.mode_indices)


class Merging(NamedTuple):
    """Checked options of ``merge``. The defaults merge nothing."""

    prominence: float = 0.0
    n_clusters: int | None = None
    min_cluster_size: int = 0


def checked_merging(prominence: Any, n_clusters: Any, min_cluster_size: Any) -> Merging:
    if prominence is not None:
        rule, hint = "a number of standard errors from 0 up", "Try 2, or 0 to merge nothing."
        checked_number(prominence, "prominence", lambda x: x >= 0, rule, hint)
    if n_clusters is not None:
        n_clusters = checked_count(n_clusters, "n_clusters", 1, "Use None for no target.")
    size = 0 if min_cluster_size is None else min_cluster_size
    size = checked_count(size, "min_cluster_size", 0, "It counts rows; 0 allows any size.")
    return Merging(float(prominence or 0), n_clusters, size)


def unmerged(result: Clustering) -> Clustering:
    if not isinstance(result, Clustering):
        raise ValueError(
            f"Expected a Clustering, but got a {type(result).__name__}. "
            "Pass what DepthEngine(X).cluster(q, s) returns."
        )
    return workings_of(result).unmerged or result


def merging_of(result: Clustering) -> Merging:
    return workings_of(result).merging or Merging()


def cluster_tree(result: Clustering) -> ClusterTree:
    """The tree of a result's summits; for a merged result, of all that it had before.

    Parameters
    ----------
    result : Clustering

    Returns
    -------
    ClusterTree

    Examples
    --------
    >>> from ldexplorer import DepthEngine, datasets
    >>> engine = DepthEngine(datasets.info("fountain").density.sample(1000, 0))
    >>> tree = cluster_tree(engine.cluster(q=0.05, s=10))
    >>> int((tree.prominence > 2).sum())
    5
    """
    result = unmerged(result)
    tree, workings = merge_tree_of(result), workings_of(result)
    scores, deaths = tree.prominences(np.arange(result.n_clusters))
    saddles = np.append(tree.passes.saddle, -1)[deaths]
    columns = (
        result.mode_indices,
        workings.density_of(tree.birth_counts),
        workings.density_of(tree.pass_counts[deaths]),
        joined_summits(tree.passes, len(deaths)),
        np.where(saddles >= 0, workings.site_rows[saddles], -1),
        scores,
        tree.sizes.round().astype(np.int64),
    )
    return ClusterTree(*map(frozen, columns))


def merge(
    result: Clustering,
    *,
    prominence: float | None = None,
    n_clusters: int | None = None,
    min_cluster_size: int | None = None,
) -> Clustering:
    """Merge clusters across their passes, by up to three rules in turn.

    1. Taking the highest pass first, two clusters are merged if either has fewer than
       ``min_cluster_size`` rows (estimated, with a reference sample).
    2. Summits that stand less than ``prominence`` standard errors above their pass are merged.
    3. The least prominent of those left are merged until ``n_clusters`` remain.

    A merged cluster's mode is its deepest summit. ``parent`` and paths still end at their own
    summit. A result that is merged already is merged afresh, and ``notes`` tells of a target that
    cannot be met.

    Parameters
    ----------
    result : Clustering
    prominence : float, optional
    n_clusters, min_cluster_size : int, optional

    Returns
    -------
    Clustering

    Examples
    --------
    >>> from ldexplorer import DepthEngine, datasets
    >>> engine = DepthEngine(datasets.info("fountain").density.sample(1000, 0))
    >>> merge(engine.cluster(q=0.05, s=10), prominence=2).n_clusters
    5
    """
    result = unmerged(result)
    merging = checked_merging(prominence, n_clusters, min_cluster_size)
    if merging == Merging():
        return result
    min_size, target = merging.min_cluster_size, merging.n_clusters
    groups = merge_tree_of(result).grouping(merging.prominence, min_size, target)
    deepest, numbers = np.unique(groups, return_inverse=True)
    workings, kept, notes = workings_of(result), len(deepest), result.notes
    if target is not None and kept < target:
        remedy = "q or s" if result.n_clusters < target else "the prominence or the minimum size"
        notes += (
            f"{target:,} clusters were asked for, but this setting has only {kept:,}. "
            f"Lower {remedy}.",
        )
    if min_size > workings.n_rows:
        notes += (f"No cluster can have {min_size:,} rows: there are {workings.n_rows:,} in all.",)
    labels, modes = numbers[workings.ascent.labels], result.mode_indices[deepest]
    return replace(regrouped(result, labels, modes, merging=merging), notes=notes)

"""The level above a result: which of its clusters belong together."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer.clustering import cluster_tree
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import Sites, Workings, on_reference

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


def families(lineage: Sequence[tuple[int, ...]]) -> list[list[int]]:
    """The clusters that came from one split, for the splits that lie deepest in the tree."""
    children = defaultdict(list)
    for cluster, path in enumerate(lineage):
        for depth in range(1, len(path)):
            children[path[:depth]].append(cluster)
    splits = {path: own for path, own in children.items() if 1 < len(own) < len(lineage)}
    deepest = max(map(len, splits), default=0)
    return [own for path, own in splits.items() if len(path) == deepest]


def neighbouring(result: Clustering) -> list[list[int]]:
    """Groups of clusters that form the next coarser level; none if there are under three.

    Two clusters are as far apart as their means, times the relative depth of the valley between
    them, which is 1 if they do not touch. Their single-linkage tree is cut at a wide gap.
    """
    from scipy.cluster.hierarchy import cut_tree, linkage  # slow to import
    from scipy.spatial.distance import pdist, squareform

    if not 3 <= (count := result.n_clusters) <= _MOST_LINKED:
        return []
    labels, core = on_reference(result).labels, Sites(result).core
    weights = np.ones(len(labels)) if core.weights is None else core.weights
    means = [np.average(core.X[labels == k], 0, weights[labels == k]) for k in range(count)]
    tree = linkage(pdist(means) * (_SHALLOW + squareform(_valleys(result), checks=False)), "single")
    gaps = np.diff(np.log(tree[:, 2] + 1e-9 * (tree[-1, 2] or 1)))
    gaps[(np.arange(1, count - 1) < _LEAST_STEP * count) & (gaps < _CLEAR_GAP)] = -1
    joins = 1 + int(np.argmax(gaps >= _WIDE_ENOUGH * gaps.max()))
    groups = cut_tree(tree, count - joins).ravel()
    return [np.flatnonzero(groups == k).tolist() for k in np.flatnonzero(np.bincount(groups) > 1)]


def _valleys(result: Clustering) -> Floats:
    """For each pair of clusters, 1 − √(density at their pass / density at the lower peak)."""
    tree = cluster_tree(result)
    labels = Workings(result).labels_at(tree.mode_indices)
    peaks, passes = np.zeros(result.n_clusters), np.zeros((result.n_clusters,) * 2)
    np.maximum.at(peaks, labels, tree.birth)
    np.maximum.at(passes, (labels[1:], labels[tree.joins[1:]]), tree.death[1:])
    lower = np.minimum.outer(peaks, peaks)
    return 1 - np.sqrt(np.maximum(passes, passes.T) / np.where(lower > 0, lower, 1)).clip(max=1)

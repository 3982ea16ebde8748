import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from ldexplorer import DepthEngine, datasets
from ldexplorer.clustering import cluster_tree, merge
from ldexplorer.engine import Grid
from tests import literal


@pytest.fixture(scope="module")
def X():
    return datasets.info("fountain").density.sample(600, 0)


@pytest.fixture(scope="module")
def rough(X):
    return DepthEngine(X).cluster(0.02, 6)


def literal_passes(X, result):
    """Every way from one basin to another, highest first: (density, summit, summit)."""
    labels, density, passes = result.labels, result.density, []
    for row, distances in enumerate(cdist(X, X)):
        for other in literal.neighbours(distances, result.s, result.r):
            low = max(row, other, key=lambda k: (-density[k], tuple(X[k])))
            ends = sorted((labels[row], labels[other]))
            passes.append(((-density[low], tuple(X[low]), *ends), density[low], *ends))
    tree, groups = [], list(range(result.n_clusters))
    for _, level, a, b in sorted(passes):
        if groups[a] != groups[b]:
            tree.append((level, a, b))
            groups = united(groups, a, b)
    for island in sorted(set(groups))[1:]:
        distances = cdist(result.modes[[island]], result.modes[:island])[0]
        tree.append((0.0, np.argmax(distances <= distances.min() * literal.TIE), island))
    return tree


def united(groups, a, b):
    both = (groups[a], groups[b])
    return [min(both) if group in both else group for group in groups]


def literal_merge(X, result, prominence, least, target):
    passes, groups = literal_passes(X, result), list(range(result.n_clusters))
    for _, a, b in passes:
        sizes = np.bincount(groups, result.sizes, len(groups))
        if min(sizes[groups[a]], sizes[groups[b]]) < least:
            groups = united(groups, a, b)
    flooded, rivals = groups, []
    for level, a, b in passes:
        if flooded[a] != flooded[b]:
            dying = max(flooded[a], flooded[b])
            drop = result.density[result.mode_indices[dying]] ** 0.5 - level**0.5
            rivals.append((-round(drop / result.standard_error, 9), dying, a, b))
            flooded = united(flooded, a, b)
    for rank, (score, _, a, b) in enumerate(sorted(rivals)):
        if -score < prominence or rank + 2 > (target or np.inf):
            groups = united(groups, a, b)
    return np.unique(groups, return_inverse=True)[1][result.labels]


def awkward_result(seed):
    X = literal.awkward_table(seed, p=1 + seed % 3)
    r = 0.3 * X.std() * (seed % 4 == 0)
    return X, DepthEngine(X).cluster((0.1, 0.3)[seed % 2], 1 + seed % 4, r)


@pytest.mark.parametrize("seed", range(40))
def test_merging_equals_its_definition(seed):
    X, result = awkward_result(seed)
    for prominence, least, target in [(0.7, 0, None), (0, 6, None), (0, 0, 2), (0.3, 3, 3)]:
        merged = merge(result, prominence=prominence, min_cluster_size=least, n_clusters=target)
        assert np.array_equal(merged.labels, literal_merge(X, result, prominence, least, target))


@pytest.mark.parametrize("seed", range(25))
def test_a_summit_dies_at_the_highest_level_that_reaches_a_deeper_one(seed):
    X, result = awkward_result(seed)
    tree, density = cluster_tree(result), result.density
    reach = np.zeros((len(tree), len(tree)))
    for row, distances in enumerate(cdist(X, X)):
        for other in literal.neighbours(distances, result.s, result.r):
            a, b = result.labels[[row, other]]
            reach[a, b] = reach[b, a] = max(reach[a, b], min(density[[row, other]]))
    for via in range(len(tree)):
        reach = np.maximum(reach, np.minimum(reach[:, [via]], reach[[via]]))
    assert tree.death.tolist() == [reach[j, :j].max(initial=0) for j in range(len(tree))]
    assert np.array_equal(tree.birth, density[tree.mode_indices])
    assert np.allclose(tree.prominence, (tree.birth**0.5 - tree.death**0.5) / result.standard_error)
    passed = tree.saddle_indices >= 0
    assert np.array_equal(density[tree.saddle_indices[passed]], tree.death[passed])
    assert np.array_equal(tree.sizes, result.sizes)


@pytest.mark.parametrize("threshold", [0.2, 1.0, 2.5, 100.0])
def test_following_the_tree_gives_the_merged_labels(rough, threshold):
    tree = cluster_tree(rough)
    assert tree.joins[0] == -1
    ends = np.arange(len(tree))
    for summit in range(1, len(tree)):
        assert 0 <= tree.joins[summit] < summit
        if tree.prominence[summit] < threshold:
            ends[summit] = ends[tree.joins[summit]]
    merged = merge(rough, prominence=threshold)
    assert np.array_equal(merged.mode_indices[merged.labels], tree.mode_indices[ends[rough.labels]])


def test_paths_end_at_their_own_summit_and_predictions_follow(X, rough):
    merged = merge(rough, n_clusters=3)
    assert rough.n_clusters > merged.n_clusters == 3
    assert np.array_equal(merged.parent, rough.parent)
    assert [merged.path(row)[-1] for row in rough.mode_indices] == rough.mode_indices.tolist()
    cluster_of = merged.labels[rough.mode_indices]
    assert np.array_equal(merged.predict(X * 0.9), cluster_of[rough.predict(X * 0.9)])
    surface = merged.surface(Grid((-2, 2), (-2, 2), (12, 12)))
    assert np.array_equal(merged.basins(surface), cluster_of[rough.basins(surface)])
    assert np.array_equal(pickle.loads(pickle.dumps(merged)).labels, merged.labels)


def test_merging_counts_no_depth(X, monkeypatch):
    result = DepthEngine(X).cluster(0.03, 8)
    monkeypatch.setattr("ldexplorer.depths._pair.PairDepth.counts", None)
    monkeypatch.setattr("ldexplorer.depths._pair.PairDepth.counts_at", None)
    assert merge(result, prominence=1, min_cluster_size=30).sizes.min() >= 30


def test_a_merged_result_is_merged_afresh(rough):
    coarse = merge(rough, n_clusters=1)
    assert merge(coarse) is rough
    assert merge(coarse, n_clusters=4).n_clusters == 4
    assert len(cluster_tree(coarse)) == rough.n_clusters


def test_notes_tell_of_targets_that_cannot_be_met(rough):
    assert "Lower q or s" in merge(rough, n_clusters=500).notes[-1]
    assert "Lower the prominence" in merge(rough, n_clusters=9, prominence=50).notes[-1]
    assert "600 in all" in merge(rough, min_cluster_size=601).notes[-1]
    assert merge(rough, n_clusters=4).notes == rough.notes


def test_a_sampled_result_counts_sizes_in_the_whole_tables_rows(X):
    result = DepthEngine(X, exact=False, reference_size=200).cluster(0.05, 5)
    tree = cluster_tree(result)
    assert tree.sizes.sum() == 600
    assert set(tree.saddle_indices) <= {-1, *result.reference_rows}
    merged = merge(result, min_cluster_size=90)
    assert np.bincount(merged.labels[result.reference_rows]).min() == pytest.approx(45, abs=15)


def test_scores_stay_readable_in_hundreds_of_columns():
    X = np.random.default_rng(0).normal(size=(80, 400)) + 3 * (np.arange(80) % 2)[:, None]
    assert 3 < cluster_tree(DepthEngine(X).cluster(0.2, 10)).prominence.max() < 30


@pytest.mark.parametrize(
    "bad",
    [{"prominence": -1}, {"prominence": np.nan}, {"n_clusters": 0}, {"min_cluster_size": 2.5}],
)
def test_bad_options_are_named(rough, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        merge(rough, **bad)

"""Whole weights are repeated rows, and fractional ones follow the same plain definition."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from ldexplorer import DepthEngine
from ldexplorer.clustering import cluster_tree, merge, stability
from ldexplorer.engine import Grid
from tests import literal


def weighted_table(seed, n=None, p=None):
    X = literal.awkward_table(seed, n, p)
    weights = np.random.default_rng(seed).integers(seed % 2, 4, len(X))
    weights[:2] = 2, 1
    return X, weights


@pytest.mark.parametrize("seed", range(10))
def test_whole_weights_are_the_plain_definition_on_repeated_rows(seed):
    X, weights = weighted_table(seed, 30)
    repeated, beta = X.repeat(weights, axis=0), (2.0, 1.0, 3.0)[seed % 3]
    engine, points = DepthEngine(X, weights=weights), np.vstack([X, X[1:] / 2 + X[:-1] / 2])
    for q in (0.2, 1.0):
        result = engine.cluster(q, 5, depth="skeleton", beta=beta)
        if tau := np.quantile(pdist(repeated), q):
            assert result.tau == pytest.approx(tau, rel=1e-12)
        counts = literal.pair_counts(repeated, points, result.tau, beta)
        depths = counts / len(pdist(repeated))
        assert result.depth_at(points).tolist() == depths.tolist()
        assert result.depth.tolist() == depths[: len(X)].tolist()
        labels = literal.ascent(repeated, counts[: len(X)].repeat(weights), 5)[0]
        assert result.labels.repeat(weights).tolist() == labels.tolist()
        assert result.sizes.tolist() == np.bincount(labels).tolist()
        assert result.exact


@pytest.mark.parametrize(
    ("seed", "p", "metric"),
    [(1, 2, "euclidean"), (0, 12, "euclidean"), (3, 3, "manhattan"), (5, 4, "diffusion")],
)
def test_every_fast_path_gives_what_repeated_rows_do(seed, p, metric):
    X, weights = weighted_table(seed, 700, p)
    engines = (
        DepthEngine(X, weights=weights, metric=metric),
        DepthEngine(X.repeat(weights, axis=0), metric=metric),
    )
    crowd = np.random.default_rng(0).normal(size=(31_000 if p == 2 else 900, p)).round(1)
    for q, s in ((0.05, 30), (0.2, 5), (0.051, 90), (0.001, 10)):
        ours, theirs = (engine.cluster(q, s) for engine in engines)
        assert ours.tau == pytest.approx(theirs.tau, rel=1e-12)
        assert (ours.depth.repeat(weights) == theirs.depth).all()
        assert (ours.labels.repeat(weights) == theirs.labels).all()
        assert ours.standard_error == pytest.approx(theirs.standard_error)
        merged = [merge(result, prominence=1, min_cluster_size=60) for result in (ours, theirs)]
        assert (merged[0].labels.repeat(weights) == merged[1].labels).all()
        if q == 0.05:
            points = np.vstack([crowd, X])
            assert (ours.depth_at(points) == theirs.depth_at(points)).all()
            assert (
                pickle.loads(pickle.dumps(ours)).predict(points) == theirs.predict(points)
            ).all()
        if p == 2:
            surfaces = [r.surface(Grid((-2, 6), (-2, 6), shape=(17, 17))) for r in (ours, theirs)]
            assert (surfaces[0].depth == surfaces[1].depth).all()
            assert (ours.basins(surfaces[0]) == theirs.basins(surfaces[1])).all()


@pytest.mark.parametrize("seed", range(5))
def test_fractional_weights_count_by_their_ratios(seed):
    X = literal.awkward_table(seed, 40, 2)
    weights = np.random.default_rng(seed).lognormal(size=40)
    result = DepthEngine(X, weights=weights).cluster(0.3, 6)
    pairs = [list(pair) for pair in combinations(range(40), 2)]
    shares = np.array([weights[pair].prod() for pair in pairs])
    shares /= shares.sum()
    depths = shares @ [literal.pair_counts(X[pair], X, result.tau) for pair in pairs]
    np.testing.assert_allclose(result.depth, depths, rtol=1e-5)
    lengths = pdist(X)
    assert shares[lengths < result.tau * 0.999].sum() < 0.31
    assert shares[lengths <= result.tau * 1.001].sum() > 0.29
    assert result.labels.tolist() == literal.ascent(X, result.depth, 6)[0].tolist()
    np.testing.assert_allclose(result.sizes, np.bincount(result.labels, weights))
    scaled = DepthEngine(X, weights=weights * 1e-9).cluster(0.3, 6)
    np.testing.assert_allclose(scaled.depth, result.depth, rtol=1e-6)


@pytest.mark.parametrize("p", [2, 8])
def test_nearly_even_weights_give_nearly_the_unweighted_prominences_and_stability(p):
    X = literal.awkward_table(0, 200, p)
    engines = DepthEngine(X), DepthEngine(X, weights=7 + np.arange(200) % 2 * 1e-6)
    plain, weighted = results = [engine.cluster(0.1, 25) for engine in engines]
    scores = [cluster_tree(result).prominence[:2] for result in results]
    np.testing.assert_allclose(*scores, rtol=1e-3)
    np.testing.assert_allclose(plain.band(plain.density), weighted.band(weighted.density), 1e-3)
    assert stability(engines[1], merge(weighted, n_clusters=2), replications=2).clusters.min() > 0.9


@pytest.mark.parametrize("heavy", [300, 300.5])
def test_a_reference_sample_is_drawn_in_proportion_to_weight(heavy):
    X = np.random.default_rng(0).normal(size=(3000, 2))
    X[:10] = X[:10] / 2 + 9
    weights = np.where(np.arange(3000) < 10, heavy, 1)
    engine = DepthEngine(X, weights=weights, exact=False, reference_size=400)
    sampled, exact = (e.cluster(tau=1.0) for e in (engine, DepthEngine(X, weights=weights)))
    assert (len(sampled.reference_rows), sampled.exact) == (400, False)
    centres = [[0, 0], X[cdist(X[:10], [[9, 9]]).argmin()]]
    np.testing.assert_allclose(sampled.depth_at(centres), exact.depth_at(centres), rtol=0.3)


@pytest.mark.parametrize("depth", ["simplicial", "halfspace", "halfregion"])
def test_a_depth_that_cannot_take_weights_says_so(depth):
    with pytest.raises(ValueError, match=f"depth='{depth}' cannot take weights"):
        DepthEngine([0, 1, 3], weights=[1, 2, 1]).cluster(depth=depth)


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ([1, 2], "one for each of the 3 rows"),
        ([1, -1, 1], "holds -1 at row 1"),
        ([1, 1, np.nan], "holds nan at row 2"),
        ([0, 5, 0], "above zero in 1 row.*at least 2"),
        (["a", "b", "c"], "must be numbers"),
    ],
)
def test_bad_weights_are_refused(weights, words):
    with pytest.raises(ValueError, match=words):
        DepthEngine([0, 1, 3], weights=weights)

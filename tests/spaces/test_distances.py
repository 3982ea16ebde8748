import pickle
from math import comb

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from ldexplorer import (
    DepthEngine,
    LocalDepthClustering,
    local_density,
    local_depth,
    tau_from_quantile,
)
from ldexplorer.clustering import cluster_tree, merge, mode_history, scan, stability, suggest
from ldexplorer.engine import Grid
from ldexplorer.engine.internal import Holding, in_metric, metric_of, workings_of
from ldexplorer.spaces import Graph
from ldexplorer.spaces._diffusion import Diffusion
from tests import literal
from tests.literal import awkward_table

NAMES = ["cosine", "manhattan", "haversine", "precomputed", "diffusion"]


def cosine(A, B):
    """As scipy defines it, with more digits."""
    A, B = np.array(A, np.longdouble), np.array(B, np.longdouble)
    distances = 1 - A @ B.T / np.sqrt(np.outer((A * A).sum(1), (B * B).sum(1)))
    return np.where(distances > 1e-17, distances, 0).astype(float)


def haversine(A, B):
    (lat, lon), (other_lat, other_lon) = np.radians(A).T[..., None], np.radians(B).T
    sines = np.sin((lat - other_lat) / 2) ** 2
    sines += np.cos(lat) * np.cos(other_lat) * np.sin((lon - other_lon) / 2) ** 2
    return 2 * 6371.0088 * np.arcsin(np.sqrt(sines.clip(0, 1))) * (sines > 1e-29)


MEASURES = {
    "euclidean": cdist,
    "cosine": cosine,
    "manhattan": lambda A, B: cdist(A, B, "cityblock"),
    "haversine": haversine,
}


def table_for(metric, seed, n=None):
    if metric == "haversine":
        X = awkward_table(seed, n, p=2)
        return (X / 10 ** np.ceil(np.log10(np.abs(X).max())) * 200).clip(-90, 90) * [1, 2]
    X = awkward_table(seed, n, p=2 + seed % 4)
    X[~X.any(axis=1)] = 1
    return X


def assert_literal(engine, X, points, measure, seed, given=lambda points: points):
    generator, between = np.random.default_rng(seed), measure(X, X)
    for _ in range(2):
        q, s = generator.choice([0.05, 0.2, 0.6, 1]), int(generator.choice([1, 2, 5, 12, 99]))
        r = generator.choice([0, 0, 0.31]) * np.median(between)
        result = engine.cluster(q, s, r)
        tau = np.quantile(between[np.triu_indices(len(X), 1)], q)
        assert tau == 0 or result.tau == pytest.approx(tau, rel=1e-9)
        counts = literal.lens_counts(between, between, result.tau)
        assert np.rint(result.depth * comb(len(X), 2)).tolist() == counts.tolist()
        labels, modes, parent = literal.ascent(X, counts, s, r, measure=measure)
        assert result.labels.tolist() == labels.tolist()
        assert result.mode_indices.tolist() == modes.tolist()
        assert result.parent.tolist() == parent.tolist()
        assert result.predict(given(X)).tolist() == labels.tolist()
        new = literal.lens_counts(between, measure(points, X), result.tau)
        assert np.rint(result.depth_at(given(points)) * comb(len(X), 2)).tolist() == new.tolist()
        pairs = zip(points, new, strict=True)
        joined = [literal.joined_row(X, counts, *one, s, r, measure=measure) for one in pairs]
        assert result.predict(given(points)).tolist() == labels[joined].tolist()


def between_rows(X):
    points = (X + X[::-1])[::3] / 2
    return points[points.any(axis=1)]


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("metric", ["cosine", "manhattan", "haversine"])
def test_a_metric_equals_the_literal_definition(metric, seed):
    X = table_for(metric, seed)
    assert_literal(DepthEngine(X, metric=metric), X, between_rows(X), MEASURES[metric], seed)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("metric", ["euclidean", "cosine", "manhattan"])
def test_sparse_rows_equal_the_literal_definition(metric, seed, monkeypatch):
    monkeypatch.setattr("ldexplorer._common.arrays._MOST_CELLS_MADE_DENSE", 0)
    X = awkward_table(seed, 50, 7) * (np.random.default_rng(seed).random((50, 7)) < 0.4)
    X = X[X.any(axis=1) | (metric != "cosine")]
    engine = DepthEngine(sparse.coo_matrix(X), metric=metric)
    assert sparse.issparse(engine.X)
    given = sparse.csc_array if seed % 2 else np.array
    assert_literal(engine, X, between_rows(X), MEASURES[metric], seed, given)
    result = engine.cluster(0.2, 3)
    assert np.array_equal(result.modes, X[result.mode_indices])
    assert stability(engine, merge(result, n_clusters=2), replications=2).clusters.max() > 0
    assert Holding(result, result.modes[0], 1000).complete


@pytest.mark.parametrize("seed", range(10))
def test_many_columns_equal_the_literal_definition(seed, monkeypatch):
    monkeypatch.setattr("ldexplorer._base.sample._MANY_STEPS", 0)
    monkeypatch.setattr("ldexplorer._base.ruler._MOST_CELLS", 0)
    X = awkward_table(seed, 150, 12)
    X[: 50 * (seed % 2)] += 1e6  # single precision cannot tell these apart
    assert_literal(DepthEngine(X), X, np.vstack([between_rows(X), X[:2] * 1e3]), cdist, seed)


@pytest.mark.parametrize("seed", range(10))
def test_precomputed_distances_equal_the_literal_definition(seed):
    """Any symmetric table will do. Ties go by sorted distances, so those stand for coordinates."""
    generator = np.random.default_rng(seed)
    D = np.triu(generator.integers(1, [30, 10**9][seed % 2], (40, 40)), 1)
    rows = generator.integers(0, 40, 45)
    D = (D + D.T)[np.ix_(rows, rows)]
    new = generator.integers(1, D.max(), (9, 40))[:, rows]
    X, points = (np.hstack([np.sort(part), part]) for part in (D, new))

    def distances(points, _=None):
        return np.array(points)[:, len(D) :]

    assert_literal(DepthEngine(D, metric="precomputed"), X, points, distances, seed, distances)


def test_precomputed_euclidean_distances_give_the_euclidean_tree():
    X = awkward_table(0, 900, 2)
    plain = DepthEngine(X).cluster(0.03, 4)
    given = DepthEngine(cdist(X, X), metric="precomputed").cluster(0.03, 4)
    assert np.array_equal(given.depth, plain.depth)
    assert adjusted_rand_score(given.labels, plain.labels) == 1
    assert np.sort(cluster_tree(given).prominence) == pytest.approx(
        np.sort(cluster_tree(plain).prominence)
    )


def test_rounding_on_a_matrixs_diagonal_does_not_move_the_fitted_rows():
    D = cdist(*[np.random.default_rng(0).normal(size=(300, 5))] * 2, "cosine")
    result = DepthEngine(D, metric="precomputed").cluster(0.1, 2)
    assert D.diagonal().any()
    assert np.array_equal(result.predict(D), result.labels)


def test_diffusion_is_euclidean_distance_between_embedded_rows():
    X = awkward_table(0, 300, 6)
    embedding, points = Diffusion(Graph(X), 10, 8), between_rows(X)
    result = DepthEngine(X, metric="diffusion", neighbours=10, diffusion_time=8).cluster(0.1, 5)
    expected = DepthEngine(embedding.coordinates).cluster(0.1, 5)
    assert (result.tau, result.parent.tolist()) == (expected.tau, expected.parent.tolist())
    assert np.array_equal(result.predict(points), expected.predict(embedding.transform(points)))
    assert np.array_equal(result.modes, X[result.mode_indices])
    plain = DepthEngine(X)
    other = in_metric(plain, "diffusion", 10, 8)
    assert other.X is plain.X
    assert (
        metric_of(in_metric(plain, "diffusion")).diffusion.graph is metric_of(other).diffusion.graph
    )
    assert np.array_equal(other.cluster(0.1, 5).labels, result.labels)


def three_groups(metric, n=600):
    truth = np.arange(n) % 3
    X = (
        np.array([[40, 5], [5, 40], [-30, -30]])[truth]
        + np.random.default_rng(0).normal(size=(n, 2)) * 3
    )
    return (cdist(X, X, "chebyshev") if metric == "precomputed" else X), truth


@pytest.mark.parametrize("reference_size", [None, 300])
@pytest.mark.parametrize("metric", NAMES)
def test_everything_that_builds_on_the_engine_works(metric, reference_size):
    X, truth = three_groups(metric)
    options = {"metric": metric, "exact": False, "reference_size": reference_size}
    engine = DepthEngine(X, **options)
    found = suggest(engine)
    summits = engine.cluster(found.q, found.s)
    result = merge(summits, prominence=found.prominence, min_cluster_size=found.min_cluster_size)
    assert adjusted_rand_score(result.labels, truth) == 1
    assert result.exact == (reference_size is None)
    assert np.array_equal(pickle.loads(pickle.dumps(result)).predict(X), result.labels)
    assert np.array_equal(result.depth_at(X), result.depth)
    assert next(scan(engine, [found.q], [found.s])).tolist() == [summits.n_clusters]
    assert len(mode_history(engine, [0.1, 0.2], 20, n_clusters=3)) == 3
    assert stability(engine, result, replications=2).clusters.min() > 0.9
    assert merge(result, n_clusters=2).n_clusters == 2
    assert result.path(7)[-1] in summits.mode_indices
    holding = Holding(result, X[7], 10**6)
    assert holding.count == workings_of(result).counts[7]
    assert holding.complete

    order = np.random.default_rng(1).permutation(len(X))
    shuffled = X[np.ix_(order, order)] if metric == "precomputed" else X[order]
    model = LocalDepthClustering(**options).fit(shuffled)
    assert adjusted_rand_score(model.labels_, result.labels[order]) == 1
    assert np.array_equal(model.labels_, LocalDepthClustering(**options).fit_predict(X)[order])
    assert np.array_equal(model.predict(shuffled), model.labels_)
    assert model.metric_ == metric


@pytest.mark.parametrize("metric", NAMES)
def test_what_needs_volume_is_refused_or_called_relative(metric):
    X = three_groups(metric, 240)[0]
    engine = DepthEngine(X, metric=metric)
    result = engine.cluster(0.2)
    assert result.density == pytest.approx(np.sqrt(result.depth))
    assert "relative" in result.notes[-1]
    assert result.standard_error is None
    assert tau_from_quantile(X, 0.2, metric=metric) == result.tau
    assert np.array_equal(local_depth(X, X[:9], tau=result.tau, metric=metric), result.depth[:9])
    for refused in (
        lambda: result.band(result.density),
        lambda: result.surface(Grid((0, 1), (0, 1))),
        lambda: engine.cluster(depth="simplicial"),
        lambda: local_density(X, tau=1, metric=metric),
    ):
        with pytest.raises(ValueError, match=f"metric='{metric}'"):
            refused()


def test_haversine_is_in_kilometres_and_goes_round():
    paris_london = [[48.8566, 2.3522], [51.5074, -0.1278]]
    assert tau_from_quantile(paris_london, 1, metric="haversine") == pytest.approx(343.6, abs=0.1)
    for twins in ([[10, 180], [10, -180]], [[90, 0], [90, 77]]):
        assert tau_from_quantile(twins, 1, metric="haversine") == 0


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.eye(2), {"metric": "auto"}, "LocalDepthClustering"),
        (np.eye(2), {"metric": len}, "Choose one of"),
        (np.eye(2), {"metric": "diffusion", "neighbours": 0}, "^neighbours"),
        (np.eye(2), {"metric": "diffusion", "diffusion_time": 0}, "^diffusion_time"),
        (np.eye(3, 2), {"metric": "cosine"}, "Row 2 .* all zeros"),
        (np.eye(2) * 1e200, {"metric": "manhattan"}, "Change its units"),
        (np.eye(3), {"metric": "haversine"}, "two columns"),
        ([[0, 0], [120, 30]], {"metric": "haversine"}, "latitude of 120"),
        (pd.DataFrame(np.eye(2), columns=["Lon", "Lat"]), {"metric": "haversine"}, "Swap"),
        (np.ones((3, 2)), {"metric": "precomputed"}, "square"),
        (np.eye(2), {"metric": "precomputed"}, "similarities"),
        ([[0, 1], [2, 0]], {"metric": "precomputed"}, "not symmetric"),
        ([[0, -1], [-1, 0]], {"metric": "precomputed"}, "Negative"),
        (sparse.csr_array(1 - np.eye(2)), {"metric": "precomputed"}, "leaves distances out"),
        (sparse.csr_array([[0, 1], [np.nan, 0]]), {}, "NaN at row 1, column 0"),
    ],
)
def test_a_table_with_no_such_distance_is_refused(X, options, message):
    with pytest.raises(ValueError, match=message):
        DepthEngine(X, **options)


# Two checks give points whatever the pairwise tag says.
@parametrize_with_checks(
    [LocalDepthClustering(0.3, 5, metric="precomputed")],
    expected_failed_checks=lambda _: dict.fromkeys(
        ["check_clustering", "check_estimators_nan_inf"], "passes coordinates"
    ),
)
def test_scikit_learns_checks_of_a_pairwise_estimator(estimator, check):
    check(estimator)


def test_diffusion_has_a_smaller_reference_sample():
    engine = DepthEngine(awkward_table(0, 4001, 2))
    assert metric_of(engine).rows is None
    assert len(metric_of(in_metric(engine, "diffusion")).rows) == 4000
    assert metric_of(DepthEngine(engine.X, metric="diffusion", exact=True)).rows is None

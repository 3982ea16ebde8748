import numpy as np
import pytest

from ldexplorer import DepthEngine, datasets
from ldexplorer._common.progress import Cancelled
from ldexplorer.clustering import merge, stability


@pytest.fixture(scope="module")
def X():
    return datasets.info("bimodal").density.sample(400, 0)


def resampled(X, engine_options=None, **options):
    engine = DepthEngine(X, **(engine_options or {}))
    result = merge(engine.cluster(0.1, 15), prominence=2)
    return stability(engine, result, replications=8, **options)


def assert_same(first, second):
    assert np.array_equal(first.clusters, second.clusters)
    assert np.array_equal(first.confidence, second.confidence)


def test_one_resample_equals_the_definition(X):
    X = X[np.lexsort(X.T[::-1])]
    engine = DepthEngine(X)
    result = engine.cluster(0.03, 10)
    found = stability(engine, result, replications=1, random_state=4)
    drawn = np.random.default_rng([4, 0]).permutation(len(X))[: round(0.8 * len(X))]
    again = DepthEngine(X[drawn]).cluster(tau=result.tau, s=8).predict(X)
    clusters = [result.labels == j for j in range(result.n_clusters)]
    overlaps = [
        max((a & (again == j)).sum() / (a | (again == j)).sum() for j in set(again))
        for a in clusters
    ]
    majority = [np.bincount(result.labels[again == j]).argmax() for j in again]
    assert found.clusters.tolist() == overlaps
    assert found.confidence.tolist() == (majority == result.labels).tolist()
    assert min(overlaps) < 0.9


def test_real_clusters_are_stable_and_their_border_is_not(X):
    found = resampled(X)
    assert len(found.clusters) == 2
    assert found.clusters.min() > 0.9
    assert found.confidence[np.abs(X[:, 0]) > 1.5].min() == 1
    assert found.confidence[np.abs(X[:, 0]) < 0.4].min() < 0.8


def test_clusters_in_noise_are_unstable():
    engine = DepthEngine(np.random.default_rng(0).random((400, 2)))
    assert stability(engine, engine.cluster(0.03, 15), replications=8).clusters.mean() < 0.75


def test_the_seed_matters_and_row_order_does_not(X):
    order = np.random.default_rng(0).permutation(len(X))
    found = resampled(X)
    assert np.array_equal(resampled(X[order]).confidence, found.confidence[order])
    assert not np.array_equal(resampled(X, random_state=1).confidence, found.confidence)


def test_local_workers_change_nothing(X):
    assert_same(resampled(X, n_jobs=2), resampled(X))


def test_progress_rises_to_one_and_can_cancel(X):
    seen = []
    resampled(X, progress=lambda fraction, _stage: seen.append(fraction))
    assert seen == sorted(seen)
    assert (seen[0], seen[-1]) == (0, 1)

    def cancel(fraction, _stage):
        if fraction > 0.3:
            raise Cancelled

    with pytest.raises(Cancelled):
        resampled(X, progress=cancel)


def test_a_sampled_result_says_so_and_covers_every_row(X):
    found = resampled(X, {"exact": False, "reference_size": 200})
    assert found.confidence.shape == (400,)
    assert found.confidence[np.abs(X[:, 0]) > 2].mean() > 0.95
    assert "reference rows" in found.notes[-1]


@pytest.mark.parametrize("rows", [[[0.0], [1.0]], np.ones((9, 2))])
def test_the_smallest_tables(rows):
    engine = DepthEngine(rows)
    assert stability(engine, engine.cluster(), replications=2).clusters.tolist() == [1]


def test_a_result_of_other_rows_is_refused(X):
    with pytest.raises(ValueError, match="other rows"):
        stability(DepthEngine(X[1:]), DepthEngine(X).cluster())

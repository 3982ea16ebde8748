import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from ldexplorer import DepthEngine, LocalDepthClustering, datasets
from ldexplorer._common.progress import Cancelled
from ldexplorer.clustering import merge, suggest
from ldexplorer.depths.internal import DEPTHS
from tests.literal import awkward_table
from tests.shapes import shape


@pytest.fixture(scope="module")
def X():
    return datasets.info("fountain").density.sample(1000, 0)


def assert_reproduced(model, X):
    chosen = {name: getattr(model, f"{name}_") for name in ("s", "prominence", "min_cluster_size")}
    again = LocalDepthClustering(**model.get_params() | chosen | {"q": model.q_})
    assert np.array_equal(again.fit_predict(X), model.labels_)


@parametrize_with_checks([LocalDepthClustering()])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_suggestion_is_round_and_reproducible(X):
    engine = DepthEngine(X)
    found = suggest(engine)
    assert found.n_clusters == 5
    assert (found.q, found.prominence) == (float(f"{found.q:.2g}"), round(found.prominence, 1))
    assert found.reason.startswith("5 clusters")
    assert f"q = {found.q} and s = {found.s}" in found.reason
    result = merge(
        engine.cluster(found.q, found.s),
        prominence=found.prominence,
        min_cluster_size=found.min_cluster_size,
    )
    model = LocalDepthClustering().fit(X)
    assert np.array_equal(model.labels_, result.labels)
    assert np.array_equal(model.predict(X), model.labels_)
    assert model.notes_ == (found.reason,)


@pytest.mark.parametrize(
    "name",
    [
        *("linked rings", "three rings", "thin spirals", "moons", "random discs"),
        *("50 blobs", "8 tiny blobs", "unbalanced", "rounded blobs", "one column", "64 columns"),
    ],
)
def test_shapes_are_found(name):
    X, labels = shape(name, 500)
    assert adjusted_rand_score(labels, LocalDepthClustering().fit_predict(X)) > 0.9


@pytest.mark.parametrize(
    ("kind", "p"), [("normal", 1), ("normal", 2), ("normal", 30), ("uniform", 2)]
)
def test_noise_is_one_cluster(kind, p):
    samples = getattr(np.random.default_rng(0), kind)(size=(10, 1000, p))
    assert sum(suggest(DepthEngine(X)).n_clusters == 1 for X in samples) >= 8


@pytest.mark.parametrize("depth", DEPTHS)
def test_every_depth(depth):
    X = datasets.info("quadrimodal").density.sample(400, 0)
    model = LocalDepthClustering(depth=depth, beta=1.5).fit(X)
    assert model.n_clusters_ == 4
    assert_reproduced(model, X)


@pytest.mark.parametrize(
    ("options", "count"),
    [
        ({"q": 0.05}, 5),
        ({"s": 30}, 5),
        ({"tau": 0.4}, 5),
        ({"r": 0.2}, 5),
        ({"q": 0.6}, 1),
        ({"n_clusters": 3}, 3),
        ({"n_clusters": 60}, 60),
        ({"min_cluster_size": 400}, 1),
        ({"exact": False, "reference_size": 700}, 5),
    ],
)
def test_what_is_given_is_kept(X, options, count):
    model = LocalDepthClustering(**options).fit(X)
    assert model.n_clusters_ == count
    for name in options.keys() & {"q", "s", "tau", "min_cluster_size"}:
        assert getattr(model, f"{name}_") == options[name]
    assert_reproduced(model, X)


def test_numbers_alone_or_zeros_merge_nothing(X):
    plain = LocalDepthClustering(q=0.01, s=10).fit(X)
    assert (plain.prominence_, plain.min_cluster_size_, plain.notes_) == (0, 0, ())
    unmerged = LocalDepthClustering(prominence=0, min_cluster_size=0).fit(X)
    for model in (plain, unmerged):
        assert np.array_equal(model.labels_, DepthEngine(X).cluster(model.q_, model.s_).labels)


@pytest.mark.parametrize("seed", range(30))
def test_order_and_units_change_nothing(seed):
    X = awkward_table(seed, n=(None, 250)[seed % 2])
    order = np.random.default_rng(seed).permutation(len(X))
    model = LocalDepthClustering().fit(X)
    moved = LocalDepthClustering().fit(X[order] * 25.4)
    assert np.array_equal(moved.labels_, model.labels_[order])
    assert (moved.q_, moved.s_, moved.prominence_) == (model.q_, model.s_, model.prominence_)
    assert_reproduced(model, X)


@pytest.mark.parametrize(
    "X",
    [[[0.0], [1.0]], np.ones((50, 2)), np.random.default_rng(0).normal(size=(10, 500))],
    ids=["two rows", "identical rows", "wide"],
)
def test_tables_with_nothing_to_find(X):
    assert LocalDepthClustering().fit(X).n_clusters_ == 1


def test_clusters_beside_a_much_repeated_row():
    blobs = np.random.default_rng(0).normal(size=(100, 2)) + np.repeat([[20, 0], [0, 20]], 50, 0)
    labels = LocalDepthClustering().fit_predict(np.concatenate([np.zeros((900, 2)), blobs]))
    assert adjusted_rand_score(np.repeat([0, 1, 2], [900, 50, 50]), labels) == 1


def test_a_large_table_is_labelled_from_its_reference_rows():
    density = datasets.info("quadrimodal").density
    X = density.sample(50_000, 0)
    model = LocalDepthClustering(reference_size=2000).fit(X)
    assert not model.exact_
    assert adjusted_rand_score(density.basin(X), model.labels_) > 0.85


def test_choosing_can_be_cancelled(X):
    def cancel(fraction, _stage):
        if fraction > 0.5:
            raise Cancelled

    with pytest.raises(Cancelled):
        suggest(DepthEngine(X), progress=cancel)


@pytest.mark.parametrize("bad", [{"q": "best"}, {"s": "Auto"}, {"q": 2}, {"s": 0}, {"r": -1}])
def test_bad_settings_are_named(X, bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        LocalDepthClustering(**bad).fit(X)

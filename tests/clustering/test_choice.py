"""The automatic choice of distance and count, on simulated tables that played no part in it."""

import pickle

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score
from threadpoolctl import threadpool_info

from ldexplorer import DepthEngine, LocalDepthClustering, cluster_table, datasets
from ldexplorer.clustering import suggest
from ldexplorer.clustering.internal import Fitter, Setting
from ldexplorer.spaces import VIEWS
from tests import made_up
from tests.literal import awkward_table
from tests.shapes import shape

CHOSEN = (
    "metric",
    "neighbours",
    "diffusion_time",
    "diffusion_view",
    "q",
    "s",
    "prominence",
    "min_cluster_size",
)


def unequal_spreads(rows=300, seed=0):
    """The loose groups have no summit in Euclidean distance: their rows climb to the tight one."""
    random, truth = np.random.default_rng(seed), np.arange(rows) % 3
    spreads = np.array([0.5, 1.0, 1.4])[truth, None]
    return random.normal(size=(3, 30))[truth] + spreads * random.normal(size=(rows, 30)), truth


def test_diffusion_is_chosen_where_the_columns_fail():
    X, truth = unequal_spreads(400)
    model = LocalDepthClustering(metric="auto").fit(X[:300])
    assert (model.metric_, model.n_clusters_) == ("diffusion", 3)
    assert adjusted_rand_score(truth, model.predict(X)) > 0.9
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X[:300]), model.labels_)
    walk = {"neighbours": model.neighbours_, "diffusion_time": model.diffusion_time_}
    walk["diffusion_view"] = model.diffusion_view_
    summits = DepthEngine(X[:300], metric="diffusion", **walk).cluster(model.q_, model.s_)
    assert np.array_equal(summits.parent, model.parent_)
    assert LocalDepthClustering().fit(X).metric_ == "euclidean"


def test_the_columns_are_kept_where_they_do_as_well():
    assert LocalDepthClustering(metric="auto").fit(shape("moons", 1)[0]).metric_ == "euclidean"


@pytest.mark.parametrize("seed", range(12))
def test_row_order_changes_nothing_and_the_choice_can_be_repeated(seed):
    X = awkward_table(seed, n=120) if seed % 2 else unequal_spreads(150, seed)[0].round(seed % 4)
    order = np.random.default_rng(seed).permutation(len(X))
    model, moved = (LocalDepthClustering(metric="auto").fit(rows) for rows in (X, X[order]))
    assert np.array_equal(moved.labels_, model.labels_[order])
    again = LocalDepthClustering(**{name: getattr(model, f"{name}_") for name in CHOSEN})
    assert np.array_equal(again.fit_predict(X), model.labels_)


def test_the_choice_works_through_a_reference_sample():
    X, truth = unequal_spreads(6000)
    found = cluster_table(X, exact=False, reference_size=500)
    assert (found.metric, found.result.exact) == ("diffusion", False)
    assert adjusted_rand_score(truth, found.labels) > 0.9
    assert np.array_equal(cluster_table(X, **found.settings).labels, found.labels)


@pytest.mark.parametrize("make", [made_up.customers, made_up.questionnaire, made_up.factor_groups])
def test_tables_that_people_bring(make):
    frame, truth = make(800, seed=40)
    found = cluster_table(frame)
    assert adjusted_rand_score(truth, found.labels) > 0.9
    assert not any("Raise q" in note for note in found.notes)


@pytest.mark.parametrize(
    "name", ["core and shell", "dense and sparse", "moons", "gappy spirals", "blobs in an arc"]
)
def test_awkward_shapes(name):
    tables = (shape(name, seed) for seed in range(1000, 1003))
    assert np.median([adjusted_rand_score(y, cluster_table(X).labels) for X, y in tables]) > 0.85


@pytest.mark.parametrize(("name", "count", "least"), [("circular-2", 2, 5), ("circular-3", 3, 3)])
def test_rings_are_neither_cut_into_arcs_nor_joined(name, count, least):
    samples = (datasets.info(name).density.sample(1000, seed) for seed in range(1000, 1006))
    assert [cluster_table(X).n_clusters for X in samples].count(count) >= least


def test_groups_in_a_narrow_direction_are_found_by_whitening():
    random, truth = np.random.default_rng(0), np.arange(400) % 2
    hidden = random.normal(size=(400, 5)) * [10, 8, 6, 5, 0.15]
    hidden[:, 4] += truth
    X = hidden @ np.linalg.qr(random.normal(size=(5, 5)))[0]
    model = LocalDepthClustering(metric="auto").fit(X[:300])
    assert model.diffusion_view_ == "whitened"
    assert adjusted_rand_score(truth, model.predict(X)) > 0.95
    assert cluster_table(X, scale="none").engine.diffusion_view in (None, "components")


def test_cosine_distance_has_the_views_too():
    frame, truth = made_up.factor_groups(400, 60, groups=15, apart=7)
    X = frame.to_numpy(copy=True)
    X *= np.random.default_rng(0).lognormal(size=(400, 1))
    found = cluster_table(X, metric="cosine", scale="none")
    assert (found.metric, found.settings["diffusion_view"]) in [("cosine", view) for view in VIEWS]
    assert adjusted_rand_score(truth, found.labels) > 0.85
    assert np.array_equal(cluster_table(X, **found.settings).labels, found.labels)
    assert np.array_equal(found.predict(7 * X), found.labels)
    assert "diffusion_view" not in cluster_table(X, metric="cosine", q=0.1, s=10).settings


def test_a_hundred_clusters_can_be_asked_for():
    random, truth = np.random.default_rng(0), np.arange(900) % 100
    X = random.normal(size=(100, 30))[truth] + 0.5 * random.normal(size=(900, 30))
    found = cluster_table(X, n_clusters=100)
    assert found.n_clusters == 100
    assert adjusted_rand_score(truth, found.labels) > 0.9


def test_the_verdict_follows_the_clusters():
    found = cluster_table(made_up.factor_groups(300, 20, seed=1, apart=9)[0])
    assert (found.n_clusters, found.verdict) == (4, "clear")
    assert "Clear" in found.reasons[0]
    assert found.with_settings(q=1.0, prominence=500).verdict == "none"
    assert found.with_settings(q=0.01, s=2, prominence=0, min_cluster_size=0).verdict == "weak"
    assert cluster_table(found.table, **found.settings).verdict == "clear"
    assert cluster_table(made_up.noise("normal", 300, 5), n_clusters=3).verdict == "weak"
    assert LocalDepthClustering().fit(shape("moons", 1000)[0]).verdict_ == "clear"


def plain_groups(rows, p):
    centres, truth = 12 * np.eye(4, p), np.arange(rows) % 4
    centres[3] -= 6
    return centres[truth] + np.random.default_rng(p).normal(size=(rows, p)), truth


@pytest.mark.parametrize("p", [2, 12])
def test_a_plain_answer_spares_the_walks_until_alternatives_need_them(p):
    X, truth = plain_groups(600, p)
    fitter = Fitter(DepthEngine(X))
    fit = fitter.fit(Setting("auto"))
    assert adjusted_rand_score(truth, fit.result.labels) > 0.99
    assert fitter.verdict(fit, fit.result) == "clear"
    assert "walked" not in vars(fit.choice.search)
    assert len(fitter.alternatives(fit)) == 3
    complete = fit.choice.complete
    assert any(one.distance.is_diffusion for one in complete.candidates)
    assert complete.agreement[complete.best, fit.choice.best] > 0.99


def test_a_split_of_a_true_group_is_a_weak_alternative():
    found = cluster_table(plain_groups(600, 12)[0])
    finer = found.with_settings(n_clusters=6, prominence=None, q="auto", s="auto")
    assert (found.verdict, finer.n_clusters, finer.verdict) == ("clear", 6, "weak")
    assert all(other.weak == (other.n_clusters > 4) for other in found.alternatives)


def test_groups_that_lie_well_apart_are_climbed_at_a_small_q():
    X, truth = plain_groups(6000, 12)
    found = cluster_table(X)
    assert found.result.q * len(X) < 110
    assert adjusted_rand_score(truth, found.labels) > 0.99


def test_a_rounded_column_has_no_groups():
    columns = (np.random.default_rng(k).normal(50, 1 + k, (400, 1)).round() for k in range(10))
    assert [cluster_table(X).verdict for X in columns].count("none") >= 9


@pytest.mark.parametrize("kind", made_up.NOISE_KINDS)
def test_noise_is_one_cluster_with_a_weak_split(kind):
    sizes = ((100, 500), (150, 6), (300, 25))
    found = [cluster_table(made_up.noise(kind, *size, seed=40)) for size in sizes]
    alone = [one for one in found if one.n_clusters == 1]
    assert len(alone) >= 2
    for one in alone:
        best = one.alternatives[0]
        assert all(other.weak and "Weak" in other.reason for other in one.alternatives)
        assert len(np.unique(best.labels)) == best.n_clusters > 1


@pytest.mark.parametrize(("apart", "sizes"), [(5, [500]), (20, [480, 20])])
def test_a_clump_of_outliers_is_no_reason_to_cut_the_rest(apart, sizes):
    X = np.random.default_rng(apart).normal(size=(500, 10))
    X[:apart] += 5
    assert sorted(cluster_table(X).result.sizes, reverse=True) == sizes


@pytest.mark.parametrize("p", [1, 2, 5])
def test_copies_and_coarse_scales_make_no_peaks(p):
    random = np.random.default_rng(p)
    X = random.normal(size=(300, p))
    tables = (
        np.vstack([X, np.repeat(X[:3], 30, axis=0)]),
        np.repeat(X, random.integers(1, 8, 300), axis=0),
        (1.3 * random.normal(size=(900, p))).round(),
    )
    assert [LocalDepthClustering(metric="auto").fit(X).n_clusters_ for X in tables] == [1, 1, 1]


@pytest.mark.parametrize("metric", ["auto", "diffusion", "euclidean", "cosine", "manhattan"])
@pytest.mark.parametrize("count", [2, 4, 6])
def test_a_count_that_is_asked_for_has_no_crumbs(metric, count):
    frame, truth = made_up.factor_groups(300, 20, seed=count)
    found = cluster_table(frame, metric=metric, n_clusters=count)
    assert found.n_clusters == count
    assert found.result.sizes.min() >= 10
    assert count != 4 or adjusted_rand_score(truth, found.labels) > 0.85


def test_alternatives_differ_and_can_each_be_repeated():
    frame, _ = made_up.factor_groups(400, 20, seed=3)
    found = cluster_table(frame)
    assert len(found.alternatives) == 3
    seen = [found.labels]
    for other in found.alternatives:
        assert other.labels.max() + 1 == other.n_clusters
        assert f"{other.n_clusters} clusters" in other.reason
        assert max(adjusted_rand_score(other.labels, labels) for labels in seen) < 0.85
        assert np.array_equal(cluster_table(frame, **other.settings).labels, other.labels)
        seen.append(other.labels)
    back = found.with_settings(q=1.0, prominence=50).alternatives[0]
    assert np.array_equal(back.labels, found.labels)


def test_what_is_fixed_is_kept_under_an_automatic_distance():
    X, _ = unequal_spreads()
    assert cluster_table(X, s=12).result.s == 12
    assert cluster_table(X, metric="auto", q=0.1, s=12).metric == "diffusion"
    assert cluster_table(X, neighbours=7).settings["neighbours"] == 7
    for fixed in ({"tau": 5.0}, {"r": 0.1}, {"depth": "spherical"}):
        assert cluster_table(X, **fixed).metric == "euclidean"
    engine = DepthEngine(X, metric="diffusion", diffusion_time=20)
    assert suggest(engine).n_clusters == 3


def test_choosing_leaves_blas_as_it_was():
    LocalDepthClustering(metric="auto").fit(unequal_spreads(60)[0])  # loads every library
    before = threadpool_info()
    LocalDepthClustering(metric="auto").fit(unequal_spreads(90)[0])
    assert threadpool_info() == before


def test_a_pickle_leaves_out_the_candidates_and_finds_them_again():
    X = unequal_spreads()[0]
    found = cluster_table(X)
    pickled = pickle.dumps(found)
    assert len(pickled) < 15 * X.nbytes
    again = pickle.loads(pickled)
    assert (again.verdict, again.merged([0, 1]).verdict) == ("clear", found.merged([0, 1]).verdict)
    assert [one.settings for one in again.alternatives] == [
        one.settings for one in found.alternatives
    ]


@pytest.mark.parametrize("metric", ["auto", "cosine", "haversine", "precomputed"])
@pytest.mark.parametrize("weights", [None, np.linspace(0.5, 2, 12)])
def test_rows_that_are_all_one_point_are_one_cluster(metric, weights):
    X = np.zeros((12, 12)) if metric == "precomputed" else np.ones((12, 2))
    assert LocalDepthClustering(metric=metric).fit(X, sample_weight=weights).n_clusters_ == 1


@pytest.mark.parametrize("seed", [107, 141])
def test_an_alternative_says_the_count_that_it_gives_where_summits_tie(seed):
    random = np.random.default_rng(seed)
    groups = random.integers(3, size=200)
    X = (random.normal(size=(3, 5))[groups] * 2 + random.normal(size=(200, 5)) > 0) * 1.0
    others = cluster_table(X, columns=[f"x{k + 1}" for k in range(5)]).alternatives
    assert 0 in [other.changes["prominence"] for other in others]
    for other in others:
        assert other.n_clusters == other.found.n_clusters
        assert f"{other.n_clusters} clusters" in other.reason

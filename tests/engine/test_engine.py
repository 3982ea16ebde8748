import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from ldexplorer import DepthEngine, datasets, local_density, local_depth, tau_from_quantile
from ldexplorer._common.progress import Cancelled
from ldexplorer.depths.internal import DEPTHS
from ldexplorer.engine import BudgetError, Grid
from ldexplorer.engine.internal import workings_of
from tests.literal import awkward_table


def fountain(n):
    data = datasets.load("fountain", n=n)
    return data.frame[list(data.features)].to_numpy()


def same(a, b):
    return all(np.array_equal(getattr(a, x), getattr(b, x)) for x in ("depth", "labels", "parent"))


def moves(seed, count):
    generator = np.random.default_rng(seed)
    return [
        (float(10 ** generator.uniform(-2.5, 0)), int(generator.integers(1, 90)), r)
        for r in generator.choice([0, 0, 0.3], count)
    ]


@pytest.mark.parametrize("seed", range(20))
def test_order_units_and_origin_do_not_change_the_partition(seed):
    X = awkward_table(seed, n=120)
    result = DepthEngine(X).cluster(0.15, 6)
    order = np.random.default_rng(seed).permutation(len(X))
    assert np.array_equal(DepthEngine(X[order]).cluster(0.15, 6).labels, result.labels[order])
    for moved in (X * 2.54, X * 1e-7, X + 100 * np.abs(X).mean()):
        assert np.array_equal(DepthEngine(moved).cluster(0.15, 6).labels, result.labels)
    assert np.array_equal(DepthEngine(X[:, ::-1]).cluster(0.15, 6).depth, result.depth)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("depth", ["lens", "spherical"])
def test_any_sequence_of_moves_equals_a_fresh_fit(seed, depth):
    X = awkward_table(seed, n=560)
    engine = DepthEngine(X)
    for move in moves(seed, 10):
        assert same(engine.cluster(*move, depth=depth), DepthEngine(X).cluster(*move, depth=depth))


def test_eight_threads_on_one_engine_equal_one():
    X, grid = fountain(1100), Grid((-2, 2), (-2, 2), (20, 20))

    def run(engine, move):
        result = engine.cluster(*move)
        return result, result.surface(grid).depth

    shared, alone = DepthEngine(X), DepthEngine(X)
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda move: run(shared, move), moves(0, 48)))
    for move, (result, surface) in zip(moves(0, 48), together, strict=True):
        expected, expected_surface = run(alone, move)
        assert same(result, expected)
        assert np.array_equal(surface, expected_surface)


def test_distances_are_found_once_and_s_or_r_recompute_no_depth(monkeypatch):
    engine = DepthEngine(fountain(800))
    first = engine.cluster(0.1, 30)
    monkeypatch.setattr("ldexplorer._base.pairs._scan", None)
    assert engine.cluster(0.03, 30).tau < first.tau < engine.cluster(0.12, 30).tau
    monkeypatch.setattr(
        "ldexplorer.depths._pair.PairDepth._own_counts", lambda *_: pytest.fail("recomputed")
    )
    assert engine.cluster(0.1, 3).n_clusters > engine.cluster(0.1, 200, r=0.5).n_clusters


def test_results_are_immutable_and_the_data_is_copied():
    X = fountain(200)
    engine = DepthEngine(X)
    result = engine.cluster()
    expected = result.modes.copy()
    X = X.copy()
    with pytest.raises(FrozenInstanceError):
        result.tau = 1
    for array in (result.labels, result.depth, result.density, result.parent, engine.X):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    engine = DepthEngine(X)
    X[:] = 0
    assert np.array_equal(engine.cluster().modes, expected)


def test_engines_and_results_pickle():
    engine = DepthEngine(fountain(300))
    result = engine.cluster()
    assert same(pickle.loads(pickle.dumps(engine)).cluster(), result)
    assert same(pickle.loads(pickle.dumps(result)), result)


@pytest.mark.parametrize("after", range(8))
def test_cancelling_leaves_the_caches_right(after):
    X = fountain(900)
    engine, calls = DepthEngine(X), []
    engine.cluster(0.01, 5)

    def cancel(fraction, stage):
        assert 0 <= fraction <= 1
        calls.append(stage)
        if len(calls) > after % 5:
            raise Cancelled

    with pytest.raises(Cancelled):
        engine.cluster(0.3, 40, progress=cancel)
    assert same(engine.cluster(0.3, 40), DepthEngine(X).cluster(0.3, 40))


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([[0, 1], [np.nan, 2]], "NaN at row 1, column 0"),
        ([[0, 1], [2, np.inf]], "infinity at row 1, column 1"),
        (pd.DataFrame({"a": pd.array([1, None], "Int64"), "b": [1, 2]}), "NaN at row 1"),
        ([[1, 2]], "at least 2 rows"),
        ([["a", "b"], ["c", "d"]], "numeric columns"),
        (np.zeros((3, 0)), "shape"),
        ([[0.0], [1.0], [2.0], [3.0], [1e300]], "dwarfs"),
    ],
)
def test_bad_data_is_refused_with_its_cause(X, message):
    with pytest.raises(ValueError, match=message):
        DepthEngine(X).cluster()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("q", value) for value in (0, -1, 1.01, np.nan, "0.1", None, True)],
        *[("s", value) for value in (0, 2.5, np.inf, "3")],
        *[("r", -1), ("tau", -1), ("tau", np.nan), ("depth", "deep"), ("beta", 0.5)],
    ],
)
def test_bad_settings_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        DepthEngine([[0], [1], [3]]).cluster(**{name: value})


def test_bad_points_and_a_density_with_no_scale_are_refused():
    with pytest.raises(ValueError, match="2 column"):
        local_depth(np.eye(2), np.eye(3), tau=1)
    for tau in (0, np.inf):
        with pytest.raises(ValueError, match="finite tau above 0"):
            local_density(np.eye(2), tau=tau)


def test_identical_rows_are_one_cluster():
    result = DepthEngine(np.full((9, 2), 0.1)).cluster()
    assert result.labels.tolist() == [0] * 9
    assert result.predict([[5, 5]]).tolist() == [0]
    assert np.isfinite(result.density).all()
    assert "identical" in result.notes[0]


@pytest.mark.parametrize("metric", ["euclidean", "manhattan", "diffusion"])
@pytest.mark.parametrize("gap", [1e-165, 1e-200, 1e-310])
def test_rows_whose_squared_distance_underflows_count_as_identical(metric, gap):
    random = np.random.default_rng(0)
    X = np.vstack([np.zeros((12, 2)), random.normal(size=(40, 2)), random.normal(9, 1, (40, 2))])
    expected = DepthEngine(X, metric=metric).cluster(0.2, 8)
    X[:12] = gap * random.normal(size=(12, 2))
    result = DepthEngine(X, metric=metric).cluster(0.2, 8)
    assert len(set(result.labels[:12])) == 1
    assert np.array_equal(result.predict(X), result.labels)
    if metric != "diffusion":  # whose graph has a place for each distinct row
        assert np.array_equal(result.labels, expected.labels)
        assert np.array_equal(result.depth, expected.depth)


def test_such_rows_are_one_cluster_under_every_depth_and_in_a_matrix():
    X = np.random.default_rng(0).normal(size=(60, 2)) + 5
    X[:12] = (X[:12] - 5) * 1e-170
    results = [DepthEngine(X).cluster(0.2, 8, depth=depth) for depth in DEPTHS]
    distances = np.abs(X[:, None] - X).sum(axis=2)
    results.append(DepthEngine(distances, metric="precomputed").cluster(0.2, 8))
    assert [len(set(result.labels[:12])) for result in results] == [1] * 7


def test_a_tau_of_zero_is_raised_with_a_note():
    X = np.vstack([np.zeros((90, 2)), np.arange(20).reshape(10, 2) + 3])
    result = DepthEngine(X).cluster(0.05)
    assert tau_from_quantile(X, 0.05) == 0
    assert result.tau == pytest.approx(8**0.5)
    assert "τ would be 0" in result.notes[0]
    assert np.isfinite(result.density).all()
    assert len(set(result.labels[:90])) == 1


def test_eight_rows_of_three_values():
    result = DepthEngine([1, 1, 1, 2, 2, 9, 9, 9]).cluster(0.4, 1)
    assert np.rint(result.depth * 28).tolist() == [9, 9, 9, 7, 7, 3, 3, 3]
    assert result.parent.tolist() == [0, 0, 0, 0, 0, 3, 3, 3]
    assert np.isfinite(result.density).all()


def test_tied_binary_rows_in_two_orders():
    X = np.random.default_rng(0).integers(0, 2, (200, 4))
    labels = DepthEngine(X).cluster(0.2, 3).labels
    assert np.array_equal(DepthEngine(X[::-1]).cluster(0.2, 3).labels, labels[::-1])
    assert len(np.unique(np.c_[X, labels], axis=0)) == len(np.unique(X, axis=0))


def test_large_coordinates_keep_their_distances():
    X = np.random.default_rng(0).integers(0, 30, (150, 2))
    expected = DepthEngine(X).cluster()
    assert same(DepthEngine((X + 10_000).astype(np.float32)).cluster(), expected)
    assert same(DepthEngine(X + 1e9).cluster(), expected)


@pytest.mark.parametrize("shape", [(2, 1), (2, 5), (6, 3000)])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_few_rows_give_finite_results(shape, unit):
    result = DepthEngine(np.random.default_rng(0).normal(size=shape) * unit).cluster(0.5)
    assert result.n_clusters == 1
    assert np.isfinite(result.density).all()


def test_many_points_with_zero_depth_are_noted():
    assert "zero depth" in DepthEngine(fountain(300)).cluster(0.001).notes[0]
    assert DepthEngine(fountain(300)).cluster(0.1).notes == ()


def test_rows_outside_a_reference_sample_join_as_new_points():
    X = fountain(3000)
    result = DepthEngine(X, exact=False, reference_size=1000).cluster()
    reference = DepthEngine(X[result.reference_rows]).cluster()
    assert not result.exact
    assert "1,000 of the 3,000 rows" in result.notes[0]
    assert np.array_equal(result.labels, reference.predict(X))
    assert np.array_equal(result.depth, reference.depth_at(X))
    assert np.array_equal(result.labels[result.parent], result.labels)
    assert np.array_equal(result.parent[result.mode_indices], result.mode_indices)
    assert adjusted_rand_score(result.labels, DepthEngine(X).cluster().labels) > 0.8
    backwards = DepthEngine(X[::-1], exact=False, reference_size=1000).cluster()
    assert np.array_equal(backwards.labels[::-1], result.labels)


def test_over_budget_samples_or_refuses_before_any_work(monkeypatch):
    X = fountain(2000)
    engine = DepthEngine(X, memory_budget=8e6, reference_size=1000)
    assert engine.cluster(0.05).exact
    assert len(engine.cluster(1.0).reference_rows) == 500
    assert engine.cost(0.05).memory < 8e6 < engine.cost(1.0).memory
    monkeypatch.setattr("ldexplorer._base.pairs._scan", None)
    with pytest.raises(BudgetError, match="over the memory budget of 8 MB"):
        DepthEngine(X, memory_budget=8e6, exact=True).cluster(1.0)


def test_a_result_pickled_with_only_the_released_fields_still_predicts():
    X = np.random.default_rng(0).normal(size=(80, 2))
    result = DepthEngine(X).cluster(0.1, 10)
    core, state = workings_of(result).core, result.__getstate__()
    del state["_regrouping"], state["_weights"]
    old = object.__new__(type(result))
    vars(old).update(state, _core=type(core)(X, core.metric, 1e9, 1.0))
    assert np.array_equal(old.predict(X + 0.1), result.predict(X + 0.1))

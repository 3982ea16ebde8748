from concurrent.futures import ThreadPoolExecutor
from math import comb, inf

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.datasets import load_iris

from ldexplorer import DepthEngine, local_density, local_depth, tau_from_quantile
from ldexplorer._common.progress import Cancelled
from ldexplorer.engine import BudgetError, Grid
from ldexplorer.metrics import hausdorff_distance
from tests.depths.definitions import (
    grid_for,
    same_after_changes,
    simplices,
    simplicial_counts,
    table,
)
from tests.literal import RIGHT, ascent, awkward_table

SIMPLICIAL = {"depth": "simplicial"}


def whole(depths, X):
    return np.rint(depths * comb(len(X), np.shape(X)[1] + 1)).astype(int).tolist()


@pytest.fixture
def sampled(monkeypatch):
    """Makes small tables count as too large to list."""

    def switch():
        monkeypatch.setattr("ldexplorer.depths._simplicial._MOST_STEPS", 100)

    return switch


def test_right_values_in_the_plane():
    plane = RIGHT["plane"]
    depths = local_depth(plane["X"], plane["points"], tau=plane["tau"], **SIMPLICIAL)
    assert whole(depths, plane["X"]) == plane["simplicial_counts"]
    tau = tau_from_quantile(plane["X"], 0.1, **SIMPLICIAL)
    assert tau == pytest.approx(plane["tau_simplicial_q_0.1"], rel=1e-14)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("n", "p"), [(3, 2), (22, 2), (14, 3), (11, 4)])
def test_counts_and_quantiles_equal_the_literal_definition(seed, n, p):
    X, points = table(seed, n, p)
    unit = [0.1, 1e-30, 1 / 3][seed % 3]
    for q in (0.03, 0.5, 1.0):
        expected = np.quantile(simplices(X)[1], q) * unit
        found = tau_from_quantile(X * unit, q, **SIMPLICIAL)
        assert found == pytest.approx(expected, rel=1e-12, abs=0)
    for tau in (0, np.quantile(pdist(X), 0.7), inf):
        expected = simplicial_counts(X, points, tau).tolist()
        # The probes are scaled in a way that rounds differently from the rows.
        depths = local_depth(X * unit, points * 3 * unit / 3, tau=tau * unit, **SIMPLICIAL)
        assert whole(depths, X) == expected
        assert whole(local_depth(X * unit, tau=tau * unit, **SIMPLICIAL), X) == expected[:n]


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (1, -3)])
def test_flat_triangles_hold_their_segment(direction):
    X = np.outer([0, 1, 1, 2, 5], direction) * 0.1
    points = np.vstack([np.outer([0, 0.5, 1, 3, 6], direction) * 0.1, [[0.1, 0.1]]])
    assert whole(local_depth(X, points, tau=inf, **SIMPLICIAL), X) == [6, 6, 10, 6, 0, 0]


def test_a_column_in_tiny_units_does_not_flatten_simplices():
    for p in (2, 3):
        X, points = table(0, 14, p)
        units = np.append(1e-12, np.ones(p - 1))
        depths = local_depth(X * units, points * units, tau=inf, **SIMPLICIAL)
        assert whole(depths, X) == simplicial_counts(X, points, inf).tolist()


@pytest.mark.parametrize("seed", range(5))
def test_pair_and_simplicial_depths_coincide_on_a_line(seed):
    X = awkward_table(seed, n=25, p=1)
    result = DepthEngine(X).cluster(0.3, **SIMPLICIAL)
    low, high = np.sort(X[simplices(X)[0], 0]).T
    counts = ((low <= X) & (high >= X) & (high - low <= result.tau * (1 + 1e-9))).sum(1)
    assert whole(result.depth, X) == counts.tolist()
    for depth in ("lens", "spherical", "skeleton"):
        assert result.density == pytest.approx(
            local_density(X, tau=result.tau, depth=depth, beta=3)
        )


@pytest.mark.parametrize(("seed", "p"), [(0, 2), (1, 2), (2, 2), (3, 2), (5, 2), (0, 3)])
def test_surfaces_and_clusters_equal_the_literal_definition_as_q_moves(seed, p):
    X = table(seed, 24 if p == 2 else 14, p)[0]
    engine, grid = DepthEngine(X), grid_for(X, seed)
    for q in (0.3, 1.0, 0.8, 0.05):
        result = engine.cluster(q, 4, **SIMPLICIAL)
        expected = simplicial_counts(X, grid.points(p), result.tau)
        assert whole(result.surface(grid).depth.ravel(), X) == expected.tolist()
        labels = ascent(X, simplicial_counts(X, X, result.tau), 4, root=p + 1)[0]
        assert result.labels.tolist() == result.predict(X).tolist() == labels.tolist()


def test_painting_counts_grid_points_that_lie_on_edges():
    X = table(3, 30, 2)[0]
    grid = Grid((-3, 3), (-3, 3), (4, 4))  # odd numbers: on diagonals, but on no row's lines
    surface = DepthEngine(X).surface(grid, tau=5.0, **SIMPLICIAL)
    assert whole(surface.depth.ravel(), X) == simplicial_counts(X, grid.points(2), 5.0).tolist()


def test_eight_threads_moving_q_equal_fresh_fits():
    X = np.random.default_rng(0).normal(size=(300, 2)).round(1)
    engine, qs = DepthEngine(X), np.random.default_rng(1).uniform(size=16) ** 3
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(lambda q: engine.cluster(q, **SIMPLICIAL).depth, qs))
    for q, depths in zip(qs, found, strict=True):
        assert np.array_equal(depths, DepthEngine(X).cluster(q, **SIMPLICIAL).depth)


def test_iris_gives_three_clusters_exactly():
    iris = load_iris()
    result = DepthEngine(iris.data, exact=True).cluster(1e-4, 20, **SIMPLICIAL)
    assert result.n_clusters == 3
    assert hausdorff_distance(iris.target, result.labels) == pytest.approx(0.11, abs=0.01)
    assert same_after_changes(iris.data, q=1e-4, s=20, **SIMPLICIAL)
    assert same_after_changes(iris.data[:, :2], q=0.02, **SIMPLICIAL)


@pytest.mark.parametrize(("seed", "p"), [(0, 3), (1, 3), (0, 4)])
def test_sampling_is_close_repeatable_and_labelled(seed, p, sampled):
    X, points = table(seed, 70 if p == 3 else 45, p)
    exact = DepthEngine(X).cluster(0.5, **SIMPLICIAL)
    expected = exact.depth_at(points)
    sampled()
    engine = DepthEngine(X)
    result = engine.cluster(tau=exact.tau, **SIMPLICIAL)
    assert exact.exact
    assert not result.exact
    assert "seeded sample" in result.notes[0]
    found = result.depth_at(points)
    assert 0 < np.abs(found - expected).sum() < 0.03 * expected.sum()
    assert found.sum() == pytest.approx(expected.sum(), rel=0.01)
    assert np.array_equal(found[: len(X)], result.depth)
    assert engine.cluster(0.5, **SIMPLICIAL).tau == pytest.approx(exact.tau, rel=0.02)
    assert same_after_changes(X, q=0.5, **SIMPLICIAL)
    with pytest.raises(BudgetError, match="out of reach"):
        DepthEngine(X, exact=True).cluster(0.5, **SIMPLICIAL)


def test_counts_beyond_the_largest_integer_keep_their_proportion(sampled):
    sampled()
    X = np.random.default_rng(0).normal(size=(90, 24))
    with pytest.warns(UserWarning, match="seeded sample"):
        depths = local_depth(X, X[:2], tau=inf, **SIMPLICIAL)
    assert depths == pytest.approx(25 / 90, rel=1e-3)


@pytest.mark.parametrize("p", [2, 3])
def test_cancelled_work_leaves_the_caches_right(p):
    X = table(0, 80, p)[0]
    engine, stages = DepthEngine(X), set()

    def cancel_each_stage_once(_fraction, stage):
        if stage not in stages:
            stages.add(stage)
            raise Cancelled

    result = None
    while result is None:
        try:
            result = engine.cluster(0.1, progress=cancel_each_stage_once, **SIMPLICIAL)
        except Cancelled:
            continue
    assert {"Counting simplices", "Counting depth"} <= stages
    assert np.array_equal(result.depth, DepthEngine(X).cluster(0.1, **SIMPLICIAL).depth)


def test_too_few_rows_or_too_little_memory_are_refused():
    with pytest.raises(ValueError, match="at least 4 rows"):
        DepthEngine(np.eye(3)).cluster(**SIMPLICIAL)
    engine = DepthEngine(table(0, 1000, 2)[0], exact=True, memory_budget=2e7)
    with pytest.raises(BudgetError, match="memory budget"):
        engine.cluster(0.9, **SIMPLICIAL)


@pytest.mark.parametrize("p", [2, 3])
def test_identical_rows_are_one_cluster(p):
    result = DepthEngine(np.ones((9, p))).cluster(**SIMPLICIAL)
    assert result.n_clusters == 1
    assert result.depth.tolist() == [1] * 9

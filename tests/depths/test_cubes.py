from math import inf

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.datasets import load_iris

from ldexplorer import DepthEngine, local_depth, tau_from_quantile
from ldexplorer.engine import Grid
from tests.depths.definitions import (
    grid_for,
    halfregion_counts,
    halfspace_counts,
    least_in_cubes,
    same_after_changes,
    table,
)
from tests.literal import RIGHT, ascent

LITERAL = {"halfspace": halfspace_counts, "halfregion": halfregion_counts}


def counts(X, points=None, **options):
    return np.rint(local_depth(X, points, **options) * len(X)).astype(int).tolist()


def test_right_values_in_the_plane():
    plane = RIGHT["plane"]
    found = counts(plane["X"], plane["points"], tau=plane["tau"], depth="halfregion")
    assert found == plane["halfregion_counts"]
    for depth in LITERAL:
        tau = tau_from_quantile(plane["X"], 0.1, depth=depth)
        assert tau == pytest.approx(plane["tau_lens_q_0.1"], rel=1e-14)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("p", [1, 2, 4])
def test_half_region_equals_the_literal_definition(seed, p):
    X, points = table(seed, 60, p)
    for tau in (0, 2, 4, inf):
        expected = halfregion_counts(X, points, tau).tolist()
        assert counts(X * 0.1, points / 10, tau=tau / 10, depth="halfregion") == expected
        if p == 1:
            assert counts(X * 0.1, points / 10, tau=tau / 10, depth="halfspace") == expected


@pytest.mark.parametrize("seed", range(12))
def test_half_space_equals_the_literal_definition_in_the_plane(seed):
    X, points = table(seed, 5 + 7 * seed, 2)
    for tau in (1, 2, 4, 10, pdist(X).max()):
        expected = halfspace_counts(X, points, tau).tolist()
        assert counts(X * 0.1, points / 10, tau=tau / 10, depth="halfspace") == expected


@pytest.mark.parametrize("p", [2, 3])
def test_half_space_tends_to_the_least_count_on_one_side_of_a_coordinate(p):
    X, points = table(3, 40, p)
    offsets = X - points[:, None]
    expected = np.minimum((offsets >= 0).sum(1), (offsets <= 0).sum(1)).min(1).tolist()
    assert counts(X, points, tau=inf, depth="halfspace") == expected
    if p == 2:
        assert halfspace_counts(X, points, 1e3).tolist() == expected


def test_half_space_above_the_plane_is_a_labelled_close_upper_bound():
    X = table(0, 300, 3)[0]
    result = DepthEngine(X).cluster(0.4, depth="halfspace")
    assert not result.exact
    assert "upper bound" in result.notes[0]
    directions = np.random.default_rng(1).normal(size=(3000, 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    finer = np.array([least_in_cubes(X, point, result.tau, directions) for point in X[:12]])
    on_axes = [least_in_cubes(X, x, result.tau, np.vstack([np.eye(3), -np.eye(3)])) for x in X[:12]]
    found = np.rint(result.depth[:12] * 300)
    assert (found <= on_axes).all()
    assert np.abs(found - finer).max() <= 3


@pytest.mark.parametrize("depth", LITERAL)
@pytest.mark.parametrize("seed", range(4))
def test_surfaces_and_clusters_equal_the_literal_definition(depth, seed):
    X = table(seed, 50, 2)[0]
    engine, grid = DepthEngine(X), grid_for(X, seed)
    for q in (0.3, 1.0):
        result = engine.cluster(q, 4, depth=depth)
        expected = LITERAL[depth](X, grid.points(2), result.tau)
        assert np.rint(result.surface(grid).depth.ravel() * 50).tolist() == expected.tolist()
        labels = ascent(X, LITERAL[depth](X, X, result.tau), 4, root=1)[0]
        assert result.labels.tolist() == result.predict(X).tolist() == labels.tolist()


@pytest.mark.parametrize("depth", LITERAL)
@pytest.mark.parametrize("p", [1, 2, 4])
def test_row_order_and_units_change_nothing(depth, p):
    assert same_after_changes(load_iris().data[:, :p], q=0.2, depth=depth)


@pytest.mark.parametrize("depth", [*LITERAL, "simplicial"])
def test_a_hurried_surface_is_close_and_says_so(depth):
    result = DepthEngine(table(0, 500, 2)[0]).cluster(0.3, depth=depth)
    grid = Grid((-2, 2), (-2, 1), (40, 50))
    exact, hurried = result.surface(grid), result.surface(grid, seconds=1e-7)
    assert exact.exact
    assert "interpolated" in hurried.notes[0]
    assert np.abs(hurried.density - exact.density).mean() < 0.1 * exact.density.mean()
    assert (result.basins(hurried) == result.basins(exact)).mean() > 0.95

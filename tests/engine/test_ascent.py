from math import comb

import numpy as np
import pytest

from ldexplorer import DepthEngine
from ldexplorer.engine import Grid
from ldexplorer.engine.internal import thinned, workings_of
from tests import literal
from tests.literal import awkward_table


def random_setting(seed, X):
    generator = np.random.default_rng(seed)
    r = float(generator.choice([0, 0, 0.3, 1.0]) * np.median(np.abs(X)))
    return float(generator.choice([0.05, 0.2, 0.6, 1])), int(generator.choice([1, 2, 5, 12, 99])), r


@pytest.mark.parametrize("seed", range(60))
def test_the_ascent_equals_the_literal_definition(seed):
    X = awkward_table(seed)
    q, s, r = random_setting(seed, X)
    result = DepthEngine(X).cluster(q, s, r)
    counts = literal.pair_counts(X, X, result.tau)
    labels, modes, parent = literal.ascent(X, counts, s, r)
    assert result.labels.tolist() == labels.tolist()
    assert result.mode_indices.tolist() == modes.tolist()
    assert result.parent.tolist() == parent.tolist()
    assert result.predict(X).tolist() == labels.tolist()

    points = np.vstack([(X + X[::-1]) / 2, 3 * X])[::3]
    new_counts = literal.pair_counts(X, points, result.tau)
    joined = [
        literal.joined_row(X, counts, *new, s, r) for new in zip(points, new_counts, strict=True)
    ]
    assert result.predict(points).tolist() == labels[joined].tolist()
    assert [result.path_from([point])[0] for point in points[:5]] == joined[:5]


@pytest.mark.parametrize("seed", range(10))
def test_a_path_follows_the_parents_to_the_mode(seed):
    X = awkward_table(seed)
    result = DepthEngine(X).cluster(*random_setting(seed, X))
    for row in range(len(X)):
        expected = [row]
        while result.parent[expected[-1]] != expected[-1]:
            expected.append(result.parent[expected[-1]])
        assert result.path(row).tolist() == expected


@pytest.mark.parametrize("seed", range(4))
def test_lists_too_long_to_keep_give_the_same_ascent(seed, monkeypatch):
    X = awkward_table(seed, n=450, p=2)
    monkeypatch.setattr("ldexplorer.engine._neighbours._MOST_PER_BLOCK", 3000)
    engine = DepthEngine(X, memory_budget=2e6, exact=True)
    for s, r in ((4, 0), (200, 0), (4, 2.0), (3, 0.2)):
        result = engine.cluster(0.1, s, r)
        counts = np.rint(result.depth * comb(len(X), 2))
        assert result.parent.tolist() == literal.ascent(X, counts, s, r)[2].tolist()
        assert np.array_equal(result.predict(X), result.labels)


def test_basins_are_the_predictions_at_the_grid_points():
    engine = DepthEngine(awkward_table(0, n=400, p=2))
    grid = Grid((-3, 6), (-3, 6), (30, 40))
    for q, s in ((0.05, 10), (0.1, 5), (0.02, 40)):
        result = engine.cluster(q, s)
        basins = result.basins(result.surface(grid))
        assert np.array_equal(basins.ravel(), result.predict(grid.points(2)))


@pytest.mark.parametrize("seed", range(40))
def test_basins_equal_the_full_rule_through_ties_slices_and_far_origins(seed):
    X = awkward_table(seed, n=20 + 9 * seed)
    q, s, r = random_setting(seed, X)
    unit, shift, p = (1e-6 if seed % 5 == 4 else 1), (1e7 if seed % 10 == 0 else 0), X.shape[1]
    result = DepthEngine(X + shift).cluster(q / 5, s, r)
    # In steps of 0.1 or 0.05, so on rounded tables it meets rows, and places between them.
    side = (shift - 3 * unit, shift + 6 * unit)
    grid = Grid(side, shape=(1, 181))
    if p > 1:
        grid = Grid(side, side, (91, 91), origin=(0, 0, *result.modes[0, 2:]))
    surface, points = result.surface(grid), grid.points(p)
    # On a region's very edge, painting and counting may round differently.
    agreed = surface.depth.ravel() == result.depth_at(points)
    assert agreed.mean() > 0.9
    assert np.array_equal(result.basins(surface).ravel()[agreed], result.predict(points)[agreed])


def test_a_thinned_surface_is_that_of_its_own_grid():
    result = DepthEngine(awkward_table(0, n=200, p=2)).cluster(0.1, 5)
    surface = thinned(result.surface(Grid((-3, 6), (-3, 6), (30, 41))), 2)
    assert np.array_equal(surface.density, result.surface(surface.grid).density)
    assert np.array_equal(result.basins(surface).ravel(), result.predict(surface.grid.points(2)))


def test_the_steps_from_a_point_are_its_neighbours():
    X = awkward_table(0, n=200, p=2) * 1000
    result = DepthEngine(X, exact=False, reference_size=100).cluster(0.1, 5)
    steps, rows = workings_of(result).steps_from([0, 0]), result.reference_rows
    assert steps.rows.tolist() == rows[np.argsort(np.hypot(*X[rows].T))[:5]].tolist()
    assert steps.distances == pytest.approx(np.hypot(*X[steps.rows].T))
    assert not steps.on_row

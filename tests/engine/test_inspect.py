from itertools import combinations
from math import inf

import numpy as np
import pytest
from matplotlib.path import Path
from scipy.spatial.distance import pdist

from ldexplorer import DepthEngine
from ldexplorer.depths.internal import DEPTHS
from ldexplorer.engine.internal import Holding
from tests.depths.definitions import holds, simplices, table
from tests.literal import TIE, pair_counts


@pytest.mark.parametrize("depth", DEPTHS)
@pytest.mark.parametrize(("seed", "p"), [(0, 1), (3, 1), (0, 2), (3, 2), (0, 3), (1, 3)])
def test_the_regions_add_up_to_the_engines_numbers(depth, seed, p):
    X, points = table(seed, 15, p)
    engine = DepthEngine(X * 0.1)
    for setting in ({"q": 0.4}, {"tau": inf}):
        result = engine.cluster(depth=depth, beta=3, **setting)
        for point in points[::6] * 0.1:
            held = Holding(result, point, limit=5000)
            assert held.complete
            assert held.depth == result.depth_at([point])[0] == held.count / held.divisor
            assert held.density == result.density_at([point])[0]
            formula = (held.depth / held.constant) ** (1 / held.root) / held.tau**p
            assert held.density == pytest.approx(formula)
            if held.shape != "cube":
                assert len({tuple(rows) for rows in held.rows}) == held.count
                continue
            assert min(map(len, held.rows)) == held.count
            for (low, high), rows in zip(held.corners, held.rows, strict=True):
                assert high - low == pytest.approx(result.tau)
                assert ((low - 1e-8 <= engine.X[rows]) & (high + 1e-8 >= engine.X[rows])).all()


@pytest.mark.parametrize(("seed", "p"), [(0, 2), (3, 2), (0, 3), (3, 3)])
def test_the_rows_are_those_of_the_literal_definition(seed, p):
    X, points = table(seed, 14, p)
    tau, (subsets, diameters) = np.quantile(pdist(X), 0.8), simplices(X)
    lens, simplicial = (DepthEngine(X).cluster(tau=tau, depth=d) for d in ("lens", "simplicial"))
    for point in points[::4]:
        pairs = [r for r in combinations(range(14), 2) if pair_counts(X[r,], point[None], tau)[0]]
        assert sorted(map(tuple, Holding(lens, point, 999).rows)) == pairs
        expected = subsets[holds(X[subsets], point, seed % 2) & (diameters <= tau * TIE)]
        found = sorted(map(list, Holding(simplicial, point, 999).rows))
        assert found == expected.tolist()


@pytest.mark.parametrize("depth", ["lens", "simplicial"])
def test_many_regions_give_a_stated_repeatable_sample_of_the_reference_rows(depth):
    X = table(0, 900, 2)[0]
    result = DepthEngine(X, exact=False, reference_size=300).cluster(0.3, depth=depth)
    held, again = (Holding(result, [0.1, 0.2]) for _ in range(2))
    assert not held.complete
    assert f"60 of the {held.count:,}" in held.notes[-1]
    assert len(np.unique(held.rows, axis=0)) == 60
    assert np.array_equal(held.rows, again.rows)
    assert np.isin(held.rows, result.reference_rows).all()
    assert all(Path(outline).contains_point((0.1, 0.2)) for outline in held.outlines())


@pytest.mark.parametrize("beta", [1, 2, 5])
def test_a_pairs_outline_is_the_edge_of_its_region(beta):
    X = np.array([[1.0, 2.0], [4.0, -1.0]])
    result = DepthEngine(X).cluster(1, depth="skeleton", beta=beta)
    (outline,) = Holding(result, X.mean(0)).outlines()
    assert pair_counts(X, outline, inf, beta).all()
    assert not pair_counts(X, outline + 1e-4 * (outline - X.mean(0)), inf, beta).any()


def test_outlines_of_cubes_and_on_a_line():
    line = DepthEngine([0, 1, 2, 4]).cluster(tau=2, depth="simplicial")
    assert sorted(map(list, Holding(line, 1.5).outlines())) == [[0, 2], [1, 2]]
    engine = DepthEngine([[0, 0], [1, 1], [3, 2]])
    squares = Holding(engine.cluster(tau=2, depth="halfregion"), [1, 1]).outlines()
    assert squares[1].tolist() == [[1, 1], [3, 1], [3, 3], [1, 3]]
    for depth in ("halfregion", "halfspace"):
        endless = Holding(engine.cluster(tau=inf, depth=depth), [1, 1]).outlines()
        assert np.isfinite(endless).all()


def test_a_far_probe_is_held_by_nothing_and_bad_probes_are_refused():
    result = DepthEngine(table(0, 20, 2)[0]).cluster(0.3)
    held = Holding(result, [50, 50])
    assert (held.count, held.rows, held.outlines()) == (0, (), [])
    with pytest.raises(ValueError, match="one point"):
        Holding(result, [[0, 0], [1, 1]])
    with pytest.raises(ValueError, match="one or two columns"):
        Holding(DepthEngine(np.eye(3)).cluster(), [0, 0, 0]).outlines()

from math import comb, inf

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.stats import norm
from sklearn.datasets import load_iris

from ldexplorer import DepthEngine, local_density, local_depth, tau_from_quantile
from ldexplorer._base.sample import Sample
from ldexplorer.depths._pair import PairDepth
from ldexplorer.engine import Grid
from tests.literal import RIGHT, TIE, awkward_table, lens_counts, pair_counts


def counts(X, points=None, **options):
    return np.rint(local_depth(X, points, **options) * comb(len(X), 2)).astype(int).tolist()


def test_counts_on_a_line():
    line = RIGHT["line"]
    assert counts(line["X"], line["points"], tau=line["tau"]) == line["lens_counts"]


@pytest.mark.parametrize(
    ("key", "options"),
    [
        ("lens_counts", {}),
        ("lens_counts_tau_inf", {"tau": inf}),
        ("spherical_counts", {"depth": "spherical"}),
        ("skeleton_beta_3_counts", {"depth": "skeleton", "beta": 3}),
    ],
)
def test_counts_in_the_plane(key, options):
    plane = RIGHT["plane"]
    options = {"tau": plane["tau"], **options}
    assert counts(plane["X"], plane["points"], **options) == plane[key]
    assert counts(plane["X"], **options)[:4] == plane[key][:4]


def test_tau_in_the_plane():
    plane = RIGHT["plane"]
    assert tau_from_quantile(plane["X"], 0.1) == pytest.approx(plane["tau_lens_q_0.1"], rel=1e-14)


@pytest.mark.parametrize("unit", [1, 10, 1 / 2.54, 1e-200, 1e200])
def test_rounding_does_not_decide_the_ties_of_iris(unit):
    X = load_iris().data * unit
    tau = tau_from_quantile(X, 0.05)
    assert tau == pytest.approx(RIGHT["iris"]["tau"] * unit, rel=1e-12, abs=0)
    assert counts(X, tau=tau) == RIGHT["iris"]["lens_counts"]


@pytest.mark.parametrize("seed", range(30))
def test_counts_equal_the_literal_definition(seed):
    X = awkward_table(seed)
    beta = [2, 1, 2, 1.5, 2, 4][seed % 6]
    tau = [0, *np.quantile(pdist(X), [0.1, 0.5]), inf][seed % 4]
    points = np.vstack([X, (X + X[::-1]) / 2])
    expected = pair_counts(X, points, tau, beta).tolist()
    options = {"tau": tau, "depth": "skeleton", "beta": beta}
    assert counts(X, points, **options) == expected
    assert counts(X, **options) == expected[: len(X)]


@pytest.mark.parametrize("seed", range(5))
def test_the_sweep_moves_either_way_across_many_blocks(seed):
    sample = Sample(awkward_table(seed, n=1300), 1e9, lookahead=1.5)
    depth = PairDepth(sample, 2.0)
    distances = squareform(pdist(sample.space.points))
    rows = np.arange(0, sample.n, 130)
    for q in (0.02, 0.021, 0.1, 0.003, 0.05, 0.4, 0.39, 1.0, 0.01):
        tau = depth.tau(q)
        lengths = np.where(distances <= tau * TIE, distances * TIE, -1)
        held = [np.maximum.outer(distances[row], distances[row]) <= lengths for row in rows]
        expected = [(np.count_nonzero(pairs) - pairs.trace()) // 2 for pairs in held]
        assert depth.counts(tau)[rows].tolist() == expected


@pytest.mark.parametrize("seed", [0, 2])
def test_the_sweep_carries_its_counts_over_many_runs(seed, monkeypatch):
    monkeypatch.setattr("ldexplorer.depths._sweep.RUN", 5000)
    sample = Sample(awkward_table(seed, n=1100, p=3), 1e9, lookahead=2)
    depth = PairDepth(sample, 2.0)
    for q in (0.1, 0.03, 0.17):
        tau = depth.tau(q)
        assert np.array_equal(depth.counts(tau), depth.counts_at(sample.points, tau))


def test_the_sweep_handles_more_blocks_than_a_mask_has_bits():
    sample = Sample(np.random.default_rng(0).uniform(size=(33_500, 2)), 1e9)
    expected = PairDepth(sample, 2.0).counts_at(sample.space.points, 0.006)
    assert np.array_equal(PairDepth(sample, 2.0).counts(0.006), expected)


@pytest.mark.parametrize("seed", range(18))
def test_surfaces_equal_the_literal_definition_as_q_moves(seed):
    p, beta = [1, 2, 4][seed % 3], [2, 1, 3][seed // 3 % 3]
    X = awkward_table(seed, n=40, p=p)
    size = float(np.quantile(np.abs(X), 0.9))
    grid = Grid((-size, size), shape=(1, 41))
    if p > 1:
        axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(p, 2)))[0].T
        slice_ = {"origin": X[0], "axes": axes} if p > 2 else {}
        grid = Grid((-size, size), (-size, size / 2), (13, 21), **slice_)
    engine = DepthEngine(X)
    for q in (0.3, 1.0, 0.8):
        result = engine.cluster(q, depth="skeleton", beta=beta)
        expected = pair_counts(X, grid.points(p), result.tau, beta)
        assert np.array_equal(np.rint(result.surface(grid).depth.ravel() * comb(40, 2)), expected)


def test_a_hurried_surface_is_close_and_says_so():
    result = DepthEngine(np.random.default_rng(0).normal(size=(1500, 2))).cluster(0.2)
    grid = Grid((-2, 2), (-2, 2), (30, 30))
    exact, hurried = result.surface(grid), result.surface(grid, seconds=1e-6)
    assert exact.exact
    assert not hurried.exact
    assert "1 pair in" in hurried.notes[0]
    assert np.allclose(hurried.density, exact.density, atol=0.01)


def test_lens_constants():
    samples = [Sample(np.eye(p + 1, p), 1e9) for p in range(1, 6)]
    constants = np.exp([PairDepth(sample, 2.0).log_constant() for sample in samples])
    assert constants == pytest.approx([1, 1.92952, 2.74156, 3.08263, 2.86816], abs=1e-5)


def test_the_constant_stays_smooth_where_it_underflows():
    logs = [PairDepth(Sample(np.eye(2, p), 1e9), 2.0).log_constant() for p in range(4300, 4700, 20)]
    assert np.abs(np.diff(logs, 3)).max() < 1e-3


@pytest.mark.parametrize("beta", [1, 2, 3])
def test_the_density_approaches_a_known_density(beta):
    points = np.random.default_rng(1).uniform(-1.2, 1.2, (60, 2))
    errors = []
    for n, tau in ((300, 1.5), (30_000, 0.35)):
        X = np.random.default_rng(0).normal(size=(n, 2))
        found = local_density(X, points, tau=tau, depth="skeleton", beta=beta)
        errors.append(np.abs(found / norm.pdf(points).prod(1) - 1).mean())
    assert errors[1] < min(0.05, errors[0] / 2)


@pytest.mark.parametrize("seed", range(6))
def test_a_crowd_of_points_equals_the_literal_definition(seed):
    X, beta = awkward_table(seed, n=25, p=1 + seed % 2), [2, 1, 3.5][seed % 3]
    generator = np.random.default_rng(seed)
    share = generator.integers(0, 41, (31_000, X.shape[1])) / 40
    points = share * generator.choice(X, 31_000) + (1 - share) * generator.choice(X, 31_000)
    tau = np.quantile(pdist(X), 0.4)
    expected = pair_counts(X, points, tau, beta).tolist()
    assert counts(X, points, tau=tau, depth="skeleton", beta=beta) == expected


@pytest.mark.parametrize("seed", range(5))
def test_many_new_points_in_several_columns_equal_the_literal_definition(seed):
    X = awkward_table(seed, n=260, p=3 + seed)
    generator = np.random.default_rng(seed)
    points = np.vstack([X, (generator.choice(X, 6000) + generator.choice(X, 6000)) / 2])
    tau = np.quantile(pdist(X), 0.7)
    expected = lens_counts(cdist(X, X), cdist(points[::13], X), tau)
    assert counts(X, points, tau=tau)[::13] == expected.tolist()

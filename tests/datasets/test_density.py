import numpy as np
import pytest
from scipy import ndimage, stats
from scipy.integrate import solve_ivp

from ldexplorer import datasets

CLUSTERS = {
    "bimodal": 2,
    "quadrimodal": 4,
    "bimodal-iv": 2,
    "trimodal-iii": 3,
    "quadrimodal-l": 4,
    "fountain": 5,
    "circular-2": 2,
    "circular-2-cauchy": 2,
    "circular-3": 3,
    "circular-4-cauchy": 4,
    "bimodal-1d": 2,
    "quadrimodal-1d": 4,
    "normal": 1,
}
SMOOTH = [*CLUSTERS, "mult-bimodal", "mult-quadrimodal"]


def density(name):
    return datasets.info(name).density


def grid(dimension, half_side, cells):
    centres = ((np.arange(cells) + 0.5) / cells * 2 - 1) * half_side
    return np.stack(np.meshgrid(*[centres] * dimension, indexing="ij"), axis=-1)


def printed_ring(name, points):
    r = np.hypot(*points.T)
    c = points[:, 0] / r
    return {
        "circular-2": 0.5 * np.exp(-12.5 * (r - 2) ** 2) * (1.1 - c)
        + 0.5 * np.exp(-12.5 * (r - 0.5) ** 2) * (1.1 + c),
        "circular-2-cauchy": 0.5 * (1.1 + c) / (1 + 25 * (r - 2) ** 2)
        + 0.5 * (1.1 + c) / (1 + 25 * (r - 0.5) ** 2),
        "circular-3": 0.3 * np.exp(-200 / 9 * (r - 1.5) ** 2) * (1.1 - c)
        + 0.15 * np.exp(-200 / 9 * (r - 2.5) ** 2) * (1.1 + c)
        + 0.55 * np.exp(-200 / 9 * (r - 0.5) ** 2) * (1.1 + c),
        "circular-4-cauchy": (2 + np.cos(4 * np.arccos(c))) / (1 + (r - 2) ** 2),
    }[name]


@pytest.mark.parametrize("name", [name for name in CLUSTERS if name.startswith("circular")])
def test_rings_are_the_printed_formulas_cut_to_a_square(name):
    points = np.random.default_rng(0).uniform(-4, 4, (200, 2))
    ratio = density(name).pdf(points) / printed_ring(name, points)
    np.testing.assert_allclose(ratio, ratio[0], rtol=1e-9)
    assert density(name).pdf([[4.01, 0], [0, -4.01]]).tolist() == [0, 0]
    assert np.abs(density(name).sample(5000)).max() <= 4


def test_a_mixture_is_the_printed_formula():
    points = np.random.default_rng(0).normal(size=(50, 2))
    upright = np.diag([9 / 25, 49 / 100])
    tilted = upright + 7 / 10 * 9 / 25 * np.array([[0, 1], [1, 0]])
    expected = (
        3 / 7 * stats.multivariate_normal([-1, 0], tilted).pdf(points)
        + 3 / 7 * stats.multivariate_normal([1, 2 * 3**0.5 / 3], upright).pdf(points)
        + 1 / 7 * stats.multivariate_normal([1, -2 * 3**0.5 / 3], upright).pdf(points)
    )
    np.testing.assert_allclose(density("trimodal-iii").pdf(points), expected)


@pytest.mark.parametrize("name", CLUSTERS)
def test_modes_are_all_the_local_maxima_and_as_many_as_the_paper_says(name):
    f = density(name)
    nodes = grid(f.dimension, 5, 401)
    heights = f.pdf(nodes.reshape(-1, f.dimension)).reshape(nodes.shape[:-1])
    # A curved ridge makes false peaks among adjacent nodes, so look further than those.
    peaks = nodes[(heights == ndimage.maximum_filter(heights, size=21)) & (heights > 1e-4)]
    peaks = peaks[~np.tril(np.linalg.norm(peaks[:, None] - peaks, axis=2) < 0.25, -1).any(axis=1)]
    assert len(peaks) == len(f.modes) == CLUSTERS[name]
    assert np.linalg.norm(peaks[:, None] - f.modes, axis=2).min(axis=0).max() < 0.11
    for step in np.vstack([np.eye(f.dimension), -np.eye(f.dimension)]) * 1e-4:
        assert (f.pdf(f.modes + step) < f.pdf(f.modes)).all()
    assert (np.diff(f.pdf(f.modes)) < 1e-9).all()


@pytest.mark.parametrize("name", [*CLUSTERS, "uniform"])
def test_samples_follow_a_density_that_integrates_to_one(name):
    f, n, bins, fine = density(name), 40_000, 24, 25
    p = f.dimension
    mass = f.pdf(grid(p, 6, bins * fine).reshape(-1, p)) * (12 / bins / fine) ** p
    assert mass.sum() == pytest.approx(1, abs=1e-3)
    expected = n * mass.reshape((bins, fine) * p).sum(axis=tuple(range(1, 2 * p, 2)))
    observed = np.histogramdd(f.sample(n, seed=3), bins=bins, range=[(-6, 6)] * p)[0]
    full = expected > 10
    statistic = ((observed - expected)[full] ** 2 / expected[full]).sum()
    assert stats.chi2.sf(statistic, full.sum()) > 1e-4


def end_of_flow(f, start):
    steps = 1e-6 * np.eye(f.dimension)

    def gradient(_, x):
        ahead, behind = np.log(f.pdf(np.vstack([x + steps, x - steps]))).reshape(2, -1)
        return (ahead - behind) / 2e-6

    def near_a_mode(_, x):
        return np.linalg.norm(f.modes - x, axis=1).min() - 1e-2

    near_a_mode.terminal = True
    path = solve_ivp(gradient, (0, 1e3), start, "LSODA", events=near_a_mode, rtol=1e-6, atol=1e-8)
    return np.linalg.norm(f.modes - path.y[:, -1], axis=1).argmin()


@pytest.mark.parametrize("name", SMOOTH)
def test_basins_equal_a_general_solver_even_near_borders(name):
    f = density(name)
    points = f.sample(1500, seed=1)
    points = points[np.abs(points).max(axis=1) < 3.5]
    labels = f.basin(points)
    jitter = np.random.default_rng(0).normal(scale=0.05, size=points.shape)
    chosen = [0, 1, *np.flatnonzero(f.basin(points + jitter) != labels)[:5]]
    assert [end_of_flow(f, points[row]) for row in chosen] == labels[chosen].tolist()


@pytest.mark.parametrize("name", SMOOTH)
def test_paths_climb_from_the_point_to_the_mode_of_its_basin(name):
    f = density(name)
    points = f.sample(100, seed=2)
    for point, label, path in zip(points, f.basin(points), f.flow(points), strict=True):
        assert np.array_equal(path[[0, -1]], [point, f.modes[label]])
        if np.abs(path).max() <= 4:
            assert (np.diff(f.pdf(path)) > 0).all()


@pytest.mark.parametrize("name", ["fountain", "bimodal", "circular-3"])
def test_saddles_the_origin_and_remote_points_reach_a_mode(name):
    f = density(name)
    points = [[0, 0], [0, 1], [1, 0], [1.5, 0], [0, 3], [60, -70]]
    ends = np.array([path[-1] for path in f.flow(points)])
    assert np.array_equal(ends, f.modes[f.basin(points)])


def test_basins_are_not_mixture_components():
    # Fountain has six components, and its broad one is shared among all five basins.
    assert set(density("fountain").basin([[0, 0], [3, 2], [-3, 2], [3, -2], [-3, -2]])) == {
        *range(5)
    }


def test_points_are_checked():
    assert density("bimodal-1d").basin([-1, 3]).tolist() == [0, 1]
    assert density("fountain").basin(np.empty((0, 2))).shape == (0,)
    with pytest.raises(ValueError, match=r"shape \(m, 2\)"):
        density("fountain").pdf(np.zeros((4, 3)))
    with pytest.raises(ValueError, match="NaN"):
        density("fountain").basin([[0, np.nan]])

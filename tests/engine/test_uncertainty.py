from math import inf

import numpy as np
import pytest

from ldexplorer import DepthEngine, local_density
from ldexplorer.engine.internal import workings_of


def normal(n, p, seed=0):
    return np.random.default_rng(seed).normal(size=(n, p))


def test_the_standard_error_on_a_line_is_the_papers():
    result = DepthEngine(normal(400, 1)).cluster(tau=0.5)
    error = (2 / 3 / (4 * 400 * 0.5)) ** 0.5
    assert result.standard_error == pytest.approx(error, rel=1e-4)
    lower, upper = result.band([0, 0.25])
    assert lower == pytest.approx([0, (0.5 - 1.95996 * error) ** 2], rel=1e-4)
    assert upper == pytest.approx((np.array([0, 0.5]) + 1.95996 * error) ** 2, rel=1e-4)


def test_a_reference_sample_sets_n():
    X = normal(1200, 2)
    full = DepthEngine(X).cluster(tau=0.3)
    sampled = DepthEngine(X, exact=False, reference_size=300).cluster(tau=0.3)
    assert sampled.standard_error == pytest.approx(2 * full.standard_error)


@pytest.mark.parametrize("depth", ["lens", "simplicial"])
def test_both_scales_give_the_same_scores(depth):
    result = DepthEngine(normal(60, 2) * 100).cluster(0.2, depth=depth)
    counter = workings_of(result).depth
    scores = result.depth ** (1 / (2 * counter.root)) / counter.depth_standard_error()
    assert scores == pytest.approx(np.sqrt(result.density) / result.standard_error)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_hundreds_of_dimensions_do_not_overflow(unit):
    result = DepthEngine(normal(30, 300) * unit).cluster(0.3)
    assert 0 < workings_of(result).depth.depth_standard_error() < inf
    assert np.isfinite(result.band(result.density)).all()


@pytest.mark.parametrize(
    "options", [{"depth": "halfspace"}, {"depth": "halfregion"}, {"tau": inf}], ids=str
)
def test_there_is_no_band_without_a_limit_theorem(options):
    result = DepthEngine(normal(30, 2)).cluster(**options)
    assert result.standard_error is None
    with pytest.raises(ValueError, match="no confidence band"):
        result.band(result.density)


def test_bad_levels_and_densities_are_refused():
    result = DepthEngine(normal(30, 2)).cluster()
    with pytest.raises(ValueError, match="level must be"):
        result.band(0.1, 95)
    with pytest.raises(ValueError, match="negative or NaN"):
        result.band([0.1, np.nan])


@pytest.mark.parametrize(
    ("depth", "p", "tau"),
    [
        ("lens", 1, 0.15),
        ("lens", 2, 0.45),
        ("spherical", 2, 0.5),
        ("skeleton", 2, 0.4),
        ("simplicial", 2, 0.55),
    ],
)
def test_95_percent_bands_cover_between_92_and_99_percent(depth, p, tau):
    options = {"tau": tau, "depth": depth, "beta": 3}
    points = np.array([[0, 0], [1, 0], [-1, 0], [0.5, 0.9], [-0.5, -0.9]])[:, :p]
    # Depth is unbiased at any n, so a mean over other samples gives f_τ.
    root = p + 1 if depth == "simplicial" else 2
    others = [local_density(normal(1000, p, 1000 + k), points, **options) for k in range(150)]
    truth = np.mean(np.power(others, root), axis=0) ** (1 / root)
    bands = DepthEngine(normal(1000, p)).cluster(**options).band
    lower, upper = bands([local_density(normal(1000, p, k), points, **options) for k in range(150)])
    coverage = ((lower <= truth) & (truth <= upper)).mean()
    print(f"{depth}, p = {p}: {coverage:.1%}")
    assert 0.92 <= coverage <= 0.99

import numpy as np
import pytest
from scipy.stats import norm

from ldexplorer import local_density
from ldexplorer.depths._constants import log_ball_volume, log_pair_variance, log_simplex_constants
from tests.depths.definitions import holds


def in_ball(generator, shape, radius=1.0):
    points = generator.normal(size=shape)
    lengths = radius * generator.random((*shape[:-1], 1)) ** (1 / shape[-1])
    return points * lengths / np.linalg.norm(points, axis=-1, keepdims=True)


def test_lens_variance_constants():
    constants = np.exp([log_pair_variance(p, 2.0) for p in range(1, 6)])
    assert constants == pytest.approx([2 / 3, 1.69, 2.65, 2.9, 2.4], rel=0.01)


@pytest.mark.parametrize(("p", "beta"), [(1, 3.0), (2, 1.0), (3, 1.5), (2, 4.0)])
def test_skeleton_variance_constants_equal_their_definition(p, beta):
    generator, reach = np.random.default_rng(0), max(1, beta / 2) ** 0.5
    a = in_ball(generator, (200_000, 1, p), reach)
    steps = in_ball(generator, (200_000, 2, p))
    centres = [a + weight * steps for weight in (beta / 2, 1 - beta / 2)]
    held = np.linalg.norm(centres, axis=3) <= beta / 2 * np.linalg.norm(steps, axis=2)
    expected = held.all((0, 2)).mean() * np.exp(3 * log_ball_volume(p)) * reach**p
    assert np.exp(log_pair_variance(p, beta)) == pytest.approx(expected, rel=0.04)


def test_simplicial_constants_on_a_line_and_in_the_plane():
    assert np.exp(log_simplex_constants(1)) == pytest.approx([1, 2 / 3], rel=0.005)
    assert np.exp(log_simplex_constants(2)[0]) == pytest.approx(0.654, abs=1e-3)


@pytest.mark.parametrize("p", [2, 3, 4])
def test_simplicial_constants_equal_their_definition(p):
    """With one vertex at 0, Λ₁ integrates a simplex's volume, and Λ₁*² the overlap of two."""
    generator, ball = np.random.default_rng(0), np.exp(p * log_ball_volume(p))
    corners = in_ball(generator, (60_000, p + 1, p))
    corners[:, 0] = 0
    small = np.linalg.norm(corners[:, :, None] - corners[:, None], axis=3).max((1, 2)) <= 1
    corners = corners[small]
    volumes = np.abs(np.linalg.det(corners[:, 1:])) / np.prod(range(1, p + 1))
    constant, variance = np.exp(log_simplex_constants(p))
    assert constant == pytest.approx(ball * small.mean() * volumes.mean(), rel=0.05)
    if p < 4:
        first, second = generator.choice(len(corners), (2, 150_000), p=volumes / volumes.sum())
        inner = np.einsum("kv,kvp->kp", generator.dirichlet([1] * (p + 1), 150_000), corners[first])
        overlap = (holds(corners[second], inner[:, None], False) / volumes[second]).mean()
        assert variance / constant**2 == pytest.approx(overlap, rel=0.08)


@pytest.mark.parametrize(
    ("depth", "p", "n", "tau", "tolerance"),
    [
        ("simplicial", 2, 4000, 0.45, 0.08),
        ("simplicial", 3, 4000, 1.0, 0.15),
        ("halfspace", 2, 200_000, 0.15, 0.12),
        ("halfregion", 2, 200_000, 0.15, 0.12),
    ],
)
@pytest.mark.filterwarnings("ignore:Sampled")
def test_the_density_approaches_a_known_density(depth, p, n, tau, tolerance):
    points, errors = np.random.default_rng(1).uniform(-0.8, 0.8, (30, p)), []
    for size, length in ((150, 2.5), (n, tau)):
        X = np.random.default_rng(0).normal(size=(size, p))
        found = local_density(X, points, tau=length, depth=depth)
        errors.append(np.abs(found / norm.pdf(points).prod(1) - 1).mean())
    assert errors[1] < min(tolerance, errors[0] / 2)


@pytest.mark.parametrize("p", range(1, 6))
def test_the_tabulated_lens_variances_are_those_of_the_quadrature(p):
    assert log_pair_variance(p, 2.0) == pytest.approx(log_pair_variance(p, 2 + 1e-12), abs=1e-9)

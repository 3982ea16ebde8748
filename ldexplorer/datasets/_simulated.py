"""The densities of the simulated examples: normal mixtures, the paper's rings, and noise."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._common.lazy import cached_property
from ldexplorer.datasets._density import UNDECIDED, Density, SmoothDensity

# The Cauchy rings have no finite integral over the plane, so all rings are cut to this square.
_HALF_SIDE = 4.0


class NormalMixture(SmoothDensity):
    """A normal mixture in one or two dimensions. ``weights`` need not sum to one."""

    def __init__(self, weights: ArrayLike, means: ArrayLike, covariances: ArrayLike) -> None:
        weights = np.asarray(weights, dtype=np.float64)
        self._weights = weights / weights.sum()
        self._means = np.asarray(means, dtype=np.float64).reshape(len(weights), -1)
        self.dimension = p = self._means.shape[1]
        covariances = np.asarray(covariances, dtype=np.float64).reshape(-1, p, p)
        self._factors = np.linalg.cholesky(covariances)
        self._precisions = np.linalg.inv(covariances)
        log_volumes = np.linalg.slogdet(2 * np.pi * covariances)[1] / 2
        self._log_peaks = (np.log(self._weights) - log_volumes)[:, None]

    def _components(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each weighted component's log density, and the gradient of that."""
        offsets = self._means[:, :, None] - columns
        pulls = self._precisions @ offsets
        return self._log_peaks - np.einsum("kpm,kpm->km", offsets, pulls) / 2, pulls

    def _pdf(self, points: np.ndarray) -> np.ndarray:
        return np.exp(self._components(np.ascontiguousarray(points.T))[0]).sum(axis=0)

    def _log_gradient(self, columns: np.ndarray) -> np.ndarray:
        logs, pulls = self._components(columns)
        shares = np.exp(logs - logs.max(axis=0))
        return np.einsum("km,kpm->pm", shares, pulls) / shares.sum(axis=0)

    def _mode_guesses(self) -> np.ndarray:
        return self._means

    @cached_property
    def _trap_radii(self) -> np.ndarray:
        """For each mode, a ball in which the flow only draws nearer to it."""
        radii = np.linspace(0.02, 3, 60)
        angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
        outward = np.array([np.cos(angles), np.sin(angles)] if self.dimension == 2 else [[1, -1]])
        offsets = (outward[:, None, :] * radii[:, None]).reshape(self.dimension, -1)
        traps = []
        for mode in self.modes:
            drift = (self._log_gradient(mode[:, None] + offsets) * offsets).sum(axis=0)
            inward = (drift.reshape(len(radii), -1) < 0).all(axis=1)
            # The margin covers what lies between the probes.
            traps.append(0.9 * radii[np.logical_and.accumulate(inward)][-1])
        return np.array(traps)

    def _evident_basin(self, columns: np.ndarray) -> np.ndarray:
        nearest, distance = self._nearest_mode(columns)
        return np.where(distance < self._trap_radii[nearest], nearest, UNDECIDED)

    def _sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        chosen = rng.choice(len(self._weights), size=n, p=self._weights)
        points = rng.standard_normal((n, self.dimension))
        for component, (mean, factor) in enumerate(zip(self._means, self._factors, strict=True)):
            members = chosen == component
            points[members] = mean + points[members] @ factor.T
        return points


class MirroredMixture(NormalMixture):
    """Equal parts of standard normals whose means are mirror images in the axes.

    No path crosses a mirror, so a point's basin is that of the nearest mode, in any dimension.
    """

    def __init__(self, means: list[tuple[int, ...]]) -> None:
        super().__init__([1] * len(means), means, [np.eye(len(means[0]))] * len(means))

    def _evident_basin(self, columns: np.ndarray) -> np.ndarray:
        return self._nearest_mode(columns)[0]


class Rings(SmoothDensity):
    """The sum over rings of weight · profile(‖x‖ − radius) · (base + sign · cos(lobes · angle)).

    The profile of d is exp(−sharpness · d²), or 1 / (1 + sharpness · d²) for Cauchy rings.
    The flow is that of the uncut formula, so points outside the square have basins too.
    """

    dimension = 2

    def __init__(
        self,
        rings: Sequence[tuple[float, float, int]],
        *,
        sharpness: float,
        cauchy: bool = False,
        base: float = 1.1,
        lobes: int = 1,
    ) -> None:
        self._weights, self._radii, self._signs = np.array(rings, dtype=np.float64).T[:, :, None]
        self._sharpness, self._cauchy, self._base, self._lobes = sharpness, cauchy, base, lobes

    def _profiles(self, radius: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log of each ring's weighted profile, and its derivative."""
        offset = radius - self._radii
        square, slope = self._sharpness * offset**2, -2 * self._sharpness * offset
        if self._cauchy:
            return np.log(self._weights) - np.log1p(square), slope / (1 + square)
        return np.log(self._weights) - square, slope

    def _waves(self, angle: np.ndarray) -> np.ndarray:
        return self._base + self._signs * np.cos(self._lobes * angle)

    def _height(self, points: np.ndarray) -> np.ndarray:
        radius, angle = _polar(points.T)
        height = (np.exp(self._profiles(radius)[0]) * self._waves(angle)).sum(axis=0)
        return height * _in_square(points)

    @cached_property
    def _mass(self) -> float:
        cells = 400
        centres = ((np.arange(cells) + 0.5) / cells * 2 - 1) * _HALF_SIDE
        grid = np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2)
        return float(self._height(grid).mean() * (2 * _HALF_SIDE) ** 2)

    def _pdf(self, points: np.ndarray) -> np.ndarray:
        return self._height(points) / self._mass

    def _log_gradient(self, columns: np.ndarray) -> np.ndarray:
        radius, angle = _polar(columns)
        logs, slopes = self._profiles(radius)
        profiles = np.exp(logs - logs.max(axis=0))
        terms = profiles * self._waves(angle)
        outward = (terms * slopes).sum(axis=0)
        turn = -self._lobes * np.sin(self._lobes * angle)
        around = (profiles * self._signs).sum(axis=0) * turn / radius
        x, y = columns / (radius * terms.sum(axis=0))
        return np.array([outward * x - around * y, outward * y + around * x])

    def _mode_guesses(self) -> np.ndarray:
        crests = (2 * np.arange(self._lobes) + (self._signs < 0)) * np.pi / self._lobes
        return (self._radii[:, :, None] * np.dstack([np.cos(crests), np.sin(crests)])).reshape(
            -1, 2
        )

    def _evident_basin(self, columns: np.ndarray) -> np.ndarray:
        if len(self._radii) == 1:
            # The lobes of a lone ring are mirror images, and no path crosses a mirror.
            return self._nearest_mode(columns)[0]
        edges, labels = self._annuli
        return labels[np.searchsorted(edges, np.hypot(*columns))]

    @cached_property
    def _annuli(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii that cut the plane into annuli, and the basin of each one.

        Between two rings lies a valley whose radius varies with the angle. The outward slope
        is linear in the angle's cosine, so the valley's extremes are at cosines of 1 and −1.
        Only between those extremes does the angle decide.
        """
        mode_radii = np.hypot(*self.modes.T)
        outwards = np.argsort(mode_radii)
        edges, labels = [], [outwards[0]]
        for inner, outer in pairwise(outwards):
            radii = np.linspace(mode_radii[inner], mode_radii[outer], 200)
            axis = np.column_stack([radii, np.zeros_like(radii)])
            floors = [self._height(side * axis).argmin() for side in (1, -1)]
            edges += [radii[min(floors) - 1], radii[max(floors) + 1]]
            labels += [UNDECIDED, outer]
        return np.array(edges), np.array(labels)

    def _sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        """Draw a radius from the rings' radial profile and any angle, then thin by the waves."""
        radii = np.linspace(0, _HALF_SIDE * np.sqrt(2), 20_001)
        radial = radii * np.exp(self._profiles(radii)[0]).sum(axis=0)
        cumulative = np.concatenate([[0], np.cumsum(radial[1:] + radial[:-1])])
        batches, missing = [], n
        while missing > 0:
            level, turn, luck = rng.random((min(3 * missing, 65_536), 3)).T
            radius, angle = np.interp(level * cumulative[-1], cumulative, radii), 2 * np.pi * turn
            points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
            ceiling = np.exp(self._profiles(radius)[0]).sum(axis=0) * (self._base + 1)
            batches.append(points[luck * ceiling < self._height(points)])
            missing -= len(batches[-1])
        return np.concatenate(batches)[:n]


class UniformSquare(Density):
    """Noise on the unit square: one flat summit, which the centre stands for, and no flow."""

    dimension = 2

    @property
    def modes(self) -> np.ndarray:
        return np.array([[0.5, 0.5]])

    def _pdf(self, points: np.ndarray) -> np.ndarray:
        return np.where(((points >= 0) & (points <= 1)).all(axis=1), 1.0, 0.0)

    def _basin(self, points: np.ndarray) -> np.ndarray:
        return np.zeros(len(points), dtype=np.intp)

    def _flow(self, points: np.ndarray) -> list[np.ndarray]:
        return [np.array([point, point]) for point in points]

    def _sample(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return rng.random((n, 2))


def _polar(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y = columns
    return np.maximum(np.hypot(x, y), 1e-12), np.arctan2(y, x)


def _in_square(points: np.ndarray) -> np.ndarray:
    return (np.abs(points[:, 0]) <= _HALF_SIDE) & (np.abs(points[:, 1]) <= _HALF_SIDE)


def _covariance(sd_x: float, sd_y: float, correlation: float = 0.0) -> list[list[float]]:
    shared = correlation * sd_x * sd_y
    return [[sd_x**2, shared], [shared, sd_y**2]]


_CORNERS = [(-1, 1), (-1, -1), (1, -1), (1, 1)]

NORMAL = MirroredMixture([(0, 0)])
BIMODAL_1D = MirroredMixture([(-2,), (2,)])
BIMODAL = MirroredMixture([(-2, 0), (2, 0)])
QUADRIMODAL = MirroredMixture([(2 * x, 2 * y) for x, y in _CORNERS])
MULT_BIMODAL = MirroredMixture([(-2, 0, 0, 0, 0), (2, 0, 0, 0, 0)])
MULT_QUADRIMODAL = MirroredMixture([(2 * x, 2 * y, 0, 0, 0) for x, y in _CORNERS])
QUADRIMODAL_1D = NormalMixture(
    [0.25, 0.5, 0.15, 0.1], [-2, 0, 3, 4], np.square([0.5, 0.8, 0.5, 0.2])
)
BIMODAL_IV = NormalMixture(
    [1, 1], [(1, -1), (-1, 1)], [_covariance(2 / 3, 2 / 3, 0.7), _covariance(2 / 3, 2 / 3)]
)
TRIMODAL_III = NormalMixture(
    [3, 3, 1],
    [(-1, 0), (1, 2 / 3**0.5), (1, -2 / 3**0.5)],
    [_covariance(0.6, 0.7, 0.6), _covariance(0.6, 0.7), _covariance(0.6, 0.7)],
)
QUADRIMODAL_L = NormalMixture(
    [1, 3, 1, 3], _CORNERS, [_covariance(2 / 3, 2 / 3, rho) for rho in (0.4, 0.6, -0.7, -0.5)]
)
FOUNTAIN = NormalMixture(
    [5, 1, 1, 1, 1, 1],
    [(0, 0), (0, 0), *_CORNERS],
    [_covariance(1, 1)] + [_covariance(0.25, 0.25)] * 5,
)
# Each ring is (weight, radius, sign).
CIRCULAR_2 = Rings([(0.5, 2, -1), (0.5, 0.5, 1)], sharpness=12.5)
CIRCULAR_2_CAUCHY = Rings([(0.5, 2, 1), (0.5, 0.5, 1)], sharpness=25, cauchy=True)
CIRCULAR_3 = Rings([(0.3, 1.5, -1), (0.15, 2.5, 1), (0.55, 0.5, 1)], sharpness=200 / 9)
CIRCULAR_4_CAUCHY = Rings([(1, 2, 1)], sharpness=1, cauchy=True, base=2, lobes=4)
UNIFORM = UniformSquare()

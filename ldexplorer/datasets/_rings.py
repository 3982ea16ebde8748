"""The paper's circular densities."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ldexplorer._common.lazy import cached_property
from ldexplorer.datasets._density import UNDECIDED, SmoothDensity

# The Cauchy rings have no finite integral over the plane, so all rings are cut to this square.
_HALF_SIDE = 4.0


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


def _polar(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y = columns
    return np.maximum(np.hypot(x, y), 1e-12), np.arctan2(y, x)


def _in_square(points: np.ndarray) -> np.ndarray:
    return (np.abs(points[:, 0]) <= _HALF_SIDE) & (np.abs(points[:, 1]) <= _HALF_SIDE)


# Each ring is (weight, radius, sign).
CIRCULAR_2 = Rings([(0.5, 2, -1), (0.5, 0.5, 1)], sharpness=12.5)
CIRCULAR_2_CAUCHY = Rings([(0.5, 2, 1), (0.5, 0.5, 1)], sharpness=25, cauchy=True)
CIRCULAR_3 = Rings([(0.3, 1.5, -1), (0.15, 2.5, 1), (0.55, 0.5, 1)], sharpness=200 / 9)
CIRCULAR_4_CAUCHY = Rings([(1, 2, 1)], sharpness=1, cauchy=True, base=2, lobes=4)

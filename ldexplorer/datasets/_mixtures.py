"""Mixtures of normal densities."""

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._common.lazy import cached_property
from ldexplorer.datasets._density import UNDECIDED, SmoothDensity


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

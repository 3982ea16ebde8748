"""The depths that count points in axis-parallel cubes of side τ."""

from collections.abc import Callable

import numpy as np

from ldexplorer._base.jit import TIE, Floats, Ints
from ldexplorer._base.pairs import BYTES_PER_PAIR
from ldexplorer._base.sample import Sample
from ldexplorer._common.budget import Cost
from ldexplorer._common.lazy import cached_property
from ldexplorer.depths._cube_counts import (
    count_around_circle,
    count_half_regions,
    count_in_directions,
)
from ldexplorer.depths._depth import PointwiseDepth
from ldexplorer.depths._ranked import Ranked

_RANDOM_AXES = 128
# Rough seconds for one step of each kernel.
_PER_COORDINATE = 3e-10
_PER_ARC = 1.2e-8


class HalfRegionDepth(PointwiseDepth):
    root = 1

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._ranked = Ranked(sample)
        self._columns = np.array(self._ranked.points.T, order="C")

    def total(self, tau: float) -> float:
        return self.sample.n

    def log_constant(self) -> float:
        return 0.0

    def cost(self, tau: float) -> Cost:
        # Distances serve only the quantile, which needs no list where that would not fit.
        n, p, count = self.sample.n, self.sample.p, self.sample.pairs.guess_count(tau)
        memory = min(1.1 * count * BYTES_PER_PAIR, self.sample.memory_budget)
        quantile = _PER_COORDINATE * n * n * p + 4e-8 * memory / BYTES_PER_PAIR
        return Cost(memory, quantile + n * self._seconds_per_point(tau))

    def _seconds_per_point(self, tau: float) -> float:
        return 3e-7 + _PER_COORDINATE * self.sample.n * self.sample.p

    def _counter(self, tau: float) -> Callable[[Floats], Ints]:
        return lambda points: count_half_regions(self._columns, self._ranked.snapped(points), tau)

    def _offsets_from(self, point: Floats) -> Floats:
        return self._ranked.points[self._ranked.place] - self._ranked.snapped(point[None])

    def cubes(self, point: Floats, tau: float) -> tuple[Floats, np.ndarray]:
        """The cubes whose least count is the point's.

        Returns their two corners, shape (cubes, 2, p), and what each holds, shape (cubes, n).
        """
        offsets = np.multiply.outer([-1, 1], self._offsets_from(point))
        inside = (offsets.min(2) >= 0) & (offsets.max(2) <= tau * TIE)
        return np.array([[point - tau, point], [point, point + tau]]), inside


class HalfSpaceDepth(HalfRegionDepth):
    """Half-region depth on a line, exact in the plane, and over seeded directions above it."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        # From this τ on, only one face of a cube can cut the data, and an axis is the best u.
        self._global_tau = 8 * float(np.ptp(self._columns, axis=1).max()) or 1.0

    @cached_property
    def _directions(self) -> Floats:
        p = self.sample.p
        drawn = np.random.default_rng(0).normal(size=(_RANDOM_AXES, p))
        axes = np.vstack([np.eye(p), drawn / np.linalg.norm(drawn, axis=1, keepdims=True)])
        return np.stack([axes, -axes], axis=1).reshape(-1, p)

    def _is_half_region(self, tau: float) -> bool:
        return self.sample.p == 1 or tau < 1e-300

    def approximation(self, tau: float) -> str | None:
        if self.sample.p == 2 or self._is_half_region(tau) or tau >= self._global_tau:
            return None
        return (
            "Sampled: above two columns, half-space depth is the least over "
            f"{len(self._directions):,} seeded directions, which is an upper bound."
        )

    def _least(self, points: Floats, tau: float) -> tuple[Ints, Floats]:
        """Each point's count, and a direction that gives it."""
        if self.sample.p == 2 and tau < self._global_tau:
            return count_around_circle(self._columns, points, tau)
        directions = self._directions[: 2 * self.sample.p if tau >= self._global_tau else None]
        tau = min(tau, self._global_tau)
        counts, best = count_in_directions(self._columns, points, tau, directions)
        return counts, directions[best]

    def _counter(self, tau: float) -> Callable[[Floats], Ints]:
        if self._is_half_region(tau):
            return super()._counter(tau)
        return lambda points: self._least(self._ranked.snapped(points), tau)[0]

    def cubes(self, point: Floats, tau: float) -> tuple[Floats, np.ndarray]:
        if self._is_half_region(tau):
            return super().cubes(point, tau)
        direction = self._least(self._ranked.snapped(point[None]), tau)[1]
        side = min(tau, self._global_tau)
        inside = np.abs(self._offsets_from(point) * (2 / side) - direction).max(1) <= TIE
        steps = np.stack([direction - 1, direction + 1], axis=1) / 2
        return point + steps * np.where(steps == 0, side, tau), inside[None]

    def _seconds_per_point(self, tau: float) -> float:
        n, p = self.sample.n, self.sample.p
        near = 2 * self.sample.pairs.guess_count(tau * p ** (1 / 3)) / n
        per_neighbour = _PER_ARC if p == 2 else _PER_COORDINATE * p * len(self._directions)
        return 2 * super()._seconds_per_point(tau) + (p > 1) * (near + 10) * per_neighbour

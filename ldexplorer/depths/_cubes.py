"""The depths that count points in axis-parallel cubes of side τ.

In the kernels, ``columns`` is the data, sorted by its first coordinate.
"""

from collections.abc import Callable

import numpy as np

from ldexplorer._base.jit import TIE, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.pairs import BYTES_PER_PAIR
from ldexplorer._base.sample import Sample
from ldexplorer._common.budget import Cost
from ldexplorer._common.lazy import cached_property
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
        return lambda points: _count_half_regions(self._columns, self._ranked.snapped(points), tau)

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
            return _count_around_circle(self._columns, points, tau)
        directions = self._directions[: 2 * self.sample.p if tau >= self._global_tau else None]
        tau = min(tau, self._global_tau)
        counts, best = _count_in_directions(self._columns, points, tau, directions)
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


@inner_kernel
def _window(values: Floats, centre: float, tau: float) -> tuple[int, int]:
    """A stretch of sorted values with all that are within τ of ``centre``."""
    reach = tau * TIE * TIE + 1e-300
    start = int(np.searchsorted(values, centre - reach))
    return start, int(np.searchsorted(values, centre + reach, "right"))


@kernel
def _count_half_regions(columns: Floats, points: Floats, tau: float) -> Ints:
    p, n = columns.shape
    counts, least, most = np.empty(len(points), np.int64), np.empty(n), np.empty(n)
    firsts, side = columns[0], tau * TIE
    for x in range(len(points)):
        start, stop = _window(firsts, points[x, 0], tau)
        centre = points[x, 0]
        for k in span(start, stop):
            least[k] = most[k] = firsts[k] - centre
        for c in range(1, p):
            centre = points[x, c]
            for k in span(start, stop):
                offset = columns[c, k] - centre
                least[k], most[k] = min(least[k], offset), max(most[k], offset)
        above = below = 0
        for k in span(start, stop):
            above += (least[k] >= 0) & (most[k] <= side)
            below += (least[k] >= -side) & (most[k] <= 0)
        counts[x] = min(above, below)
    return counts


@inner_kernel
def _gather(columns: Floats, point: Floats, tau: float, near: Floats, farthest: Floats) -> int:
    """Put the offsets, in half sides, of the points that some cube may hold into ``near``."""
    start, stop = _window(columns[0], point[0], tau)
    for k in span(start, stop):
        farthest[k] = 0.0
    for c in range(1, len(point)):
        centre = point[c]
        for k in span(start, stop):
            farthest[k] = max(farthest[k], abs(columns[c, k] - centre))
    size = np.uint64(0)
    for c in range(len(point)):
        size, centre, scale = np.uint64(0), point[c], 2 / tau
        for k in span(start, stop):
            near[c, size] = (columns[c, k] - centre) * scale
            size += np.uint64(farthest[k] <= tau * TIE)
    return int(np.int64(size))


@kernel
def _count_in_directions(
    columns: Floats, points: Floats, tau: float, directions: Floats
) -> tuple[Ints, Ints]:
    """The least count in the cubes centred at x + τu/2, and the row of the u that gives it."""
    p, n = columns.shape
    counts, best = np.empty(len(points), np.int64), np.zeros(len(points), np.int64)
    near, farthest = np.empty((p, n + 1)), np.empty(n)
    for x in range(len(points)):
        size, counts[x] = _gather(columns, points[x], tau, near, farthest), n
        for u in range(len(directions)):
            for k in span(0, size):
                farthest[k] = 0.0
            for c in range(p):
                centre = directions[u, c]
                for k in span(0, size):
                    farthest[k] = max(farthest[k], abs(near[c, k] - centre))
            inside = 0
            for k in span(0, size):
                inside += farthest[k] <= TIE
            if inside < counts[x]:
                counts[x], best[x] = inside, u
            if not inside:
                break
    return counts, best


@inner_kernel
def _signed_square(value: float) -> float:
    return value * abs(value)


@kernel
def _count_around_circle(columns: Floats, points: Floats, tau: float) -> tuple[Ints, Floats]:
    """In the plane: the least count over every unit vector u, and a u that gives it.

    Within a quadrant, a point is in the square for one closed interval of t = sin² of u's angle.
    The intervals are not sorted: their ends are tallied in buckets, which gives the count before
    each bucket and a bound inside it, and only ends whose bound beats the best are looked at.
    """
    n = columns.shape[1]
    counts, directions = np.empty(len(points), np.int64), np.zeros((len(points), 2))
    near, farthest = np.empty((2, n + 1)), np.empty(n)
    lows, highs = np.empty((4, n)), np.empty((4, n))
    opens, closes = np.empty(n, np.uint32), np.empty((4, n), np.uint32)
    opened, closed = np.empty(n + 12, np.int64), np.empty(n + 12, np.int64)
    bounds, tried = np.empty((4, n + 12), np.int64), np.empty(n + 12)
    for x in range(len(points)):
        size = _gather(columns, points[x], tau, near, farthest)
        buckets, best, best_quadrant, best_t = size // 4 + 8, n + 1, 0, 0.0
        for quadrant in range(4):
            across, up = 1.0 - 2 * (quadrant & 1), 1.0 - (quadrant & 2)
            for k in span(0, size):
                a, b = across * near[0, k], up * near[1, k]
                low = max(1 - _signed_square(a + TIE), _signed_square(b - TIE))
                high = min(1 - _signed_square(a - TIE), _signed_square(b + TIE))
                empty = (low > high) | (high < 0) | (low > 1)
                low, high = 2.0 if empty else max(low, 0.0), 2.0 if empty else min(high, 1.0)
                lows[quadrant, k], highs[quadrant, k] = low, high
                # Bucket j ends at t = j / buckets, where it takes in opening ends but not closing.
                opens[k] = np.int32(min(np.ceil(low * buckets), buckets + 1.0))
                closes[quadrant, k] = np.int32(min(high * buckets, float(buckets))) + 1
            for j in span(0, buckets + 2):
                opened[j] = closed[j] = 0
            for k in span(0, size):
                opened[opens[k]] += 1
                closed[closes[quadrant, k]] += 1
            held = 0
            for j in range(buckets + 1):
                bounds[quadrant, j] = held - closed[j]
                held += opened[j] - closed[j]
                if held < best:
                    best, best_quadrant, best_t = held, quadrant, j / buckets
            bounds[quadrant, buckets + 1] = n
            if not best:
                break
        for quadrant in range(4 if best else 0):
            for j in span(0, buckets + 2):
                tried[j] = -1.0
            for k in span(0, size):
                bucket, t = closes[quadrant, k], highs[quadrant, k]
                if bounds[quadrant, bucket] < best and tried[bucket] != t:
                    tried[bucket], held = t, 0
                    for other in span(0, size):
                        held += (lows[quadrant, other] <= t) & (highs[quadrant, other] > t)
                    if held < best:
                        until = 1.0
                        for other in span(0, size):
                            if t < lows[quadrant, other] < until:
                                until = lows[quadrant, other]
                        best, best_quadrant, best_t = held, quadrant, (t + until) / 2
        counts[x] = best
        directions[x, 0] = (1 - 2 * (best_quadrant & 1)) * (1 - best_t) ** 0.5
        directions[x, 1] = (1 - (best_quadrant & 2)) * best_t**0.5
    return counts, directions

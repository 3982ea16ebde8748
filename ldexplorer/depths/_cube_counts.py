"""Kernels that count points in cubes. ``columns`` is the data, sorted by its first coordinate."""

import numpy as np

from ldexplorer._base.jit import TIE, Floats, Ints, inner_kernel, kernel, span


@inner_kernel
def _window(values: Floats, centre: float, tau: float) -> tuple[int, int]:
    """A stretch of sorted values with all that are within τ of ``centre``."""
    reach = tau * TIE * TIE + 1e-300
    start = int(np.searchsorted(values, centre - reach))
    return start, int(np.searchsorted(values, centre + reach, "right"))


@kernel
def count_half_regions(columns: Floats, points: Floats, tau: float) -> Ints:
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
def count_in_directions(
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
def count_around_circle(columns: Floats, points: Floats, tau: float) -> tuple[Ints, Floats]:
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

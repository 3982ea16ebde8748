"""Kernels that test points against the β-skeleton regions of pairs.

With w = β/2 and u ≥ v the squared distances from x to the two ends, x lies in both balls when
w·u + (1 − w)·v ≤ (w² + w(1 − w))·d². Only the w² is a radius, so only it takes the tolerance.
The kernels call w ``half``. A region counts as the product of its ends' ``weights``, if any.
"""

import math

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, ZERO, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.lanes import squared_to_tile
from ldexplorer._base.pairs import unpack
from ldexplorer._base.space import Found, Space, gather, squared_to_leaves, squared_to_points
from ldexplorer.depths._weights import weight_of


@inner_kernel
def _bound(half: float) -> float:
    return half * (half * (TIE_SQUARED - 1.0) + 1.0)


@inner_kernel
def _holds(to_a: float, to_b: float, half: float, limit: float) -> bool:
    return half * max(to_a, to_b) + (1.0 - half) * min(to_a, to_b) <= limit


@inner_kernel
def _squared_reach(half: float) -> float:
    """No point of a unit pair's region is farther than this from either end (with slack)."""
    return max(1.0, _bound(half)) * (1.0 + 1e-8)


@kernel
def count_in_regions(
    space: Space, squared: Floats, ends: Ints, half: float, weights: Ints | None
) -> Ints:
    """For each sample point, how many regions of these pairs hold it."""
    points, _, low, high, tiles = space
    leaves, width = len(tiles), tiles.shape[2]  # with a constant width, loops would not vectorise
    counts = np.zeros(leaves * width, np.int64)
    leaves_a, leaves_b = np.empty(leaves), np.empty(leaves)
    to_a, to_b = np.empty(width), np.empty(width)
    for k in range(len(ends)):
        a, b = unpack(ends[k])
        squared_to_leaves(low, high, points, a, leaves_a)
        squared_to_leaves(low, high, points, b, leaves_b)
        reach, limit = squared[k] * _squared_reach(half), squared[k] * _bound(half)
        weight = weight_of(weights, a) * weight_of(weights, b)
        for leaf in range(leaves):
            if max(leaves_a[leaf], leaves_b[leaf]) <= reach:
                squared_to_tile(tiles, leaf, points, a, to_a)
                squared_to_tile(tiles, leaf, points, b, to_b)
                first = np.uint64(leaf * width)
                for lane in span(0, width):
                    counts[first + lane] += weight * _holds(to_a[lane], to_b[lane], half, limit)
    return counts[: len(points)]


@kernel
def count_at_points(
    space: Space, found: Found, points: Floats, tau: float, half: float, weights: Ints | None
) -> Ints:
    """For any points, how many regions of pairs no longer than τ hold each."""
    n, p = space.points.shape
    longest, bound = tau * tau * TIE_SQUARED, _bound(half)
    rows, to_x = found.rows, found.squared
    near, lengths = np.empty((p, n)), np.empty(n)
    counts = np.zeros(len(points), np.int64)
    for x in range(len(points)):
        size = gather(space, points, x, longest * _squared_reach(half), ZERO, found)
        for c in range(p):
            for k in span(0, size):
                near[c, k] = space.columns[c, np.uint64(rows[k])]
        total = 0
        for a in range(1, size):
            squared_to_points(near, space.points, rows[a], ZERO, a, lengths)
            to_a, with_a = to_x[a], 0
            for b in span(0, a):
                held = (lengths[b] <= longest) & _holds(to_a, to_x[b], half, lengths[b] * bound)
                with_a += held * weight_of(weights, rows[b])
            total += with_a * weight_of(weights, rows[a])
        counts[x] = total
    return counts


@kernel
def count_at_group(
    space: Space, found: Found, group: Floats, tau: float, half: float, weights: Ints | None
) -> Ints:
    """``count_at_points`` for points so close together that most pairs hold all or none."""
    longest, (width, p), columns = tau * tau * TIE_SQUARED, group.shape, group.T.copy()
    to_first = np.empty(width)
    squared_to_points(columns, group, ZERO, ZERO, width, to_first)
    reach = math.sqrt(longest * _squared_reach(half)) + math.sqrt(to_first.max())
    size = gather(space, group, ZERO, reach * reach, ZERO, found)
    rows, bound, rest = found.rows, _bound(half), 1.0 - half
    near, to_group = np.empty((p, size)), np.empty((size, width))
    least, most, lengths = np.empty(size), np.empty(size), np.empty(size)
    for k in range(size):
        for c in range(p):
            near[c, k] = space.columns[c, rows[k]]
        squared_to_points(columns, space.points, rows[k], ZERO, width, to_group[k])
        least[k], most[k] = to_group[k].min(), to_group[k].max()
    # Bounds on the term in 1 − w, which is negative beyond the lens.
    low, high = (rest * least, rest * most) if rest >= 0 else (rest * most, rest * least)
    counts, everywhere = np.zeros(width, np.int64), 0
    doubtful, listed = np.empty(size, np.int64), np.empty(size, np.int64)
    for a in range(1, size):
        squared_to_points(near, space.points, rows[a], ZERO, a, lengths)
        least_a, most_a, low_a, high_a = half * least[a], half * most[a], low[a], high[a]
        weight_a = weight_of(weights, rows[a])
        for b in span(0, a):
            short, room = lengths[b] <= longest, lengths[b] * bound
            holds_all = max(most_a + high[b], half * most[b] + high_a) <= room
            holds_some = max(least_a + low[b], half * least[b] + low_a) <= room
            everywhere += (short & holds_all) * weight_a * weight_of(weights, rows[b])
            doubtful[b] = short & holds_some & (not holds_all)
        count = 0
        for b in span(0, a):
            listed[np.uint64(count)] = b
            count += doubtful[b]
        for b in listed[:count]:
            room, to_a, to_b = lengths[b] * bound, np.uint64(a), np.uint64(b)
            weight = weight_a * weight_of(weights, rows[b])
            if rest == 0.0:  # the lens needs no arithmetic
                for x in span(0, width):
                    held = (to_group[to_a, x] <= room) & (to_group[to_b, x] <= room)
                    counts[x] += weight * held
            else:
                for x in span(0, width):
                    counts[x] += weight * _holds(to_group[to_a, x], to_group[to_b, x], half, room)
    return counts + everywhere


@kernel
def paint_regions(
    placed: Floats,
    squared: Floats,
    ends: Ints,
    pairs: Ints,
    half: float,
    steps: tuple[float, float],
    weights: Ints | None,
    changes: Ints,
    sides: np.ndarray,
) -> None:
    """Add these pairs' regions to ``changes``, the differences of the count along each grid row.

    ``placed`` gives each point's x and y from the grid's corner and, where the plane is a slice,
    its squared distance from it. A plane cuts a region in the overlap of two discs, which meets
    each row in one interval. ``sides`` is working memory for its ends.
    """
    rows, columns = len(changes), changes.shape[1] - 1
    per_x, per_y = 1.0 / steps[0], 1.0 / steps[1]
    rest = 1.0 - half
    lefts, rights = sides[0], sides[1]
    for k in pairs:
        a, b = unpack(ends[k])
        ax, ay, bx, by = placed[a, 0], placed[a, 1], placed[b, 0], placed[b, 1]
        disc_a = disc_b = half * half * squared[k] * TIE_SQUARED
        if placed.shape[1] > 2:
            across = half * rest * (squared[k] - (ax - bx) ** 2 - (ay - by) ** 2)
            disc_a -= half * placed[a, 2] + rest * placed[b, 2] - across
            disc_b -= half * placed[b, 2] + rest * placed[a, 2] - across
            if min(disc_a, disc_b) < 0.0:
                continue
        ax, bx = half * ax + rest * bx, half * bx + rest * ax
        ay, by = half * ay + rest * by, half * by + rest * ay
        radius_a, radius_b = math.sqrt(disc_a), math.sqrt(disc_b)
        bottom = max(max(ay - radius_a, by - radius_b) * per_y, 0.0)
        top = min(min(ay + radius_a, by + radius_b) * per_y, rows - 1.0)
        west = max(ax - radius_a, bx - radius_b) * per_x
        east = min(ax + radius_a, bx + radius_b) * per_x
        if bottom > top or west > columns - 1.0 or east < 0.0:
            continue
        first, last = math.ceil(bottom), int(top) + 1
        for row in span(first, last):
            y = np.int32(row) * steps[1]
            half_a = math.sqrt(max(0.0, disc_a - (y - ay) ** 2))
            half_b = math.sqrt(max(0.0, disc_b - (y - by) ** 2))
            left = min(max(np.ceil(max(ax - half_a, bx - half_b) * per_x), 0.0), float(columns))
            right = min(np.floor(min(ax + half_a, bx + half_b) * per_x) + 1.0, float(columns))
            lefts[row], rights[row] = np.int32(left), np.int32(max(left, right))
        weight = weight_of(weights, a) * weight_of(weights, b)
        for row in span(first, last):
            changes[row, np.uint32(lefts[row])] += weight
            changes[row, np.uint32(rights[row])] -= weight

"""Points in k-d order, cut into boxed leaves, and the search for those near a place."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.lanes import LANES, at_most, lowest_bit, squared_to_tile

LEAF = LANES


class Space(NamedTuple):
    points: Floats  # (n, p)
    columns: Floats  # (p, n): the same, laid out for vector loops
    low: Floats  # (p, leaves): corners of each leaf's box
    high: Floats
    tiles: Floats  # (leaves, p, LEAF): the points leaf by leaf, filled up with NaN


class Found(NamedTuple):
    """Working memory of ``gather``; its answer is the start of ``rows`` and ``squared``."""

    rows: Ints
    squared: Floats
    to_leaves: Floats
    to_tile: Floats


def make_space(points: Floats) -> Space:
    """Index points in the order given, which should be ``spatial_order``."""
    columns = np.array(points.T, order="C")
    starts = np.arange(0, len(points), LEAF)
    low, high = (f.reduceat(columns, starts, axis=1) for f in (np.minimum, np.maximum))
    filled = np.vstack([points, np.full((-len(points) % LEAF, len(columns)), np.nan)])
    tiles = np.array(filled.reshape(len(starts), LEAF, -1).transpose(0, 2, 1), order="C")
    return Space(points, columns, np.ascontiguousarray(low), np.ascontiguousarray(high), tiles)


@inner_kernel
def _partition(keys: Floats, order: Ints, start: int, stop: int, rank: int) -> None:
    """Quickselect: put the smaller keys before ``rank`` and the larger ones from it on."""
    last = stop - 1
    state = 1
    while start < last:
        state = (state * 48271) % 2147483647
        pivot = keys[start + state % (last - start + 1)]
        left, right = start, last
        while left <= right:
            while keys[left] < pivot:
                left += 1
            while keys[right] > pivot:
                right -= 1
            if left <= right:
                keys[left], keys[right] = keys[right], keys[left]
                order[left], order[right] = order[right], order[left]
                left, right = left + 1, right - 1
        if rank <= right:
            last = right
        elif rank >= left:
            start = left
        else:
            return


def spatial_order(points: Floats) -> Ints:
    """An order in which every aligned run of 2^k rows is a cell of a k-d tree."""
    order = np.arange(len(points))
    _halve_cells(points, order, np.empty(len(points)), 1 << (len(points) - 1).bit_length())
    return order


@kernel
def _halve_cells(points: Floats, order: Ints, keys: Floats, size: int) -> None:
    n, p = points.shape
    while size > 2:
        for start in range(0, n - size // 2, size):
            stop = min(n, start + size)
            widest, best = 0, -1.0
            for c in range(p):
                # Variance, not range: outliers should not pick the direction of a cut.
                origin, total, squares = points[order[start], c], 0.0, 0.0
                for k in span(start, stop):
                    offset = points[order[k], c] - origin
                    total, squares = total + offset, squares + offset * offset
                spread = squares - total * total / (stop - start)
                if spread > best:
                    widest, best = c, spread
            for k in span(start, stop):
                keys[k] = points[order[k], widest]
            _partition(keys, order, start, stop, start + size // 2)
        size //= 2


def found_space(space: Space) -> Found:
    n = len(space.points)
    to_leaves = np.empty(n // LEAF + 1 + LANES)
    return Found(np.empty(n, np.int64), np.empty(n), to_leaves, np.empty(LEAF))


@inner_kernel
def squared_to_leaves(low: Floats, high: Floats, points: Floats, row: int, out: Floats) -> None:
    """Squared distance from ``points[row]`` to the nearest place in each leaf's box."""
    for leaf in span(0, low.shape[1]):
        out[leaf] = 0.0
    for c in range(low.shape[0]):
        x = points[row, c]
        for leaf in span(0, low.shape[1]):
            gap = max(max(low[c, leaf] - x, x - high[c, leaf]), 0.0)
            out[leaf] += gap * gap


@inner_kernel
def squared_to_points(
    columns: Floats, points: Floats, row: int, start: int, stop: int, out: Floats
) -> None:
    """Squared distance from ``points[row]`` to the points ``start:stop``, into ``out`` there."""
    x = points[row, 0]
    for k in span(start, stop):
        out[k] = (columns[0, k] - x) ** 2
    for c in range(1, columns.shape[0]):
        x = points[row, c]
        for k in span(start, stop):
            out[k] += (columns[c, k] - x) ** 2


@inner_kernel
def gather(space: Space, points: Floats, row: int, limit: float, first: int, found: Found) -> int:
    """Count and list the rows from ``first`` on within squared distance ``limit`` of a point."""
    rows, squared, to_leaves, to_tile = found
    leaves, count = len(space.tiles), np.uint64(0)
    squared_to_leaves(space.low, space.high, points, row, to_leaves)
    for base in range(first // LEAF, leaves, LANES):
        open_leaves = at_most(to_leaves, base, limit) & ((1 << min(LANES, leaves - base)) - 1)
        while open_leaves:
            leaf = base + lowest_bit(open_leaves)
            open_leaves &= open_leaves - 1
            squared_to_tile(space.tiles, leaf, points, row, to_tile)
            near = at_most(to_tile, 0, limit) & (-1 << max(0, first - leaf * LEAF))
            while near:
                lane = lowest_bit(near)
                near &= near - 1
                rows[count], squared[count] = leaf * LEAF + lane, to_tile[np.uint64(lane)]
                count += np.uint64(1)
    return int(np.int64(count))

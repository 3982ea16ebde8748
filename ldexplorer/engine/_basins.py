"""The cluster that each point of a grid joins, found with no neighbour lists.

Rectangles are halved, each keeping the sites that any of its points could step to. One whose sites
all share a cluster is filled at once. Points whose fate hangs on a tie are left to the full rule.
"""

from copy import deepcopy
from itertools import product
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, ZERO, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.lanes import bits_of
from ldexplorer._base.pool import run_interleaved
from ldexplorer._base.space import squared_to_points
from ldexplorer.engine._ascent import Ascent
from ldexplorer.engine._neighbours import Distinct

UNDECIDED = -1
_TILE = 64
_HALVING_COST = 12  # per site, in points
_LEVELS = 16
_CLEAR = TIE_SQUARED**2  # values this far apart are no tie, however they were rounded
_CLEAR_BITS = 2**26  # at least as far, as a difference between the bits of two floats
_FAR = 2**63 - 1
_PER_POINT = 3e-7  # rough seconds


class _Sites(NamedTuple):
    columns: Floats  # (p, sites)
    heights: Floats
    labels: Ints
    weights: Ints


class _Work(NamedTuple):
    stack: Ints  # rectangles: first row, the row past the end, the same for columns, and level
    kept: Ints  # for each level, the sites within reach, and in the last place their number
    near: _Sites
    distances: Floats
    slopes: Floats


@inner_kernel
def _just_above(values: Floats, count: int, s: int) -> float:
    """A close upper bound of the s-th smallest value. Counting beats selection: it vectorises."""
    # Floats are compared by their bits throughout this file, as only integer maxima vectorise.
    low, high = _FAR, 0
    for j in span(0, count):
        low, high = min(low, bits_of(values[j])), max(high, bits_of(values[j]))
    while high - low > 2**46:  # about 1%
        middle, below = low + (high - low) // 2, 0
        for j in span(0, count):
            below += bits_of(values[j]) <= middle
        low, high = (middle, high) if below < s else (low, middle)
    return np.int64(high).view(np.float64)


@inner_kernel
def _within_reach(
    columns: Floats, a: Floats, b: Floats, s: int, r: float, kept: Ints, out: Ints, squared: Floats
) -> int:
    """Those of ``kept`` that may be a neighbour of a point between opposite corners a and b."""
    count = len(kept)
    for j in span(0, count):
        squared[j] = 0.0
    diagonal = size = 0.0
    for c in range(len(columns)):
        centre = (a[c] + b[c]) / 2
        diagonal += (a[c] - b[c]) ** 2
        size += abs(centre)
        for j in span(0, count):
            squared[j] += (columns[c, np.uint64(kept[j])] - centre) ** 2
    limit = np.inf
    if s < count:
        radius = np.sqrt(diagonal) / 2 * 1.000001 + 1e-14 * size  # with room for rounding
        reach = max(np.sqrt(_just_above(squared, count, s)) + radius, r) + radius
        limit = (reach * _CLEAR) ** 2
    found = np.uint64(0)
    for j in span(0, count):
        out[found] = kept[j]
        found += np.uint64(squared[j] <= limit)
    return int(np.int64(found))


@inner_kernel
def _label_point(
    near: _Sites, count: int, here: float, s: int, r: float, distances: Floats, slopes: Floats
) -> int:
    """The cluster of a point at squared ``distances`` from ``count`` sites, its neighbours too."""
    _, heights, labels, weights = near
    touching = 0
    for j in span(0, count):
        touching += distances[j] == 0.0
        distances[j] = np.sqrt(distances[j])
        slopes[j] = (heights[j] - here) / distances[j]
    while not touching:
        best, label, rival, reach = 0, 0, 0, _FAR
        for j in span(0, count):
            best = max(best, bits_of(slopes[j]))
        if best == 0:  # no way up: the nearest site wins, which this ranks first
            for j in span(0, count):
                slopes[j] = 1 / min(distances[j], 1e300)
            continue
        for j in span(0, count):
            label |= labels[j] * (bits_of(slopes[j]) == best)
        for j in span(0, count):
            rival = max(rival, bits_of(slopes[j]) * (labels[j] != label))
        # The cluster wins if the nearest site that beats every rival is a neighbour.
        for j in span(0, count):
            beaten = bits_of(slopes[j]) <= rival + _CLEAR_BITS
            reach = min(reach, bits_of(distances[j]) | _FAR * beaten)
        if reach == _FAR:
            break
        nearer = clearly_nearer = 0
        for j in span(0, count):
            nearer += weights[j] * (bits_of(distances[j]) < reach)
            clearly_nearer += weights[j] * (bits_of(distances[j]) < reach - _CLEAR_BITS)
        if nearer < s or reach + _CLEAR_BITS < bits_of(r):
            return label
        if clearly_nearer < s or reach < bits_of(r) + _CLEAR_BITS:
            break
        for j in span(0, count):
            slopes[j] = slopes[j] if bits_of(distances[j]) < reach else 0.0
    return UNDECIDED


@kernel
def _label_tile(
    sites: _Sites, points: Floats, own: Floats, s: int, r: float, work: _Work, out: Ints
) -> None:
    """Label the first rectangle of ``work.stack``. ``points`` are the grid's, row by row."""
    stack, kept, near, distances, slopes = work
    (p, n), top, width = sites.columns.shape, 0, out.shape[1]
    while top >= 0:
        low, high, left, right, level = stack[top]
        first, last = points[low * width + left], points[(high - 1) * width + right - 1]
        parents, mine = kept[level - 1, : kept[level - 1, n]], kept[level]
        count = _within_reach(sites.columns, first, last, s, r, parents, mine, distances)
        label, alike = sites.labels[mine[0]], 1
        while alike < count and sites.labels[mine[alike]] == label:
            alike += 1
        mixed, mine[n] = alike < count, count
        if mixed and (high - low) * (right - left) * (count - s) > _HALVING_COST * count:
            stack[top, 4] += 1
            for j in range(5):
                stack[top + 1, j] = stack[top, j]
            side = 0 if high - low > right - left else 2
            middle = (stack[top, side] + stack[top, side + 1]) // 2
            stack[top, side + 1] = stack[top + 1, side] = middle
            top += 1
            continue
        for j in span(0, count if mixed else 0):
            near.heights[j], near.labels[j] = sites.heights[mine[j]], sites.labels[mine[j]]
            near.weights[j] = sites.weights[mine[j]]
            for c in range(p):
                near.columns[c, j] = sites.columns[c, mine[j]]
        for row in range(low, high):
            for column in range(left, right):
                if mixed:
                    cell = row * width + column
                    squared_to_points(near.columns, points, cell, ZERO, count, distances)
                    label = _label_point(near, count, own[row, column], s, r, distances, slopes)
                out[row, column] = label
        top -= 1


def clear_labels(
    distinct: Distinct, ascent: Ascent, points: Floats, heights: Floats, s: int, r: float
) -> Ints:
    """The cluster of each of a grid's points, or ``UNDECIDED``, in the shape of ``heights``."""
    (rows, columns), labels = heights.shape, np.empty(heights.shape, np.int64)
    sites = _Sites(distinct.space.columns, ascent.terrain.heights, ascent.labels, distinct.weights)
    corners = list(product(range(0, rows, _TILE), range(0, columns, _TILE)))

    def label(_thread: int, tiles: Ints) -> None:
        n, stack = len(sites.labels), np.empty((_LEVELS, 5), np.int64)
        kept = np.tile(np.arange(n + 1), (_LEVELS, 1))
        work = _Work(stack, kept, deepcopy(sites), *np.empty((2, n)))
        for tile in tiles:
            low, left = corners[tile]
            stack[0] = low, min(rows, low + _TILE), left, min(columns, left + _TILE), 1
            _label_tile(sites, points, heights, min(s, distinct.n_rows), r, work, labels)

    run_interleaved(range(len(corners)), _PER_POINT * points.size, "Finding basins", label)
    return labels

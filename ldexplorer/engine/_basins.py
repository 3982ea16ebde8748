"""The cluster that each point of a grid joins, found with no neighbour lists.

Rectangles are halved, each keeping the sites that any of its points could step to. One whose sites
all share a cluster is filled at once. Points whose fate hangs on a tie are left to the full rule.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.pool import THREADS, run_parts, split
from ldexplorer._common.progress import batches
from ldexplorer.engine._ascent import Ascent
from ldexplorer.engine._neighbours import Distinct

UNDECIDED = -1
_TILE = 64
_HALVING_COST = 12  # per site, in points
_LEVELS = 16
_CLEAR = TIE_SQUARED**2  # values this far apart are no tie, however they were rounded
_CLEAR_BITS = 2**26  # at least as far, as a difference between the bits of two floats
_FAR = 2**63 - 1
_STEPS_PER_BATCH = 250_000_000


class _Sites(NamedTuple):
    columns: Floats  # (p, sites)
    heights: Floats
    labels: Ints
    weights: Ints


@inner_kernel
def _just_above(values: Floats, count: int, s: int) -> float:
    """A close upper bound of the s-th smallest value. Counting beats selection: it vectorises."""
    # Positive floats are ordered as their bits are, and only integer maxima vectorise.
    bits, low, high = values.view(np.int64), _FAR, 0
    for j in span(0, count):
        low, high = min(low, bits[j]), max(high, bits[j])
    while high - low > 2**46:  # about 1%
        middle, below = low + (high - low) // 2, 0
        for j in span(0, count):
            below += bits[j] <= middle
        low, high = (middle, high) if below < s else (low, middle)
    return np.int64(high).view(np.float64)


@inner_kernel
def _within_reach(
    columns: Floats, corners: Floats, s: int, r: float, kept: Ints, out: Ints, work: Floats
) -> int:
    """Those of ``kept`` that may be a neighbour of a point between two opposite corners."""
    count, distances = len(kept), work[0]
    for j in span(0, count):
        distances[j] = 0.0
    diagonal = size = 0.0
    for c in range(len(columns)):
        centre = (corners[0, c] + corners[1, c]) / 2
        diagonal += (corners[0, c] - corners[1, c]) ** 2
        size += abs(centre)
        for j in span(0, count):
            distances[j] += (columns[c, np.uint64(kept[j])] - centre) ** 2
    limit = np.inf
    if s < count:
        radius = np.sqrt(diagonal) / 2 * 1.000001 + 1e-14 * size  # with room for rounding
        limit = (
            (max(np.sqrt(_just_above(distances, count, s)) + radius, r) + radius) * _CLEAR
        ) ** 2
    found = np.uint64(0)
    for j in span(0, count):
        out[found] = kept[j]
        found += np.uint64(distances[j] <= limit)
    return int(np.int64(found))


@inner_kernel
def _label_points(
    near: _Sites, count: int, points: Floats, own: Floats, s: int, r: float, work: Floats, out: Ints
) -> None:
    """The cluster of each point, all of whose neighbours are among the first ``count`` sites."""
    columns, heights, labels, weights = near
    distances, slopes = work[0], work[1]
    length, slope = distances.view(np.int64), slopes.view(np.int64)  # bits, as in _just_above
    radius = np.float64(r).view(np.int64)
    for k in range(len(points)):
        for j in span(0, count):
            distances[j] = (columns[0, j] - points[k, 0]) ** 2
        for c in range(1, len(columns)):
            x = points[k, c]
            for j in span(0, count):
                distances[j] += (columns[c, j] - x) ** 2
        here, touching = own[k], 0
        for j in span(0, count):
            touching += distances[j] == 0.0
            distances[j] = np.sqrt(distances[j])
            slopes[j] = (heights[j] - here) / distances[j]
        answer = UNDECIDED
        while not touching:
            best, label, rival, reach = 0, 0, 0, _FAR
            for j in span(0, count):
                best = max(best, slope[j])
            if best == 0:  # no way up: the nearest site wins, which this ranks first
                for j in span(0, count):
                    slopes[j] = 1 / min(distances[j], 1e300)
                continue
            for j in span(0, count):
                label |= labels[j] * (slope[j] == best)
            for j in span(0, count):
                rival = max(rival, slope[j] * (labels[j] != label))
            # The cluster wins if the nearest site that beats every rival is a neighbour.
            for j in span(0, count):
                reach = min(reach, length[j] | _FAR * (slope[j] <= rival + _CLEAR_BITS))
            if reach == _FAR:
                break
            nearer = clearly_nearer = 0
            for j in span(0, count):
                nearer += weights[j] * (length[j] < reach)
                clearly_nearer += weights[j] * (length[j] < reach - _CLEAR_BITS)
            if nearer < s or reach + _CLEAR_BITS < radius:
                answer = label
                break
            if clearly_nearer < s or reach < radius + _CLEAR_BITS:
                break
            for j in span(0, count):
                slope[j] *= length[j] < reach
        out[k] = answer


@kernel
def _label_tiles(
    sites: _Sites, points: Floats, own: Floats, tiles: Ints, s: int, r: float, out: Ints
) -> None:
    """``tiles`` holds rectangles as first row, row past the end, and the same for columns."""
    p, n = sites.columns.shape
    kept, counts = np.empty((_LEVELS, n + 1), np.int64), np.empty(_LEVELS, np.int64)
    near = _Sites(np.empty((p, n)), np.empty(n), np.empty(n, np.int64), np.empty(n, np.int64))
    work, corners = np.empty((2, n)), np.empty((2, p))
    for j in range(n):
        kept[0, j] = j
    counts[0] = n
    stack = []
    for tile in tiles:
        stack.append((tile[0], tile[1], tile[2], tile[3], 1))
    while len(stack) > 0:
        low, high, left, right, level = stack.pop()
        for c in range(p):
            corners[0, c], corners[1, c] = points[low, left, c], points[high - 1, right - 1, c]
        parents, mine = kept[level - 1, : counts[level - 1]], kept[level]
        count = counts[level] = _within_reach(sites.columns, corners, s, r, parents, mine, work)
        label, alike = sites.labels[mine[0]], 1
        while alike < count and sites.labels[mine[alike]] == label:
            alike += 1
        if alike == count:
            for row in span(low, high):
                for column in span(left, right):
                    out[row, column] = label
        elif (high - low) * (right - left) * (count - s) <= _HALVING_COST * count:
            for j in span(0, count):
                near.heights[j], near.labels[j] = sites.heights[mine[j]], sites.labels[mine[j]]
                near.weights[j] = sites.weights[mine[j]]
                for c in range(p):
                    near.columns[c, j] = sites.columns[c, mine[j]]
            for row in range(low, high):
                places, heights = points[row, left:right], own[row, left:right]
                _label_points(near, count, places, heights, s, r, work, out[row, left:right])
        elif high - low > right - left:
            stack.append((low, (low + high) // 2, left, right, level + 1))
            stack.append(((low + high) // 2, high, left, right, level + 1))
        else:
            stack.append((low, high, left, (left + right) // 2, level + 1))
            stack.append((low, high, (left + right) // 2, right, level + 1))


def clear_labels(
    distinct: Distinct, ascent: Ascent, points: Floats, heights: Floats, s: int, r: float
) -> Ints:
    """The cluster of each of a grid's (rows, columns, p) points, or ``UNDECIDED``."""
    rows, columns, p = points.shape
    sites = _Sites(distinct.space.columns, ascent.terrain.heights, ascent.labels, distinct.weights)
    tiles = np.array(
        [
            (low, min(rows, low + _TILE), left, min(columns, left + _TILE))
            for low in range(0, rows, _TILE)
            for left in range(0, columns, _TILE)
        ]
    )
    s, labels = min(s, int(distinct.weights.sum())), np.empty((rows, columns), np.int64)

    def label(part: tuple[int, int]) -> None:
        _label_tiles(sites, points, heights, tiles[slice(*part)], s, r, labels)

    size = THREADS * max(1, _STEPS_PER_BATCH // (_TILE**2 * len(sites.labels) * (p + 4)))
    for start, stop in batches(0, len(tiles), size, "Finding basins"):
        run_parts(label, split(start, stop))
    return labels

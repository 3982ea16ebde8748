"""The cluster that each point of a grid joins, found with no neighbour lists.

Rectangles are halved, each keeping the sites that any of its points could step to. One whose sites
all share a cluster is filled at once. Points whose fate hangs on a tie are left to the full rule.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, ZERO, Floats, Ints, kernel, span
from ldexplorer._base.pool import THREADS, run_parts, split
from ldexplorer._base.progress import batches
from ldexplorer._base.space import partition
from ldexplorer.engine._ascent import Ascent
from ldexplorer.engine._neighbours import Distinct

UNDECIDED = -1
_TILE = 64
_SMALLEST = 24  # points in a rectangle that is not halved again
_LEVELS = 16
_CLEAR = TIE_SQUARED**2  # values this far apart are no tie, however they were rounded
_STEPS_PER_BATCH = 250_000_000


class _Sites(NamedTuple):
    columns: Floats  # (p, sites)
    heights: Floats
    labels: Ints
    weights: Ints


@kernel
def _within_reach(
    columns: Floats, corners: Floats, s: int, r: float, kept: Ints, out: Ints, work: Floats
) -> int:
    """Those of ``kept`` that may be a neighbour of a point between two opposite corners."""
    count, distances, keys = len(kept), work[0], work[1]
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
        for j in span(0, count):
            keys[j] = distances[j]
        partition(keys, out, ZERO, count, s - 1)
        radius = np.sqrt(diagonal) / 2 * 1.000001 + 1e-14 * size  # with room for rounding
        limit = ((max(np.sqrt(keys[s - 1]) + radius, r) + radius) * _CLEAR) ** 2
    found = np.uint64(0)
    for j in span(0, count):
        out[found] = kept[j]
        found += np.uint64(distances[j] <= limit)
    return int(np.int64(found))


@kernel
def _label_points(
    near: _Sites, count: int, points: Floats, own: Floats, s: int, r: float, work: Floats, out: Ints
) -> None:
    """The cluster of each point, all of whose neighbours are among the first ``count`` sites."""
    columns, heights, labels, weights = near
    distances, slopes = work[0], work[1]
    for k in range(len(points)):
        for j in span(0, count):
            distances[j] = 0.0
        for c in range(len(columns)):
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
            best, label = 0.0, UNDECIDED
            for j in span(0, count):
                label = labels[j] if slopes[j] > best else label
                best = max(best, slopes[j])
            if label == UNDECIDED:  # no way up: the nearest site wins, which this ranks first
                for j in span(0, count):
                    slopes[j] = 1 / min(distances[j], 1e300)
                continue
            rival = 0.0
            for j in span(0, count):
                rival = max(rival, slopes[j] if labels[j] != label else 0.0)
            # The cluster wins if the nearest site that beats every rival is a neighbour.
            rival, reach = rival * _CLEAR, np.inf
            for j in span(0, count):
                reach = min(reach, distances[j] if slopes[j] > rival else np.inf)
            if reach == np.inf:
                break
            nearer = clearly_nearer = 0
            for j in span(0, count):
                nearer += weights[j] * (distances[j] < reach)
                clearly_nearer += weights[j] * (distances[j] * _CLEAR < reach)
            if nearer < s or reach * _CLEAR < r:
                answer = label
                break
            if clearly_nearer < s or reach < r * _CLEAR:
                break
            for j in span(0, count):
                slopes[j] = slopes[j] if distances[j] < reach else 0.0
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
        elif (high - low) * (right - left) <= _SMALLEST:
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

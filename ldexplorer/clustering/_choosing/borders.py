"""Kernels that sum over the clusters of many groupings, and over the borders between them.

``clusters`` has a row for each grouping, and no two groupings share a cluster's number.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel, reordering_kernel, span

BINS_PER_UNIT, BINS = 30, 61  # the histogram of `between_centres` runs from -0.5 to 1.5


class Members(NamedTuple):
    """Cluster k holds ``rows[firsts[k]:firsts[k + 1]]``."""

    rows: Ints
    firsts: Ints


@kernel
def flows(clusters: Ints, starts: Ints, ends: Ints, weights: Floats, out: Floats) -> None:
    """Add the weight of each link between two clusters to their cell of ``out``."""
    for grouping in range(len(clusters)):
        for link in span(0, len(weights)):
            here = clusters[grouping, np.uint64(starts[link])]
            there = clusters[grouping, np.uint64(ends[link])]
            if here != there:
                out[here, there] += weights[link]
                out[there, here] += weights[link]


@kernel
def passes_to_rivals(
    clusters: Ints, starts: Ints, ends: Ints, rivals: Ints, heights: Floats, out: Floats
) -> None:
    """For each column of ``heights``, the highest link from each cluster to its rival."""
    for grouping in range(len(clusters)):
        for link in span(0, len(starts)):
            a, b = np.uint64(starts[link]), np.uint64(ends[link])
            here, there = clusters[grouping, a], clusters[grouping, b]
            for _ in range(2 if here != there else 0):
                for column in range(heights.shape[1] if rivals[here] == there else 0):
                    lower = min(heights[a, column], heights[b, column])
                    out[here, column] = max(out[here, column], lower)
                here, there = there, here


@reordering_kernel
def moments(members: Members, points: Floats, centres: Floats, scatters: Floats) -> None:
    """Each cluster's mean, and its sums of squares and products about that."""
    rows, firsts = members
    offsets = np.empty((points.shape[1], len(points)))
    for cluster in range(len(centres)):
        first, size = np.uint64(firsts[cluster]), firsts[cluster + 1] - firsts[cluster]
        for at in span(0, size):
            for a in span(0, len(offsets)):
                offsets[a, at] = points[np.uint64(rows[first + at]), a]
        for a in range(len(offsets)):
            total = 0.0
            for at in span(0, size):
                total += offsets[a, at]
            centres[cluster, a] = mean = total / size
            for at in span(0, size):
                offsets[a, at] -= mean
            for b in range(a + 1):
                total = 0.0
                for at in span(0, size):
                    total += offsets[a, at] * offsets[b, at]
                scatters[cluster, a, b] = scatters[cluster, b, a] = total


@reordering_kernel
def between_centres(
    members: Members, rivals: Ints, points: Floats, lines: Floats, out: Floats
) -> None:
    """Histograms of each cluster and its rival along a line, on which their centres are 0 and 1.

    A line is a direction followed by an offset. A row is shared between the two nearest bins.
    """
    rows, firsts = members
    for cluster in range(len(rivals)):
        for side in (cluster, rivals[cluster]):
            for at in span(firsts[side], firsts[side + 1]):
                along = lines[cluster, -1]
                for column in span(0, points.shape[1]):
                    along += points[np.uint64(rows[at]), column] * lines[cluster, column]
                place = (along + 0.5) * BINS_PER_UNIT
                if 0 <= place < BINS - 1:
                    below = int(place)
                    out[cluster, below] += 1 - (place - below)
                    out[cluster, below + 1] += place - below


@kernel
def shared_pairs(groupings: Ints, table: Ints, out: Floats) -> None:
    """Fill the lower triangle with the pairs of rows that two groupings both put together.

    Each grouping numbers its clusters from 0. ``table`` is zeros, with a cell for each two.
    """
    for a in range(len(groupings)):
        for b in range(a + 1):
            first, second, pairs = groupings[a], groupings[b], 0
            for row in span(0, len(first)):
                i, j = np.uint64(first[row]), np.uint64(second[row])
                pairs += table[i, j]
                table[i, j] += 1
            for row in span(0, len(first)):
                table[np.uint64(first[row]), np.uint64(second[row])] = 0
            out[a, b] = pairs

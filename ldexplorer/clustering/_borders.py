"""Kernels that sum over the clusters of a grouping, and over the borders between them."""

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel, span

BINS_PER_UNIT, BINS = 30, 61  # the histogram of `between_centres` runs from -0.5 to 1.5


@kernel
def flows(labels: Ints, starts: Ints, ends: Ints, weights: Floats, out: Floats) -> None:
    """Add the weight of each link to ``out[cluster of its start, cluster of its end]``."""
    for link in span(0, len(weights)):
        out[labels[starts[link]], labels[ends[link]]] += weights[link]


@kernel
def peaks_and_passes(
    labels: Ints, starts: Ints, ends: Ints, heights: Floats, peaks: Floats, passes: Floats
) -> None:
    """For each column of ``heights``: each cluster's highest row, and highest link to another."""
    for row in range(len(labels)):
        for column in range(heights.shape[1]):
            peaks[labels[row], column] = max(peaks[labels[row], column], heights[row, column])
    for link in span(0, len(starts)):
        here, there = labels[starts[link]], labels[ends[link]]
        if here != there:
            for column in range(heights.shape[1]):
                lower = min(heights[starts[link], column], heights[ends[link], column])
                passes[here, there, column] = max(passes[here, there, column], lower)


@kernel
def moments(labels: Ints, points: Floats, sums: Floats, products: Floats) -> None:
    """Add each row, and its outer product with itself, to its cluster's."""
    for row in range(len(labels)):
        point = points[row]
        for a in range(len(point)):
            sums[labels[row], a] += point[a]
            target = products[labels[row], a]
            for b in span(0, len(point)):
                target[b] += point[a] * point[b]


@kernel
def between_centres(
    by_cluster: Ints, firsts: Ints, rivals: Ints, points: Floats, lines: Floats, out: Floats
) -> None:
    """Histograms of each cluster and its rival along a line, on which their centres are 0 and 1.

    A line is a direction followed by an offset. A row is shared between the two nearest bins.
    """
    for cluster in range(len(rivals)):
        for side in (cluster, rivals[cluster]):
            for at in span(firsts[side], firsts[side + 1]):
                along = lines[cluster, -1]
                for column in span(0, points.shape[1]):
                    along += points[by_cluster[at], column] * lines[cluster, column]
                place = (along + 0.5) * BINS_PER_UNIT
                if 0 <= place < BINS - 1:
                    out[cluster, int(place)] += 1 - place % 1
                    out[cluster, int(place) + 1] += place % 1


@kernel
def shared_pairs(groupings: Ints, table: Ints, out: Floats) -> None:
    """Fill the lower triangle with the pairs of rows that two groupings both put together.

    ``table`` is zeros, with a cell for each pair of clusters.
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

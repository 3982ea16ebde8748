"""Lens depth at new points, by the sweep that counts it at the sample's own.

The points are a block of 512 bits. Each row's bitset holds those that are within reach of it, and
grows as the pairs lengthen, so a pair's lens is again the intersection of two bitsets.
"""

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints, kernel
from ldexplorer._base.lanes import ADDED, WORDS, intersect
from ldexplorer._base.pairs import unpack
from ldexplorer._base.ruler import Ruler
from ldexplorer._base.sorting import sort_runs
from ldexplorer.depths._sweep import (
    BLOCK,
    add_batch,
    add_weighted,
    aligned_zeros,
    new_tally,
    read_tally,
)


@kernel
def _sweep_past(
    squared: Floats,
    ends: Ints,
    arrivals: Floats,
    places: Ints,
    bits: Ints,
    tally: Ints,
    weights: Ints | None,
    counts: Ints,
) -> None:
    """Bit ``places[j]`` is set once lenses reach a squared distance of ``arrivals[j]``."""
    arrived, spare = np.uint64(0), len(bits) - WORDS
    for first in range(0, len(ends), ADDED):
        used = min(ADDED, len(ends) - first)
        for slot in range(used):
            pair = np.uint64(first + slot)
            while arrivals[arrived] <= squared[pair] * TIE_SQUARED:
                bits[np.uint64(places[arrived] >> 6)] |= 1 << (places[arrived] & 63)
                arrived += np.uint64(1)
            a, b = unpack(ends[pair])
            intersect(bits, a * WORDS, b * WORDS, tally, slot * WORDS)
            if weights is not None:
                add_weighted(tally, slot, weights[a] * weights[b])
        if weights is None:
            for slot in range(used, ADDED):  # a spare row, which nothing is near, fills the batch
                intersect(bits, spare, spare, tally, slot * WORDS)
            add_batch(tally, first // ADDED)
    read_tally(tally, counts)


def count_in_lenses(
    ruler: Ruler, points: Floats, squared: Floats, ends: Ints, weights: Ints | None
) -> Ints:
    """For each of up to ``BLOCK`` points, how many lenses of these sorted pairs hold it."""
    reach = squared[-1] * TIE_SQUARED if len(squared) else 0.0
    size = BLOCK if 2 * ruler.block_size > BLOCK else ruler.block_size
    arrivals, places = [], []
    for start in range(0, len(points), size):
        near = ruler.within(points[start : start + size], reach)
        arrivals.append(near.squared)
        places.append(near.rows * BLOCK + near.points + start)
    # The last arrival never comes, which ends the list.
    arriving, at = np.concatenate([*arrivals, [np.nan]]), np.concatenate([*places, [0]])
    sort_runs(arriving, at, np.array([0, len(at) - 1]), np.arange(1))
    bits, counts = aligned_zeros((len(ruler) + 1) * WORDS), np.zeros(len(points), np.int64)
    _sweep_past(squared, ends, arriving, at, bits, new_tally(len(ends)), weights, counts)
    return counts

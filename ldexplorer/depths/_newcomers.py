"""Lens depth at new points, by the sweep that counts it at the sample's own.

The points are a block of 512 bits. Each row's bitset holds those that are within reach of it, and
grows as the pairs lengthen, so a pair's lens is again the intersection of two bitsets.
"""

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, ZERO, Floats, Ints, kernel
from ldexplorer._base.lanes import ADDED, WORDS, equal_to, intersect
from ldexplorer._base.ruler import Ruler
from ldexplorer._base.sorting import sort_by_key, sort_space
from ldexplorer.depths._sweep import BLOCK
from ldexplorer.depths._tally import (
    DIGITS,
    add_batch,
    add_weighted,
    aligned_zeros,
    carry,
    new_tally,
)


@kernel
def _sweep_past(
    squared: Floats,
    reaches: Floats,
    ends: np.ndarray,
    arrivals: Floats,
    places: Ints,
    bits: Ints,
    tally: Ints,
    weights: Ints | None,
    weighted: Ints,
) -> None:
    """Bit ``places[j]`` is set once lenses reach a squared distance of ``arrivals[j]``.

    Pairs go ``ADDED`` at a time. Their order matters only where a bit of one of their own rows is
    set meanwhile, which is rare.
    """
    sort_by_key(arrivals.view(np.int64), places, ZERO, len(places) - 1, sort_space(len(places)))
    arrived = overflows = ZERO
    for batch in range(len(reaches)):
        first, reach = batch * ADDED, reaches[batch]
        for slot in range(ADDED):
            a, b = ends[np.uint64(2 * (first + slot))], ends[np.uint64(2 * (first + slot) + 1)]
            intersect(bits, np.int64(a) * WORDS, np.int64(b) * WORDS, tally, slot * WORDS)
        while arrivals[np.uint64(arrived)] <= reach:
            place = places[np.uint64(arrived)]
            bits[np.uint64(place >> 6)] |= 1 << (place & 63)
            touched = equal_to(ends, 2 * first, place // BLOCK)
            for end in range(2 * ADDED if touched else 0):
                pair, word = first + end // 2, place >> 6 & WORDS - 1
                if touched >> end & 1 and arrivals[arrived] <= squared[pair] * TIE_SQUARED:
                    other = np.int64(ends[2 * first + (end ^ 1)])
                    tally[end // 2 * WORDS + word] |= bits[other * WORDS + word] & 1 << (place & 63)
            arrived += 1
        if weights is None:
            overflows = add_batch(tally, overflows)
        else:
            for slot in range(ADDED):
                a, b = ends[2 * (first + slot)], ends[2 * (first + slot) + 1]
                add_weighted(tally, slot, weights[a] * weights[b], weighted)
    carry(tally, overflows)


class Newcomers:
    """Counts in the lenses of these sorted pairs. Any number of threads may use it."""

    def __init__(self, ruler: Ruler, squared: Floats, ends: Ints, weights: Ints | None) -> None:
        self._ruler, self._weights, n = ruler, weights, len(ruler)
        self._squared = squared
        lasts = np.arange(ADDED - 1, len(ends) + ADDED - 1, ADDED).clip(max=len(ends) - 1)
        self._reaches = squared[lasts] * TIE_SQUARED
        # A spare row, which nothing is near, fills up the last batch.
        self._ends = np.full(2 * ADDED * len(lasts), n, np.uint16 if n < 2**16 else np.uint32)
        self._ends[: 2 * len(ends)] = ends.view(np.uint32)

    def count(self, points: Floats) -> Ints:
        """For each of up to ``BLOCK`` points, how many lenses hold it."""
        ruler, reach = self._ruler, self._reaches.max(initial=0.0)
        size = BLOCK if 2 * ruler.block_size > BLOCK else ruler.block_size
        arrivals, places = [], []
        for start in range(0, len(points), size):
            near = ruler.within(points[start : start + size], reach)
            arrivals.append(near.squared)
            places.append(near.rows * BLOCK + near.points + start)
        arrivals.append(np.full(1, np.nan))  # it never comes, which ends the list
        places.append(np.zeros(1, np.int64))
        bits, tally = aligned_zeros((len(ruler) + 1) * WORDS), new_tally(len(self._squared))
        pairs = (self._squared, self._reaches, self._ends)
        weighted, arriving = np.zeros(BLOCK, np.int64), np.concatenate(arrivals)
        _sweep_past(*pairs, arriving, np.concatenate(places), bits, tally, self._weights, weighted)
        if self._weights is not None:
            return weighted[: len(points)]
        by_digit = np.unpackbits(tally[DIGITS:].view(np.uint8), bitorder="little").reshape(
            -1, BLOCK
        )
        return (1 << np.arange(len(by_digit))) @ by_digit[:, : len(points)]

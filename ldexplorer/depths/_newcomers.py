"""Lens depth at new points, by the sweep that counts it at the sample's own.

The points are a block of 512 bits. Each row's bitset holds those that are within reach of it, and
grows as the pairs lengthen, so a pair's lens is again the intersection of two bitsets.
"""

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, ZERO, Floats, Ints, kernel, span
from ldexplorer._base.lanes import ADDED, ADDED_LOG, WORDS, add_bits, intersect
from ldexplorer._base.pairs import unpack
from ldexplorer._base.ruler import Ruler
from ldexplorer._base.sorting import sort_by_key, sort_space
from ldexplorer.depths._sweep import BLOCK, aligned_zeros


@kernel
def _sweep_past(
    squared: Floats, ends: Ints, arrivals: Floats, places: Ints, bits: Ints, counters: Ints
) -> None:
    """Bit ``places[j]`` is set once lenses reach a squared distance of ``arrivals[j]``."""
    sort_by_key(arrivals.view(np.int64), places, ZERO, len(places), sort_space(len(places)))
    digits, arrived, slot = len(counters) // WORDS - ADDED, 0, 0
    for k in span(0, len(ends)):
        reach = squared[k] * TIE_SQUARED
        while arrived < len(places) and arrivals[np.uint64(arrived)] <= reach:
            place = places[np.uint64(arrived)]
            bits[np.uint64(place >> 6)] |= 1 << (place & 63)
            arrived += 1
        a, b = unpack(ends[k])
        intersect(bits, a * WORDS, b * WORDS, counters, slot * WORDS)
        slot = (slot + 1) % ADDED
        if slot == 0:
            add_bits(counters, ADDED * WORDS, digits)
    for word in span(slot * WORDS, ADDED * WORDS):
        counters[word] = 0
    add_bits(counters, ADDED * WORDS, digits)


def count_newcomers(ruler: Ruler, squared: Floats, ends: Ints, points: Floats) -> Ints:
    """For each of up to ``BLOCK`` points, how many lenses of these sorted pairs hold it."""
    reach, arrivals, places = squared[-1] * TIE_SQUARED if len(ends) else 0.0, [], []
    size = BLOCK if 2 * ruler.block_size > BLOCK else ruler.block_size
    for start in range(0, len(points), size):
        near = ruler.within(points[start : start + size], reach)
        arrivals.append(near.squared)
        places.append(near.rows * BLOCK + near.points + start)
    digits = max(ADDED_LOG, len(ends).bit_length())
    bits, counters = aligned_zeros(len(ruler) * WORDS), aligned_zeros((ADDED + digits) * WORDS)
    _sweep_past(squared, ends, np.concatenate(arrivals), np.concatenate(places), bits, counters)
    by_digit = np.unpackbits(counters[ADDED * WORDS :].view(np.uint8), bitorder="little")
    return (1 << np.arange(digits)) @ by_digit.reshape(digits, BLOCK)[:, : len(points)]

"""Counting, for each of 512 points, the bitsets that hold it.

A tally is one array of vectors: ``ADDED`` bitsets to add, as many overflows of the low digits, and
then the digits. The high digits are touched only when the overflows are full.
"""

import numpy as np

from ldexplorer._base.jit import ZERO, Ints, inner_kernel, span
from ldexplorer._base.lanes import ADDED, ADDED_LOG, WORDS, add_bits, lowest_bit

OVERFLOWS, DIGITS = ADDED * WORDS, 2 * ADDED * WORDS


def aligned_zeros(size: int) -> Ints:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + WORDS, np.int64)
    skip = -(spare.ctypes.data // 8) % WORDS
    return spare[skip : skip + size]


def new_tally(most: int) -> Ints:
    return aligned_zeros(DIGITS + max(2 * ADDED_LOG, most.bit_length()) * WORDS)


@inner_kernel
def add_batch(tally: Ints, overflows: int) -> int:
    """Add the ``ADDED`` bitsets to the digits, and give the new number of overflows."""
    add_bits(tally, 0, DIGITS, ADDED_LOG, OVERFLOWS + overflows * WORDS)
    overflows = (overflows + 1) % ADDED
    if overflows == 0:
        carry(tally, ADDED + ZERO)
    return overflows


@inner_kernel
def add_weighted(tally: Ints, slot: int, weight: int, counts: Ints) -> None:
    """Digits cannot take a weight, so add it to the count of each point in one bitset."""
    for word in range(WORDS):
        bits = tally[np.uint64(slot * WORDS + word)]
        while bits:
            counts[np.uint64(word * 64 + lowest_bit(bits))] += weight
            bits &= bits - 1


@inner_kernel
def carry(tally: Ints, overflows: int) -> None:
    """Add this many overflows to the high digits."""
    for word in span(OVERFLOWS + overflows * WORDS, DIGITS):
        tally[word] = 0
    high = DIGITS + ADDED_LOG * WORDS
    add_bits(tally, OVERFLOWS, high, (len(tally) - high) // WORDS, OVERFLOWS)

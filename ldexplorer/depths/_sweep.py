"""Lens depth as triangle counting.

Pairs arrive shortest first, and each point keeps a bitset of those joined to it so far. When
(a, b) arrives, its lens holds exactly the points in both bitsets. These intersections are summed
512 points at a time in bit-sliced counters. Rows are in spatial order, so a lens touches few
blocks of 512, and a mask per point skips the rest.
"""

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints, kernel, span
from ldexplorer._base.pairs import Pairs, unpack
from ldexplorer.depths._lanes import WORDS, add_bits, intersect, lowest_bit

BLOCK = 64 * WORDS
# A block's counter: vectors waiting to be added, a zero vector, then one vector per binary digit.
_WAITING_LOG = 4
_WAITING = 1 << _WAITING_LOG
_ZERO = _WAITING * WORDS
_DIGITS = _ZERO + WORDS


@kernel
def _toggle(bits: Ints, masks: Ints, ends: Ints, start: int, stop: int, group: int) -> None:
    """Join the pairs ``start:stop``, or part them again. Masks only ever grow."""
    width = len(bits) // len(masks)
    for k in span(start, stop):
        a, b = unpack(ends[k])
        bits[np.uint64(a * width + (b >> 6))] ^= 1 << (b & 63)
        bits[np.uint64(b * width + (a >> 6))] ^= 1 << (a & 63)
        masks[np.uint64(a)] |= 1 << (b // BLOCK >> group)
        masks[np.uint64(b)] |= 1 << (a // BLOCK >> group)


@kernel
def _absorb(counters: Ints, base: int, digits: int) -> None:
    """Add a block's waiting vectors into its digits with a tree of carry-save adders."""
    for digit in range(_WAITING_LOG):
        for k in range(_WAITING >> (digit + 1)):
            first = base + 2 * k * WORDS
            total = base + _DIGITS + digit * WORDS
            add_bits(counters, total, first, first + WORDS, base + k * WORDS)
    for digit in range(_WAITING_LOG, digits):
        add_bits(counters, base + _DIGITS + digit * WORDS, base, base + _ZERO, base)


@kernel
def _sweep(
    bits: Ints,
    masks: Ints,
    group: int,
    joined: int,
    squared: Floats,
    ends: Ints,
    start: int,
    stop: int,
    counters: Ints,
    digits: int,
    counts: Ints,
) -> int:
    """Add the lenses of pairs ``start:stop`` to ``counts``; return how many pairs are joined."""
    width = len(bits) // len(masks)
    blocks = width // WORDS
    stride = _DIGITS + digits * WORDS
    waiting = np.zeros(blocks, np.int64)
    for k in span(start, stop):
        limit = squared[k] * TIE_SQUARED
        while joined < len(ends) and squared[np.uint64(joined)] <= limit:
            _toggle(bits, masks, ends, joined, joined + 1, group)
            joined += 1
        a, b = unpack(ends[k])
        shared = masks[np.uint64(a)] & masks[np.uint64(b)]
        while shared:
            first = lowest_bit(shared) << group
            shared &= shared - 1
            for block in range(first, min(blocks, first + (1 << group))):
                slot = waiting[np.uint64(block)]
                word, base = block * WORDS, block * stride
                intersect(bits, a * width + word, b * width + word, counters, base + slot * WORDS)
                waiting[np.uint64(block)] = (slot + 1) % _WAITING
                if slot + 1 == _WAITING:
                    _absorb(counters, base, digits)
    for block in range(blocks):
        base = block * stride
        for k in span(base + waiting[block] * WORDS, base + _ZERO):
            counters[k] = 0
        _absorb(counters, base, digits)
        for digit in range(digits):
            for word in range(WORDS):
                value = counters[base + _DIGITS + digit * WORDS + word]
                first = block * BLOCK + word * 64
                if value:
                    for row in span(first, min(first + 64, len(counts))):
                        counts[row] += ((value >> (np.int64(row) - first)) & 1) << digit
    return joined


def _aligned_zeros(size: int) -> Ints:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + WORDS, np.int64)
    skip = -(spare.ctypes.data // 8) % WORDS
    return spare[skip : skip + size]


def cursor_bytes(n: int) -> int:
    return n * -(-n // BLOCK) * BLOCK // 8


class Cursor:
    """The bitsets at one place in the list of pairs. It moves either way; one thread at a time."""

    def __init__(self, n: int) -> None:
        self._n, self._blocks = n, -(-n // BLOCK)
        self._group = max(0, (self._blocks - 1).bit_length() - 6)  # log2 of blocks per mask bit
        self._bits = _aligned_zeros(n * self._blocks * WORDS)
        self._restart()

    def _restart(self) -> None:
        rows = np.arange(self._n)
        self._bits.fill(0)
        self._bits[rows * self._blocks * WORDS + (rows >> 6)] = 1 << (rows & 63)
        self._masks = 1 << (rows // BLOCK >> self._group)
        self.joined = 0

    def moves_to(self, position: int) -> int:
        """How many pairs must be joined or parted to get to ``position``."""
        return min(abs(position - self.joined), position + cursor_bytes(self._n) // 32)

    def count(self, pairs: Pairs, start: int, stop: int) -> Ints:
        """For each point, how many lenses of the pairs ``start:stop`` hold it."""
        position = int(np.searchsorted(pairs.squared, pairs.squared[start] * TIE_SQUARED, "right"))
        if self.moves_to(position) < abs(position - self.joined):
            self._restart()
        state = (self._bits, self._masks)
        first, last = sorted((self.joined, position))
        _toggle(*state, pairs.ends, first, last, self._group)
        digits = max(_WAITING_LOG, (stop - start).bit_length())
        counters = _aligned_zeros(self._blocks * (_DIGITS + digits * WORDS))
        counts = np.zeros(self._n, np.int64)
        self.joined = _sweep(
            *state, self._group, position, *pairs[:2], start, stop, counters, digits, counts
        )
        return counts

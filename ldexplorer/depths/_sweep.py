"""Lens depth as triangle counting.

Pairs arrive shortest first, and each point keeps a bitset of those joined to it so far. When
(a, b) arrives, its lens holds a, b and exactly the points in both bitsets. These intersections are
summed a block of 512 points at a time, in bit-sliced counters. Rows are in spatial order, so a lens
touches few blocks, and a mask per point skips the rest. Each block takes a long run of pairs in its
turn, so its bits stay in the processor's cache and threads share nothing.

A block's counters are one array, its tally. It holds ``ADDED`` bitsets that are about to be added,
as many overflows of the low digits, a plain count for each point, and then the digits. The high
digits are touched only when the overflows are full, and the plain counts only by weighted pairs.

New points are counted by the same sweep, 512 at a time. Each row's bitset then holds those of them
that are within reach of it, and grows as the pairs lengthen.
"""

from collections.abc import Iterator
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, ZERO, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.lanes import (
    ADDED,
    ADDED_LOG,
    LANES,
    WORDS,
    add_bits,
    intersect,
    lowest_bit,
    sharing_bits,
)
from ldexplorer._base.pairs import Pairs, unpack
from ldexplorer._base.pool import THREADS, run_parts
from ldexplorer._base.ruler import Ruler
from ldexplorer._base.sorting import sort_runs
from ldexplorer.depths._weights import weight_of

BLOCK = 64 * WORDS
RUN = 1 << 18  # pairs that a block takes in one turn

_BLOCK_LOG = 9
_PIECE = 64 * LANES  # of a run, whose entries for one block are listed at once
_LEAST_SHARED = 50_000  # pairs times blocks
_ONLY_JOINS = -1 << 63  # marks a pair that is joined ahead of its turn, because it ties
# Where the parts of a tally start.
_OVERFLOWS, _PLAIN = ADDED * WORDS, 2 * ADDED * WORDS
_DIGITS = _PLAIN + BLOCK


class _Run(NamedTuple):
    """Pairs in the order in which they are joined and counted, in stretches of whole words."""

    entries: Ints
    touching: np.ndarray  # (groups of blocks, words): a bit for each entry that may touch the group
    stops: Ints  # the entry at which each stretch ends
    counts: Ints  # (stretches, n): the lenses up to there


def _aligned_zeros(size: int) -> Ints:
    """Zeros that start on a cache line, so that no vector straddles two."""
    spare = np.zeros(size + WORDS, np.int64)
    skip = -(spare.ctypes.data // 8) % WORDS
    return spare[skip : skip + size]


def _new_tally(most: int) -> Ints:
    return _aligned_zeros(_DIGITS + max(2 * ADDED_LOG, most.bit_length()) * WORDS)


@inner_kernel
def _carry(tally: Ints) -> None:
    """Move the overflows into the high digits."""
    high = _DIGITS + ADDED_LOG * WORDS
    add_bits(tally, _OVERFLOWS, high, (len(tally) - high) // WORDS, _OVERFLOWS)
    for word in span(_OVERFLOWS + ZERO, _PLAIN + ZERO):
        tally[word] = 0


@inner_kernel
def _add_batch(tally: Ints, batch: int) -> None:
    """Add the ``ADDED`` bitsets to the digits. ``batch`` counts the calls since a reading."""
    add_bits(tally, 0, _DIGITS, ADDED_LOG, _OVERFLOWS + batch % ADDED * WORDS)
    if batch % ADDED == ADDED - 1:
        _carry(tally)


@inner_kernel
def _add_weighted(tally: Ints, slot: int, weight: int) -> None:
    """Digits cannot take a weight, so add it to the plain count of each point in one bitset."""
    for word in range(WORDS):
        bits = tally[np.uint64(slot * WORDS + word)]
        while bits:
            tally[np.uint64(_PLAIN + word * 64 + lowest_bit(bits))] += weight
            bits &= bits - 1


@inner_kernel
def _read_tally(tally: Ints, counts: Ints) -> None:
    """Add the tally to the ``counts`` of the block's points."""
    _carry(tally)
    for point in span(0, len(counts)):
        counts[point] += tally[np.uint64(_PLAIN) + point]
    for word in range(len(tally) - _DIGITS):
        value, first = tally[_DIGITS + word], word % WORDS * 64
        for point in span(first, min(first + 64, len(counts)) if value else first):
            counts[point] += (value >> (np.int64(point) - first) & 1) << word // WORDS


@inner_kernel
def _join(bits: Ints, start: int, other: int, here: bool) -> None:
    bits[np.uint64(start + (other >> 6 & WORDS - 1))] |= here << (other & 63)


@kernel
def _toggle(bits: Ints, masks: Ints, group: int, ends: Ints, start: int, stop: int) -> None:
    """Join the pairs ``start:stop``, or part them again. Masks only ever grow."""
    for k in span(start, stop):
        a, b = unpack(ends[k])
        for _ in range(2):
            word = ((b >> _BLOCK_LOG) * len(masks) + a) * WORDS + (b >> 6 & WORDS - 1)
            bits[np.uint64(word)] ^= 1 << (b & 63)
            masks[np.uint64(a)] |= 1 << (b >> _BLOCK_LOG >> group)
            a, b = b, a


@kernel
def _plan(
    masks: Ints,
    group: int,
    joined: int,
    squared: Floats,
    ends: Ints,
    k: int,
    step: int,
    run: _Run,
    weights: Ints | None,
    touched: Ints,
) -> int:
    """Fill a run with stretches of ``step`` pairs from pair k, and count each pair's own ends."""
    entries, touching, stops, counts = run
    size = 0
    for stretch in range(len(stops)):
        stop = k + step
        for row in span(0, counts.shape[1] if stretch else 0):
            counts[stretch, row] = counts[stretch - 1, row]
        while k < stop:
            lane = 0
            while k < stop and lane < LANES:
                # Later pairs that tie with pair k are joined first. Joining twice does no harm.
                following = max(joined, k + 1)
                limit = squared[np.uint64(k)] * TIE_SQUARED
                tied = following < len(ends) and squared[np.uint64(following)] <= limit
                pair = ends[np.uint64(following if tied else k)]
                a, b = unpack(pair)
                weight = weight_of(weights, a) * weight_of(weights, b) * (not tied)
                counts[stretch, np.uint64(a)] += weight
                counts[stretch, np.uint64(b)] += weight
                k, joined = (k, following + 1) if tied else (k + 1, following)
                to_a = masks[np.uint64(a)] | 1 << (b >> _BLOCK_LOG >> group)
                to_b = masks[np.uint64(b)] | 1 << (a >> _BLOCK_LOG >> group)
                masks[np.uint64(a)], masks[np.uint64(b)] = to_a, to_b
                entries[np.uint64(size + lane)] = pair | _ONLY_JOINS if tied else pair
                touched[np.uint64(lane)] = to_a & to_b
                lane += 1
            for bit in range(len(touching)):
                touching[bit, size // LANES] = sharing_bits(touched, 0, 1 << bit) & ~(-1 << lane)
            size += LANES
        stops[stretch] = size
    return joined


@kernel
def _sweep(
    bits: Ints, group: int, run: _Run, block: int, tally: Ints, own: Ints, weights: Ints | None
) -> None:
    """In one block, count each entry's lens and then join its pair."""
    entries, touching, stops, counts = run
    n = counts.shape[1]
    base, start = block * (n + 1) * WORDS, 0
    for word in span(0, len(tally)):
        tally[word] = 0
    for stretch in range(len(stops)):
        batch = ZERO
        while start < stops[stretch]:
            used, stop = 0, min(stops[stretch], start + _PIECE)
            for first in range(start, stop, LANES):
                mine = np.int64(touching[block >> group, np.uint64(first // LANES)])
                while mine:
                    own[np.uint64(used)] = entries[np.uint64(first + lowest_bit(mine))]
                    mine &= mine - 1
                    used += 1
            for spare in span(used, used + ADDED):
                own[spare] = n << 32 | n
            for first in range(0, used, ADDED):
                for slot in range(ADDED):
                    entry = own[np.uint64(first + slot)]
                    a, b = unpack(entry & ~_ONLY_JOINS)
                    at_a, at_b = base + a * WORDS, base + b * WORDS
                    counted = at_a if entry >= 0 else base + n * WORDS
                    intersect(bits, counted, at_b, tally, slot * WORDS)
                    _join(bits, at_a, b, b >> _BLOCK_LOG == block)
                    _join(bits, at_b, a, a >> _BLOCK_LOG == block)
                    if weights is not None:
                        _add_weighted(tally, slot, weights[a] * weights[b])
                if weights is None:
                    _add_batch(tally, batch)
                    batch += 1
            start = stop
        _read_tally(tally, counts[stretch, block * BLOCK : (block + 1) * BLOCK])


def cursor_bytes(n: int) -> int:
    return n * -(-n // BLOCK) * BLOCK // 8


class Cursor:
    """The bitsets at one place in the list of pairs. It moves either way; one caller at a time."""

    def __init__(self, n: int, weights: Ints | None) -> None:
        self._n, self._blocks, self._weights = n, -(-n // BLOCK), weights
        self._group = max(0, (self._blocks - 1).bit_length() - 6)  # log2 of blocks per mask bit
        self._restart()

    def _restart(self) -> None:
        # By block, then row. The last row is joined to no other, and fills idle places.
        self._bits = _aligned_zeros(self._blocks * (self._n + 1) * WORDS)
        self._masks = 1 << (np.arange(self._n + 1) // BLOCK >> self._group)
        self.joined = 0

    def moves_to(self, position: int) -> int:
        """How many pairs must be joined or parted to get to ``position``."""
        return min(abs(position - self.joined), position + cursor_bytes(self._n) // 32)

    def count(self, pairs: Pairs, start: int, step: int, steps: int = 1) -> Ints:
        """Row j: for each point, the lenses that hold it in j + 1 steps from ``start``."""
        position = _past_ties(pairs, start)
        if self.moves_to(position) < abs(position - self.joined):
            self._restart()
        _toggle(self._bits, self._masks, self._group, pairs.ends, *sorted((self.joined, position)))
        self.joined = position
        counts, size = np.zeros((steps, self._n), np.int64), max(1, RUN // step)

        def plan(first: int) -> _Run:
            return self._planned(pairs, start + first * step, step, counts[first : first + size])

        def sweep(run: _Run, blocks: Iterator[int]) -> None:
            tally, own = _new_tally(min(size, steps) * step), np.empty(_PIECE + ADDED, np.int64)
            for block in blocks:  # the threads share this iterator
                _sweep(self._bits, self._group, run, block, tally, own, self._weights)

        run = plan(0)
        for first in range(0, steps, size):
            threads = THREADS if len(run.entries) * self._blocks > _LEAST_SHARED else 1
            jobs: list[Any] = [partial(sweep, run, iter(range(self._blocks)))] * threads
            if first + size < steps:  # the next run is planned while this one is swept
                jobs.insert(0, partial(plan, first + size))
            run = run_parts(call, jobs)[0]
            if first:
                counts[first : first + size] += counts[first - 1]
        return counts

    def _planned(self, pairs: Pairs, start: int, step: int, counts: Ints) -> _Run:
        size, stops = step * len(counts), np.empty(len(counts), np.int64)
        ahead = _past_ties(pairs, start + size - 1) - self.joined
        words = (size + ahead) // LANES + len(counts) + 1
        touching = np.empty((((self._blocks - 1) >> self._group) + 1, words), np.uint32)
        run = _Run(np.empty(words * LANES, np.int64), touching, stops, counts)
        state, touched = (self._masks, self._group, self.joined), np.empty(LANES, np.int64)
        self.joined = _plan(*state, *pairs[:2], start, step, run, self._weights, touched)
        return run


def _past_ties(pairs: Pairs, k: int) -> int:
    return int(pairs.squared.searchsorted(pairs.squared[k] * TIE_SQUARED, "right"))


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
                _add_weighted(tally, slot, weights[a] * weights[b])
        if weights is None:
            for slot in range(used, ADDED):  # a spare row, which nothing is near, fills the batch
                intersect(bits, spare, spare, tally, slot * WORDS)
            _add_batch(tally, first // ADDED)
    _read_tally(tally, counts)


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
    bits, counts = _aligned_zeros((len(ruler) + 1) * WORDS), np.zeros(len(points), np.int64)
    _sweep_past(squared, ends, arriving, at, bits, _new_tally(len(ends)), weights, counts)
    return counts

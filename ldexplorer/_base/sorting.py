"""Radix sort for squared distances, whose bit patterns order as integers."""

import numpy as np

from ldexplorer._base.jit import Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.lanes import bits_of

_MOST_BUCKETS = 1 << 14
_SHORT_RUN = 24

Sorting = tuple[Floats, Ints, Ints, Ints]


def sort_space(longest: int) -> Sorting:
    """Working memory for sorting runs of up to ``longest`` items."""
    offsets = np.empty(_MOST_BUCKETS + 1, np.int64)
    pending = np.empty(2 * (longest // _SHORT_RUN) + 2, np.int64)
    return np.empty(longest), np.empty(longest, np.int64), offsets, pending


@inner_kernel
def sort_by_key(keys: Floats, values: Ints, start: int, stop: int, work: Sorting) -> None:
    """Stable sort of ``keys[start:stop]``, all non-negative, carrying ``values`` along."""
    spare_keys, spare_values, offsets, pending = work
    pending[0], pending[1] = start, stop
    waiting = 2 if stop - start > _SHORT_RUN else 0
    while waiting:
        waiting -= 2
        first, last = pending[waiting], pending[waiting + 1]
        low = high = bits_of(keys[first])
        for k in span(first, last):
            low, high = min(low, bits_of(keys[k])), max(high, bits_of(keys[k]))
        if low == high:
            continue
        shift = 0
        while (high - low) >> shift >= min(_MOST_BUCKETS, 2 * (last - first)):
            shift += 1
        buckets = ((high - low) >> shift) + 1
        for bucket in span(0, buckets):
            offsets[bucket] = 0
        for k in span(first, last):
            offsets[np.uint64((bits_of(keys[k]) - low) >> shift)] += 1
        total = 0
        for bucket in span(0, buckets):
            size = offsets[bucket]
            offsets[bucket] = total
            if size > _SHORT_RUN:
                pending[waiting], pending[waiting + 1] = first + total, first + total + size
                waiting += 2
            total += size
        for k in span(first, last):
            home = np.uint64((bits_of(keys[k]) - low) >> shift)
            place = np.uint64(offsets[home])
            offsets[home] += 1
            spare_keys[place], spare_values[place] = keys[k], values[k]
        for k in span(0, last - first):
            keys[np.uint64(first) + k] = spare_keys[k]
            values[np.uint64(first) + k] = spare_values[k]
    # Only short runs are still out of order.
    for k in range(start + 1, stop):
        key, value = keys[np.uint64(k)], values[np.uint64(k)]
        at = k
        while at > start and bits_of(keys[np.uint64(at - 1)]) > bits_of(key):
            keys[np.uint64(at)] = keys[np.uint64(at - 1)]
            values[np.uint64(at)] = values[np.uint64(at - 1)]
            at -= 1
        keys[np.uint64(at)], values[np.uint64(at)] = key, value


@kernel
def _sort_each(keys: Floats, values: Ints, starts: Ints, stops: Ints, work: Sorting) -> None:
    for k in range(len(starts)):
        sort_by_key(keys, values, starts[k], stops[k], work)


def sort_runs(keys: Floats, values: Ints, edges: Ints, runs: Ints) -> None:
    """Sort ``keys[edges[k]:edges[k + 1]]`` with its ``values``, for each k of ``runs``."""
    starts, stops = edges[runs], edges[runs + 1]
    _sort_each(keys, values, starts, stops, sort_space((stops - starts).max(initial=0)))

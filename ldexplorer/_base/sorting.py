"""Radix sort for squared distances, whose bit patterns order as integers."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Ints, kernel, span

_MOST_BUCKETS = 1 << 14
_SHORT_RUN = 24


class SortSpace(NamedTuple):
    keys: Ints
    values: Ints
    offsets: Ints
    pending: Ints


@kernel
def sort_space(longest: int) -> SortSpace:
    """Working memory for sorting runs of up to ``longest`` items."""
    return SortSpace(
        np.empty(longest, np.int64),
        np.empty(longest, np.int64),
        np.empty(_MOST_BUCKETS + 1, np.int64),
        np.empty(2 * (longest // _SHORT_RUN) + 2, np.int64),
    )


@kernel
def sort_by_key(keys: Ints, values: Ints, start: int, stop: int, work: SortSpace) -> None:
    """Stable sort of ``keys[start:stop]``, all non-negative, carrying ``values`` along."""
    spare_keys, spare_values, offsets, pending = work
    pending[0], pending[1] = start, stop
    waiting = 2 if stop - start > _SHORT_RUN else 0
    while waiting:
        waiting -= 2
        first, last = pending[waiting], pending[waiting + 1]
        low = high = keys[first]
        for k in span(first, last):
            low, high = min(low, keys[k]), max(high, keys[k])
        if low == high:
            continue
        shift = 0
        while (high - low) >> shift >= min(_MOST_BUCKETS, 2 * (last - first)):
            shift += 1
        buckets = ((high - low) >> shift) + 1
        for bucket in span(0, buckets):
            offsets[bucket] = 0
        for k in span(first, last):
            offsets[np.uint64((keys[k] - low) >> shift)] += 1
        total = 0
        for bucket in span(0, buckets):
            size = offsets[bucket]
            offsets[bucket] = total
            if size > _SHORT_RUN:
                pending[waiting], pending[waiting + 1] = first + total, first + total + size
                waiting += 2
            total += size
        for k in span(first, last):
            home = np.uint64((keys[k] - low) >> shift)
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
        while at > start and keys[np.uint64(at - 1)] > key:
            keys[np.uint64(at)] = keys[np.uint64(at - 1)]
            values[np.uint64(at)] = values[np.uint64(at - 1)]
            at -= 1
        keys[np.uint64(at)], values[np.uint64(at)] = key, value

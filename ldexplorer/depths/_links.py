"""Lens depth at any point, from its distances to the rows and the pairs that are known already."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints, kernel, span
from ldexplorer._base.pairs import unpack
from ldexplorer._base.ruler import Near

BYTES_PER_LINK = 12


class Links(NamedTuple):
    """The pairs of each row with later ones, shortest first, and how far their lenses reach."""

    starts: Ints
    partners: np.ndarray
    reaches: Floats


@kernel
def _fill(squared: Floats, ends: Ints, links: Links) -> None:
    starts, partners, reaches = links
    for k in span(0, len(ends)):
        starts[np.uint64(unpack(ends[k])[0] + 1)] += 1
    total = 0
    for row in span(1, len(starts)):
        starts[row], total = total, total + starts[row]
    for k in span(0, len(ends)):
        a, b = unpack(ends[k])
        slot = np.uint64(starts[np.uint64(a + 1)])
        partners[slot], reaches[slot] = b, squared[k] * TIE_SQUARED
        starts[np.uint64(a + 1)] += 1


def links_of(squared: Floats, ends: Ints, n: int) -> Links:
    links = Links(np.zeros(n + 1, np.int64), np.empty(len(ends), np.uint32), np.empty(len(ends)))
    _fill(squared, ends, links)
    return links


@kernel
def count_linked(links: Links, near: Near, to_point: Floats, counts: Ints) -> None:
    """The lenses that hold each point. ``to_point`` is infinite for every row, before and after."""
    starts, partners, reaches = links
    firsts, _, rows, squared = near
    for point in range(len(counts)):
        total = 0
        for j in span(firsts[point], firsts[point + 1]):
            to_point[np.uint64(rows[j])] = squared[j]
        for j in span(firsts[point], firsts[point + 1]):
            # Longest first: in many columns, few pairs reach as far as the point.
            k, first = starts[np.uint64(rows[j] + 1)] - 1, starts[np.uint64(rows[j])]
            while k >= first and reaches[np.uint64(k)] >= squared[j]:
                total += to_point[partners[np.uint64(k)]] <= reaches[np.uint64(k)]
                k -= 1
        for j in span(firsts[point], firsts[point + 1]):
            to_point[np.uint64(rows[j])] = np.inf
        counts[point] = total

"""Pairs of weighted rows. A pair counts as the product of its rows' weights.

A row of whole weight w stands for w identical rows, so it also has w(w − 1)/2 pairs of length 0
with itself. Those are not in the list of pairs, and are counted here.
"""

import math

import numpy as np

from ldexplorer._base.jit import Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.pairs import unpack
from ldexplorer._base.sample import Sample
from ldexplorer._common.picking import row_keys

# Fractional weights become whole ones with this sum, so that counts add up exactly in any order.
_FIXED_POINT = 2**30


@inner_kernel
def weight_of(weights: Ints | None, row: int) -> int:
    """With None, numba compiles each caller as if there were no weights."""
    if weights is None:
        return 1
    return weights[np.uint64(row)]


@kernel
def _reaching(ends: Ints, weights: Ints, mass: int) -> int:
    """The first pair with which the summed weight exceeds ``mass``; past the end if none does."""
    for k in span(0, len(ends)):
        a, b = unpack(ends[k])
        mass -= weight_of(weights, a) * weight_of(weights, b)
        if mass < 0:
            return int(np.int64(k))
    return len(ends)


class WeightedPairs:
    """The total weight of a weighted sample's pairs, and the quantiles of their lengths."""

    def __init__(self, sample: Sample, weights: np.ndarray) -> None:
        self._sample, whole = sample, weights.dtype.kind == "i"
        if not whole:
            weights = np.rint(weights / weights.sum() * _FIXED_POINT).astype(np.int64).clip(1)
        self.weights: Ints = np.append(weights, 0)  # the sweeps have a spare row
        self._repeats = weights * (weights - 1) // 2 * whole
        self.has_repeats = bool(self._repeats.any())
        between = (int(weights.sum()) ** 2 - int(weights @ weights)) // 2
        self.total = between + int(self._repeats.sum())
        size = max(2.0, sample.size)
        self.per_pair = 1.0 if whole else self.total / (size * (size - 1) / 2)

    def repeats_at_rows(self) -> Ints:
        """For each row, the pairs of a row with itself that hold it."""
        by_rank = np.zeros(self._sample.n, np.int64)
        np.add.at(by_rank, self._sample.rank, self._repeats)
        return by_rank[self._sample.rank]

    def repeats_at(self, points: Floats) -> Ints:
        """The same for any points: it is 0 but where a point is one of the rows."""
        sample, counts = self._sample, np.zeros(len(points), np.int64)
        if not self.has_repeats:
            return counts
        if sample.euclidean:
            keys = row_keys(sample.points)
            order = np.argsort(keys)
            rows = order[keys[order].searchsorted(row_keys(points)) % sample.n]
            return self.repeats_at_rows()[rows] * (sample.points[rows] == points).all(axis=1)
        assert sample.ruler
        for start in range(0, len(points), sample.ruler.block_size):
            near = sample.ruler.within(points[start : start + sample.ruler.block_size], 0.0)
            np.add.at(counts, start + near.points, self._repeats[near.rows] * (near.squared == 0))
        return counts

    def quantile(self, q: float) -> float:
        """The linear q-quantile of the lengths of all pairs, each as often as it counts."""
        last = max(0.0, self.total / self.per_pair - 1)
        below = int(q * last)
        low, high = (self._length_at(int((k + 0.5) * self.per_pair)) for k in (below, below + 1))
        return low + (q * last - below) * (high - low)

    def _length_at(self, mass: int) -> float:
        if (mass := min(mass, self.total - 1) - int(self._repeats.sum())) < 0:
            return 0.0
        pair_list = self._sample.pairs
        count = int(mass / self.total * pair_list.total / 2) + 1
        while True:
            squared, ends, _ = pair_list.shortest(count)
            if (k := _reaching(ends, self.weights, mass)) < len(ends):
                return math.sqrt(squared[k])
            count = len(ends) + len(ends) // 3 + 1

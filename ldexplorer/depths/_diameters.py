"""The distribution of simplex diameters, found without listing any simplex.

A simplex's diameter is the length of its last pair to arrive, so a running count of cliques along
the sorted pairs is the distribution function.
"""

import math
import threading
from collections.abc import Callable

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints
from ldexplorer._base.sample import Sample
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import as_step
from ldexplorer.depths._cliques import count_completed
from ldexplorer.depths._ranked import Ranked

# Steps of exact counting on a thousand rows, after which the count is continued by sampling.
MOST_STEPS = 25_000_000
# Simplices, with the dead ends met on the way to them, that exact depth visits in up to 4 columns.
_MOST_VISITS = 20_000_000


def most_simplices(p: int) -> float:
    """Each simplex is met from all its vertices, and may cost p³ steps of algebra each time."""
    return _MOST_VISITS / max(1, p / 4) ** 4


def empty_graph(n: int) -> Ints:
    return np.zeros((n, -(-n // 64)), np.int64)


class Diameters:
    def __init__(self, sample: Sample, ranked: Ranked) -> None:
        self._sample, self._ranked = sample, ranked
        self.total = float(math.comb(sample.n, sample.p + 1))
        self._lock = threading.Lock()
        self._completed: Floats = np.zeros(1)  # by the first 0, 1, 2... pairs
        self._most_steps = self._steps_left = MOST_STEPS * 1024 // max(1024, sample.n)
        self._listable = 0  # pairs whose simplices are few enough to visit

    @cached_property
    def _graph(self) -> Ints:
        return empty_graph(self._sample.n)

    def _advance(self, enough: Callable[[], bool], fraction: Callable[[], float]) -> Floats:
        """Take in pairs, in batches that are the same whatever was asked before."""
        while not enough() and len(self._completed) <= self._sample.pairs.total:
            with as_step(min(1.0, fraction()), "Counting simplices"), self._lock:
                if not enough() and len(self._completed) <= self._sample.pairs.total:
                    self._take_batch()
        return self._completed

    def _take_batch(self) -> None:
        sample, start = self._sample, len(self._completed) - 1
        stop = min(sample.pairs.total, start + min(250_000, max(2048, start // 4)))
        pairs, stop = sample.pairs.up_to(math.sqrt(sample.pairs.shortest(stop).squared[stop - 1]))
        firsts, seconds = self._ranked.rows_of(pairs.ends[start:stop])
        squared = pairs.squared[start:stop]
        longer = np.append(True, squared[1:] > squared[:-1] * TIE_SQUARED)
        if sample.p > 2 and not longer.all():
            # Rounding orders tied pairs, and must not steer the random draws.
            order = np.lexsort((seconds, firsts, np.cumsum(longer)))
            firsts, seconds = firsts[order], seconds[order]
        draws = max(2, min(64, 300_000 // stop))
        seed = int(np.random.default_rng(start).integers(1, 2**31 - 1))
        added, left = count_completed(
            self._graph, firsts, seconds, sample.p, self._steps_left, draws, seed
        )
        completed = self._completed[-1] + np.cumsum(added)
        steps = (self._most_steps - left) * max(1, sample.p / 4)
        effort = completed / most_simplices(sample.p) + steps / _MOST_VISITS
        self._listable += int(np.count_nonzero((left >= 0) & (effort <= 1)))
        self._steps_left = int(left[-1])
        self._completed = np.append(self._completed, completed)

    def within(self, count: int) -> float:
        """How many simplices the ``count`` shortest pairs make."""
        return self._advance(
            lambda: len(self._completed) > count, lambda: len(self._completed) / count
        )[count]

    def listable(self, count: int) -> bool:
        """Whether the simplices of the ``count`` shortest pairs are few enough to visit."""
        self._advance(
            lambda: len(self._completed) > min(count, self._listable + 1),
            lambda: len(self._completed) / count,
        )
        return count <= self._listable

    def quantile(self, q: float) -> float:
        """The linear q-quantile, as numpy would give it from all the diameters."""
        pairs = self._sample.pairs
        if q == 1:
            return pairs.quantile(1.0)
        position = q * (self.total - 1)
        below = float(math.floor(position))
        completed = self._advance(
            lambda: self._completed[-1] > below + 1, lambda: self._completed[-1] / (below + 2)
        )
        ranks = np.searchsorted(completed, [below, min(below + 1, self.total - 1)], "right") - 1
        ranks = np.minimum(ranks, pairs.total - 1)
        low, high = np.sqrt(pairs.shortest(int(ranks[1]) + 1).squared[ranks])
        return float(low + (position - below) * (high - low))

    @cached_property
    def _probe(self) -> Floats:
        """Sorted diameters of random simplices. They guide estimates of cost, never the answer."""
        n, p = self._ranked.points.shape
        size = max(40, min(4000, 4_000_000 // p**3))
        corners = self._ranked.points[np.random.default_rng(0).integers(n, size=(size, p + 1))]
        offsets = corners - corners[:, :1]
        gram = offsets @ offsets.transpose(0, 2, 1)
        norms = np.einsum("kii->ki", gram)
        return np.sort(np.sqrt((norms[:, :, None] + norms[:, None] - 2 * gram).max((1, 2))))

    def guess(self, q: float) -> float:
        """Roughly ``quantile(q)``. The share of simplices goes as the p-th power of the pairs'."""
        probe, pairs = self._probe, self._sample.pairs
        known = max(q, 10 / len(probe))
        length = float(probe[min(len(probe) - 1, int(known * len(probe)))])
        share = pairs.guess_count(length) / pairs.total * (q / known) ** (1 / self._sample.p)
        return length if q == known else pairs.guess_length(share)

    def guess_count(self, tau: float) -> float:
        """Roughly how many simplices have diameter at most τ."""
        probe, pairs = self._probe, self._sample.pairs
        if tau >= probe[10]:
            return float(np.searchsorted(probe, tau, "right") / len(probe) * self.total)
        ratio = pairs.guess_count(tau) / max(1.0, pairs.guess_count(probe[10]))
        return 10 / len(probe) * ratio**self._sample.p * self.total

"""Simplicial depth: what every dimension shares, and the count by cliques above the plane.

τ is a quantile of the simplices' diameters, which is found without listing any simplex. A simplex's
diameter is the length of its last pair to arrive, so a running count of cliques along the sorted
pairs is their distribution function.
"""

import math
import threading
from collections.abc import Callable
from functools import partial

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints
from ldexplorer._base.pairs import BYTES_PER_PAIR
from ldexplorer._base.sample import Sample
from ldexplorer._common.budget import Cost
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import as_step, batches
from ldexplorer._common.recent import Recent
from ldexplorer.depths._cliques import count_completed, count_simplices, join_rows
from ldexplorer.depths._constants import log_simplex_constants
from ldexplorer.depths._depth import Depth, PointwiseDepth
from ldexplorer.depths._ranked import Ranked

_LARGEST_COUNT = 2.0**56
# Steps of exact counting on a thousand rows, after which the count is continued by sampling.
_MOST_STEPS = 25_000_000
# Simplices, with the dead ends met on the way to them, that exact depth visits in up to 4 columns.
_MOST_VISITS = 20_000_000


def _most_simplices(p: int) -> float:
    """Each simplex is met from all its vertices, and may cost p³ steps of algebra each time."""
    return _MOST_VISITS / max(1, p / 4) ** 4


def _empty_graph(n: int) -> Ints:
    return np.zeros((n, -(-n // 64)), np.int64)


class SimplicialDepth(Depth):
    def __init__(self, sample: Sample) -> None:
        n, p = sample.n, sample.p
        if n <= p:
            raise ValueError(
                f"Simplicial depth in {p} columns needs at least {p + 1} rows, but there are {n}. "
                "Use fewer columns, or lens depth."
            )
        if math.comb(n, min(p + 1, n // 2)) > 1e290:
            raise ValueError(
                f"{n:,} rows in {p} columns make too many simplices to count. Use fewer columns, "
                "or lens depth."
            )
        super().__init__(sample)
        self.root = p + 1
        self.ranked = Ranked(sample)
        self._n_simplices = float(math.comb(n, p + 1))
        self._lock = threading.Lock()
        self._completed: Floats = np.zeros(1)  # by the first 0, 1, 2... pairs
        self._most_steps = self._steps_left = _MOST_STEPS * 1024 // max(1024, sample.n)
        self._listable = 0  # pairs whose simplices are few enough to visit

    def total(self, tau: float) -> float:
        return self._n_simplices

    def log_constant(self) -> float:
        return log_simplex_constants(self.sample.p)[0]

    def log_variance_constant(self) -> float:
        return log_simplex_constants(self.sample.p)[1]

    @cached_property
    def _joined(self) -> Ints:
        return _empty_graph(self.sample.n)

    def _advance(self, enough: Callable[[], bool], fraction: Callable[[], float]) -> Floats:
        """Take in pairs, in batches that are the same whatever was asked before."""
        while not enough() and len(self._completed) <= self.sample.pairs.total:
            with as_step(min(1.0, fraction()), "Counting simplices"), self._lock:
                if not enough() and len(self._completed) <= self.sample.pairs.total:
                    self._take_batch()
        return self._completed

    def _take_batch(self) -> None:
        sample, start = self.sample, len(self._completed) - 1
        stop = min(sample.pairs.total, start + min(250_000, max(2048, start // 4)))
        pairs, stop = sample.pairs.up_to(math.sqrt(sample.pairs.shortest(stop).squared[stop - 1]))
        firsts, seconds = self.ranked.rows_of(pairs.ends[start:stop])
        squared = pairs.squared[start:stop]
        longer = np.append(True, squared[1:] > squared[:-1] * TIE_SQUARED)
        if sample.p > 2 and not longer.all():
            # Rounding orders tied pairs, and must not steer the random draws.
            order = np.lexsort((seconds, firsts, np.cumsum(longer)))
            firsts, seconds = firsts[order], seconds[order]
        draws = max(2, min(64, 300_000 // stop))
        seed = int(np.random.default_rng(start).integers(1, 2**31 - 1))
        added, left = count_completed(
            self._joined, firsts, seconds, sample.p, self._steps_left, draws, seed
        )
        completed = self._completed[-1] + np.cumsum(added)
        steps = (self._most_steps - left) * max(1, sample.p / 4)
        effort = completed / _most_simplices(sample.p) + steps / _MOST_VISITS
        self._listable += int(np.count_nonzero((left >= 0) & (effort <= 1)))
        self._steps_left = int(left[-1])
        self._completed = np.append(self._completed, completed)

    def tau(self, q: float) -> float:
        """The linear q-quantile, as numpy would give it from all the diameters."""
        pairs = self.sample.pairs
        if q == 1:
            return pairs.quantile(1.0)
        position = q * (self._n_simplices - 1)
        below = float(math.floor(position))
        completed = self._advance(
            lambda: self._completed[-1] > below + 1, lambda: self._completed[-1] / (below + 2)
        )
        above = min(below + 1, self._n_simplices - 1)
        ranks = np.minimum(np.searchsorted(completed, [below, above], "right"), pairs.total) - 1
        low, high = np.sqrt(pairs.shortest(int(ranks[1]) + 1).squared[ranks])
        return float(low + (position - below) * (high - low))

    @cached_property
    def _probe(self) -> Floats:
        """Sorted diameters of random simplices. They guide estimates of cost, never the answer."""
        n, p = self.ranked.points.shape
        size = max(40, min(4000, 4_000_000 // p**3))
        corners = self.ranked.points[np.random.default_rng(0).integers(n, size=(size, p + 1))]
        offsets = corners - corners[:, :1]
        gram = offsets @ offsets.transpose(0, 2, 1)
        norms = np.einsum("kii->ki", gram)
        return np.sort(np.sqrt((norms[:, :, None] + norms[:, None] - 2 * gram).max((1, 2))))

    def guess_tau(self, q: float) -> float:
        """Roughly ``tau(q)``. The share of simplices goes as the p-th power of the pairs'."""
        probe, pairs = self._probe, self.sample.pairs
        known = max(q, 10 / len(probe))
        length = float(probe[min(len(probe) - 1, int(known * len(probe)))])
        share = pairs.guess_count(length) / pairs.total * (q / known) ** (1 / self.sample.p)
        return length if q == known else pairs.guess_length(share)


class CliqueDepth(SimplicialDepth, PointwiseDepth):
    """Each point counts the cliques around it: all of them, or a seeded sample."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._graphs: Recent[int, Ints] = Recent(2)
        # Random simplices around each point; fewer in many columns, where each costs far more.
        draws = max(1024, min(16_384, 4_096_000 // sample.n))
        self._draws = math.ceil(draws / max(1, sample.p / 8) ** 2)

    def _is_exact(self, tau: float) -> bool:
        """Whether the simplices of diameter up to τ are few enough to visit."""
        count = self.sample.pairs.up_to(tau)[1]
        self._advance(
            lambda: len(self._completed) > min(count, self._listable + 1),
            lambda: len(self._completed) / count,
        )
        return count <= self._listable

    def approximation(self, tau: float) -> str | None:
        if self._is_exact(tau):
            return None
        return (
            "Sampled: the simplices are too many to list, so simplicial depth is estimated from a "
            "seeded sample of those around each point."
        )

    def _scale(self, tau: float) -> float:
        """Estimates too large for an integer are scaled down, and their divisor with them."""
        if self._n_simplices <= _LARGEST_COUNT or self._is_exact(tau):
            return 1.0
        count = self.sample.pairs.up_to(tau)[1]
        simplices = self._advance(
            lambda: len(self._completed) > count, lambda: len(self._completed) / count
        )[count]
        return _LARGEST_COUNT / max(_LARGEST_COUNT, simplices)

    def total(self, tau: float) -> float:
        return self._n_simplices * self._scale(tau)

    def _graph(self, count: int) -> Ints:
        graph, ends = _empty_graph(self.sample.n), self.sample.pairs.shortest(count).ends
        for start, stop in batches(0, count, 1_000_000, "Joining neighbours"):
            join_rows(graph, *self.ranked.rows_of(ends[start:stop]), 0, stop - start)
        return graph

    def _counter(self, tau: float) -> Callable[[Floats], Floats]:
        ranked, count = self.ranked, self.sample.pairs.up_to(tau)[1]
        graph = self._graphs.get(count, partial(self._graph, count))
        draws, scale = 0 if self._is_exact(tau) else self._draws, self._scale(tau)
        most = min(self.total(tau), 64 * _LARGEST_COUNT)

        def counter(points: Floats) -> Floats:
            places = (ranked.points, ranked.columns, ranked.snapped(points), points)
            return np.rint(np.minimum(count_simplices(graph, *places, tau, draws) * scale, most))

        return counter

    def _guess_simplices(self, tau: float) -> float:
        """Roughly how many simplices have diameter at most τ."""
        probe, pairs = self._probe, self.sample.pairs
        if tau >= probe[10]:
            return float(np.searchsorted(probe, tau, "right") / len(probe) * self._n_simplices)
        ratio = pairs.guess_count(tau) / max(1.0, pairs.guess_count(probe[10]))
        return 10 / len(probe) * ratio**self.sample.p * self._n_simplices

    def _seconds_per_step(self) -> float:
        return 2e-8 + 1e-11 * self.sample.n

    def _seconds_per_point(self, tau: float) -> float:
        n, p = self.sample.n, self.sample.p
        near = 2 * self.sample.pairs.guess_count(tau) / n
        step, algebra = self._seconds_per_step(), 5e-10 * p**3
        simplices = self._guess_simplices(tau)
        if simplices <= _most_simplices(p):
            return 2e-9 * n * p + simplices * (p + 1) / n * (2 * step + algebra + 5e-10 * near)
        return 2e-9 * n * p + max(self._draws, near) * (p * step + algebra / 4 + 5e-10 * near)

    def cost(self, tau: float) -> Cost:
        n, p, count = self.sample.n, self.sample.p, self.sample.pairs.guess_count(tau)
        memory = 1.3 * count * (BYTES_PER_PAIR + 16) + 3 * n * n / 8
        sweep = count * (1e-7 + 2 * p * self._seconds_per_step())
        return Cost(memory, 0.5 + sweep + n * self._seconds_per_point(tau))

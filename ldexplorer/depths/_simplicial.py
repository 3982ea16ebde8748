"""Simplicial depth: what every dimension shares, and the count by cliques above the plane."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pairs import BYTES_PER_PAIR
from ldexplorer._base.sample import Sample
from ldexplorer._common.budget import Cost
from ldexplorer._common.progress import batches
from ldexplorer._common.recent import Recent
from ldexplorer.depths._cliques import count_simplices, join_rows
from ldexplorer.depths._constants import log_simplex_constants
from ldexplorer.depths._depth import Depth, PointwiseDepth
from ldexplorer.depths._diameters import Diameters, empty_graph, most_simplices
from ldexplorer.depths._ranked import Ranked

_LARGEST_COUNT = 2.0**56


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
        self._diameters = Diameters(sample, self.ranked)

    def total(self, tau: float) -> float:
        return self._diameters.total

    def log_constant(self) -> float:
        return log_simplex_constants(self.sample.p)[0]

    def log_variance_constant(self) -> float:
        return log_simplex_constants(self.sample.p)[1]

    def tau(self, q: float) -> float:
        return self._diameters.quantile(q)

    def guess_tau(self, q: float) -> float:
        return self._diameters.guess(q)


class CliqueDepth(SimplicialDepth, PointwiseDepth):
    """Each point counts the cliques around it: all of them, or a seeded sample."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._graphs: Recent[int, Ints] = Recent(2)
        # Random simplices around each point; fewer in many columns, where each costs far more.
        draws = max(1024, min(16_384, 4_096_000 // sample.n))
        self._draws = math.ceil(draws / max(1, sample.p / 8) ** 2)

    def _is_exact(self, tau: float) -> bool:
        return self._diameters.listable(self.sample.pairs.up_to(tau)[1])

    def approximation(self, tau: float) -> str | None:
        if self._is_exact(tau):
            return None
        return (
            "Sampled: the simplices are too many to list, so simplicial depth is estimated from a "
            "seeded sample of those around each point."
        )

    def _scale(self, tau: float) -> float:
        """Estimates too large for an integer are scaled down, and their divisor with them."""
        if self._diameters.total <= _LARGEST_COUNT or self._is_exact(tau):
            return 1.0
        simplices = self._diameters.within(self.sample.pairs.up_to(tau)[1])
        return _LARGEST_COUNT / max(_LARGEST_COUNT, simplices)

    def total(self, tau: float) -> float:
        return self._diameters.total * self._scale(tau)

    def _graph(self, count: int) -> Ints:
        graph, ends = empty_graph(self.sample.n), self.sample.pairs.shortest(count).ends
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

    def _seconds_per_step(self) -> float:
        return 2e-8 + 1e-11 * self.sample.n

    def _seconds_per_point(self, tau: float) -> float:
        n, p = self.sample.n, self.sample.p
        near = 2 * self.sample.pairs.guess_count(tau) / n
        step, algebra = self._seconds_per_step(), 5e-10 * p**3
        simplices = self._diameters.guess_count(tau)
        if simplices <= most_simplices(p):
            return 2e-9 * n * p + simplices * (p + 1) / n * (2 * step + algebra + 5e-10 * near)
        return 2e-9 * n * p + max(self._draws, near) * (p * step + algebra / 4 + 5e-10 * near)

    def cost(self, tau: float) -> Cost:
        n, p, count = self.sample.n, self.sample.p, self.sample.pairs.guess_count(tau)
        memory = 1.3 * count * (BYTES_PER_PAIR + 16) + 3 * n * n / 8
        sweep = count * (1e-7 + 2 * p * self._seconds_per_step())
        return Cost(memory, 0.5 + sweep + n * self._seconds_per_point(tau))

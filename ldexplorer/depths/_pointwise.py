"""Depths that are counted one point at a time: batching, caching and hurried surfaces."""

import math
from abc import abstractmethod
from collections.abc import Callable

import numpy as np

from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pool import THREADS, run_parts
from ldexplorer._base.sample import Sample
from ldexplorer._common.progress import batches
from ldexplorer._common.recent import Recent
from ldexplorer.depths._depth import Depth, Raster

_BATCH_SECONDS = 0.25
_LEAST_SHARED_SECONDS = 1e-3


def run_interleaved(
    size: int, seconds: float, stage: str, work: Callable[[int, Ints], object]
) -> None:
    """Call ``work(thread, items)`` over ``range(size)``, which takes about ``seconds`` in all.

    Items are dealt out in turn, because neighbouring ones cost about the same.
    """
    threads = THREADS if seconds > _LEAST_SHARED_SECONDS else 1
    batch = threads * math.ceil(size * _BATCH_SECONDS / max(seconds, _BATCH_SECONDS))
    for start, stop in batches(0, size, batch, stage):
        hands = (np.arange(start + k, stop, threads) for k in range(threads))
        run_parts(lambda hand: work(*hand), enumerate(hands))


class PointwiseDepth(Depth):
    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._counts: Recent[float, Ints] = Recent(16)

    @abstractmethod
    def _counter(self, tau: float) -> Callable[[Floats], np.ndarray]:
        """A function from points to their counts, which several threads may call at once."""

    @abstractmethod
    def _seconds_per_point(self, tau: float) -> float:
        """Rough, and the same on every machine."""

    def counts(self, tau: float) -> Ints:
        return self._counts.get(tau, lambda: self.counts_at(self.sample.space.points, tau))

    def counts_at(self, points: Floats, tau: float) -> Ints:
        counter, counts = self._counter(tau), np.empty(len(points), np.int64)

        def count(_thread: int, rows: Ints) -> None:
            counts[rows] = counter(points[rows])

        run_interleaved(
            len(points), len(points) * self._seconds_per_point(tau), "Counting depth", count
        )
        return counts

    def counts_on(self, grid: Grid, tau: float, seconds: float = math.inf) -> Raster:
        needed = math.prod(grid.shape) * self._seconds_per_point(tau)
        return self.hurried(grid, tau, seconds / needed) or super().counts_on(grid, tau)

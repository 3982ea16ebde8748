"""What the engine asks of a depth, and the defaults for one that counts a point at a time."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pool import run_interleaved
from ldexplorer._base.sample import Sample
from ldexplorer._common.budget import Cost
from ldexplorer._common.recent import Recent

_LARGEST_LOG = 709.0  # of a float
_LEAST_GRID_SIDE = 16


class Raster(NamedTuple):
    counts: np.ndarray  # one per grid point, in the grid's shape
    note: str | None = None  # set where the counts are an estimate, saying how


class Depth(ABC):
    """One depth, bound to one sample, with its caches. Safe to share between threads.

    Everything is in the sample's own order and units. Returned arrays may be cached, so callers
    never change them.
    """

    root: int  # k: density grows as the k-th root of depth
    per_region = 1.0  # what one pair, simplex or row adds to a count, on average
    provisional = False  # it is a quick stand-in for exact counts that are not ready

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self._counts: Recent[float, Ints] = Recent(32)

    @abstractmethod
    def total(self, tau: float) -> float:
        """What a count is divided by to give a depth."""

    @abstractmethod
    def log_constant(self) -> float:
        """log Λ₁."""

    @abstractmethod
    def cost(self, tau: float) -> Cost:
        """What ``counts`` would take with empty caches. Quick, and allocates nothing large."""

    @abstractmethod
    def counts_at(self, points: Floats, tau: float) -> Ints:
        """The count at any points; at a sample point it equals ``counts``."""

    def counts(self, tau: float) -> Ints:
        """The count at each point of the sample."""
        return self._counts.get(tau, lambda: self._own_counts(tau))

    def _own_counts(self, tau: float) -> Ints:
        return self.counts_at(self.sample.points, tau)

    def counts_on(self, grid: Grid, tau: float, seconds: float = math.inf) -> Raster:
        """Counts on a grid. A depth may estimate them where exact ones outlast ``seconds``."""
        return Raster(self.counts_at(grid.points(self.sample.p), tau).reshape(grid.shape))

    def interpolated(self, grid: Grid, tau: float, share: float) -> Raster | None:
        """Counts interpolated from about this share of a grid's points; None if not worth it."""
        if share > 0.5:
            return None
        shrink = max(0.0, share) ** (0.5 if min(grid.shape) > 1 else 1)
        rows, columns = (max(min(s, _LEAST_GRID_SIDE), round(s * shrink)) for s in grid.shape)
        if (rows, columns) == grid.shape:
            return None
        from scipy.ndimage import zoom  # seldom needed, and it slows a launch

        coarse = self.counts_on(replace(grid, shape=(rows, columns)), tau).counts
        factors = (grid.shape[0] / rows, grid.shape[1] / columns)
        return Raster(
            zoom(coarse, factors, output=float, order=1, mode="nearest"),
            f"The surface is interpolated from {columns} × {rows} points; the clusters are not.",
        )

    def tau(self, q: float) -> float:
        """The depth's quantile rule."""
        return self.sample.pairs.quantile(q)

    def guess_tau(self, q: float) -> float:
        """Roughly ``tau(q)``, at no cost."""
        return self.sample.pairs.guess_length(q)

    def seconds_left(self, q: float) -> float:
        """Roughly how long the counts at this q would take now. Quick, and waits for no lock."""
        return self.cost(self.guess_tau(q)).seconds

    def prepare(self, q: float) -> None:  # noqa: B027
        """Do whatever makes every q up to this one quick."""

    def approximation(self, tau: float) -> str | None:
        """A sentence saying how counts at this τ fall short of exact, or None."""
        return None

    def heights(self, counts: np.ndarray) -> Floats:
        """What the ascent climbs: the k-th roots of the counts."""
        return np.sqrt(counts) if self.root == 2 else counts ** (1.0 / self.root)

    def density(self, counts: np.ndarray, tau: float) -> Floats:
        """f, for a τ in the data's own units. Where it would overflow, it is the largest float."""
        log_unit = float(self.log_density(np.ones(1), tau)[0])
        if abs(log_unit) < 600:
            return self.heights(counts) * math.exp(log_unit)
        with np.errstate(over="ignore"):
            return np.minimum(np.exp(self.log_density(counts, tau)), np.finfo(float).max)

    def log_density(self, counts: np.ndarray, tau: float) -> Floats:
        """log f, for a τ in the data's own units; -inf where the count is zero.

        With no volume to divide by, it is relative: the log of the k-th root of depth.
        """
        if math.isinf(tau):
            return np.full(counts.shape, -np.inf)
        log_total = math.log(self.total(tau / self.sample.unit))
        with np.errstate(divide="ignore"):
            if not self.sample.has_volume:
                return (np.log(counts) - log_total) / self.root
            log_root = (np.log(counts) - log_total - self.log_constant()) / self.root
        return log_root - self.sample.p * math.log(tau)

    def log_variance_constant(self) -> float | None:
        """log Λ₁*², or None where the paper gives no limit theorem."""
        return None

    def depth_standard_error(self) -> float | None:
        """The standard error of depth^(1/2k), the same at every x and every finite τ.

        That is √f without its factor of τ and Λ₁, so no choice of units can overflow it. It is the
        square root of the height that the ascent climbs: for pairs, the fourth root of depth.
        """
        return self._standard_error(self.log_constant() / (2 * self.root))

    def root_standard_error(self, tau: float) -> float | None:
        """The standard error of √f, the same at every x, for a τ in the data's own units."""
        if math.isinf(tau) or not self.sample.has_volume:
            return None
        return self._standard_error(-self.sample.p / 2 * math.log(tau))

    def _standard_error(self, log_scale: float) -> float | None:
        if (log_variance := self.log_variance_constant()) is None:
            return None
        log_error = (log_variance - math.log(4 * self.sample.size)) / 2 - self.log_constant()
        return math.exp(min(log_error + log_scale, _LARGEST_LOG))


class PointwiseDepth(Depth):
    """A depth that is counted at each point by itself."""

    @abstractmethod
    def _counter(self, tau: float) -> Callable[[Floats], np.ndarray]:
        """A function from points to their counts, which several threads may call at once."""

    @abstractmethod
    def _seconds_per_point(self, tau: float) -> float:
        """Rough, and the same on every machine."""

    def counts_at(self, points: Floats, tau: float) -> Ints:
        counter, counts = self._counter(tau), np.empty(len(points), np.int64)

        def count(_thread: int, rows: Ints) -> None:
            counts[rows] = counter(points[rows])

        seconds = len(points) * self._seconds_per_point(tau)
        run_interleaved(range(len(points)), seconds, "Counting depth", count)
        return counts

    def counts_on(self, grid: Grid, tau: float, seconds: float = math.inf) -> Raster:
        needed = math.prod(grid.shape) * self._seconds_per_point(tau)
        return self.interpolated(grid, tau, seconds / needed) or super().counts_on(grid, tau)

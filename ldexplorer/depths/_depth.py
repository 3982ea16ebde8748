"""What the engine asks of a depth."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ldexplorer._base.budget import Cost
from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.sample import Sample


class Raster(NamedTuple):
    counts: np.ndarray  # one per grid point, in the grid's shape
    note: str | None = None  # set where the counts are an estimate, saying how


class Depth(ABC):
    """One depth, bound to one sample, with its caches. Safe to share between threads.

    Everything is in the sample's own order and units. Returned arrays may be cached, so callers
    never change them.
    """

    root: int  # k: density grows as the k-th root of depth

    def __init__(self, sample: Sample) -> None:
        self.sample = sample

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
    def counts(self, tau: float) -> Ints:
        """The count at each point of the sample."""

    @abstractmethod
    def counts_at(self, points: Floats, tau: float) -> Ints:
        """The count at any points; at a sample point it equals ``counts``."""

    def counts_on(self, grid: Grid, tau: float, seconds: float = math.inf) -> Raster:
        """Counts on a grid. A depth may estimate them where exact ones outlast ``seconds``."""
        return Raster(self.counts_at(grid.points(self.sample.p), tau).reshape(grid.shape))

    def tau(self, q: float) -> float:
        """The depth's quantile rule."""
        return self.sample.pairs.quantile(q)

    def guess_tau(self, q: float) -> float:
        """Roughly ``tau(q)``, at no cost."""
        return self.sample.pairs.guess_length(q)

    def approximation(self, tau: float) -> str | None:
        """A sentence saying how counts at this τ fall short of exact, or None."""
        return None

    def log_density(self, counts: np.ndarray, tau: float) -> Floats:
        """log f, for a τ in the data's own units; -inf where the count is zero."""
        log_total = math.log(self.total(tau / self.sample.unit))
        with np.errstate(divide="ignore"):
            log_root = (np.log(counts) - log_total - self.log_constant()) / self.root
        return log_root - self.sample.p * math.log(tau)

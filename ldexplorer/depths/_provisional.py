"""A quick stand-in for a pair depth whose exact counts are not ready."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import TIE_SQUARED, Ints
from ldexplorer._base.pairs import Pairs
from ldexplorer.depths._depth import Depth, Raster
from ldexplorer.depths._pair import PairDepth

_SECONDS = 0.06
_FEWEST_COUNTED, _MOST_PAINTED = 500, 30_000
_NOTE = (
    "Provisional: depth is estimated from a sample of the pairs, until the exact result is ready."
)

_patience: ContextVar[float] = ContextVar("patience", default=math.inf)


@contextmanager
def hurried(seconds: float) -> Iterator[None]:
    """In this thread, give provisional results where exact ones would take over ``seconds``.

    Only pair depths under Euclidean or diffusion distance have them, and never with
    ``exact=True`` or weights. Such a result is not ``exact``, has a note, and is
    ``Workings.provisional``.
    """
    token = _patience.set(seconds)
    try:
        yield
    finally:
        _patience.reset(token)


class ProvisionalDepth(PairDepth):
    """The exact counts as far as they have been taken, and the rest from pairs drawn at random.

    It waits for no lock, so it answers while another thread works on the exact counts.
    """

    provisional = True

    def __init__(self, exact: PairDepth) -> None:
        super().__init__(exact.sample, exact.beta)
        self._exact, self._drawn = exact, exact.sample.pairs.drawn

    def tau(self, q: float) -> float:
        squared = self._drawn.squared
        return math.sqrt(squared[round(q * (len(squared) - 1))])

    def approximation(self, tau: float) -> str:
        return _NOTE

    def _thinned(self, above: float, tau: float, most: float) -> tuple[Pairs, float]:
        """Drawn pairs from a squared length up to τ, and how many pairs each stands for."""
        squared, ends, _ = self._drawn
        start, stop = squared.searchsorted([above, tau * tau * TIE_SQUARED], "right")
        kept = slice(start, stop, max(1, math.ceil((stop - start) / most)))
        pairs = Pairs(squared[kept].copy(), ends[kept].copy(), 0.0)
        return pairs, self.total(tau) * (stop - start) / len(ends) / max(1, len(pairs.ends))

    def counts(self, tau: float) -> Ints:
        reached, known = self._exact.known_within(tau)
        seconds = self._seconds_per_pair(self.sample.pairs.guess_count(tau), swept=False)
        pairs, weight = self._thinned(reached, tau, max(_FEWEST_COUNTED, _SECONDS / seconds))
        return known + np.rint(self._directly(pairs, 0, len(pairs.ends)) * weight).astype(np.int64)

    def counts_on(self, grid: Grid, tau: float, seconds: float = math.inf) -> Raster:
        pairs, weight = self._thinned(0.0, tau, _MOST_PAINTED)
        return Raster(self._painted(pairs, grid, range(len(pairs.ends)), 1e-7) * weight)


def in_time(depth: Depth, q: float, tau: float | None) -> Depth:
    """The depth, or its stand-in if this thread cannot wait for it. τ is in the sample's units."""
    sample, patience = depth.sample, _patience.get()
    is_plain = sample.euclidean and sample.weights is None
    if patience == math.inf or not (isinstance(depth, PairDepth) and is_plain):
        return depth
    share = q if tau is None else sample.pairs.guess_count(tau) / sample.pairs.total
    return ProvisionalDepth(depth) if depth.seconds_left(share) > patience else depth

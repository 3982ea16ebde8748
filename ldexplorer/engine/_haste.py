"""For a slider: knowing that a move will be slow, answering it anyway, and getting ready."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ldexplorer.depths.internal import Depth, PairDepth, ProvisionalDepth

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


def in_time(depth: Depth, q: float, tau: float | None) -> Depth:
    """The depth, or its stand-in if this thread cannot wait for it. τ is in the sample's units."""
    pairs, patience = depth.sample.pairs, _patience.get()
    if patience == math.inf or not (isinstance(depth, PairDepth) and depth.sample.euclidean):
        return depth
    if depth.sample.weights is not None:
        return depth
    share = q if tau is None else pairs.guess_count(tau) / pairs.total
    return ProvisionalDepth(depth) if depth.seconds_left(share) > patience else depth

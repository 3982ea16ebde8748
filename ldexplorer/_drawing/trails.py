"""Choosing the points and trajectories to draw, where all would be too many."""

import numpy as np

from ldexplorer._base.jit import Floats, Ints

# The total length of the trajectories, in sides of the plot. In a projection they cross.
_MOST_INK, _MOST_CROSSING_INK = 70, 12
_FEWEST_STARTS = 12
_THINNING = 0.75
GOLDEN_RATIO = 0.6180339887498949  # the fractional parts of its multiples are evenly spread


def spread_out(candidates: Ints, most: int) -> Ints:
    """A fixed pseudo-random choice, so that the same points stay on show from frame to frame."""
    if len(candidates) <= most:
        return candidates
    return np.sort(candidates[np.argpartition(candidates * GOLDEN_RATIO % 1, most)[:most]])


def steps_from(starts: Ints, parent: Ints) -> Ints:
    """The rows that take a step on the way from ``starts`` to their modes."""
    taken = np.zeros(len(parent), bool)
    while len(starts := starts[~taken[starts]]):
        taken[starts] = True
        starts = parent[starts]
    return np.flatnonzero(taken & (parent != np.arange(len(parent))))


def untangled(starts: Ints, parent: Ints, lengths: Floats, cross: bool) -> tuple[Ints, Ints]:
    """As many of ``starts`` as keep their whole paths within a total length, and their steps."""
    steps, most = steps_from(starts, parent), _MOST_CROSSING_INK if cross else _MOST_INK
    while len(starts) > _FEWEST_STARTS and np.nansum(lengths[steps]) > most:
        starts = spread_out(starts, max(_FEWEST_STARTS, int(len(starts) * _THINNING)))
        steps = steps_from(starts, parent)
    return starts, steps

"""Telling rows that were copied from rows that coarse scales make equal."""

import numpy as np

from ldexplorer._base.jit import TIE, Ints
from ldexplorer.spaces import Graph

_LEAST_SHARE, _FEWEST_COPIES = 0.02, 5
# Rows that usually lie this many of the finest steps apart are not equal by chance.
_STEPS_APART = 5.0
_ISOLATION, _NEIGHBOURS = 3.0, 10


def times_to_count(graph: Graph) -> Ints | None:
    """How often each site should count, if not as often as it occurs.

    On a coarse scale, repeats are the density. Elsewhere a copy is no second observation, unless
    the row lies apart from all others, as the rows of people who never bought anything may.
    """
    times = np.bincount(graph.site_of)
    if times.max() < _FEWEST_COPIES and len(graph) > (1 - _LEAST_SHARE) * len(graph.site_of):
        return None
    sites, distances = graph.nearest(_NEIGHBOURS)
    if np.median(distances[:, 0]) <= _STEPS_APART * graph.finest_step * TIE:
        return None
    apart = distances[:, 0] > _ISOLATION * distances[sites[:, 0], _NEIGHBOURS - 1] * TIE
    return np.where(apart, times, 1)

"""Kernels over the passes between basins. Summits are numbered by falling depth."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel, span
from ldexplorer._base.terrain import Neighbours, Terrain, preferred, root_of


class Passes(NamedTuple):
    """Places where two basins touch. A pass's ``saddle`` is the lower of two neighbouring sites."""

    deeper: Ints  # the summit with the smaller number
    other: Ints
    saddle: Ints  # -1 where the basins do not touch


@kernel
def highest_passes(lists: Neighbours, terrain: Terrain, labels: Ints, summits: int) -> Ints:
    """Rows of (summit, summit, saddle): from each basin, its highest pass to each other one."""
    first, starts, stops, sites, _, _ = lists
    counts, _, rank = terrain
    head, following = np.full(summits, -1), np.empty(len(starts), np.int64)
    room = 0
    for k in range(len(starts)):
        following[k], head[labels[first + k]] = head[labels[first + k]], k
        room += stops[k] - starts[k]
    found = np.empty((min(room, summits * summits), 3), np.int64)
    slots, used = np.full(summits, -1), 0
    for basin in range(summits):
        k, own_slots = head[basin], used
        while k >= 0:
            for j in span(starts[k], stops[k]):
                other = labels[np.uint64(sites[j])]
                if other != basin:
                    low = first + k if preferred(counts, rank, sites[j], first + k) else sites[j]
                    if slots[other] < own_slots:
                        slots[other] = used
                        found[used, 0], found[used, 1] = min(basin, other), max(basin, other)
                        found[used, 2] = low
                        used += 1
                    elif preferred(counts, rank, low, found[slots[other], 2]):
                        found[slots[other], 2] = low
            k = following[k]
    return found[:used]


@kernel
def flood(passes: Passes, groups: Ints) -> Ints:
    """Lower the level through the passes, highest first: the pass at which each summit dies.

    ``groups`` maps each summit to the deepest one that it is merged with already. The answer is
    -1 for those merged, and for those that never meet a deeper one.
    """
    roots, deaths = groups.copy(), np.full(len(groups), -1)
    for k in range(len(passes.deeper)):
        a, b = root_of(roots, passes.deeper[k]), root_of(roots, passes.other[k])
        if a != b:
            roots[max(a, b)], deaths[max(a, b)] = min(a, b), k
    return deaths


@kernel
def nearest_deeper(points: Floats, summits: Ints, tie: float) -> Ints:
    """For each of ``summits``, the nearest of the ``points`` before it; the first of a tie."""
    nearest = np.zeros(len(summits), np.int64)
    for k in range(len(summits)):
        least = np.inf
        for other in range(summits[k]):
            squared = 0.0
            for c in range(points.shape[1]):
                squared += (points[summits[k], c] - points[other, c]) ** 2
            if squared * tie < least:
                nearest[k], least = other, squared
    return nearest


@kernel
def absorb_small(passes: Passes, sizes: Floats, least: float) -> Ints:
    """Groups made by merging, highest pass first, wherever one side is under ``least``."""
    roots, totals = np.arange(len(sizes)), sizes.copy()
    for k in range(len(passes.deeper)):
        a, b = root_of(roots, passes.deeper[k]), root_of(roots, passes.other[k])
        if min(totals[a], totals[b]) < least:
            roots[max(a, b)] = min(a, b)
            totals[min(a, b)] += totals[max(a, b)]
    for summit in range(len(roots)):
        roots[summit] = roots[roots[summit]]
    return roots


@kernel
def unite(passes: Passes, groups: Ints, opened: Ints) -> Ints:
    """The groups after merging across the ``opened`` passes."""
    roots = groups.copy()
    for k in opened:
        a, b = root_of(roots, passes.deeper[k]), root_of(roots, passes.other[k])
        roots[max(a, b)] = min(a, b)
    for summit in range(len(roots)):
        roots[summit] = roots[roots[summit]]
    return roots


@kernel
def joined_summits(passes: Passes, summits: int) -> Ints:
    """The summit that each one joins: from across its pass, on to the first that is deeper."""
    roots, joins = np.arange(summits), np.full(summits, -1)
    for k in range(len(passes.deeper)):
        near, far = passes.deeper[k], passes.other[k]
        if root_of(roots, near) < root_of(roots, far):
            near, far = far, near
        dying = root_of(roots, near)
        roots[dying] = root_of(roots, far)
        while far > dying:
            far = joins[far]
        joins[dying] = far
    return joins

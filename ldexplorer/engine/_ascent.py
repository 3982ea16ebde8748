"""The climb from each point to its mode, over the sample's distinct rows."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE, TIE_SQUARED, ZERO, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.terrain import Neighbours, Terrain, preferred, root_of, roots_of


class Ascent(NamedTuple):
    """Per site: the next site uphill and the cluster. ``modes[j]`` is the summit of cluster j."""

    terrain: Terrain
    parent: Ints
    labels: Ints
    modes: Ints


@kernel
def _steepest(lists: Neighbours, terrain: Terrain, own: Floats, steps: Ints) -> None:
    """Each point's steepest higher neighbour, or -1. ``own`` holds the points' heights."""
    first, starts, stops, sites, distances, _ = lists
    counts, heights, rank = terrain
    for k in range(len(starts)):
        here, best, second, choice = own[first + k], 0.0, 0.0, ZERO - 1
        for j in span(starts[k], stops[k] if here < np.inf else starts[k]):
            slope = (heights[np.uint64(sites[j])] - here) / distances[j]
            choice = sites[j] if slope > best else choice
            best, second = max(best, slope), max(second, min(best, slope))
        if choice >= 0 and second * TIE >= best:
            for j in span(starts[k], stops[k]):
                tied = (heights[sites[j]] - here) / distances[j] * TIE >= best
                if tied and preferred(counts, rank, sites[j], choice):
                    choice = sites[j]
        steps[first + k] = choice


@kernel
def _join_plateaus(lists: Neighbours, terrain: Terrain, steps: Ints, summit: Ints) -> None:
    """Unite neighbours that are level and have no way up, under the one of lowest rank."""
    first, starts, stops, sites, _, _ = lists
    counts, _, rank = terrain
    for k in range(len(starts)):
        if steps[first + k] < 0:
            for j in span(starts[k], stops[k]):
                if steps[sites[j]] < 0 and counts[sites[j]] == counts[first + k]:
                    a, b = root_of(summit, first + k), root_of(summit, sites[j])
                    if rank[a] < rank[b]:
                        summit[b] = a
                    else:
                        summit[a] = b


def ascend(terrain: Terrain, lists: Callable[[], Iterable[Neighbours]]) -> Ascent:
    sites = np.arange(len(terrain.counts))
    steps, plateau = np.empty_like(sites), sites.copy()
    for block in lists():
        _steepest(block, terrain, terrain.heights, steps)
    stuck = terrain.counts[steps < 0].tolist()
    if len(set(stuck)) < len(stuck):
        for block in lists():
            _join_plateaus(block, terrain, steps, plateau)
    parent = np.where(steps >= 0, steps, roots_of(plateau))
    modes = np.flatnonzero(parent == sites)
    modes = modes[np.lexsort((terrain.rank[modes], -terrain.counts[modes]))]
    numbers = np.empty_like(sites)
    numbers[modes] = sites[: len(modes)]
    return Ascent(terrain, parent, numbers[roots_of(parent)], modes)


@inner_kernel
def _contested(
    sites: Ints, distances: Floats, start: int, stop: int, heights: Floats, labels: Ints, home: int
) -> bool:
    """Whether, at some depth, a point could step out of the cluster of its nearest site.

    Slopes are linear in the point's own height. So a site never wins if another is no lower, and
    is clearly steeper from height 0.
    """
    for j in span(start, stop):
        if labels[np.uint64(sites[j])] != labels[home]:
            height, beaten = heights[np.uint64(sites[j])], False
            slope = height / distances[j] * TIE_SQUARED
            for other in span(start, stop):
                site = np.uint64(sites[other])
                if labels[site] == labels[home] and heights[site] >= height:
                    beaten = heights[site] >= slope * distances[other]
                    if beaten:
                        break
            if not beaten:
                return True
    return False


@kernel
def _nearest_sites(
    lists: Neighbours, terrain: Terrain, labels: Ints, out: Ints, mixed: Ints
) -> None:
    """Each point's nearest site, and whether its depth could lead it to another cluster."""
    first, starts, stops, sites, distances, same = lists
    counts, heights, rank = terrain
    for k in range(len(starts)):
        choice, differs = same[k], False
        if choice < 0 and starts[k] < stops[k]:
            choice, tied = sites[starts[k]], distances[starts[k]] * TIE
            for j in span(starts[k] + 1, stops[k]):
                if distances[j] > tied:
                    break
                if preferred(counts, rank, sites[j], choice):
                    choice = sites[j]
            differs = _contested(sites, distances, starts[k], stops[k], heights, labels, choice)
        out[first + k], mixed[first + k] = choice, differs


def first_steps(
    ascent: Ascent,
    blocks: Iterable[Neighbours],
    size: int,
    heights_at: Callable[[Ints], Floats],
    labels_only: bool,
) -> Ints:
    """The site that each of ``size`` new points joins.

    With ``labels_only`` it is some site of the right cluster, so a point that would end in the
    same cluster at any depth needs none.
    """
    nearest, mixed, steps = np.empty((3, size), np.int64)
    own = np.empty(size)
    for block in blocks:
        part = slice(block.first, block.first + len(block.starts))
        _nearest_sites(block, ascent.terrain, ascent.labels, nearest, mixed)
        open_rows = block.first + np.flatnonzero(mixed[part] | (not labels_only))
        own[part] = np.inf
        if len(open_rows):
            own[open_rows] = heights_at(open_rows)
        _steepest(block, ascent.terrain, own, steps)
    return np.where(steps >= 0, steps, nearest)

"""Listing the regions that hold one point, where the kernels only count them."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from ldexplorer._base.jit import TIE, TIE_SQUARED, Floats, Ints
from ldexplorer.depths._cubes import HalfRegionDepth
from ldexplorer.depths._depth import Depth
from ldexplorer.depths._pair import PairDepth
from ldexplorer.depths._ranked import Ranked

_SLACK = TIE - 1
_MOST_NEIGHBOURS = 2500
# Candidates looked at for each vertex: a quick search, then a thorough one if that found too few.
_SEARCHES = (500_000, 20_000_000)
_COORDINATES_AT_ONCE = 120_000


def regions_at(
    depth: Depth, point: Floats, tau: float, wanted: int
) -> tuple[str, Iterable[np.ndarray], Floats | None]:
    """The regions' shape, which of the sample's rows each has, and for cubes, their corners.

    ``point`` has shape (1, p). Of pairs or simplices, at most ``wanted`` are given.
    """
    if isinstance(depth, HalfRegionDepth):
        corners, inside = depth.cubes(point[0], tau)
        return "cube", inside, corners
    shape = "pair" if isinstance(depth, PairDepth) else "simplex"
    find = _some_holding if depth.sample.euclidean else _measured_holding
    return shape, find(depth, point, tau, wanted) if wanted else (), None


def _some_holding(depth: Depth, point: Floats, tau: float, wanted: int) -> Ints:
    """Up to ``wanted`` of the pairs or simplices that hold a point, as rows of the sample."""
    from scipy.spatial.distance import cdist  # slow to import

    best = np.empty((0, depth.root), np.int64)
    data, generator = depth.sample.points, np.random.default_rng(0)
    holds: Callable[[Floats], np.ndarray]
    if isinstance(depth, PairDepth):
        offsets, reach = data - point, tau * math.sqrt(max(1, depth.beta / 2))
        holds = partial(_pairs_hold, weight=depth.beta / 2)
    else:
        ranked = Ranked(depth.sample)
        offsets, reach = ranked.snapped(data) - ranked.snapped(point), tau
        holds = _triangles_hold if depth.sample.p == 2 else _simplices_hold
    distances = np.linalg.norm(offsets, axis=1)
    near = generator.permutation(np.flatnonzero(distances <= reach * TIE * TIE))
    near = near[np.argsort(distances[near] > 0, kind="stable")][:_MOST_NEIGHBOURS]
    joined = np.triu(cdist(data[near], data[near]) <= tau * TIE, 1)
    batch = 1 + _COORDINATES_AT_ONCE // (depth.root * depth.sample.p)
    for room in _SEARCHES:
        cliques, found = near[_cliques(joined, depth.root, room, generator)], best[:0]
        for start in range(0, len(cliques), batch):
            tested = cliques[start : start + batch]
            found = np.vstack([found, tested[holds(offsets[tested])]])
            if len(found) >= wanted:
                return found[:wanted]
        best = max(best, found, key=len)
    return best


def _measured_holding(depth: Depth, point: Floats, tau: float, wanted: int) -> Ints:
    ruler, (pairs, count) = depth.sample.ruler, depth.sample.pairs.up_to(tau)
    assert ruler is not None
    to_point = ruler.table(point, np.arange(len(ruler)))[0]
    found, reaches = pairs.ends[:count], pairs.squared[:count] * TIE_SQUARED
    found = found[np.maximum(to_point[found >> 32], to_point[found & 0xFFFFFFFF]) <= reaches]
    found = np.random.default_rng(0).permutation(np.sort(found))[:wanted]
    return np.column_stack([found >> 32, found & 0xFFFFFFFF])


def _cliques(joined: np.ndarray, size: int, room: int, generator: np.random.Generator) -> Ints:
    """Cliques in random order, thinned at random wherever growing them would exceed ``room``."""
    cliques, candidates = np.arange(len(joined))[:, None], joined
    for missing in range(size - 1, 0, -1):
        viable = np.flatnonzero(candidates.sum(1) >= missing)
        parents, vertices = np.nonzero(candidates[viable])
        most = room // (len(joined) * (1 + size // 8) if missing > 1 else size**2)
        kept = generator.choice(len(parents), min(most, len(parents)), replace=False)
        parents, vertices = viable[parents[kept]], vertices[kept]
        cliques = np.column_stack([cliques[parents], vertices])
        if missing > 1:
            candidates = candidates[parents] & joined[vertices]
    return cliques


def _pairs_hold(offsets: Floats, weight: float) -> np.ndarray:
    radii = weight * np.linalg.norm(offsets[:, 0] - offsets[:, 1], axis=1)
    centres = weight * offsets + (1 - weight) * offsets[:, ::-1]
    return np.linalg.norm(centres, axis=2).max(1) <= radii * TIE


def _boxes_hold(offsets: Floats) -> np.ndarray:
    return ((offsets.min(1) <= 0) & (offsets.max(1) >= 0)).all(1)


def _triangles_hold(offsets: Floats) -> np.ndarray:
    sides = np.roll(offsets, -1, axis=1) - offsets
    turns = sides[..., 0] * offsets[..., 1] - sides[..., 1] * offsets[..., 0]
    slack = _SLACK * np.abs(sides.prod(2))
    return ((turns >= -slack).all(1) | (turns <= slack).all(1)) & _boxes_hold(offsets)


def _simplices_hold(offsets: Floats) -> np.ndarray:
    held = (offsets == 0).all(2).any(1)
    open_rows = np.flatnonzero(~held & _boxes_hold(offsets))
    corners = offsets[open_rows]
    corners /= np.maximum(np.abs(corners).max(1, keepdims=True), 1e-300)
    edges = (corners[:, 1:] - corners[:, :1]).transpose(0, 2, 1)
    real = np.linalg.slogdet(edges).sign != 0
    open_rows, corners, edges = open_rows[real], corners[real], edges[real]
    weights = np.linalg.solve(edges, -corners[:, 0, :, None])[..., 0]
    inside = (weights.min(1) >= -_SLACK) & (weights.sum(1) <= TIE)
    held[open_rows[inside]] = np.linalg.svd(edges[inside], compute_uv=False)[:, -1] > _SLACK
    return held

"""What holds one point: the numbers behind its depth, and the regions themselves."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ldexplorer._base.jit import TIE, TIE_SQUARED, Floats, Ints
from ldexplorer._common.rows import dense
from ldexplorer.depths.internal import Depth, HalfRegionDepth, PairDepth, Ranked
from ldexplorer.engine._checks import checked_count
from ldexplorer.engine._result import Clustering, density_from

_SLACK = TIE - 1
_MOST_NEIGHBOURS = 2500
# Candidates looked at for each vertex: a quick search, then a thorough one if that found too few.
_SEARCHES = (500_000, 20_000_000)
_COORDINATES_AT_ONCE = 120_000
_ARC_POINTS = 33


@dataclass(frozen=True, eq=False)
class Holding:
    """Everything is in the data's units, and rows are numbered as in the table.

    ``depth`` is ``count / divisor`` and ``density`` is ``(depth / constant)^(1 / root) / tau^p``.
    ``shape`` is "pair", "simplex" or "cube". For pairs and simplices ``rows[j]`` are the vertices
    of region j and ``corners[j]`` their coordinates. For cubes ``rows[j]`` are the rows inside,
    ``corners[j]`` the lower and upper corner (infinite where τ is), and the count is that of the
    emptiest. ``notes`` says where the regions are only some of them, or the count an estimate.
    """

    point: Floats
    tau: float
    count: int
    divisor: float
    constant: float
    root: int
    depth: float
    density: float
    shape: str
    rows: tuple[Ints, ...]
    corners: Floats
    complete: bool
    notes: tuple[str, ...]
    beta: float
    bounds: Floats  # the lower and upper corner of a box around the data and the point
    has_volume: bool  # if not, density is √depth, there is no constant, and regions have no outline


def regions_holding(result: Clustering, point: Any, limit: int = 60) -> Holding:
    """What holds ``point``, with a seeded sample of the regions if there are over ``limit``."""
    limit = checked_count(limit, "limit", 0, "Try 60.")
    depth, tau, X = result._depth, result._scaled_tau, result._X
    sample = depth.sample
    points = dense(result._checked(point))
    if len(points) != 1:
        raise ValueError(f"The probe is one point, but {len(points)} were given.")
    scaled = result._core.placed(points)
    counts, divisor = depth.counts_at(scaled, tau), depth.total(tau)
    count, notes = int(counts[0]), result._approximations
    reference = result.reference_rows
    row_of = sample.order if reference is None else reference[sample.order]

    if isinstance(depth, HalfRegionDepth):
        corners, inside = depth.cubes(scaled[0], tau)
        shape, corners, complete = "cube", corners * sample.unit, True
        rows = tuple(np.sort(row_of[held]) for held in inside)
    else:
        shape = "pair" if isinstance(depth, PairDepth) else "simplex"
        found = np.sort(row_of[_some_holding(depth, scaled, tau, min(limit, count))], axis=1)
        rows, corners, complete = (
            tuple(found),
            dense(X[found.ravel()]).reshape(*found.shape, X.shape[1]),
            len(found) == count,
        )
        if sample.weights is not None:
            count = round(count / depth.per_region)
            notes += ("Each pair counts as the product of its rows' weights. Some are shown.",)
        elif not complete:
            plural = "pairs" if shape == "pair" else "simplices"
            notes += (f"Showing a seeded sample of {len(found):,} of the {count:,} {plural}.",)
    return Holding(
        point=points[0],
        tau=result.tau,
        count=count,
        divisor=divisor if sample.weights is None else round(divisor / depth.per_region),
        constant=math.exp(min(depth.log_constant(), 709.0)) if sample.has_volume else math.nan,
        root=depth.root,
        depth=float((counts / divisor)[0]),
        density=float(density_from(counts, depth, result.tau)[0]),
        shape=shape,
        rows=rows,
        corners=corners,
        complete=complete,
        notes=notes,
        beta=getattr(depth, "beta", result.beta),
        bounds=np.vstack(
            [np.minimum(dense(X.min(0)), points), np.maximum(dense(X.max(0)), points)]
        ),
        has_volume=sample.has_volume,
    )


def _some_holding(depth: Depth, point: Floats, tau: float, wanted: int) -> Ints:
    """Up to ``wanted`` of the pairs or simplices that hold a point, as rows of the sample."""
    from scipy.spatial.distance import cdist  # slow to import

    best = np.empty((0, depth.root), np.int64)
    if not wanted:
        return best
    if not depth.sample.euclidean:
        return _measured_holding(depth, point, tau, wanted)
    data, generator = depth.sample.space.points, np.random.default_rng(0)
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


def outlines(holding: Holding) -> list[Floats]:
    """Each region's outline: a polygon of shape (m, 2), or on a line its two ends, shape (2,).

    An infinite cube is cut well outside the data.
    """
    p, corners = len(holding.point), holding.corners
    if not holding.has_volume:
        raise ValueError("Outlines are of Euclidean regions. Use metric='euclidean'.")
    if p > 2:
        raise ValueError(f"Outlines are for one or two columns, but the data has {p}.")
    low, high = holding.bounds
    margin = float((high - low).max()) or 1.0
    corners = np.where(np.isinf(corners), corners.clip(low - margin, high + margin), corners)
    if p == 1:
        return list(np.sort(corners[:, :, 0]))
    if holding.shape == "cube":
        return [np.column_stack([box[[0, 1, 1, 0], 0], box[[0, 0, 1, 1], 1]]) for box in corners]
    if holding.shape == "simplex":
        return list(corners)
    # Two arcs bound the region of the pair from -1/2 to 1/2, drawn here in the complex plane.
    radius = holding.beta / 2
    angles = math.acos(1 - 1 / holding.beta) * np.linspace(-1, 1, _ARC_POINTS)[:-1]
    arc = radius * np.exp(1j * angles) + 0.5 - radius
    a, b = (corners[..., 0] + 1j * corners[..., 1]).T[..., None]
    placed = a + (b - a) * (0.5 + np.append(arc, -arc))
    return list(np.stack([placed.real, placed.imag], axis=2))

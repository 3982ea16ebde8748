"""One point in detail: the numbers and regions behind its depth, and where it may step."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import checked_count
from ldexplorer._common.rows import dense
from ldexplorer.depths.internal import regions_at
from ldexplorer.engine._result import Clustering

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


class Steps(NamedTuple):
    """Where one point may step, nearest first. Identical rows are listed once."""

    rows: Ints
    repeats: Ints
    distances: Floats
    on_row: bool  # the point is itself one of the rows


def steps_from(result: Clustering, point: Any) -> Steps:
    """The neighbours of one point, with distances in the data's units."""
    core, unit = result._core, result._core.sample.unit
    lists = next(core.neighbours_of(core.placed(result._checked(point)), result.s, result.r / unit))
    part = slice(lists.starts[0], lists.stops[0])
    sites, distances = lists.sites[part], lists.distances[part] * unit
    repeats = core.distinct.weights[sites]
    return Steps(result._site_rows[sites], repeats, distances, bool(lists.same[0] >= 0))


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

    shape, held, cubes = regions_at(depth, scaled, tau, min(limit, count))
    rows = tuple(np.sort(row_of[members]) for members in held)
    complete = cubes is not None or len(rows) == count
    if cubes is None:
        corners = dense(X[np.array(rows, np.int64).ravel()]).reshape(-1, depth.root, X.shape[1])
    else:
        corners = cubes * sample.unit
    if sample.weights is not None:
        count = round(count / depth.per_region)
        notes += ("Each pair counts as the product of its rows' weights. Some are shown.",)
    elif not complete:
        plural = "pairs" if shape == "pair" else "simplices"
        notes += (f"Showing a seeded sample of {len(rows):,} of the {count:,} {plural}.",)
    low, high = np.minimum(dense(X.min(0)), points), np.maximum(dense(X.max(0)), points)
    return Holding(
        point=points[0],
        tau=result.tau,
        count=count,
        divisor=divisor if sample.weights is None else round(divisor / depth.per_region),
        constant=math.exp(min(depth.log_constant(), 709.0)) if sample.has_volume else math.nan,
        root=depth.root,
        depth=float((counts / divisor)[0]),
        density=float(depth.density(counts, result.tau)[0]),
        shape=shape,
        rows=rows,
        corners=corners,
        complete=complete,
        notes=notes,
        beta=getattr(depth, "beta", result.beta),
        bounds=np.vstack([low, high]),
        has_volume=sample.has_volume,
    )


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

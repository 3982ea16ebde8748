"""One point in detail: the numbers and regions behind its depth."""

import math
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.checks import checked_count
from ldexplorer._common.rows import dense
from ldexplorer.depths.internal import regions_at
from ldexplorer.engine._result import Clustering

_ARC_POINTS = 33


class Holding:
    """What holds ``point``, with a seeded sample of the regions if there are over ``limit``.

    Everything is in the data's units, and rows are numbered as in the table. ``depth`` is
    ``count / divisor`` and ``density`` is ``(depth / constant)^(1 / root) / tau^p``. Where the
    distance has no volume, density is √depth, there is no constant, and regions have no outline.

    ``shape`` is "pair", "simplex" or "cube". For pairs and simplices ``rows[j]`` are the vertices
    of region j and ``corners[j]`` their coordinates. For cubes ``rows[j]`` are the rows inside,
    ``corners[j]`` the lower and upper corner (infinite where τ is), and the count is that of the
    emptiest. ``notes`` says where the regions are only some of them, or the count an estimate.
    """

    def __init__(self, result: Clustering, point: Any, limit: int = 60) -> None:
        limit = checked_count(limit, "limit", 0, "Try 60.")
        self._workings = workings = result._workings
        depth, sample, X = workings.depth, workings.core.sample, workings.X
        points = dense(workings.checked(point))
        if len(points) != 1:
            raise ValueError(f"The probe is one point, but {len(points)} were given.")
        self.point, self.tau, self.root = points[0], result.tau, depth.root
        placed, tau = workings.core.placed(points), result.tau / sample.unit
        counts = depth.counts_at(placed, tau)
        self.count, self.divisor = int(counts[0]), workings.total
        self.depth = float((counts / self.divisor)[0])
        self.density = float(workings.density_of(counts)[0])
        log_constant = depth.log_constant() if sample.has_volume else math.nan
        self.constant = math.exp(min(log_constant, 709.0))

        self.shape, held, cubes = regions_at(depth, placed, tau, min(limit, self.count))
        reference = result.reference_rows
        row_of = sample.order if reference is None else reference[sample.order]
        self.rows = rows = tuple(np.sort(row_of[members]) for members in held)
        self.complete = cubes is not None or len(rows) == self.count
        if cubes is None:
            vertices = dense(X[np.array(rows, np.int64).ravel()])
            self.corners = vertices.reshape(-1, depth.root, X.shape[1])
        else:
            self.corners = cubes * sample.unit

        self.notes = workings.approximations
        if sample.weights is not None:
            self.count = round(self.count / depth.per_region)
            self.divisor = round(self.divisor / depth.per_region)
            self.notes += ("Each pair counts as the product of its rows' weights. Some are shown.",)
        elif not self.complete:
            regions = f"{self.count:,} {'pairs' if self.shape == 'pair' else 'simplices'}"
            self.notes += (f"Showing a seeded sample of {len(rows):,} of the {regions}.",)

    def outlines(self) -> list[Floats]:
        """Each region's outline: a polygon of shape (m, 2), or on a line, its two ends.

        An infinite cube is cut well outside the data.
        """
        p, corners = len(self.point), self.corners
        if not self._workings.has_volume:
            raise ValueError("Outlines are of Euclidean regions. Use metric='euclidean'.")
        if p > 2:
            raise ValueError(f"Outlines are for one or two columns, but the data has {p}.")
        X = self._workings.X
        low, high = np.minimum(X.min(0), self.point), np.maximum(X.max(0), self.point)
        margin = float((high - low).max()) or 1.0
        corners = np.where(np.isinf(corners), corners.clip(low - margin, high + margin), corners)
        if p == 1:
            return list(np.sort(corners[:, :, 0]))
        if self.shape == "cube":
            return list(np.stack([corners[:, [0, 1, 1, 0], 0], corners[:, [0, 0, 1, 1], 1]], 2))
        if self.shape == "simplex":
            return list(corners)
        # Two arcs bound the region of the pair from -1/2 to 1/2, drawn here in the complex plane.
        radius = getattr(self._workings.depth, "beta", 2.0) / 2
        angles = math.acos(1 - 0.5 / radius) * np.linspace(-1, 1, _ARC_POINTS)[:-1]
        arc = radius * np.exp(1j * angles) + 0.5 - radius
        a, b = (corners[..., 0] + 1j * corners[..., 1]).T[..., None]
        placed = a + (b - a) * (0.5 + np.append(arc, -arc))
        return list(np.stack([placed.real, placed.imag], axis=2))

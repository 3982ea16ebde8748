"""A known density, ready to draw beside its estimate."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.progress import batches
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.projection import Projection
from ldexplorer.datasets import Density
from ldexplorer.engine import Grid

_FLOWS_PER_SIDE = 11
_FAINTEST_START = 1e-4  # of the peak


def coordinates_of(density: Density) -> list[str]:
    return [f"x{j + 1}" for j in range(density.dimension)]


class Known(NamedTuple):
    """A density, seen from its columns as they are clustered: reordered and scaled."""

    density: Density
    order: list[int]  # the density's coordinate for each clustered column
    center: Floats
    spread: Floats

    @classmethod
    def of(cls, data: Data) -> "Known | None":
        density, features = data.example and data.example.density, data.features
        if not density or sorted(features.columns) != sorted(names := coordinates_of(density)):
            return None
        order = [names.index(name) for name in features.columns]
        return cls(density, order, features.center, features.spread)

    def original(self, points: Floats) -> Floats:
        return (points * self.spread + self.center)[:, np.argsort(self.order)]

    def clustered(self, points: Floats) -> Floats:
        return (points[:, self.order] - self.center) / self.spread

    def pdf(self, points: Floats) -> Floats:
        return self.density.pdf(self.original(points)) * self.spread.prod()


class Truth(NamedTuple):
    density: Floats  # in the grid's shape
    basins: Ints
    modes: Floats  # on the plot
    flows: list[Floats]  # paths uphill, on the plot
    flow_basins: Ints


def truth_on(known: Known, view: Projection, grid: Grid) -> Truth:
    """The truth at a grid's points, with the flow from a coarse lattice of them."""
    true, points = known.density, grid.points(len(known.order))
    density, points = known.pdf(points).reshape(grid.shape), known.original(points)
    blocks = batches(0, len(points), 4096, "Finding the true basins")
    basins = np.concatenate([true.basin(points[start:stop]) for start, stop in blocks])
    middles = np.arange(_FLOWS_PER_SIDE) + 0.5
    lattice = [np.unique((middles * side / _FLOWS_PER_SIDE).astype(int)) for side in grid.shape]
    starts = np.arange(len(points)).reshape(grid.shape)[np.ix_(*lattice)].ravel()
    starts = starts[density.flat[starts] > _FAINTEST_START * density.max()]

    def placed(points: Floats) -> Floats:
        xy = view.to_plot(points := known.clustered(points))
        return np.column_stack([xy[:, 0], known.pdf(points)]) if view.kind == "line" else xy

    flows = [placed(flow) for flow in true.flow(points[starts])]
    return Truth(density, basins.reshape(grid.shape), placed(true.modes), flows, basins[starts])


def steps_along(paths: list[Floats]) -> tuple[Floats, Floats, Ints]:
    """Paths in the plane as segments: their starts, their ends, and the path of each."""
    ends = np.vstack([np.empty((0, 4)), *(np.hstack([path[:-1], path[1:]]) for path in paths)])
    return ends[:, :2], ends[:, 2:], np.arange(len(paths)).repeat([len(p) - 1 for p in paths])

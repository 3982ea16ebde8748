"""A known density, ready to draw beside its estimate."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.progress import batches
from ldexplorer.datasets import Density

_FLOWS_PER_SIDE = 11
_FAINTEST_START = 1e-4  # of the peak


class Truth(NamedTuple):
    density: Floats  # in the grid's shape
    basins: Ints
    flows: list[Floats]  # paths uphill, in the density's coordinates
    flow_basins: Ints


def truth_on(known: Density, points: Floats, shape: tuple[int, int]) -> Truth:
    """The truth at a grid's points, with the flow from a coarse lattice of them."""
    density = known.pdf(points).reshape(shape)
    blocks = batches(0, len(points), 4096, "Finding the true basins")
    basins = np.concatenate([known.basin(points[start:stop]) for start, stop in blocks])
    lattice = [
        np.unique(((np.arange(_FLOWS_PER_SIDE) + 0.5) * side / _FLOWS_PER_SIDE).astype(int))
        for side in shape
    ]
    starts = np.arange(len(points)).reshape(shape)[np.ix_(*lattice)].ravel()
    starts = starts[density.flat[starts] > _FAINTEST_START * density.max()]
    return Truth(density, basins.reshape(shape), known.flow(points[starts]), basins[starts])


def steps_along(paths: list[Floats]) -> tuple[Floats, Floats, Ints]:
    """Paths in the plane as segments: their starts, their ends, and the path of each."""
    ends = np.vstack([np.empty((0, 4)), *(np.hstack([path[:-1], path[1:]]) for path in paths)])
    return ends[:, :2], ends[:, 2:], np.arange(len(paths)).repeat([len(p) - 1 for p in paths])

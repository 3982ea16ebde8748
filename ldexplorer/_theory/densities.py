"""The paper's views of a density: its level sets, its estimates at several τ, and the truth."""

import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import is_number
from ldexplorer._common.progress import batches
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.projection import Projection
from ldexplorer.datasets import Density
from ldexplorer.engine import Grid

# The paper's red, green, blue and cyan, in shades for colour-blind readers.
TAU_COLOURS = ("#D55E00", "#009E73", "#0072B2", "#56B4E9", "#CC79A7", "#E69F00")
MOST_TAUS = len(TAU_COLOURS)
_FLOWS_PER_SIDE = 11
_FAINTEST_START = 1e-4  # of the peak


class LevelSet(NamedTuple):
    height: float
    components: Ints  # one per grid point, numbered by falling peak; -1 outside the set
    total: int


def superlevel_set(density: Floats, level: float, peak: float | None = None) -> LevelSet:
    """Where the density is above 0 and at least ``level`` times its peak.

    The set is closed, so cells that touch at a corner are connected.
    """
    if not (is_number(level) and 0 <= level <= 1):
        raise ValueError(f"level must be a share of the peak from 0 to 1, but is {level!r}.")
    height = float(level * (density.max() if peak is None else peak))
    inside = (density >= height) & (density > 0)
    found, total = ndimage.label(inside, np.ones((3, 3)))
    peaks = np.zeros(total + 1)
    np.maximum.at(peaks, found[inside], density[inside])
    ranks = np.argsort(np.argsort(-peaks[1:], kind="stable"))
    return LevelSet(height, np.append(-1, ranks)[found], total)


def intervals(labels: Ints, left: float, right: float) -> tuple[Floats, Floats, Ints]:
    """The start, end and label of each run of equal cells along a line. Runs of -1 are gaps."""
    breaks = np.flatnonzero(np.diff(labels, prepend=-2, append=-2))
    edges, found = np.linspace(left, right, len(labels) + 1)[breaks], labels[breaks[:-1]]
    return edges[:-1][found >= 0], edges[1:][found >= 0], found[found >= 0]


def checked_taus(values: Iterable[Any]) -> list[float]:
    """Distinct lengths, in the order given, from a list of numbers or the text of one."""
    taus = []
    for value in re.findall(r"[^\s,;]+", values) if isinstance(values, str) else values:
        try:
            tau = float(value)
        except (TypeError, ValueError):
            tau = math.nan
        if not 0 < tau < math.inf:
            raise ValueError(
                f"Each τ must be a finite number above 0, but one is {value!r:.30}. "
                "Try 0.5, 1, 2, 4."
            )
        taus.append(tau)
    if len(taus := list(dict.fromkeys(taus))) > MOST_TAUS:
        raise ValueError(f"{len(taus)} values of τ are too many to read. Give up to {MOST_TAUS}.")
    return taus


def taus_around(tau: float) -> list[float]:
    """Four round values, each twice the last, on both sides of this one."""
    least = float(f"{tau / 4:.1g}")
    return [least * factor for factor in (1, 2, 4, 8)]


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


class Truth:
    """A known density at a grid's points, with the flow from a coarse lattice of them."""

    def __init__(self, known: Known, view: Projection, grid: Grid) -> None:
        def placed(points: Floats) -> Floats:
            xy = view.to_plot(points := known.clustered(points))
            return np.column_stack([xy[:, 0], known.pdf(points)]) if view.is_line else xy

        true, points = known.density, grid.points(len(known.order))
        self.density, points = known.pdf(points).reshape(grid.shape), known.original(points)
        blocks = batches(0, len(points), 4096, "Finding the true basins")
        basins = np.concatenate([true.basin(points[start:stop]) for start, stop in blocks])
        self.basins = basins.reshape(grid.shape)
        middles = np.arange(_FLOWS_PER_SIDE) + 0.5
        lattice = [np.unique((middles * side / _FLOWS_PER_SIDE).astype(int)) for side in grid.shape]
        starts = np.arange(len(points)).reshape(grid.shape)[np.ix_(*lattice)].ravel()
        starts = starts[self.density.flat[starts] > _FAINTEST_START * self.density.max()]
        self.modes = placed(true.modes)  # on the plot, as are the paths uphill
        self.flows = [placed(flow) for flow in true.flow(points[starts])]
        self.flow_basins = basins[starts]


def steps_along(paths: list[Floats]) -> tuple[Floats, Floats, Ints]:
    """Paths in the plane as segments: their starts, their ends, and the path of each."""
    ends = np.vstack([np.empty((0, 4)), *(np.hstack([path[:-1], path[1:]]) for path in paths)])
    return ends[:, :2], ends[:, 2:], np.arange(len(paths)).repeat([len(p) - 1 for p in paths])

"""Superlevel sets of a density on a grid, and their connected components."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import is_number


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

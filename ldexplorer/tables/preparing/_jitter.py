"""Spreading each level of a coarse column over its own step.

Beside continuous columns, a count or a rating lays the rows in sheets. Where no neighbours reach
from one sheet to the next, each would be a cluster.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ldexplorer._common.picking import even_sample
from ldexplorer.tables.preparing._curves import JITTERED, Curve
from ldexplorer.tables.preparing._summary import FEWEST_CONTINUOUS_LEVELS, Summary, evenly

_NEIGHBOUR = 10
# Sheets show as soon as most of the nearest rows lie in a row's own.
_SHARE_OF_REACH = 0.6
_MOST_ROWS, _MOST_CELLS, _ASKED = 5_000, 200_000, 100


class Lattice(NamedTuple):
    """The values low, low + step, ... of a column, and the curve that they go through."""

    low: float
    step: float
    curve: Curve

    def gaps(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """After the curve, the distance down to the level before each value and up to the next."""
        before, at, after = (self.curve.forward(x + k * self.step) for k in (-1, 0, 1))
        return np.where(x - self.step / 2 > self.low, at - before, after - at), after - at

    def offsets(self, x: np.ndarray, keys: np.ndarray, column: int) -> np.ndarray:
        """How far each value moves: up to halfway to the next level, as its row's key says."""
        mixed = keys + np.uint64((column + 1) * 0x9E3779B97F4A7C15 % 2**64)
        for factor in (0xBF58476D1CE4E5B9, 0x94D049BB133111EB):  # SplitMix64
            mixed = (mixed ^ mixed >> np.uint64(30)) * np.uint64(factor)
        down, up = self.gaps(x)
        return (mixed / 2.0**64 * (down + up) - down) / 2

    def nearest(self, y: np.ndarray) -> np.ndarray:
        """The level, in the table's units, whose stretch holds each place on the curve."""
        steps = np.floor((self.curve.backward(y) - self.low) / self.step)
        below = self.low + np.maximum(steps, 0) * self.step
        middle = (self.curve.forward(below) + self.curve.forward(below + self.step)) / 2
        return below + self.step * (y > middle)


def lattices_for(
    X: np.ndarray,
    summaries: Mapping[int, Summary],
    wanted: Mapping[int, str],
    curves: Mapping[int, Curve],
    spread: np.ndarray,
) -> dict[int, Lattice]:
    """The columns to jitter: those asked for, and those left open that lay X in sheets.

    Their steps are long beside the way to a row's tenth neighbour, and some other column is
    continuous. Every mapping is by column of X.
    """
    lattices = {
        j: Lattice(summary.low, summary.step, curves.get(j, Curve("none")))
        for j, summary in summaries.items()
        if summary.step and (j not in curves or curves[j].kind in JITTERED.values())
    }
    fine = {j for j, summary in summaries.items() if summary.levels >= FEWEST_CONTINUOUS_LEVELS}
    free = [j for j in lattices if wanted[j] == "auto"]
    coarse = set()
    if free and fine and len(X) > 2 * _NEIGHBOUR:
        reach = _SHARE_OF_REACH * _to_neighbour(X)
        # Under a log, the lowest levels lie furthest apart.
        steps = {j: np.quantile(lattices[j].gaps(summaries[j].quantiles)[1], 0.9) for j in free}
        coarse = {j for j in free if steps[j] / spread[j] > reach}
    coarse = coarse if fine - coarse else set()
    return {j: lattice for j, lattice in lattices.items() if wanted[j] in JITTERED or j in coarse}


def _to_neighbour(X: np.ndarray) -> float:
    """The median distance from a row to its tenth neighbour."""
    rows = X[even_sample(X, min(_MOST_ROWS, max(_ASKED, _MOST_CELLS // X.shape[1])))]
    unit = max(np.nanmax(np.abs(rows)), np.finfo(float).tiny)
    rows, known = np.nan_to_num(rows / unit), ~np.isnan(rows)
    reaches = []
    for k in evenly(np.arange(len(rows)), min(len(rows), _ASKED)):
        both = known & known[k]
        squares = (np.square(rows - rows[k]) * both).sum(1)
        # A row that lacks some of this one's values would seem nearer than it is.
        squares[both.sum(1) < known[k].sum()] = np.inf
        reaches.append(np.partition(squares, _NEIGHBOUR)[_NEIGHBOUR])
    return np.sqrt(np.median(reaches)) * unit

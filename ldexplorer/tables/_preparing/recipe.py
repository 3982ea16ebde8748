"""The fitted steps from a table's units to those of X.

A column of numbers may go through a rising curve, is then scaled, and may then be jittered.
"""

from collections.abc import Iterable, Mapping
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._common.picking import even_sample, row_keys
from ldexplorer.tables._preparing.coding import Coder, keep_rows, read_all
from ldexplorer.tables._preparing.summary import (
    FEWEST_CONTINUOUS_LEVELS,
    Summary,
    evenly,
    fences,
    robust_moments,
)
from ldexplorer.tables._shared.columns import row_batches

# Each transform that ends by spreading a column's levels, and what comes before that.
JITTERED = {"jitter": "none", "clip+jitter": "clip", "log+jitter": "log", "sqrt+jitter": "sqrt"}
TRANSFORMS = (
    *("auto", "none", "log", "sqrt", "asinh", "clip", "longitude", "category", "ordinal"),
    *JITTERED,
)
OTHERS = "*"  # among the transforms, stands for every column that is not named
NEEDS_POSITIVE = ("log", "sqrt")

_NEIGHBOUR = 10
# A column needs jitter as soon as most of a row's nearest rows share its value there.
_SHARE_OF_REACH = 0.6
_MOST_ROWS, _MOST_CELLS, _ASKED = 5_000, 200_000, 100


class Curve(NamedTuple):
    kind: str
    origin: float = 0.0
    unit: float = 1.0
    low: float = -np.inf
    """With `high`, the fences that wild values are pulled in to, after the curve."""
    high: float = np.inf
    inner: tuple[float, float] = (-np.inf, np.inf)
    """The range of the bulk of the values, before the curve."""

    def forward(self, x: np.ndarray) -> np.ndarray:
        """The curve, without its fences."""
        with np.errstate(all="ignore"):
            if self.kind == "log":
                # A new row may lie below all the fitted ones, where there is no logarithm.
                return np.log(np.maximum(x - self.origin, self.unit))
            if self.kind == "sqrt":
                return np.sign(x) * np.sqrt(np.abs(x))
            if self.kind == "asinh":
                return self.origin + self.unit * np.arcsinh((x - self.origin) / self.unit)
        return np.where(x < self.origin, x + 360, x) if self.kind == "longitude" else x

    def untamed(self, x: np.ndarray) -> np.ndarray:
        """The curve over the bulk of the values, and from there on straight, with no fence."""
        if self.kind in ("clip", "longitude"):
            return self.forward(x)
        # Towards zero, a logarithm or a root stretches rather than tames.
        edge = np.clip(x, self.inner[0] if self.kind == "asinh" else -np.inf, self.inner[1])
        with np.errstate(all="ignore"):
            if self.kind == "log":
                run = edge - self.origin
            elif self.kind == "sqrt":
                run = 2 * np.sqrt(edge)
            else:
                run = np.hypot(1, (edge - self.origin) / self.unit)
            return self.forward(edge) + (x - edge) / np.where(run > 0, run, 1)

    def backward(self, y: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            if self.kind == "log":
                return np.exp(y) + self.origin
            if self.kind == "sqrt":
                return y * np.abs(y)
            if self.kind == "asinh":
                return self.origin + self.unit * np.sinh((y - self.origin) / self.unit)
        return np.where(y > self.unit, y - 360, y) if self.kind == "longitude" else y


def log_offset(summary: Summary) -> float:
    """What is added to a column with zeros before its logarithm is taken.

    Stahel's rule: it puts zero at the lower end of the other values, not far from them all.
    """
    positive = summary.quantiles[summary.quantiles > 0]
    if summary.low > 0 or not len(positive):
        return 0.0 if summary.low > 0 else summary.smallest_positive
    first, third = evenly(positive, 2)
    return max(float(first / third * first), summary.smallest_positive)


def fit_curves(
    kinds: Mapping[str, str], summaries: Mapping[str, Summary], one_unit: bool
) -> dict[str, Curve]:
    """The curve of each column. Columns in one unit share their offset, and so keep one unit."""
    offsets = {name: log_offset(summaries[name]) for name, kind in kinds.items() if kind == "log"}
    if one_unit and any(offsets.values()):
        offsets = dict.fromkeys(offsets, float(np.median([c for c in offsets.values() if c])))
    return {
        name: _fit_curve(kind, summaries[name], offsets.get(name, 0.0))
        for name, kind in kinds.items()
    }


def _fit_curve(kind: str, summary: Summary, offset: float) -> Curve:
    if kind == "longitude":
        around = np.concatenate([[summary.low], summary.quantiles, [summary.high]])
        widest = np.diff(around).argmax()
        emptiest_meridian = float(around[widest] + around[widest + 1]) / 2
        return Curve(kind, emptiest_meridian, 180.0 if summary.low < 0 else 360.0)
    curve = Curve(kind)
    if kind == "log":
        curve = Curve(kind, -offset, (summary.low + offset) / 1000)
    elif kind == "asinh":
        middle, spread = robust_moments(summary.quantiles)
        curve = Curve(kind, middle, spread or 1.0)
    low, high = fences(*curve.forward(np.array(summary.inner)).tolist())
    return curve._replace(low=low, high=high, inner=summary.inner)


class Lattice(NamedTuple):
    """The values low, low + step, ... of a column that is jittered, and their curve.

    Beside continuous columns, a count or a rating lays the rows in sheets. Where no neighbours
    reach from one sheet to the next, each would be a cluster. Jitter spreads a level over its step.
    """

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


class Recipe:
    """It starts by only reading the columns, and `prepare` fits one step after another."""

    def __init__(self, coders: Iterable[Coder]) -> None:
        self.coders = list(coders)
        ends = pairwise(accumulate((len(coder.names) for coder in self.coders), initial=0))
        # By column of the table, the columns of X that it fills.
        self.places = {c.column: slice(*own) for c, own in zip(self.coders, ends, strict=True)}
        self.names = [name for coder in self.coders for name in coder.names]
        self.center, self.spread = np.zeros(len(self.names)), np.ones(len(self.names))
        self.curves: dict[int, Curve] = {}  # by column of X, as are the lattices
        self.lattices: dict[int, Lattice] = {}
        # Blocks of questions that some were not asked, as columns of X, with what stands for their
        # answers: None if too little else is clustered to place such a row.
        self.skips: list[tuple[np.ndarray, np.ndarray | None]] = []
        # The columns whose kind has a coder of its own, so that a plain category must be asked for.
        self.recoded: list[str] = []

    def read(self, frame: Any) -> np.ndarray:
        """A frame's rows in the table's units, laid out as X."""
        return self.fill_skipped(read_all(self.coders, frame))

    def fill_skipped(self, values: np.ndarray) -> np.ndarray:
        """In place, since these gaps must not be filled from other rows."""
        for places, neutral in self.skips:
            rows = np.flatnonzero(np.isnan(values[:, places]).all(1))
            if neutral is None:
                values[rows] = np.nan
            else:
                values[np.ix_(rows, places)] = neutral
        return values

    def bend(self, values: np.ndarray) -> np.ndarray:
        """Put columns through their curves, in place. Gives the count of clipped values in each."""
        clipped = np.zeros(values.shape[1], np.int64)
        for batch in row_batches(*values.shape) if self.curves else ():
            for j, curve in self.curves.items():
                free = curve.forward(np.ascontiguousarray(values[batch, j]))
                clipped[j] += np.count_nonzero((free < curve.low) | (free > curve.high))
                values[batch, j] = free.clip(curve.low, curve.high)
        return clipped

    def standardise(self, values: np.ndarray) -> np.ndarray:
        if self.center.any() or (self.spread != 1).any():
            with np.errstate(over="ignore"):
                values -= self.center
                values /= self.spread
        return values

    def jitter(self, X: np.ndarray, frame: Any, rows: np.ndarray) -> None:
        """Spread the levels of coarse columns, in place. X holds these rows of the frame."""
        if self.lattices:
            original = keep_rows(self.read(frame), rows)
            # Only a row's values decide its key, so that identical rows move alike.
            keys = row_keys(np.nan_to_num(original, nan=np.pi))
            for j, lattice in self.lattices.items():
                X[:, j] += lattice.offsets(original[:, j], keys, j) / self.spread[j]

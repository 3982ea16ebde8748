"""The fitted steps from a table's units to those of X."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._common.picking import row_keys
from ldexplorer.tables.preparing._coding import Coder, read_all, row_batches
from ldexplorer.tables.preparing._curves import Curve
from ldexplorer.tables.preparing._jitter import Lattice
from ldexplorer.tables.preparing._plan import Skip


class Recipe(NamedTuple):
    coders: Sequence[Coder]
    curves: Mapping[int, Curve]
    """By column of X."""
    center: np.ndarray
    spread: np.ndarray
    lattices: Mapping[int, Lattice]
    """The columns of X that are jittered."""
    skips: Sequence[Skip] = ()
    recoded: Collection[str] = ()
    """The columns whose kind has a coder of its own, so that a plain category must be asked for."""

    def read(self, frame: Any) -> np.ndarray:
        """A frame's rows in the table's units, laid out as X."""
        values = read_all(self.coders, frame)
        for skip in self.skips:
            skip.apply(values)
        return values

    def scale(self, values: np.ndarray) -> np.ndarray:
        """From the table's units to those of X, in place."""
        bend(values.reshape(-1, values.shape[-1]), self.curves)
        return self.standardise(values)

    def standardise(self, values: np.ndarray) -> np.ndarray:
        if self.center.any() or (self.spread != 1).any():
            with np.errstate(over="ignore"):
                values -= self.center
                values /= self.spread
        return values

    def jitter(self, X: np.ndarray, original: np.ndarray) -> None:
        """Spread the levels of coarse columns, in place."""
        # Only a row's values decide its key, so that identical rows move alike.
        keys = row_keys(np.nan_to_num(original, nan=np.pi))
        for j, lattice in self.lattices.items():
            X[:, j] += lattice.offsets(original[:, j], keys, j) / self.spread[j]


def bend(values: np.ndarray, curves: Mapping[int, Curve]) -> np.ndarray:
    """Put columns through their curves, in place. Gives the count of clipped values in each."""
    clipped = np.zeros(values.shape[1], np.int64)
    for batch in row_batches(*values.shape) if curves else ():
        for j, curve in curves.items():
            free = curve.forward(np.ascontiguousarray(values[batch, j]))
            clipped[j] += np.count_nonzero((free < curve.low) | (free > curve.high))
            values[batch, j] = free.clip(curve.low, curve.high)
    return clipped

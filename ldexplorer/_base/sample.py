"""The rows that depth is taken against, in the order and units that kernels work in."""

import math

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pairs import PairList
from ldexplorer._base.sorting import lexicographic_order
from ldexplorer._base.space import make_space, spatial_order

# Beyond this, or below its reciprocal, squares overflow or vanish.
_FARTHEST = 1e150


class Sample:
    """Rows in an order that depends only on their values, divided by a power of two.

    ``space.points[k]`` is ``X[order[k]] / unit``. Dividing by a power of two loses nothing and
    keeps squares in range whatever the data's units.
    """

    def __init__(self, X: Floats, memory_budget: float, lookahead: float = 1.0) -> None:
        self.n, self.p = X.shape
        self.memory_budget = memory_budget
        half_range = float((X.max(0) / 2 - X.min(0) / 2).max())
        self.unit = math.ldexp(1.0, min(1023, math.frexp(half_range)[1]))
        by_value = lexicographic_order(X)
        ranked = self.scaled(X[by_value])
        steps = np.abs(np.diff(ranked, axis=0)).max(1)
        if np.count_nonzero((steps > 0) & (steps < 1 / _FARTHEST)) > np.count_nonzero(steps) / 2:
            raise ValueError(
                f"The value {X.flat[np.abs(X).argmax()]:g} dwarfs the distances between the other "
                "rows. If it stands for a missing value, remove its row."
            )
        in_space = spatial_order(ranked)
        self.order: Ints = by_value[in_space]
        # Identical rows share a rank, and ranks follow lexicographic order.
        self.rank: Ints = np.append(0, np.cumsum(steps > 0))[in_space]
        self.space = make_space(ranked[in_space])
        self.lookahead = lookahead
        self.forget_pairs()

    def forget_pairs(self) -> None:
        self.pairs = PairList(self.space, self.memory_budget, self.lookahead)

    def scaled(self, points: Floats) -> Floats:
        """A fresh copy of ``points`` in the kernels' units."""
        with np.errstate(over="ignore"):
            return np.ascontiguousarray(np.clip(points / self.unit, -_FARTHEST, _FARTHEST))

    def in_row_order(self, values: np.ndarray) -> np.ndarray:
        """Values given in the kernels' order, put back in the order of the user's rows."""
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored

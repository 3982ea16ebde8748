"""The rows that depth is taken against, with their caches: all of a table, or a sample of it."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.terrain import Terrain
from ldexplorer._common.arrays import Names, checked_points
from ldexplorer._common.progress import as_step
from ldexplorer._common.recent import Recent
from ldexplorer._common.rows import frozen
from ldexplorer.depths.internal import DEPTHS, TAKE_WEIGHTS, Depth
from ldexplorer.engine._ascent import Ascent, ascend
from ldexplorer.engine._neighbours import Distinct
from ldexplorer.spaces import Metric

POINTS_PER_BATCH = 65_536
_CELLS_PER_BATCH = 4_000_000


class Core:
    """Lengths are in the sample's units: the data's, divided by ``sample.unit``.

    ``X`` is in the user's columns, and ``metric`` is fitted to it. ``weights`` are by its rows.
    """

    def __init__(
        self,
        X: Floats,
        metric: Metric,
        memory_budget: float,
        lookahead: float,
        weights: np.ndarray | None = None,
    ) -> None:
        self.X, self.weights, self.metric = X, weights, metric
        self.sample = metric.sample(X, memory_budget, lookahead)
        self.sample.weights = None if weights is None else weights[self.sample.order]
        self.distinct = Distinct(self.sample)
        self.site_of_row: Ints = frozen(self.sample.in_row_order(self.distinct.site_of))
        self.clear()

    def clear(self) -> None:
        """Drop every cache. Not for use while other threads are working."""
        self.sample.forget_pairs()
        self.distinct.forget_lists()
        self._depths: Recent[tuple[str, float], Depth] = Recent(4)
        self._placed_table: dict[tuple[int, int], Floats] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        budgets = (self.sample.memory_budget, self.sample.lookahead)
        return Core, (self.X, self.metric, *budgets, self.weights)

    def depth(self, name: str, beta: float) -> Depth:
        if name != "lens":
            self.metric.require_volume(f"depth={name!r}")
        if self.weights is not None and name not in TAKE_WEIGHTS:
            raise ValueError(
                f"depth={name!r} cannot take weights. Choose one of {', '.join(TAKE_WEIGHTS)}, or "
                "leave the weights out."
            )
        return self._depths.get((name, beta), lambda: DEPTHS[name](self.sample, beta))

    def ascend(self, depth: Depth, tau: float, s: int, r: float) -> Ascent:
        counts = depth.counts(tau)[self.distinct.places]
        terrain = Terrain(counts, depth.heights(counts), self.distinct.rank)
        return ascend(terrain, partial(self.distinct.neighbours, s, r))

    def rehearse_climbing(self) -> None:
        """Call the kernels of the ascent, on made-up heights."""
        counts = np.arange(len(self.distinct.rows))
        terrain = Terrain(counts, np.sqrt(counts), self.distinct.rank)
        ascend(terrain, partial(self.distinct.neighbours, 2, 0.0))

    def checked(self, points: Any, names: Names) -> Any:
        """A user's points, with the data's columns, which have these ``names``."""
        points = checked_points(points, self.X.shape[1], names)
        self.metric.check_points(points, "the points")
        return points

    def placed(self, points: Any) -> Floats:
        """Points in the user's columns, as the kernels take them."""
        return self.sample.scaled(self.metric.place(points))

    def by_batch(
        self, points: Any, work: Callable[[Floats], Ints], most: int, stage: str, table: bool
    ) -> Ints:
        """``work`` on placed points, so few at a time that no large copy is made.

        ``table`` says that they are the engine's own rows, which come again at every setting.
        """
        size = max(256, min(most, _CELLS_PER_BATCH // points.shape[1]))
        values = np.empty(len(points), np.int64)
        for start in range(0, len(points), size):
            part = (start, min(len(points), start + size))
            kept = self._placed_table if table and self.metric.is_diffusion else {}
            with as_step(start / len(points), stage) if len(points) > size else nullcontext():
                if part not in kept:
                    kept[part] = self.placed(points[slice(*part)])
                values[slice(*part)] = work(kept[part])
        return values

    def counts_at(self, depth: Depth, points: Any, tau: float, *, table: bool = False) -> Ints:
        most = POINTS_PER_BATCH if self.metric.is_diffusion else len(points)
        count = partial(depth.counts_at, tau=tau)
        return self.by_batch(points, count, most, "Counting depth", table)

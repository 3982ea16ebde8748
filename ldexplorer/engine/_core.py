"""One sample with its caches: the exact engine, with no checks and no choices."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any

import numpy as np

from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.space import spatial_order
from ldexplorer._base.terrain import Neighbours, Terrain
from ldexplorer._common.progress import as_step
from ldexplorer._common.recent import Recent
from ldexplorer.depths.internal import DEPTHS, TAKE_WEIGHTS, Depth
from ldexplorer.engine._ascent import Ascent, ascend, first_steps
from ldexplorer.engine._basins import UNDECIDED, clear_labels
from ldexplorer.engine._neighbours import Distinct, NeighbourCache, neighbours
from ldexplorer.engine._tables import Names, checked_points
from ldexplorer.spaces import Metric

_POINTS_PER_BATCH = 65_536
_CELLS_PER_BATCH = 4_000_000


class Core:
    """Lengths are in the sample's units: the data's, divided by ``sample.unit``.

    ``X`` is in the user's columns, and ``metric`` is fitted to it. ``weights`` are by its rows.
    If they are a reference sample, ``rows`` says which rows of the table they are.
    """

    def __init__(
        self,
        X: Floats,
        metric: Metric,
        memory_budget: float,
        lookahead: float,
        weights: np.ndarray | None = None,
        rows: Ints | None = None,
    ) -> None:
        self.X, self.metric, self.weights, self.rows = X, metric, weights, rows
        self.sample = metric.sample(X, memory_budget, lookahead)
        self.sample.weights = None if weights is None else weights[self.sample.order]
        self.distinct = Distinct(self.sample)
        self.clear()

    def clear(self) -> None:
        """Drop every cache. Not for use while other threads are working."""
        self.sample.forget_pairs()
        self._depths: Recent[tuple[str, float], Depth] = Recent(4)
        self._placed_table: dict[tuple[int, int], Floats] = {}
        memory, lookahead = self.sample.memory_budget / 16, self.sample.lookahead
        self._own_lists = NeighbourCache(self.distinct, memory, lookahead)

    def __reduce__(self) -> tuple[Any, ...]:
        budgets = (self.sample.memory_budget, self.sample.lookahead)
        return Core, (self.X, self.metric, *budgets, self.weights, self.rows)

    @property
    def points(self) -> Floats:
        """Coordinates that show the rows' shape, in an order that depends on their values alone."""
        return self.sample.points

    @property
    def site_of_row(self) -> Ints:
        return self.sample.in_row_order(self.distinct.site_of)

    def depth(self, name: str, beta: float) -> Depth:
        self.metric.require_volume(f"depth={name!r}", unless=name == "lens")
        if self.weights is not None and name not in TAKE_WEIGHTS:
            raise ValueError(
                f"depth={name!r} cannot take weights. Choose one of {', '.join(TAKE_WEIGHTS)}, or "
                "leave the weights out."
            )
        return self._depths.get((name, beta), lambda: DEPTHS[name](self.sample, beta))

    def neighbours(self, s: int, r: float) -> Iterator[Neighbours]:
        """The lists of the sample's own sites."""
        return self._own_lists.lists(s, r)

    def neighbours_of(self, points: Floats, s: int, r: float) -> Iterator[Neighbours]:
        return neighbours(self.distinct, points, s, r)

    def shortest_distance(self) -> float | None:
        """The least distance above 0, or None where all rows are identical."""
        firsts = [b.distances[b.starts[b.starts < b.stops]] for b in self.neighbours(1, 0.0)]
        distances = np.concatenate(firsts)
        return float(distances.min()) if len(distances) else None

    def ascend(self, depth: Depth, tau: float, s: int, r: float) -> Ascent:
        counts = depth.counts(tau)[self.distinct.places]
        terrain = Terrain(counts, depth.heights(counts), self.distinct.rank)
        return ascend(terrain, partial(self.neighbours, s, r))

    def checked(self, points: Any, names: Names) -> Any:
        """A user's points, with the data's columns. ``names`` are those of the data's."""
        points = checked_points(points, self.X.shape[1], names)
        self.metric.check_points(points, "the points")
        return points

    def placed(self, points: Any) -> Floats:
        """Points in the user's columns, as the kernels take them."""
        return self.sample.scaled(self.metric.place(points))

    def _by_batch(
        self, points: Any, work: Callable[[Floats], Ints], most: int, stage: str, table: bool
    ) -> Ints:
        """``work`` on placed points, so few at a time that no large copy is made.

        ``table`` says that they are the engine's own rows, which come again at every setting.
        """
        size = max(256, min(most, _CELLS_PER_BATCH // points.shape[1]))
        kept = self._placed_table if table and self.metric.slow_to_place else None
        values = np.empty(len(points), np.int64)
        for start in range(0, len(points), size):
            part = (start, min(len(points), start + size))
            with as_step(start / len(points), stage) if len(points) > size else nullcontext():
                if kept is None or (placed := kept.get(part)) is None:
                    placed = self.placed(points[slice(*part)])
                if kept is not None:
                    kept[part] = placed
                values[slice(*part)] = work(placed)
        return values

    def counts_at(self, depth: Depth, points: Any, tau: float, *, table: bool = False) -> Ints:
        most = _POINTS_PER_BATCH if self.metric.slow_to_place else len(points)
        count = partial(depth.counts_at, tau=tau)
        return self._by_batch(points, count, most, "Counting depth", table)

    def join(
        self,
        ascent: Ascent,
        depth: Depth,
        points: Any,
        settings: tuple[float, int, float],
        labels_only: bool,
        table: bool = False,
    ) -> Ints:
        """The site that each new point steps to, for settings (τ, s, r)."""
        tau, s, r = settings

        def join_batch(placed: Floats) -> Ints:
            order = slice(None) if self.sample.ruler else spatial_order(placed)
            batch, sites = placed[order], np.empty(len(placed), np.int64)

            def heights_at(rows: Ints) -> Floats:
                return depth.heights(depth.counts_at(batch[rows], tau))

            blocks = self.neighbours_of(batch, s, r)
            sites[order] = first_steps(ascent, blocks, len(batch), heights_at, labels_only)
            return sites

        return self._by_batch(points, join_batch, _POINTS_PER_BATCH, "Labelling rows", table)

    def basins(self, ascent: Ascent, grid: Grid, heights: Floats, s: int, r: float) -> Ints:
        """The cluster that each point of a grid joins, given their heights."""
        points = grid.points(self.sample.p)
        labels = clear_labels(self.distinct, ascent, points, heights, s, r)
        if (tied := labels == UNDECIDED).any():
            blocks, own = self.neighbours_of(points[tied.ravel()], s, r), heights[tied]
            sites = first_steps(ascent, blocks, len(own), own.take, labels_only=True)
            labels[tied] = ascent.labels[sites]
        return labels

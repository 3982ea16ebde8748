"""One sample with its caches: the exact engine, with no checks and no choices."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.progress import as_step
from ldexplorer._base.recent import Recent
from ldexplorer._base.sample import Sample
from ldexplorer._base.space import spatial_order
from ldexplorer._base.terrain import Neighbours, Terrain
from ldexplorer.depths.internal import DEPTHS, Depth
from ldexplorer.engine._ascent import Ascent, ascend, first_steps, heights_of
from ldexplorer.engine._basins import UNDECIDED, clear_labels
from ldexplorer.engine._neighbours import Distinct, NeighbourCache, search, shortened

_POINTS_PER_BATCH = 65_536


class Core:
    """Lengths and points are in the sample's units (the data's, divided by ``sample.unit``)."""

    def __init__(self, X: Floats, memory_budget: float, lookahead: float) -> None:
        self.X = X
        self.sample = Sample(X, memory_budget, lookahead)
        self.distinct = Distinct(self.sample)
        self.clear()

    def clear(self) -> None:
        """Drop every cache. Not for use while other threads are working."""
        self.sample.forget_pairs()
        self._depths: Recent[tuple[str, float], Depth] = Recent(4)
        memory, lookahead = self.sample.memory_budget / 16, self.sample.lookahead
        self._own_lists = NeighbourCache(self.distinct, memory, lookahead)

    def __reduce__(self) -> tuple[Any, ...]:
        return Core, (self.X, self.sample.memory_budget, self.sample.lookahead)

    @property
    def points(self) -> Floats:
        """The rows as coordinates, in an order that depends on their values alone."""
        return self.sample.space.points

    @property
    def site_of_row(self) -> Ints:
        return self.sample.in_row_order(self.distinct.site_of)

    def depth(self, name: str, beta: float) -> Depth:
        return self._depths.get((name, beta), lambda: DEPTHS[name](self.sample, beta))

    def neighbours(self, s: int, r: float) -> Iterator[Neighbours]:
        """The lists of the sample's own sites."""
        return self._own_lists.lists(s, r)

    def neighbours_of(self, points: Floats, s: int, r: float) -> Iterator[Neighbours]:
        s = min(s, self.sample.n)
        blocks = search(self.distinct, points, s, r)
        return (shortened(block, self.distinct, s, r) for block in blocks) if r else blocks

    def shortest_distance(self) -> float | None:
        """The least distance above 0, or None where all rows are identical."""
        firsts = [b.distances[b.starts[b.starts < b.stops]] for b in self.neighbours(1, 0.0)]
        distances = np.concatenate(firsts)
        return float(distances.min()) if len(distances) else None

    def local_dimension(self, s: int) -> float:
        """How many dimensions the rows fill, by how much farther s neighbours reach than s/4."""
        growths = []
        for _, starts, stops, _, distances, _ in self.neighbours(s, 0.0):
            starts, lengths = starts[stops - starts >= 4], (stops - starts)[stops - starts >= 4]
            far, near = distances[starts + lengths - 1], distances[starts + lengths // 4 - 1]
            growths.append(np.log(far / near) / np.log(lengths / (lengths // 4)))
        growth = np.concatenate(growths)
        return 1 / max(float(np.median(growth)), 1 / self.sample.p) if len(growth) else 1.0

    def ascend(self, depth: Depth, tau: float, s: int, r: float) -> Ascent:
        counts = depth.counts(tau)[self.distinct.places]
        terrain = Terrain(counts, heights_of(counts, depth.root), self.distinct.rank)
        return ascend(terrain, partial(self.neighbours, s, r))

    def join(
        self,
        ascent: Ascent,
        depth: Depth,
        points: Floats,
        settings: tuple[float, int, float],
        *,
        labels_only: bool,
    ) -> Ints:
        """The site that each new point steps to, for settings (τ, s, r)."""
        tau, s, r = settings

        def join_batch(batch: Floats) -> Ints:
            def heights_at(rows: Ints) -> Floats:
                return heights_of(depth.counts_at(batch[rows], tau), depth.root)

            blocks = self.neighbours_of(batch, s, r)
            return first_steps(ascent, blocks, len(batch), heights_at, labels_only=labels_only)

        sites = np.empty(len(points), np.int64)
        for start in range(0, len(points), _POINTS_PER_BATCH):
            with as_step(start / len(points), "Labelling rows"):
                rows = start + spatial_order(points[start : start + _POINTS_PER_BATCH])
                sites[rows] = join_batch(points[rows])
        return sites

    def basins(self, ascent: Ascent, grid: Grid, heights: Floats, s: int, r: float) -> Ints:
        """The cluster that each point of a grid joins, given their heights."""
        points = grid.points(self.sample.p).reshape(*grid.shape, -1)
        labels = clear_labels(self.distinct, ascent, points, heights, s, r)
        if (tied := labels == UNDECIDED).any():
            blocks, own = self.neighbours_of(points[tied], s, r), heights[tied]
            sites = first_steps(ascent, blocks, len(own), own.take, labels_only=True)
            labels[tied] = ascent.labels[sites]
        return labels

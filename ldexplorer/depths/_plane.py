"""Simplicial depth in the plane: exact at every τ, and incremental as τ moves."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ldexplorer._base.grid import Grid, plane_of, steps_of
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pairs import BYTES_PER_PAIR
from ldexplorer._base.pool import THREADS, run_interleaved
from ldexplorer._base.sample import Sample
from ldexplorer._common.budget import Cost, require_memory
from ldexplorer._common.recent import Recent
from ldexplorer.depths._depth import Raster
from ldexplorer.depths._simplicial import SimplicialDepth
from ldexplorer.depths._triangles import (
    Edges,
    count_under,
    make_edges,
    paint_under,
    tally_triangles,
)

# Rough seconds for one step of each kernel.
_PER_PAIR = 2e-8
_PER_CANDIDATE = 1e-9
_PER_PLACE = 4e-10
_PER_COLUMN = 2e-9

_KEPT_TALLIES = 3
# The list of pairs, the edges with their lookahead, and tallies both kept and in the making.
_BYTES_PER_PAIR = BYTES_PER_PAIR + 36 + 8 * (_KEPT_TALLIES + 1 + THREADS)


class _Tallies(NamedTuple):
    by_pair: Ints
    lasts: Ints  # for each point, the triangles whose last vertex it is


class PlaneDepth(SimplicialDepth):
    """Tallies add up over triangles, so any τ is the nearest known one plus or minus a few."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._edges: Edges | None = None
        self._tallies: Recent[int, _Tallies] = Recent(_KEPT_TALLIES)

    def _tally_seconds(self, count: float) -> float:
        return count * (_PER_PAIR + 2.5 * _PER_CANDIDATE * count / self.sample.n)

    def _passed_share(self, count: float) -> float:
        """Roughly the share of the points that one pair passes over."""
        return math.sqrt(count / self.sample.pairs.total) / 3

    def cost(self, tau: float) -> Cost:
        n, count = self.sample.n, self.sample.pairs.guess_count(tau)
        per_pair = 1e-7 + 1e-11 * n + _PER_PLACE * n * self._passed_share(count)
        memory = 1.1 * count * _BYTES_PER_PAIR + n * n / 8
        return Cost(memory, 6e-10 * n * n + self._tally_seconds(count) + count * per_pair)

    def _edges_up_to(self, count: int) -> Edges:
        edges = self._edges
        if edges is None or len(edges.firsts) < count:
            needed = count * _BYTES_PER_PAIR
            require_memory(needed, self.sample.memory_budget, "Counting triangles")
            ahead = int(count * min(1.5, self.sample.lookahead))
            ends = self.sample.pairs.shortest(count).ends[:ahead]
            edges = self._edges = make_edges(ends, self.ranked.place)
        return edges

    def _tallied(self, count: int) -> tuple[_Tallies, Edges]:
        return self._tallies.get(count, partial(self._move_to, count)), self._edges_up_to(count)

    def _move_to(self, count: int) -> _Tallies:
        ranked, n = self.ranked, self.sample.n
        known = {0: _Tallies(np.zeros(0, np.int64), np.zeros(n, np.int64))}
        known.update(self._tallies.items())
        origin = min(known, key=lambda other: abs(other**2 - count**2))
        start, stop = sorted((origin, count))
        edges = self._edges_up_to(stop)
        by_pair, lasts = np.zeros((THREADS, stop), np.int64), np.zeros((THREADS, n), np.int64)

        def tally(thread: int, rows: Ints) -> None:
            places = (ranked.points, ranked.columns, rows)
            tally_triangles(edges, *places, start, stop, by_pair[thread], lasts[thread])

        seconds = self._tally_seconds(stop) - self._tally_seconds(start) + _PER_PAIR * stop
        run_interleaved(range(n), seconds, "Counting triangles", tally)
        sign = 1 if count > origin else -1
        moved = by_pair[:, :count].sum(0)
        moved *= sign
        moved[:start] += known[origin].by_pair[:start]
        return _Tallies(moved, known[origin].lasts + sign * lasts.sum(0))

    def counts_at(self, points: Floats, tau: float) -> Ints:
        if not len(points):
            return np.zeros(0, np.int64)
        count, data = self.sample.pairs.up_to(tau)[1], self.ranked.points
        tallies, edges = self._tallied(count)
        # Complex numbers sort lexicographically.
        keys, back = np.unique(self.ranked.snapped(points).view(complex), return_inverse=True)
        data_keys = data.view(complex).ravel()
        begins, places = np.searchsorted(keys, data_keys), np.array([keys.real, keys.imag])
        sums = np.zeros((THREADS, len(keys)), np.int64)
        same = keys[np.minimum(begins, len(keys) - 1)] == data_keys
        np.add.at(sums[0], begins[same], tallies.lasts[same])

        def add(thread: int, pairs: Ints) -> None:
            count_under(edges, data, tallies.by_pair, pairs, places, begins, sums[thread])

        seconds = self._summing_seconds(count, _PER_PLACE * len(keys))
        run_interleaved(range(count), seconds, "Counting depth", add)
        return sums.sum(0)[back.ravel()]

    def _summing_seconds(self, count: int, per_sweep: float) -> float:
        return count * (_PER_PAIR + per_sweep * self._passed_share(count))

    def counts_on(self, grid: Grid, tau: float, seconds: float = math.inf) -> Raster:
        count, (origin, axes) = self.sample.pairs.up_to(tau)[1], plane_of(grid, 2)
        upright = np.array_equal(axes, np.eye(2))
        per_sweep = _PER_COLUMN * grid.shape[1] if upright else _PER_PLACE * math.prod(grid.shape)
        needed = self._summing_seconds(count, per_sweep)
        # Painting costs by the column, so a coarser grid saves only the root of its share.
        share = min(1.0, seconds / (needed or 1e-9)) ** (1 + upright)
        if coarse := self.interpolated(grid, tau, share):
            return coarse
        if not upright:
            return super().counts_on(grid, tau)

        xs, ys = origin[0] + grid.xs, origin[1] + grid.ys
        tallies, edges = self._tallied(count)
        placed = (self.ranked.points - (xs[0], ys[0])) / steps_of(grid)
        begins = np.searchsorted(xs, self.ranked.points[:, 0])
        changes = np.zeros((THREADS, len(xs), len(ys) + 1), np.int64)

        def paint(thread: int, pairs: Ints) -> None:
            paint_under(edges, placed, tallies.by_pair, pairs, begins, changes[thread])

        run_interleaved(range(count), needed, "Drawing", paint)
        counts = changes.sum(0).T[:0:-1].cumsum(axis=0)[::-1].copy()
        # Painting would hit or miss by rounding on a line of the grid that meets a data point.
        on_x, on_y = self.ranked.levels[0].match(xs)[0], self.ranked.levels[1].match(ys)[0]
        rows, columns = np.nonzero(on_y[:, None] | on_x)
        counts[rows, columns] = self.counts_at(np.column_stack([xs[columns], ys[rows]]), tau)
        return Raster(counts)

"""Simplicial depth in the plane: exact at every τ, and incremental as τ moves.

No point is ever tested against a triangle.

A triangle is what lies on or under its upper edges, less what lies strictly under its lower ones.
So each pair keeps a tally of the triangles that it bounds from above and from below, and a count is
a sum over the pairs that pass over the point. Points are in lexicographic order, and a pair passes
over those from its first end up to, but without, its second: that makes vertical edges ordinary,
and leaves out only each triangle's last vertex, which is tallied apart. A flat triangle is taken
to have its middle vertex on top.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldexplorer._base.grid import Grid, plane_of, steps_of
from ldexplorer._base.jit import TIE, Floats, Ints, kernel, span
from ldexplorer._base.pairs import BYTES_PER_PAIR
from ldexplorer._base.pool import THREADS, run_interleaved
from ldexplorer._base.sample import Sample
from ldexplorer._common.budget import Cost, require_memory
from ldexplorer._common.recent import Recent
from ldexplorer.depths._depth import Raster
from ldexplorer.depths._simplicial import SimplicialDepth

# Rough seconds for one step of each kernel.
_PER_PAIR = 2e-8
_PER_CANDIDATE = 1e-9
_PER_PLACE = 4e-10
_PER_COLUMN = 2e-9

_KEPT_TALLIES = 3
# The list of pairs, the edges with their lookahead, and tallies both kept and in the making.
_BYTES_PER_PAIR = BYTES_PER_PAIR + 36 + 8 * (_KEPT_TALLIES + 1 + THREADS)

_SLACK = TIE - 1
# One integer holds three counts of triangles: bounded from above, all, and ending at a point.
_BITS = 21
_MASK = (1 << _BITS) - 1
_ONE, _LAST = 1 << _BITS, 1 << 2 * _BITS


class _Edges(NamedTuple):
    """The shortest pairs, and for each point its partners in the same order."""

    firsts: NDArray[np.int32]
    seconds: NDArray[np.int32]
    starts: Ints
    partners: NDArray[np.int32]
    numbers: NDArray[np.int32]  # each partner's pair


class _Tallies(NamedTuple):
    by_pair: Ints
    lasts: Ints  # for each point, the triangles whose last vertex it is


class PlaneDepth(SimplicialDepth):
    """Tallies add up over triangles, so any τ is the nearest known one plus or minus a few."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._edges: _Edges | None = None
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

    def _edges_up_to(self, count: int) -> _Edges:
        edges = self._edges
        if edges is None or len(edges.firsts) < count:
            needed = count * _BYTES_PER_PAIR
            require_memory(needed, self.sample.memory_budget, "Counting triangles")
            ahead = int(count * min(1.5, self.sample.lookahead))
            ends = self.sample.pairs.shortest(count).ends[:ahead]
            edges = self._edges = _make_edges(ends, self.ranked.place)
        return edges

    def _tallied(self, count: int) -> tuple[_Tallies, _Edges]:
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
            _tally_triangles(edges, *places, start, stop, by_pair[thread], lasts[thread])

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
            _count_under(edges, data, tallies.by_pair, pairs, places, begins, sums[thread])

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
            _paint_under(edges, placed, tallies.by_pair, pairs, begins, changes[thread])

        run_interleaved(range(count), needed, "Drawing", paint)
        counts = changes.sum(0).T[:0:-1].cumsum(axis=0)[::-1].copy()
        # Painting would hit or miss by rounding on a line of the grid that meets a data point.
        on_x, on_y = self.ranked.levels[0].match(xs)[0], self.ranked.levels[1].match(ys)[0]
        rows, columns = np.nonzero(on_y[:, None] | on_x)
        counts[rows, columns] = self.counts_at(np.column_stack([xs[columns], ys[rows]]), tau)
        return Raster(counts)


@kernel
def _make_edges(ends: Ints, place: Ints) -> _Edges:
    n, size = len(place), len(ends)
    firsts, seconds = np.empty(size, np.int32), np.empty(size, np.int32)
    partners, numbers = np.empty(2 * size, np.int32), np.empty(2 * size, np.int32)
    starts = np.zeros(n + 2, np.int64)
    for k in range(size):
        a, b = place[ends[k] >> 32], place[ends[k] & 0xFFFFFFFF]
        firsts[k], seconds[k] = min(a, b), max(a, b)
        starts[a + 2] += 1
        starts[b + 2] += 1
    for a in range(n):
        starts[a + 2] += starts[a + 1]
    for k in range(size):
        for a, b in ((firsts[k], seconds[k]), (seconds[k], firsts[k])):
            partners[starts[a + 1]], numbers[starts[a + 1]] = b, k
            starts[a + 1] += 1
    return _Edges(firsts, seconds, starts, partners, numbers)


@kernel
def _tally_triangles(
    edges: _Edges,
    points: Floats,
    columns: Floats,
    rows: Ints,
    start: int,
    stop: int,
    tallies: Ints,
    lasts: Ints,
) -> None:
    """Add the share of ``rows`` in the triangles whose longest side is one of pairs ``start:stop``.

    Each end a of the longest side (a, b) tallies its own side (a, c), and the earlier end tallies
    (a, b) and the last vertex too. Among equal sides, the one with the later partner is longer.
    """
    n = len(points)
    xs, ys, lengths = np.empty(n), np.empty(n), np.empty(n)
    raw_xs, raw_ys = np.empty(n), np.empty(n)
    near, own, sides = np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int64)
    for a in rows:
        base, size, old = edges.starts[a], 0, 0
        while base + size < edges.starts[a + 1] and edges.numbers[base + size] < stop:
            old += edges.numbers[base + size] < start
            size += 1
        if old == size:
            continue
        for k in range(size):
            c = near[k] = edges.partners[base + k]
            xs[k], ys[k] = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
            raw_xs[k], raw_ys[k], own[k] = columns[0, c], columns[1, c], 0
            sides[k] = _ONE + (a < c)
            lengths[k] = (raw_xs[k] - columns[0, a]) ** 2 + (raw_ys[k] - columns[1, a]) ** 2
        reach = old
        for j in range(old, size):
            b, x, y, raw_x, raw_y, length = near[j], xs[j], ys[j], raw_xs[j], raw_ys[j], lengths[j]
            while reach < size and lengths[reach] <= length:
                reach += 1
            slack, total, unusual = _SLACK * abs(x * y), 0, 0
            # Ties and flat triangles are left to a second loop, which halves the work of this one.
            plain, limit = j, b if a < b else n
            while plain and lengths[plain - 1] == length:
                plain -= 1
            for k in span(0, plain):
                third = (raw_xs[k] - raw_x) ** 2 + (raw_ys[k] - raw_y) ** 2
                turn = x * ys[k] - y * xs[k]
                unusual |= (third == length) | (abs(turn) <= slack)
                inside, right = (third < length) & (abs(turn) > slack), int(turn < 0)
                last = _LAST if near[k] > limit else 0
                added, side = right + (_ONE + _LAST) - last, (sides[k] ^ right) + last
                own[k] += side if inside else 0
                total += added if inside else 0
            for k in span(0 if unusual else plain, reach):
                c = near[k]
                third = (raw_xs[k] - raw_x) ** 2 + (raw_ys[k] - raw_y) ** 2
                turn = x * ys[k] - y * xs[k]
                flat, right = abs(turn) <= slack, turn < 0
                inside = (lengths[k] < length) | (c < b)
                inside &= (third < length) | ((third == length) & (c < a))
                inside &= (lengths[k] == length) | (third == length) | flat
                side_on_top = (flat & ((a < b) != (b < c))) | (~flat & (right != (a < c)))
                base_on_top = (flat & ((a < c) != (c < b))) | (~flat & right)
                own[k] += (_ONE + side_on_top + _LAST * ((a < b) & (b < c))) if inside else 0
                total += (_ONE + base_on_top + _LAST * (c < b)) if inside else 0
            own[j] += total if a < b else 0
        for k in range(size):
            tallies[edges.numbers[base + k]] += own[k] & (_LAST - 1)
            lasts[near[k]] += own[k] >> 2 * _BITS


@kernel
def _count_under(
    edges: _Edges,
    points: Floats,
    tallies: Ints,
    pairs: Ints,
    places: Floats,
    begins: Ints,
    out: Ints,
) -> None:
    """Add what ``pairs`` give to sorted ``places``; ``begins`` counts those before each point."""
    xs, ys = places[0], places[1]
    for k in pairs:
        if tallies[k]:
            a, b, tops = edges.firsts[k], edges.seconds[k], tallies[k] & _MASK
            net, left, bottom = 2 * tops - (tallies[k] >> _BITS), points[a, 0], points[a, 1]
            x, y = points[b, 0] - left, points[b, 1] - bottom
            slack = _SLACK * abs(x * y)
            for j in span(begins[a], begins[b]):
                turn = x * (ys[j] - bottom) - y * (xs[j] - left)
                out[j] += net if turn < -slack else tops if turn <= slack else 0


@kernel
def _paint_under(
    edges: _Edges, points: Floats, tallies: Ints, pairs: Ints, begins: Ints, changes: Ints
) -> None:
    """Add to ``changes[column, k]`` what ``pairs`` give to the rows below the k-th.

    ``points`` are in units of the grid's steps, and ``begins`` counts the columns before each.
    """
    columns, rows = changes.shape[0], changes.shape[1] - 1.0
    belows, throughs = np.empty(columns, np.int32), np.empty(columns, np.int32)
    for k in pairs:
        a, b = edges.firsts[k], edges.seconds[k]
        if tallies[k] and begins[a] < begins[b]:
            tops, left, bottom = tallies[k] & _MASK, points[a, 0], points[a, 1]
            net, rise = 2 * tops - (tallies[k] >> _BITS), points[b, 1] - bottom
            slope, slack, touched = rise / (points[b, 0] - left), _SLACK * abs(rise), False
            for j in span(begins[a], begins[b]):
                y = bottom + slope * (np.int32(j) - left)
                below, through = np.ceil(y - slack), np.floor(y + slack) + 1.0
                belows[j] = np.int32(min(below, rows) if below > 0.0 else 0.0)
                throughs[j] = np.int32(min(through, rows) if through > 0.0 else 0.0)
                touched |= below != through
            for j in span(begins[a], begins[b]):
                changes[j, np.uint32(belows[j])] += net
            if touched:
                for j in span(begins[a], begins[b]):
                    changes[j, np.uint32(belows[j])] -= tops
                    changes[j, np.uint32(throughs[j])] += tops

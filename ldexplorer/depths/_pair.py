"""The depths that count pairs: β-skeleton, with spherical at β = 1 and lens at β = 2."""

import math
import threading
from functools import partial

import numpy as np

from ldexplorer._base.grid import Grid, plane_of, steps_of
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pairs import BYTES_PER_PAIR, Pairs
from ldexplorer._base.pool import run_interleaved, run_parts, split
from ldexplorer._base.ruler import Gauge, Ruler, SquaresRuler
from ldexplorer._base.sample import Sample
from ldexplorer._base.space import found_space, spatial_order
from ldexplorer._common.budget import Cost
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import batches
from ldexplorer._common.recent import Recent
from ldexplorer.depths._constants import log_ball_volume, log_cap_share, log_pair_variance
from ldexplorer.depths._depth import Depth, Raster
from ldexplorer.depths._regions import (
    count_at_group,
    count_at_points,
    count_in_regions,
    paint_regions,
)
from ldexplorer.depths._sweep import BLOCK, RUN, Cursor, count_in_lenses, cursor_bytes
from ldexplorer.depths._weights import WeightedPairs

# Rough seconds for one step of each kernel. They choose between exact methods and size batches.
_PER_TOGGLE = 4e-9  # below the truth, since in a drag the next moves gain from it too
_PER_BLOCK = 6e-9
_PER_PAIR = 4e-8
_PER_COORDINATE = 3e-10
_PER_GRID_ROW = 4e-9
_NOTICED = 0.02  # seconds
_NEAR = 80_000  # pairs that a cursor crosses in a millisecond
_CROWD = 30_000  # so many new points are always worth taking in groups
_GROUP = 64
_STAGE = "Counting depth"
_LARGEST_CACHED_GRID = 300_000


class PairDepth(Depth):
    """Counts add up over pairs, so any τ is the nearest snapshot plus or minus a few pairs."""

    root = 2

    def __init__(self, sample: Sample, beta: float) -> None:
        super().__init__(sample)
        self.beta = beta
        # Pairs between snapshots: fewer where q is to be dragged, or each is slow to count.
        self._spacing = max(2048, 3 * sample.n // 2)
        self._spacing *= 4 if beta == 2 and sample.lookahead == 1 else 1
        self._snapshots: list[np.ndarray] = [np.zeros(sample.n, np.int32)]
        self._n_pairs = max(1, sample.pairs.total)
        self._weighted: WeightedPairs | None = None
        self._weights: Ints | None = None  # as the kernels take them
        if sample.weights is not None:
            self._weighted = weighted = WeightedPairs(sample, sample.weights)
            self._weights, self.per_region = weighted.weights, weighted.per_pair
            self._snapshots = [weighted.repeats_at_rows()]
        self._cursor: Cursor | None = None
        self._lock = threading.Lock()
        self._rasters: Recent[tuple[Grid, int, int], Ints] = Recent(16)

    def total(self, tau: float) -> float:
        return self._weighted.total if self._weighted else self._n_pairs

    def tau(self, q: float) -> float:
        return (self._weighted or self.sample.pairs).quantile(q)

    def log_constant(self) -> float:
        p = self.sample.p
        log_region = log_ball_volume(p) + p * math.log(self.beta / 2) + log_cap_share(p, self.beta)
        return log_ball_volume(p) + log_region - math.log(2)

    def log_variance_constant(self) -> float:
        return log_pair_variance(self.sample.p, self.beta)

    def _seconds_per_pair(self, count: float, *, swept: bool) -> float:
        n, p = self.sample.n, self.sample.p
        # Boxes rule out most of a plane, and nothing in many dimensions.
        share = min(1.0, (count / self._n_pairs) ** (2 / max(2, p)) * p * max(1, self.beta / 2))
        if swept:
            return _PER_PAIR + _PER_BLOCK * (1 + share * n / BLOCK)
        return 3 * _PER_PAIR + _PER_COORDINATE * (p + 1) * n * (share + 0.06)

    def cost(self, tau: float) -> Cost:
        n, lens = self.sample.n, self.beta == 2
        count = self.sample.pairs.guess_count(tau)
        memory = 1.1 * count * BYTES_PER_PAIR + lens * cursor_bytes(n)
        scan = _PER_COORDINATE * n * n * self.sample.p
        return Cost(memory, scan + count * (_PER_PAIR + self._seconds_per_pair(count, swept=lens)))

    def seconds_left(self, q: float) -> float:
        sample, count = self.sample, q * self._n_pairs
        held, done = len(sample.pairs.held.ends), (len(self._snapshots) - 1) * self._spacing
        seconds, ahead = 0.0, min(sample.pairs.planned(count), self._n_pairs)
        if count > held:
            seconds = _PER_COORDINATE * sample.n**2 * min(sample.p, 10) / 4
            seconds, held = seconds + (ahead - held) * _PER_PAIR, int(ahead)
        if count > done + self._spacing:
            last = min(held, count * sample.lookahead) if self.beta == 2 else count
            seconds += (last - done) * self._seconds_per_pair(last, swept=self.beta == 2)
        return seconds

    def prepare(self, q: float) -> None:
        target = min(q * self._n_pairs + 2, self.sample.memory_budget / 2 / BYTES_PER_PAIR)
        count = 0.0
        while count < target:  # in stages, so that little is lost if it is cancelled
            count = min(target, max(2 * count, 2 * len(self.sample.pairs.held.ends), RUN))
            self.sample.pairs.shortest(int(count), ahead=False)
            self._reach(int(count), 1.0)

    def known_within(self, tau: float) -> tuple[float, np.ndarray]:
        """A squared length up to τ², and the counts that are already known for it."""
        taken, squared = len(self._snapshots) - 1, self.sample.pairs.held.squared
        last = min(taken, int(squared.searchsorted(tau * tau, "right")) // self._spacing)
        return squared[last * self._spacing - 1] if last else -1.0, self._snapshots[last]

    def _reach(self, count: int, lookahead: float) -> int:
        """Make sure of the snapshot nearest to ``count`` pairs, and give its number."""
        pairs = self.sample.pairs.shortest(count)
        # A lens is right only once all that tie with its pair are in the list.
        settled = int(pairs.squared.searchsorted(pairs.covered * (1 - 1e-8), "right"))
        last = settled // self._spacing
        nearest = min(round(count / self._spacing), last)
        if nearest >= len(self._snapshots):
            with self._lock:
                self._take_snapshots(min(last, int(nearest * lookahead)))
        return nearest

    def _own_counts(self, tau: float) -> Ints:
        count = self.sample.pairs.up_to(tau)[1]
        nearest = self._reach(count, self.sample.lookahead if self.beta == 2 else 1.0)
        position, snapshot = nearest * self._spacing, self._snapshots[nearest]
        if position <= count:
            return snapshot + self._between(position, count)
        return snapshot - self._between(count, position)

    def _take_snapshots(self, last: int) -> None:
        spacing, first, pairs = self._spacing, len(self._snapshots) - 1, self.sample.pairs.held
        if self.sample.lookahead > 1 and self.sample.euclidean and last * spacing > _NEAR:
            self._directly(pairs, 0, 1)  # load this kernel now, not in the middle of a drag
        size = math.ceil(4 * RUN / spacing) if self.beta == 2 else 1
        for start, stop in batches(first, last, size, _STAGE):
            if self.beta == 2:
                added = self._swept(start * spacing, spacing, stop - start)
            else:
                added = self._directly(pairs, start * spacing, stop * spacing)[None]
            added += self._snapshots[-1]
            small = stop * spacing < 2**31 and not self._weighted
            self._snapshots.extend(added.astype(np.int32 if small else np.int64))

    def _swept(self, start: int, step: int, steps: int = 1) -> Ints:
        """For the holder of the lock."""
        # Taken away while it works, so that an interruption leaves no half-moved cursor.
        cursor, self._cursor = self._cursor or Cursor(self.sample.n, self._weights), None
        counts, self._cursor = cursor.count(self.sample.pairs.held, start, step, steps), cursor
        return counts

    def _directly(self, pairs: Pairs, start: int, stop: int) -> Ints:
        def count(part: tuple[int, int]) -> Ints:
            squared, ends = pairs.squared[slice(*part)], pairs.ends[slice(*part)]
            return count_in_regions(self.sample.space, squared, ends, self.beta / 2, self._weights)

        least = int(5e-4 / self._seconds_per_pair(stop, swept=False))
        return np.sum(run_parts(count, split(start, stop, least=least)), axis=0)

    def _between(self, start: int, stop: int) -> Ints:
        """What the pairs ``start:stop`` add, by bitsets if they are near, else by distances."""
        if start == stop:
            return np.zeros(self.sample.n, np.int64)
        direct, swept = (self._seconds_per_pair(stop, swept=swept) for swept in (False, True))
        moves = cursor.moves_to(start) if (cursor := self._cursor) else start
        near = moves <= _NEAR or moves * _PER_TOGGLE < (stop - start) * (direct - swept)
        needed = not self.sample.euclidean
        if self.beta == 2 and (near or needed) and self._lock.acquire(blocking=needed):
            try:
                return self._swept(start, stop - start)[0]
            finally:
                self._lock.release()
        return self._directly(self.sample.pairs.held, start, stop)

    def counts_at(self, points: Floats, tau: float) -> Ints:
        swept = not self.sample.euclidean or self._worth_sweeping(tau, len(points))
        counts = self._swept_at(points, tau) if swept else self._directly_at(points, tau)
        return counts + self._weighted.repeats_at(points) if self._weighted else counts

    def _directly_at(self, points: Floats, tau: float) -> Ints:
        """Each point tries the pairs of the rows near it. Close points share that work."""
        sample, counts = self.sample, np.empty(len(points), np.int64)
        near = 4 * sample.pairs.guess_count(tau * max(1, self.beta / 2) ** 0.5) / sample.n
        seconds = _PER_COORDINATE * (sample.p + 1) * (min(near, sample.n) ** 2 / 2 + sample.n)
        space, regions = sample.space, (tau, self.beta / 2, self._weights)

        def count_each(_thread: int, rows: Ints) -> None:
            counts[rows] = count_at_points(space, found_space(space), points[rows], *regions)

        def count_groups(thread: int, numbers: Ints) -> None:
            members, found = points[groups[numbers]], found_space(space)
            radii = np.sqrt(np.square(members - members[:, :1]).sum(axis=2).max(axis=1))
            close = radii * math.sqrt(sample.p) < tau
            for k in np.flatnonzero(close):
                counts[groups[numbers[k]]] = count_at_group(space, found, members[k], *regions)
            count_each(thread, groups[numbers[~close]].ravel())

        if len(points) > max(256, min(_CROWD, 0.1 / seconds)):
            # Repeats of the last point fill up the last group.
            order = np.pad(spatial_order(points), (0, -len(points) % _GROUP), "edge")
            groups = order.reshape(-1, _GROUP)
            run_interleaved(range(len(groups)), seconds * len(points), _STAGE, count_groups)
        else:
            run_interleaved(range(len(points)), seconds * len(points), _STAGE, count_each)
        return counts

    def _worth_sweeping(self, tau: float, points: int) -> bool:
        """Whether a sweep of all pairs for each block of points beats each point's own pairs."""
        (n, p), pairs = self.sample.points.shape, self.sample.pairs
        count = pairs.guess_count(tau)
        if self.beta != 2 or p < 3 or 1.1 * count * BYTES_PER_PAIR > self.sample.memory_budget:
            return False
        near = 2 * count / n
        alone = points * _PER_COORDINATE * (near**2 * (p + 1) / 4 + n * p / 8)
        scan = 0 if pairs.holds(tau) else _PER_COORDINATE * n * n * (3 + p / 20) + count * _PER_PAIR
        swept = math.ceil(points / BLOCK) * count * _PER_BLOCK + points * near * _PER_PAIR
        return alone > max(scan + swept, _NOTICED)

    @cached_property
    def _ruler(self) -> Ruler:
        return self.sample.ruler or SquaresRuler(self.sample.points, Gauge())

    def _swept_at(self, points: Floats, tau: float) -> Ints:
        (squared, ends, _), count = self.sample.pairs.up_to(tau)
        lenses, counts = (squared[:count], ends[:count]), np.empty(len(points), np.int64)

        def sweep(_thread: int, firsts: Ints) -> None:
            for first in firsts:
                block = slice(first, first + BLOCK)
                counts[block] = count_in_lenses(self._ruler, points[block], *lenses, self._weights)

        blocks = range(0, len(points), BLOCK)
        seconds = len(blocks) * (count * _PER_BLOCK + BLOCK * self.sample.n * _PER_COORDINATE)
        run_interleaved(blocks, seconds, _STAGE, sweep)
        return counts

    def counts_on(self, grid: Grid, tau: float, seconds: float = math.inf) -> Raster:
        pairs, count = self.sample.pairs.up_to(tau)
        length = math.sqrt(pairs.squared[count // 2]) if count else 0.0
        rows = min(grid.shape[0], max(1, self.beta / 2) * 1.4 * length / steps_of(grid)[1])
        per_pair = _PER_PAIR + _PER_GRID_ROW * rows
        stride = 1
        while count * per_pair / stride > seconds and count // stride > 20_000:
            stride *= 2
        paint = partial(self._paint, pairs, grid, stride, count, per_pair)
        small = math.prod(grid.shape) <= _LARGEST_CACHED_GRID
        counts = self._rasters.get((grid, stride, count), paint) if small else paint()
        if stride == 1:
            return Raster(counts)
        note = f"The surface is drawn from 1 pair in {stride:,}; the clusters use them all."
        return Raster(counts * stride, note)

    def _paint(self, pairs: Pairs, grid: Grid, stride: int, count: int, per_pair: float) -> Ints:
        """Start from the nearest raster of this grid, and add or take away the pairs between."""
        known = {
            key[2]: raster for key, raster in self._rasters.items() if key[:2] == (grid, stride)
        }
        repeats = int(np.searchsorted(pairs.squared, 0.0, "right"))
        if stride == 1 and (repeats or (self._weighted and self._weighted.has_repeats)):
            # Two identical rows hold a single point, which painting would hit or miss by rounding.
            if not known:
                known[repeats] = super().counts_on(grid, 0.0).counts
        else:
            known[0] = np.zeros(grid.shape, np.int64)
        position = min(known, key=lambda other: abs(other - count))
        pairs = self.sample.pairs.shortest(max(position, count))
        first, last = sorted((position, count))
        painted = self._painted(pairs, grid, range(first + -first % stride, last, stride), per_pair)
        return known[position] + np.sign(count - position) * painted

    def _painted(self, pairs: Pairs, grid: Grid, chosen: range, per_pair: float) -> Ints:
        origin, axes = plane_of(grid, self.sample.p)
        offsets = self.sample.points - origin
        placed = offsets @ axes.T
        if self.sample.p > 2:
            placed = np.column_stack([placed, ((offsets - placed @ axes) ** 2).sum(1)])
        placed[:, :2] -= grid.x[0], grid.y[0]
        half, steps, shape = self.beta / 2, steps_of(grid), (grid.shape[0], grid.shape[1] + 1)

        def paint(_thread: int, some: Ints) -> Ints:
            changes, sides = np.zeros(shape, np.int64), np.empty((2, shape[0]), np.int32)
            paint_regions(placed, *pairs[:2], some, half, steps, self._weights, changes, sides)
            return changes

        painted = run_interleaved(chosen, len(chosen) * per_pair, "Drawing", paint)
        return sum(painted, np.zeros(shape, np.int64))[:, :-1].cumsum(axis=1)

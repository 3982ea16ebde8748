"""Who a point may step to: those within r, or the s nearest with all that tie.

Lists run over distinct rows, each weighted by how often it occurs, so repeats cost nothing.
"""

import threading
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ldexplorer._base.jit import TIE, TIE_SQUARED, ZERO, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.pool import THREADS, run_parts, split
from ldexplorer._base.ruler import Near, Ruler
from ldexplorer._base.sample import Sample
from ldexplorer._base.sorting import sort_by_key, sort_space
from ldexplorer._base.space import Space, found_space, gather, make_space
from ldexplorer._base.terrain import Neighbours
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import batches, report

_MOST_PER_BLOCK = 2_000_000
_BYTES_PER_ENTRY = 16
_STAGE = "Finding neighbours"


class Distinct:
    """The sample's distinct rows, called sites, still in spatial order."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self.ruler = sample, sample.ruler
        if int(sample.rank.max()) + 1 == sample.n:
            self.places = self.site_of = np.arange(sample.n)
        else:
            by_value = np.argsort(sample.precedence)
            self.places = np.sort(by_value[np.unique(sample.rank[by_value], return_index=True)[1]])
            self.site_of = np.argsort(sample.rank[self.places])[sample.rank]
            self.ruler = sample.ruler and sample.ruler.take(self.places)
        self.rows: Ints = sample.order[self.places]  # each site's first row in the user's table
        self.rank: Ints = sample.rank[self.places]
        self.weights: Ints = np.bincount(self.site_of, sample.copies).astype(np.int64)  # in rows

    def sites_for(self, s: int) -> int:
        """So many sites are sure to hold s rows, or are all there are."""
        return min(len(self.rows), int(self._fewest_rows.searchsorted(s)) + 1)

    @cached_property
    def _fewest_rows(self) -> Ints:
        return np.sort(self.weights).cumsum()

    @cached_property
    def space(self) -> Space:
        sample = self._sample
        return (
            sample.space if len(self.rows) == sample.n else make_space(sample.points[self.places])
        )

    @property
    def points(self) -> Floats:
        """The sites, in the form that ``search`` takes."""
        return (self.ruler or self.space).points


@inner_kernel
def _cut(
    sites: Ints, lengths: Floats, start: int, stop: int, weights: Ints, s: int, r: float
) -> int:
    """Where a sorted list ends for these s and r."""
    end, seen = start, 0
    while end < stop and seen < s:
        seen += weights[np.uint64(sites[np.uint64(end)])]
        end += 1
    if end == stop:
        return end
    last = lengths[end - 1]
    if last * TIE < r:
        while end < stop and lengths[end] * TIE < r:
            end += 1
    else:
        while end < stop and lengths[end] <= last * TIE:
            end += 1
    return end


@kernel
def _shorten(lists: Neighbours, weights: Ints, s: int, r: float) -> Ints:
    _, starts, stops, sites, distances, _ = lists
    ends = np.empty(len(starts), np.int64)
    for k in range(len(starts)):
        ends[k] = _cut(sites, distances, starts[k], stops[k], weights, s, r)
    return ends


@kernel
def _search(
    space: Space, weights: Ints, points: Floats, enough: int, s: int, r: float, out: Neighbours
) -> int:
    """Fill lists that serve any smaller s and r, until ``out`` is full; return how many.

    Any ``enough`` sites hold s rows.
    """
    first, starts, stops, sites, distances, same = out
    n, p = space.points.shape
    found, work = found_space(space), sort_space(n)
    rows, lengths, keys = found.rows, found.squared, found.squared.view(np.int64)
    used, margin, reach = 0, 1.7 ** (2 / max(2, p)), np.inf
    for k in range(len(starts)):
        # The last point's reach is a good guess, and a guess that falls short is widened.
        limit, growth = max(reach * margin, r * r * TIE_SQUARED**2, 1e-300), margin
        while True:
            count = gather(space, points, first + k, limit, ZERO, found)
            if count > enough or count == n:
                sort_by_key(keys, rows, ZERO, count, work)
                reach = lengths[min(enough, n - 1)]
                if count == n or reach * TIE_SQUARED**2 <= limit:
                    break
            limit, growth = limit * growth, growth * growth
        start = 0
        while start < count and lengths[start] == 0.0:
            start += 1
        for j in span(start, count):
            lengths[j] = np.sqrt(lengths[j])
        stop = max(
            _cut(rows, lengths, start, count, weights, s, r),
            _cut(rows, lengths, start, count, weights, s, 0.0),
        )
        if used + stop - start > len(sites):
            return k
        same[k], starts[k] = rows[0] if start else -1, used
        for j in span(start, stop):
            sites[np.uint64(used)], distances[np.uint64(used)] = rows[j], lengths[j]
            used += 1
        stops[k] = used
    return len(starts)


@kernel
def _sorted_lists(near: Near, weights: Ints, s: int, r: float, out: Neighbours) -> None:
    """Sort and cut each point's rows in place. ``out`` shares their arrays."""
    edges, _, rows, lengths = near
    _, starts, stops, _, _, same = out
    keys, work = lengths.view(np.int64), sort_space(len(weights))
    for k in range(len(starts)):
        start, stop = edges[k], edges[k + 1]
        sort_by_key(keys, rows, start, stop, work)
        same[k] = rows[start] if lengths[start] == 0.0 else -1
        while start < stop and lengths[start] == 0.0:
            start += 1
        for j in span(start, stop):
            lengths[j] = np.sqrt(lengths[j])
        starts[k] = start
        stops[k] = max(
            _cut(rows, lengths, start, stop, weights, s, r),
            _cut(rows, lengths, start, stop, weights, s, 0.0),
        )


def _search_by_ruler(
    ruler: Ruler, distinct: Distinct, points: Floats, s: int, r: float
) -> Iterator[Neighbours]:
    def fill(part: tuple[int, int]) -> Neighbours:
        near = ruler.nearest(points[slice(*part)], distinct.sites_for(s) + 1, r * r)
        starts, stops, same = np.empty((3, part[1] - part[0]), np.int64)
        lists = Neighbours(part[0], starts, stops, near.rows, near.squared, same)
        _sorted_lists(near, distinct.weights, s, r, lists)
        return lists

    for start, stop in batches(0, len(points), 4 * THREADS * ruler.block_size, _STAGE):
        firsts = range(start, stop, ruler.block_size)
        yield _joined(run_parts(fill, pairwise([*firsts, stop])))


def _joined(blocks: list[Neighbours]) -> Neighbours:
    """Successive blocks as one, since each costs a call at every ascent."""
    firsts, starts, stops, sites, distances, same = zip(*blocks, strict=True)
    shifts = np.repeat(np.cumsum([0, *map(len, sites[:-1])]), [*map(len, starts)])
    begins, ends = np.concatenate(starts) + shifts, np.concatenate(stops) + shifts
    return Neighbours(firsts[0], begins, ends, *map(np.concatenate, (sites, distances, same)))


def search(distinct: Distinct, points: Floats, s: int, r: float) -> Iterator[Neighbours]:
    """Fresh lists, a bounded block at a time. Fastest where successive points are close."""
    if distinct.ruler:
        return _search_by_ruler(distinct.ruler, distinct, points, s, r)
    return _search_by_boxes(distinct, points, s, r)


def _search_by_boxes(distinct: Distinct, points: Floats, s: int, r: float) -> Iterator[Neighbours]:
    n, p = distinct.space.points.shape
    enough = distinct.sites_for(s)
    per_point = enough + 1

    def fill(part: tuple[int, int]) -> list[Neighbours]:
        first, stop = part
        blocks, room = [], (stop - first) * per_point + n
        while first < stop:
            starts, stops, same = np.empty((3, stop - first), np.int64)
            out = Neighbours(first, starts, stops, np.empty(room, np.int64), np.empty(room), same)
            done = _search(distinct.space, distinct.weights, points, enough, s, r, out)
            used = stops[done - 1]
            kept = (
                starts[:done],
                stops[:done],
                out.sites[:used],
                out.distances[:used],
                same[:done],
            )
            blocks.append(Neighbours(first, *kept))
            first += done
            if room >= _MOST_PER_BLOCK:
                break
            room = min(4 * room, _MOST_PER_BLOCK + n)
        return blocks

    size = max(64, min(_MOST_PER_BLOCK // per_point, 4_000_000_000 // (n * p * p)))
    ranges = [(start, min(len(points), start + size)) for start in range(0, len(points), size)]
    ranges.reverse()
    finished = 0
    while ranges:
        report(finished / len(points), _STAGE)
        parts = split(*ranges.pop(), least=200)
        for (_, stop), blocks in zip(parts, run_parts(fill, parts), strict=True):
            if (reached := blocks[-1].first + len(blocks[-1].starts)) < stop:
                ranges.append((reached, stop))
            finished += sum(len(block.starts) for block in blocks)
            yield from blocks


def shortened(lists: Neighbours, distinct: Distinct, s: int, r: float) -> Neighbours:
    return lists._replace(stops=_shorten(lists, distinct.weights, s, r))


class NeighbourCache:
    """The sites' own lists, kept with room to spare; ones too long to keep are found afresh."""

    def __init__(self, distinct: Distinct, memory: float, lookahead: float) -> None:
        self._distinct, self._points, self._lookahead = distinct, distinct.points, lookahead
        self._most = memory / _BYTES_PER_ENTRY
        self._lock = threading.Lock()
        self._held: tuple[int, float, list[Neighbours]] = (0, 0.0, [])
        self._latest: tuple[int, float, list[Neighbours]] = (0, 0.0, [])

    def lists(self, s: int, r: float) -> Iterator[Neighbours]:
        """Blocks that between them cover every point, in no fixed order."""
        s = min(s, int(self._distinct.weights.sum()))
        latest = self._latest
        if latest[:2] == (s, r):
            return iter(latest[2])
        held = self._holding(s, r)
        source = search(self._distinct, self._points, s, r) if held is None else iter(held)
        blocks = (shortened(block, self._distinct, s, r) for block in source)
        if held is None:
            return blocks
        self._latest = latest = (s, r, list(blocks))
        return iter(latest[2])

    def _holding(self, s: int, r: float) -> list[Neighbours] | None:
        with self._lock:
            held_s, held_r, blocks = self._held
            if s <= held_s and r <= held_r:
                return blocks
            longest = int(self._most / len(self._points)) - 1
            if self._distinct.sites_for(s) > longest:
                return None
            ahead = max(held_s, s, min(longest, int(s * self._lookahead)))
            reach, blocks, entries = r * self._lookahead**0.5, [], 0
            for block in search(self._distinct, self._points, ahead, reach):
                blocks.append(block)
                if (entries := entries + len(block.sites)) > self._most:
                    return None
            self._held = (ahead, reach, blocks)
            return blocks

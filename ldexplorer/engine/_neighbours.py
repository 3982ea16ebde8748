"""Who a point may step to: those within r, or the s nearest with all that tie.

Lists run over distinct rows, each weighted by how often it occurs, so repeats cost nothing.
"""

import threading
from collections.abc import Iterator

import numpy as np

from ldexplorer._base.jit import TIE, TIE_SQUARED, ZERO, Floats, Ints, kernel, span
from ldexplorer._base.pool import run_parts, split
from ldexplorer._base.progress import report
from ldexplorer._base.sample import Sample
from ldexplorer._base.sorting import sort_by_key, sort_space
from ldexplorer._base.space import Space, found_space, gather, make_space
from ldexplorer._base.terrain import Neighbours

_MOST_PER_BLOCK = 2_000_000
_BYTES_PER_ENTRY = 16


class Distinct:
    """The sample's distinct rows, called sites, still in spatial order."""

    def __init__(self, sample: Sample) -> None:
        sites = int(sample.rank.max()) + 1
        if sites == sample.n:
            self.places = self.site_of = np.arange(sample.n)
            self.space = sample.space
        else:
            by_row = np.argsort(sample.order)
            self.places = np.sort(by_row[np.unique(sample.rank[by_row], return_index=True)[1]])
            self.site_of = np.argsort(sample.rank[self.places])[sample.rank]
            self.space = make_space(sample.space.points[self.places])
        self.rows: Ints = sample.order[self.places]  # each site's first row in the user's table
        self.rank: Ints = sample.rank[self.places]
        self.weights: Ints = np.bincount(self.site_of)


@kernel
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
def _search(space: Space, weights: Ints, points: Floats, s: int, r: float, out: Neighbours) -> int:
    """Fill lists that serve any smaller s and r, until ``out`` is full; return how many."""
    first, starts, stops, sites, distances, same = out
    n, p = space.points.shape
    found, work = found_space(space), sort_space(n)
    rows, lengths, keys = found.rows, found.squared, found.squared.view(np.int64)
    used = count = 0
    for k in range(len(starts)):
        # Any s + 1 sites bound the search, and the last point's nearest bound it tightly.
        limit = np.inf
        if count > s:
            limit = r * r
            for j in span(0, s + 1):
                squared = 0.0
                for c in span(0, p):
                    squared += (space.points[np.uint64(rows[j]), c] - points[first + k, c]) ** 2
                limit = max(limit, squared)
        count = gather(space, points, first + k, limit * TIE_SQUARED**2, ZERO, found)
        sort_by_key(keys, rows, ZERO, count, work)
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


def search(distinct: Distinct, points: Floats, s: int, r: float) -> Iterator[Neighbours]:
    """Fresh lists, a bounded block at a time. Fastest where successive points are close."""
    n, p = distinct.space.points.shape
    per_point = min(s, n) + 1

    def fill(part: tuple[int, int]) -> list[Neighbours]:
        first, stop = part
        blocks, room = [], (stop - first) * per_point + n
        while first < stop:
            starts, stops, same = np.empty((3, stop - first), np.int64)
            out = Neighbours(first, starts, stops, np.empty(room, np.int64), np.empty(room), same)
            done = _search(distinct.space, distinct.weights, points, s, r, out)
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
        report(finished / len(points), "Finding neighbours")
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
        self._distinct, self._points, self._lookahead = distinct, distinct.space.points, lookahead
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
            if min(s, len(self._distinct.rows)) > longest:
                return None
            ahead = max(held_s, s, min(longest, int(s * self._lookahead)))
            reach, blocks, entries = r * self._lookahead**0.5, [], 0
            for block in search(self._distinct, self._points, ahead, reach):
                blocks.append(block)
                if (entries := entries + len(block.sites)) > self._most:
                    return None
            self._held = (ahead, reach, blocks)
            return blocks

"""Who a point may step to: those within r, or the s nearest with all that tie.

Lists run over distinct rows, each weighted by how often it occurs, so repeats cost nothing.
"""

import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE, TIE_SQUARED, ZERO, Floats, Ints, kernel, span
from ldexplorer._base.pool import THREADS, run_parts, split
from ldexplorer._base.ruler import Ruler
from ldexplorer._base.sample import Sample
from ldexplorer._base.sorting import Sorting, sort_by_key, sort_runs, sort_space
from ldexplorer._base.space import Found, Space, found_space, gather, make_space
from ldexplorer._base.terrain import Neighbours
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import batches, report

_MOST_PER_BLOCK = 2_000_000
_BYTES_PER_ENTRY = 16
_SHARE_OF_BUDGET = 1 / 16  # for the lists that are kept
_STAGE = "Finding neighbours"


class _Nearest(NamedTuple):
    """Point ``first + k`` has ``sites[edges[k]:edges[k + 1]]``, nearest first.

    They are all that some s and r need, or any smaller ones, and perhaps a few more.
    """

    first: int
    edges: Ints
    sites: Ints
    distances: Floats


class Distinct:
    """The sample's distinct rows, called sites, still in spatial order, and their neighbours.

    The sites' own lists are kept with room to spare; ones too long to keep are found afresh.
    """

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
        self.n_rows = int(self.weights.sum())
        self._lock = threading.Lock()
        self.forget_lists()

    def forget_lists(self) -> None:
        self._held: tuple[int, float, list[_Nearest]] = (0, 0.0, [])
        self._latest: tuple[int, float, list[Neighbours]] = (0, 0.0, [])

    def _sites_for(self, s: int) -> int:
        """So many sites are sure to hold s rows, or are all there are."""
        return min(len(self.rows), int(self._fewest_rows.searchsorted(min(s, self.n_rows))) + 1)

    @cached_property
    def _fewest_rows(self) -> Ints:
        return np.sort(self.weights).cumsum()

    @cached_property
    def space(self) -> Space:
        sample, has_repeats = self._sample, len(self.rows) < self._sample.n
        return make_space(sample.points[self.places]) if has_repeats else sample.space

    @property
    def points(self) -> Floats:
        """The sites, in the form that ``neighbours_of`` takes."""
        return (self.ruler or self.space).points

    def neighbours_of(self, points: Floats, s: int, r: float) -> Iterator[Neighbours]:
        """Fresh lists, a bounded block at a time. Fastest where successive points are close."""
        return (self._lists(near, s, r) for near in self._nearest(points, s, r))

    def neighbours(self, s: int, r: float) -> Iterator[Neighbours]:
        """The sites' own lists, in blocks that between them cover every site, in no fixed order."""
        s, latest = min(s, self.n_rows), self._latest
        if latest[:2] != (s, r):
            if (held := self._holding(s, r)) is None:
                return self.neighbours_of(self.points, s, r)
            self._latest = latest = (s, r, [self._lists(near, s, r) for near in held])
        return iter(latest[2])

    def _nearest(self, points: Floats, s: int, r: float) -> Iterator[_Nearest]:
        if self.ruler:
            return _by_ruler(self.ruler, points, self._sites_for(s), r)
        return _by_boxes(self.space, points, self._sites_for(s), r)

    def _lists(self, near: _Nearest, s: int, r: float) -> Neighbours:
        out = np.empty((3, len(near.edges) - 1), np.int64)
        _cut(near, self.weights, min(s, self.n_rows), r, out)
        return Neighbours(near.first, out[0], out[1], near.sites, near.distances, out[2])

    def _holding(self, s: int, r: float) -> list[_Nearest] | None:
        lookahead = self._sample.lookahead
        most = self._sample.memory_budget * _SHARE_OF_BUDGET / _BYTES_PER_ENTRY
        with self._lock:
            held_s, held_r, blocks = self._held
            if s <= held_s and r <= held_r:
                return blocks
            longest = int(most / len(self.rows)) - 2
            if self._sites_for(s) > longest:
                return None
            ahead = max(held_s, s, min(longest, int(s * lookahead)))
            reach, blocks, entries = r * lookahead**0.5, [], 0
            for block in self._nearest(self.points, ahead, reach):
                blocks.append(block)
                if (entries := entries + len(block.sites)) > most:
                    return None
            self._held = (ahead, reach, blocks)
            return blocks


@kernel
def _search(
    space: Space, points: Floats, enough: int, r: float, out: _Nearest, found: Found, work: Sorting
) -> int:
    """List each point's sites: the ``enough`` nearest, their ties, and those within r.

    It stops when ``out`` is full, and returns the number of points that are done.
    """
    (n, p), rows, lengths = space.points.shape, found.rows, found.squared
    _, edges, sites, distances = out
    least, margin, reach = r * r * TIE_SQUARED**2, 1.7 ** (2 / max(2, p)), np.inf
    for k in range(len(points)):
        # The last point's reach is a good guess, and a guess that falls short is widened.
        limit, growth = max(max(reach * margin, least), 1e-300), margin
        while True:
            count, last = gather(space, points, k, limit, ZERO, found), enough - 1
            sort_by_key(lengths, rows, ZERO, count, work)
            while last < count and lengths[last + 1 - enough] == 0.0:  # no step has length 0
                last += 1
            reach = lengths[last] * TIE_SQUARED**2 if last < count else np.inf
            if count == n or reach <= limit:
                break
            limit, growth = limit * growth, growth * growth
        used = edges[k]
        for j in span(0, count):
            if lengths[j] > max(reach, least):
                break
            if used == len(sites):
                return k
            sites[np.uint64(used)], distances[np.uint64(used)] = rows[j], math.sqrt(lengths[j])
            used += 1
        edges[k + 1] = used
    return len(points)


def _by_boxes(space: Space, points: Floats, enough: int, r: float) -> Iterator[_Nearest]:
    n, p = space.points.shape

    def fill(part: tuple[int, int]) -> _Nearest:
        first, stop = part
        room = n + min(_MOST_PER_BLOCK, (stop - first) * (n if r else 2 * enough + 2))
        edges = np.zeros(stop - first + 1, np.int64)
        sites, distances = np.empty(room, np.int64), np.empty(room)
        out = _Nearest(first, edges, sites, distances)
        done = _search(space, points[first:stop], enough, r, out, found_space(space), sort_space(n))
        used = edges[done]
        return _Nearest(first, edges[: done + 1], sites[:used].copy(), distances[:used].copy())

    size = max(64, min(_MOST_PER_BLOCK // (enough + 1), 4_000_000_000 // (n * p * p)))
    waiting = [(start, min(len(points), start + size)) for start in range(0, len(points), size)]
    finished = 0
    while waiting:
        report(finished / len(points), _STAGE)
        parts = split(*waiting.pop(0), least=200)
        for (first, stop), block in zip(parts, run_parts(fill, parts), strict=True):
            done = len(block.edges) - 1
            finished += done
            if first + done < stop:
                waiting.append((first + done, stop))
            yield block


def _by_ruler(ruler: Ruler, points: Floats, enough: int, r: float) -> Iterator[_Nearest]:
    def fill(first: int) -> tuple[Ints, Ints, Floats]:
        block = points[first : first + ruler.block_size]
        edges, _, sites, squared = ruler.nearest(block, enough + 1, r * r)
        sort_runs(squared, sites, edges, np.arange(len(block)))
        return np.diff(edges), sites, np.sqrt(squared)

    for start, stop in batches(0, len(points), 4 * THREADS * ruler.block_size, _STAGE):
        # Several blocks are joined into one, since each costs a call at every ascent.
        blocks = run_parts(fill, range(start, stop, ruler.block_size))
        sizes, sites, distances = map(np.concatenate, zip(*blocks, strict=True))
        yield _Nearest(start, np.append(0, sizes.cumsum()), sites, distances)


@kernel
def _cut(near: _Nearest, weights: Ints, s: int, r: float, out: Ints) -> None:
    """Fill the rows of ``out`` with the ``starts``, ``stops`` and ``same`` of `Neighbours`."""
    _, edges, sites, distances = near
    for k in range(len(edges) - 1):
        start, stop = edges[k], edges[k + 1]
        out[2, k] = sites[start] if distances[start] == 0.0 else -1
        while start < stop and distances[start] == 0.0:
            start += 1
        end, seen = start, 0
        while end < stop and seen < s:
            seen += weights[np.uint64(sites[np.uint64(end)])]
            end += 1
        tied = distances[end - 1] * TIE
        while end < stop and (distances[end] * TIE < r if tied < r else distances[end] <= tied):
            end += 1
        out[0, k], out[1, k] = start, end

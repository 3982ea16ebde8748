"""The pairs of a sample in order of length, found once and only as far as they are needed."""

import math
import threading
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE_SQUARED, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.lanes import bits_of
from ldexplorer._base.pool import THREADS, run_interleaved
from ldexplorer._base.ruler import Ruler
from ldexplorer._base.sorting import sort_runs
from ldexplorer._base.space import Found, Space, found_space, gather
from ldexplorer._common.budget import require_memory
from ldexplorer._common.lazy import cached_property

# 16 bytes held, and up to half as much again while the list grows.
BYTES_PER_PAIR = 24
_OCTAVES = 16
_MOST_LOOKAHEAD = 5_000_000
_DRAWN = 200_000
# Rough seconds for one coordinate of a pair that is looked at, and for one pair that is sorted.
_PER_COORDINATE, _PER_SORTED = 1e-9, 3e-8


class Pairs(NamedTuple):
    """Every pair of squared length up to ``covered``, shortest first. Never changed in place."""

    squared: Floats
    ends: Ints  # both rows in one number: see ``unpack``
    covered: float


@inner_kernel
def unpack(ends: int) -> tuple[int, int]:
    return ends >> 32, ends & 0xFFFFFFFF


class _Buckets(NamedTuple):
    """Pairs are filed by the bits of their squared length. With no room they are only counted."""

    base: int
    shift: int
    slots: Ints  # the next free place of each bucket
    squared: Floats
    ends: Ints


@kernel
def _file(lengths: Floats, pairs: Ints, count: int, above: float, buckets: _Buckets) -> None:
    base, shift, slots, squared, ends = buckets
    for k in span(0, count):
        if lengths[k] > above:
            bucket = np.uint64(max(0, bits_of(lengths[k]) - base) >> shift)
            if len(ends):
                slot = np.uint64(slots[bucket])
                squared[slot], ends[slot] = lengths[k], pairs[k]
            slots[bucket] += 1


@kernel
def _scan(
    space: Space, rows: Ints, above: float, limit: float, buckets: _Buckets, found: Found
) -> None:
    near = found.rows
    for row in rows:
        count = gather(space, space.points, row, limit, row + 1, found)
        for k in span(0, count):
            near[k] |= row << 32
        _file(found.squared, near, count, above, buckets)


def _bits(value: float) -> int:
    return int(np.float64(value).view(np.int64))


class _Shell:
    """The pairs with squared length in (above, limit]: counted first, stored only on request.

    A ruler's pairs cost more to find than to hold, so up to ``spare`` bytes of them are kept.
    """

    def __init__(
        self, rows: Space | Ruler, above: float, limit: float, expected: float, spare: float = 0
    ) -> None:
        self._rows, self._above, self._limit = rows, above, limit
        self._base = max(0, _bits(max(above, 0.0)), _bits(limit) - (_OCTAVES << 52))
        width = _bits(limit) - self._base
        self._shift = max(0, width.bit_length() - max(4, min(12, int(expected).bit_length() - 9)))
        self._spare = spare
        self._kept: dict[int, tuple[Floats, Ints]] = {}
        self._tallies = np.zeros((THREADS, (width >> self._shift) + 1), np.int64)
        self._visit(self._tallies, np.empty(0), np.empty(0, np.int64))
        self.size = int(self._tallies.sum())

    def _visit(self, slots: Ints, squared: Floats, ends: Ints) -> None:
        """Each thread gets the same rows at both visits, so it fills the slots that it counted."""
        rows, (n, p) = self._rows, self._rows.points.shape

        def scan(thread: int, firsts: Ints) -> None:
            buckets = _Buckets(self._base, self._shift, slots[thread], squared, ends)
            if isinstance(rows, Space):
                return _scan(rows, firsts, self._above, self._limit, buckets, found_space(rows))
            for first in firsts.tolist():
                kept = first in self._kept
                lengths, pairs = self._kept.pop(first) if kept else self._measured(rows, first)
                _file(lengths, pairs, len(pairs), self._above, buckets)
                if not len(ends) and self._spare > 0:
                    self._spare -= 16 * len(pairs)
                    self._kept[first] = lengths, pairs

        blocks = range(0, n, 1 if isinstance(rows, Space) else rows.block_size)
        run_interleaved(blocks, _PER_COORDINATE * n * n * min(p + 2, 8), "Finding distances", scan)

    def _measured(self, ruler: Ruler, first: int) -> tuple[Floats, Ints]:
        block = ruler.points[first : first + ruler.block_size]
        _, points, rows, squared = ruler.within(block, self._limit, first)
        points += first
        kept = (rows > points) & (squared > self._above) & (squared <= self._limit)
        return squared[kept], (points << 32 | rows)[kept]

    def store(self, squared: Floats, ends: Ints) -> None:
        """Fill two arrays of length ``size`` with the sorted pairs."""
        tallies = self._tallies.T.ravel()
        starts = (np.cumsum(tallies) - tallies).reshape(-1, THREADS)
        edges = np.append(starts[:, 0], self.size)
        self._visit(starts.T.copy(), squared, ends)

        def sort(_thread: int, buckets: Ints) -> None:
            sort_runs(squared, ends, edges, buckets)

        run_interleaved(range(len(starts)), _PER_SORTED * self.size, "Sorting distances", sort)


def _lengthened(array: np.ndarray, extra: int) -> np.ndarray:
    longer = np.empty(len(array) + extra, array.dtype)
    longer[: len(array)] = array
    return longer


class PairList:
    """The distance cache. It grows by ``lookahead`` times what is asked, within the budget."""

    def __init__(self, rows: Space | Ruler, memory_budget: float, lookahead: float) -> None:
        self._rows, self._budget, self._lookahead = rows, memory_budget, lookahead
        n = len(rows.points)
        self.total = n * (n - 1) // 2
        self._lock = threading.Lock()
        self.held = Pairs(np.empty(0), np.empty(0, np.int64), -1.0)  # the list as it stands

    @cached_property
    def _longest(self) -> float:
        """No pair is longer than the diagonal of the bounding box."""
        if isinstance(rows := self._rows, Ruler):
            return rows.longest
        return float(((rows.high.max(1) - rows.low.min(1)) ** 2).sum()) * TIE_SQUARED

    def _random_pairs(self, size: int) -> tuple[Floats, Ints]:
        n = len(self._rows.points)
        generator = np.random.default_rng(0)
        first = generator.integers(n, size=size)
        second = (first + generator.integers(1, max(2, n), size=size)) % n
        if isinstance(self._rows, Ruler):
            squared = self._rows.squared(self._rows.points, first, second)
        else:
            squared = np.zeros(size)
            for column in self._rows.columns:
                squared += (column[first] - column[second]) ** 2
        return squared, first << 32 | second

    @cached_property
    def _probe(self) -> Floats:
        """Sorted squared lengths of random pairs. They guide the search, never the answer."""
        size = min(self.total, 4 * len(self._rows.points), 40_000) if self.total else 1
        return np.sort(self._random_pairs(size)[0])

    @cached_property
    def drawn(self) -> Pairs:
        """Random pairs, shortest first, for estimates that say that they are."""
        squared, ends = self._random_pairs(_DRAWN)
        order = np.argsort(squared)
        return Pairs(squared[order], ends[order], 0.0)

    def guess_length(self, share: float, margin: float = 0.0) -> float:
        """Roughly the length below which ``share`` of pairs lie, plus ``margin`` deviations."""
        rank = share * len(self._probe)
        rank = max(0, int(rank + margin * math.sqrt(rank + 1)))
        return math.sqrt(self._probe[rank] if rank < len(self._probe) else self._longest)

    def guess_count(self, length: float) -> float:
        """Roughly how many pairs are no longer than ``length``."""
        share = np.searchsorted(self._probe, _with_ties(length), "right") / len(self._probe)
        return float(share * self.total)

    def holds(self, length: float) -> bool:
        """Whether ``up_to(length)`` has nothing more to find."""
        return self.held.covered >= _with_ties(length) * TIE_SQUARED

    def _extend(self, needed: float, wanted: float) -> None:
        """Cover squared lengths up to ``wanted`` if there is room, else up to ``needed``."""
        held = self.held
        for limit in (max(needed, wanted), needed):
            limit = min(limit, self._longest)
            expected = self.guess_count(math.sqrt(limit))
            if limit > needed and expected * BYTES_PER_PAIR > self._budget:
                continue
            require_memory(0.8 * expected * BYTES_PER_PAIR, self._budget, "Holding the distances")
            spare = min(self._budget / 8, self._budget - expected * BYTES_PER_PAIR)
            shell = _Shell(self._rows, held.covered, limit, expected - len(held.ends), spare)
            memory = (len(held.ends) + shell.size) * BYTES_PER_PAIR
            if memory <= self._budget:
                break
        require_memory(memory, self._budget, "Holding the distances")
        old = len(held.ends)
        squared = _lengthened(held.squared, shell.size)
        self.held = held = held._replace(squared=squared[:old])  # frees the old array
        ends = _lengthened(held.ends, shell.size)
        self.held = held = held._replace(ends=ends[:old])
        shell.store(squared[old:], ends[old:])
        self.held = Pairs(squared, ends, math.inf if limit >= self._longest else limit)

    def planned(self, count: float) -> float:
        """How many pairs the list is grown to, when it must hold ``count``."""
        return min(count * self._lookahead, count + _MOST_LOOKAHEAD)

    def _ahead_of(self, count: float) -> float:
        ahead = self.planned(count)
        return _with_ties(self.guess_length(ahead / max(1, self.total))) if ahead > count else 0.0

    def up_to(self, length: float) -> tuple[Pairs, int]:
        """The list, and how many of its pairs are no longer than ``length``.

        Pairs that tie with any of those are in the list too.
        """
        needed = _with_ties(length) * TIE_SQUARED
        if self.held.covered < needed:
            with self._lock:
                if self.held.covered < needed:
                    self._extend(needed, self._ahead_of(self.guess_count(length)))
        pairs = self.held
        return pairs, int(np.searchsorted(pairs.squared, _with_ties(length), "right"))

    def shortest(self, count: int, *, ahead: bool = True) -> Pairs:
        """The list, holding at least the ``count`` shortest pairs."""
        count, margin = min(count, self.total), 3.0
        while len(self.held.ends) < count:
            with self._lock:
                length = self.guess_length(count / self.total, margin)
                needed = _with_ties(length) * TIE_SQUARED**2
                if len(self.held.ends) < count and self.held.covered < needed:
                    self._extend(needed, self._ahead_of(count) if ahead else 0.0)
            margin *= 2
        return self.held

    def quantile(self, q: float) -> float:
        """The linear q-quantile of all lengths, as numpy would give it."""
        position = q * (self.total - 1)
        below = int(position)
        above = min(below + 1, self.total - 1)
        if 1.1 * above * BYTES_PER_PAIR > self._budget:
            low, high = self._select(below, above)
        else:
            low, high = self.shortest(above + 1).squared[[below, above]]
        return math.sqrt(low) + (position - below) * (math.sqrt(high) - math.sqrt(low))

    def _select(self, below: int, above: int) -> Floats:
        """Two neighbouring order statistics, by storing only a thin shell around them."""
        margin = 4.0
        while True:
            share = below / self.total
            inner = self.guess_length(share, -margin) ** 2 / TIE_SQUARED
            inner = inner if inner > self._probe[0] else -1.0
            outer = _with_ties(self.guess_length(share, margin))
            skipped = _Shell(self._rows, -1.0, inner, 0).size if inner > 0 else 0
            shell = _Shell(self._rows, inner, outer, self.total)
            if skipped <= below and above < skipped + shell.size:
                break
            margin *= 2
        require_memory(16 * shell.size, self._budget, "Finding this quantile")
        squared = np.empty(shell.size)
        shell.store(squared, np.empty(shell.size, np.int64))
        return squared[[below - skipped, above - skipped]]


def _with_ties(length: float) -> float:
    return length * length * TIE_SQUARED

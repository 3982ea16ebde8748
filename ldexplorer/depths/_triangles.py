"""Kernels for simplicial depth in the plane, which never test a point against a triangle.

A triangle is what lies on or under its upper edges, less what lies strictly under its lower ones.
So each pair keeps a tally of the triangles that it bounds from above and from below, and a count is
a sum over the pairs that pass over the point. Points are in lexicographic order, and a pair passes
over those from its first end up to, but without, its second: that makes vertical edges ordinary,
and leaves out only each triangle's last vertex, which is tallied apart. A flat triangle is taken
to have its middle vertex on top.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ldexplorer._base.jit import TIE, Floats, Ints, kernel, span

_SLACK = TIE - 1
# One integer holds three counts of triangles: bounded from above, all, and ending at a point.
_BITS = 21
_MASK = (1 << _BITS) - 1
_ONE, _LAST = 1 << _BITS, 1 << 2 * _BITS


class Edges(NamedTuple):
    """The shortest pairs, and for each point its partners in the same order."""

    firsts: NDArray[np.int32]
    seconds: NDArray[np.int32]
    starts: Ints
    partners: NDArray[np.int32]
    numbers: NDArray[np.int32]  # each partner's pair


@kernel
def make_edges(ends: Ints, place: Ints) -> Edges:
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
    return Edges(firsts, seconds, starts, partners, numbers)


@kernel
def tally_triangles(
    edges: Edges,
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
def count_under(
    edges: Edges,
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
def paint_under(
    edges: Edges, points: Floats, tallies: Ints, pairs: Ints, begins: Ints, changes: Ints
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

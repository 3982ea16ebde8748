"""Kernels over the cliques of the graph that joins points no farther apart than τ.

A simplex has diameter at most τ exactly when its vertices are a clique. A clique is grown a vertex
at a time, and ``stack[j]`` is the bitset of the points joined to all of the first j. Where cliques
are too many, random ones are grown, each weighted by the choices it had (Knuth's estimator).
"""

import math
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE, TIE_SQUARED, ZERO, Floats, Ints, inner_kernel, kernel, span
from ldexplorer._base.lanes import count_bits, lowest_bit

_SLACK = TIE - 1
# At a data point most simplices hold it as a vertex, and those are much the cheaper to count.
_DRAWS_PER_TEST = 4
# A simplex that holds x has vertices on both sides of every plane through x. Trying a few planes,
# at two bits each, rules out most simplices with no algebra.
_PLANES = 31
_ALL_SIDES = (1 << 2 * _PLANES) - 1


class _Search(NamedTuple):
    """The points around x, and working memory for the simplices that they span."""

    offsets: Floats  # (n, p): from x, each column divided by its largest
    sides: Ints  # two bits per plane: whether the point is on or above it, and on or below
    stack: Ints
    chosen: Ints
    ways: Floats  # ways[j]: choices of copies of x that complete a clique of j other points
    matrix: Floats


@inner_kernel
def _next_random(state: int) -> int:
    return state * 48271 % 2147483647


@inner_kernel
def _narrow(bits: Ints, stack: Ints, level: int, vertex: int) -> int:
    """Fill the next level with the candidates that are joined to ``vertex``, and count them."""
    size, here, below, row = 0, np.uint64(level), np.uint64(level + 1), np.uint64(vertex)
    for word in span(0, bits.shape[1]):
        shared = stack[here, word] & bits[row, word]
        stack[below, word] = shared
        size += count_bits(shared)
    return size


@inner_kernel
def _pop(stack: Ints, level: int) -> int:
    """Remove and return a level's first candidate, or -1."""
    for word in range(stack.shape[1]):
        value = stack[level, word]
        if value:
            stack[level, word] = value & (value - 1)
            return 64 * word + lowest_bit(value)
    return -1


@inner_kernel
def _pick(stack: Ints, level: int, rank: int) -> int:
    """A level's candidate of the given rank. Branches here would all be mispredicted."""
    row, word, seen, skipped = np.uint64(level), 0, 0, 0
    for k in span(0, stack.shape[1]):
        seen += count_bits(stack[row, k])
        word += seen <= rank
        skipped = seen if seen <= rank else skipped
    value, rank, place = stack[row, np.uint64(word)], rank - skipped, 0
    for width in (32, 16, 8, 4, 2, 1):
        low = count_bits((value >> place) & ((1 << width) - 1))
        beyond = int(low <= rank)
        place, rank = place + width * beyond, rank - low * beyond
    return 64 * word + place


@kernel
def join_rows(bits: Ints, firsts: Ints, seconds: Ints, start: int, stop: int) -> None:
    for k in range(start, stop):
        a, b = firsts[k], seconds[k]
        bits[a, b >> 6] |= 1 << (b & 63)
        bits[b, a >> 6] |= 1 << (a & 63)


@kernel
def count_completed(
    bits: Ints, firsts: Ints, seconds: Ints, p: int, steps_left: int, draws: int, seed: int
) -> tuple[Floats, Ints]:
    """Join the pairs in turn. For each: the simplices that it completes, and the steps left after.

    Once no steps are left, the number of simplices is estimated from ``draws`` random ones.
    """
    stack = np.empty((p + 1, bits.shape[1]), np.int64)
    completed, left = np.zeros(len(firsts)), np.empty(len(firsts), np.int64)
    state, top = seed, ZERO + 1
    for k in range(len(firsts)):
        for word in span(0, bits.shape[1]):
            stack[0, word] = bits[firsts[k], word]
        # From here, a level is the number of vertices chosen, less one.
        size = _narrow(bits, stack, ZERO, seconds[k])
        found, level = (size, ZERO) if p == 2 else (ZERO, top)
        while level and steps_left >= 0 and size >= p - 1:
            vertex = _pop(stack, level)
            if vertex < 0:
                level -= 1
                continue
            steps_left -= 1
            rest = _narrow(bits, stack, level, vertex)
            if level == p - 2:
                found += rest
            elif level + rest >= p - 1:
                level += 1
        completed[k], left[k] = found, steps_left
        if steps_left < 0 and size >= p - 1:
            _narrow(bits, stack, ZERO, seconds[k])
            total = 0.0
            for _ in range(draws):
                weight, rest, level = float(size), size, top
                while rest and level < p - 1:
                    state = _next_random(state)
                    rest = _narrow(bits, stack, level, _pick(stack, level, state * rest >> 31))
                    level += 1
                    weight *= rest / level
                total += weight
            completed[k] = total / draws
        join_rows(bits, firsts, seconds, k, k + 1)
    return completed, left


@inner_kernel
def _reduce(offsets: Floats, chosen: Ints, matrix: Floats) -> bool:
    """Eliminate a facet's edges, if it is not flat.

    Columns p - 1 to 2p - 2 then map an offset from the first vertex to its weights on the other
    vertices and, in the last row, its height. The last column is that map applied to x.
    """
    p = offsets.shape[1]
    for row in range(p):
        base = offsets[chosen[0], row]
        for edge in range(p - 1):
            matrix[row, edge] = offsets[chosen[edge + 1], row] - base
        for c in range(p):
            matrix[row, p - 1 + c] = row == c
        matrix[row, 2 * p - 1] = -base
    for edge in range(p - 1):
        best = edge
        for row in range(edge + 1, p):
            best = row if abs(matrix[row, edge]) > abs(matrix[best, edge]) else best
        if abs(matrix[best, edge]) <= _SLACK:
            return False
        scale = 1.0 / matrix[best, edge]
        for c in span(edge, 2 * p):
            value = matrix[best, c] * scale
            matrix[best, c] = matrix[edge, c]
            matrix[edge, c] = value
        for row in range(p):
            if row != edge:
                factor = matrix[row, edge]
                for c in span(edge + 1, 2 * p):
                    matrix[row, c] -= factor * matrix[edge, c]
    return True


@inner_kernel
def _keep_closing(sides: Ints, stack: Ints, chosen: Ints) -> bool:
    """Drop the last candidates that leave a side of some plane empty. Are any left?"""
    p, missing, kept = len(chosen), _ALL_SIDES, 0
    for k in span(0, p):
        missing &= ~sides[np.uint64(chosen[k])]
    for word in range(stack.shape[1]):
        value, keep = stack[p, word], 0
        while value:
            bit = lowest_bit(value)
            keep |= np.int64(missing & ~sides[np.uint64(64 * word + bit)] == 0) << bit
            value &= value - 1
        stack[p, word] = keep
        kept |= keep
    return kept != 0


@inner_kernel
def _count_closing(offsets: Floats, stack: Ints, chosen: Ints, matrix: Floats) -> int:
    """How many candidates make, with the reduced facet, a solid simplex that holds x."""
    p, count, base = len(chosen), 0, chosen[0]
    for word in range(stack.shape[1]):
        value = stack[p, word]
        while value:
            apex = np.uint64(64 * word + lowest_bit(value))
            value &= value - 1
            share, rest = 0.0, 1.0
            for row in range(p - 1, -1, -1):
                mapped = 0.0
                for c in range(p):
                    mapped += matrix[row, p - 1 + c] * (offsets[apex, c] - offsets[base, c])
                if row < p - 1:
                    weight = matrix[row, 2 * p - 1] - share * mapped
                else:
                    weight = share = matrix[row, 2 * p - 1] / mapped if abs(mapped) > _SLACK else -1
                rest = rest - weight if weight >= -_SLACK else -1.0
                if rest < -p * _SLACK:
                    break
            count += rest >= -_SLACK
    return count


@inner_kernel
def _count_all(bits: Ints, search: _Search, least: int, surrounded: bool) -> float:
    offsets, sides, stack, chosen, ways, matrix = search
    p, total, level = offsets.shape[1], ways[0], ZERO
    while level >= 0:
        vertex = _pop(stack, level)
        if vertex < 0:
            level -= 1
            continue
        chosen[level] = vertex
        rest = _narrow(bits, stack, level, vertex)
        total += ways[level + 1]
        if level + 2 == p and not surrounded:
            total += ways[p] * rest
        elif level + 1 < p:
            level += level + 1 + rest >= least
        elif _keep_closing(sides, stack, chosen) and _reduce(offsets, chosen, matrix):
            total += _count_closing(offsets, stack, chosen, matrix)
    return total


@inner_kernel
def _count_some(bits: Ints, search: _Search, size: int, draws: int, surrounded: bool) -> float:
    """Every first vertex is taken equally often, and the second ones are spread evenly."""
    offsets, sides, stack, chosen, ways, matrix = search
    p, total, state = offsets.shape[1], 0.0, ZERO + 987_654_321
    skip = _DRAWS_PER_TEST if ways[p] else 1
    rounds = max(1, draws * skip // _DRAWS_PER_TEST // size)
    for first in range(size):
        chosen[0] = _pick(stack, ZERO, first)
        seconds = _narrow(bits, stack, ZERO, chosen[0])
        for turn in range(rounds if seconds else 0):
            level, rest, weight = ZERO + 1, seconds, seconds / 2
            total += ways[2] * weight
            state = _next_random(state)
            last = p if surrounded and state * skip >> 31 == 0 else p - 1
            while rest and level < last:
                state = _next_random(state)
                rank = state * rest >> 31
                rank = (turn * rest + rank) // rounds if level == 1 else rank
                chosen[level] = _pick(stack, level, rank)
                rest = _narrow(bits, stack, level, chosen[level])
                level += 1
                if level < p:
                    weight *= rest / (level + 1)
                    total += ways[level + 1] * weight
                elif _keep_closing(sides, stack, chosen) and _reduce(offsets, chosen, matrix):
                    closing = _count_closing(offsets, stack, chosen, matrix)
                    total += skip * weight * closing / (p + 1)
    return ways[0] + ways[1] * size + total / rounds


@inner_kernel
def _choose(n: int, k: int) -> float:
    ways = 1.0 if k <= n else 0.0
    for j in range(min(k, n - k)):
        ways = ways * (n - j) / (j + 1)
    return ways


@inner_kernel
def _sides_of(offsets: Floats, row: int, normals: Floats, heights: Floats) -> int:
    for plane in range(_PLANES):
        heights[plane] = 0.0
    for c in range(len(normals)):
        offset = offsets[row, c]
        for plane in range(_PLANES):
            heights[plane] += normals[c, plane] * offset
    sides = 0
    for plane in range(_PLANES):
        sides |= ((heights[plane] >= -_SLACK) + 2 * (heights[plane] <= _SLACK)) << 2 * plane
    return sides


@kernel
def count_simplices(
    bits: Ints, data: Floats, columns: Floats, points: Floats, raw: Floats, tau: float, draws: int
) -> Floats:
    """How many simplices hold each point: exactly if ``draws`` is 0, else from about that many.

    ``data`` and ``points`` have rounding merged; ``columns`` and ``raw`` are the same without.
    Every point starts from the same seed, so its estimate depends on nothing but its place.
    """
    n, p = data.shape
    offsets, sides, ways = np.empty((n, p)), np.empty(n, np.int64), np.empty(p + 1)
    stack, chosen = np.empty((p + 1, bits.shape[1]), np.int64), np.empty(p, np.int64)
    search = _Search(offsets, sides, stack, chosen, ways, np.empty((p, 2 * p)))
    counts, squared, near = np.zeros(len(points)), np.empty(n), np.empty(n, np.int64)
    normals, heights = np.empty((p, _PLANES)), np.empty(_PLANES)
    for c in range(p):
        for plane in range(_PLANES):
            normals[c, plane] = c == plane if plane < p else math.sin((plane * p + c) ** 2)
    for x in range(len(points)):
        for k in span(0, n):
            squared[k] = 0.0
        for c in range(p):
            for k in span(0, n):
                squared[k] += (columns[c, k] - raw[x, c]) ** 2
        for word in range(bits.shape[1]):
            stack[0, word] = 0
        size, copies, covered = ZERO, ZERO, 0
        for k in range(n):
            if squared[k] <= tau * tau * TIE_SQUARED:
                differs = False
                for c in range(p):
                    offsets[k, c] = data[k, c] - points[x, c]
                    differs |= offsets[k, c] != 0
                near[size] = k
                stack[0, k >> 6] |= np.int64(differs) << (k & 63)
                size, copies = size + differs, copies + (not differs)
        for c in range(p):
            largest = 1e-300
            for j in range(size):
                largest = max(largest, abs(offsets[near[j], c]))
            for j in range(size):
                offsets[near[j], c] /= largest
        for j in range(size):
            sides[near[j]] = _sides_of(offsets, near[j], normals, heights)
            covered |= sides[near[j]]
        surrounded = covered == _ALL_SIDES
        least, subsets = max(0, p + 1 - copies), 0.0
        if size < least or not (copies or surrounded):
            continue
        for j in range(p + 1):
            ways[j] = _choose(copies, p + 1 - j)
            subsets += _choose(size, j) if j >= min(least, p) else 0.0
        if subsets <= draws or not draws:
            counts[x] = _count_all(bits, search, least, surrounded)
        else:
            counts[x] = _count_some(bits, search, size, draws, surrounded)
    return counts

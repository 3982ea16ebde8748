"""Candidate groupings: local depth climbed in one distance, and merged to many counts."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.clustering._choosing.climbs import Climb, Distance, Survey, two_digits
from ldexplorer.engine import BudgetError, DepthEngine
from ldexplorer.engine.internal import metric_of

_COUNTS = (*range(2, 11), 12, 14, 17, 20, 25, 32, 40, 50, 63, 80, 100)
_ROWS_PER_CLUSTER = 8
_LOWEST_SUMMIT = 0.75  # in standard errors; a count that needs a lower one is seldom tried
# A walk shows k groups once its (k + 1)-th eigenvector has faded to e to minus this.
_FADING = 2.5
_LONGEST_WALK = 4**8
_SMALLEST_JUMP = 0.3  # in the log of the spectral gap
# Of k equal groups, 1/k of the pairs lie within a group. τ takes in these shares of them.
_SHARES_OF_A_GROUP = (0.6, 0.25)
_MOST_NEAR = 400
_LONGEST_STEP = 12


class Candidate(NamedTuple):
    """A setting, and the clusters that it gives to the rows of the choice's sample."""

    distance: Distance
    q: float
    s: int
    min_cluster_size: int
    n_clusters: int
    labels: Ints
    margin: float = 1.0  # how many times as prominent the last summit kept is as the first merged


def usual_counts(rows: int) -> list[int]:
    return [count for count in _COUNTS if count <= max(4, rows // _ROWS_PER_CLUSTER)]


def lasting_counts(survey: Survey, most: int) -> list[int]:
    """Those that hold over the widest range of settings."""
    counts = np.arange(2, survey.prominences.shape[2])
    spans = survey.persistence(counts).round(9)
    return [int(counts[at]) for at in np.argsort(-spans, kind="stable")[:most] if spans[at] > 0]


def surveyed(
    survey: Survey, distance: Distance, wanted: Sequence[int], rows: int
) -> Iterator[Candidate]:
    """For each count and s, the q with the widest gap after the last summit that is kept."""
    always = {2, 3, 4, *wanted, *lasting_counts(survey, 3)}
    for count in sorted({*always, *usual_counts(rows)}):
        if count >= survey.prominences.shape[2]:
            return
        last, following = survey.prominences[..., count - 1], survey.prominences[..., count]
        # A small q draws the truest borders.
        for i, j in enumerate(((last - following) / survey.qs**0.25).round(9).argmax(axis=1)):
            climb = survey.climbs[i, j]
            if climb.shows(count) and (count in always or last[i, j] > _LOWEST_SUMMIT):
                yield _cut(climb, distance, count)


def counts_at_jumps(gaps: Floats, rows: int, most: int) -> list[int]:
    """k clear groups make the walk's first k spectral gaps small, and the next much larger."""
    jumps = np.diff(np.log(gaps[1 : max(4, rows // _ROWS_PER_CLUSTER) + 1] + 1e-5)).round(6)
    largest = np.argsort(-jumps, kind="stable")[:most]
    return (2 + largest[jumps[largest] > _SMALLEST_JUMP]).tolist()


def diffused(
    base: DepthEngine, walk: Distance, rows: Ints, wanted: Sequence[int], sizes: Sequence[int]
) -> Iterator[Candidate]:
    """Each wanted count at the time that suits it, unless ``walk`` has a time.

    ``sizes`` are the smallest sizes of a cluster to try. All but the first are for ``wanted[0]``.
    """
    n, gaps = len(rows), 1 - metric_of(walk.engine(base)).diffusion.spectrum.values
    settings: dict[float, dict[float, list[int]]] = {}
    for count in sorted({*wanted}):
        for time, share in zip(times_for(gaps, count), _SHARES_OF_A_GROUP, strict=True):
            by_q = settings.setdefault(walk.diffusion_time or time, {})
            rung = round(1.5 * math.log2(min(share / count, _MOST_NEAR / n)))
            by_q.setdefault(two_digits(2 ** (rung / 1.5)), []).append(count)
    for steps, by_q in settings.items():
        distance = walk._replace(diffusion_time=steps)
        engine, most = distance.engine(base), max(map(max, by_q.values()))
        s = int(np.clip(n // (3 * most), 2, _LONGEST_STEP))
        for q in sorted(by_q, reverse=True):
            try:
                summits = engine.cluster(q, s)
            except BudgetError:
                continue
            for size in sizes:
                counts = sorted({*by_q[q]} if size == sizes[0] else {*by_q[q]} & {*wanted[:1]})
                climb = Climb(summits, rows, size) if counts else None
                yield from (_cut(climb, distance, k) for k in counts if climb and climb.shows(k))


def times_for(gaps: Floats, count: int) -> tuple[int, int]:
    """The powers of four above and below the best time. Several counts can share those."""
    gap = max(gaps[min(count, len(gaps) - 1)], _FADING / _LONGEST_WALK)
    power = max(1, math.ceil(math.log(_FADING / gap, 4) - 1e-9))
    return 4**power, 4 ** (power - 1)


def _cut(climb: Climb, distance: Distance, count: int) -> Candidate:
    q, s = climb.summits.q, climb.summits.s
    assert q is not None
    kept, merged = 1 + climb.prominences[count - 1 : count + 1]
    labels = climb.labels(count)
    return Candidate(distance, q, s, climb.min_cluster_size, count, labels, kept / merged)

"""Candidate groupings: local depth climbed at many settings, and merged to many counts."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.progress import as_step
from ldexplorer.clustering._merge import merge
from ldexplorer.clustering._relief import relief_of
from ldexplorer.clustering._survey import RUNGS, past_repeats, q_ladder, s_ladder, survey
from ldexplorer.clustering._vote import (
    Bracket,
    clearest_bracket,
    supported_count,
    without_shattered,
)
from ldexplorer.engine import BudgetError, Clustering, DepthEngine
from ldexplorer.engine.internal import Workings, core_of, diffusion_of, in_metric

# A walk shows k groups once its (k + 1)-th pattern has faded to about e^-1.5.
_FADING, _LONGEST_WALK = 1.5, 2**14
# Of k equal groups, 1/k of the pairs lie within a group; τ takes in these shares of them.
_SHARES_OF_A_GROUP = (0.7, 0.3)
_MOST_NEAR = 800
_STEPS = (20, 10)


class Distance(NamedTuple):
    metric: str
    neighbours: int | None = None
    diffusion_time: float | None = None

    def engine(self, base: DepthEngine) -> DepthEngine:
        if self == (base.metric, base.neighbours, base.diffusion_time):
            return base
        return in_metric(
            base, self.metric, neighbours=self.neighbours, diffusion_time=self.diffusion_time
        )


class Grouping(NamedTuple):
    """A setting, and the clusters that it gives to the rows on which groupings are compared."""

    distance: Distance
    bracket: Bracket
    least: int
    n_clusters: int
    labels: Ints
    voted: bool = False  # the choice of a survey of its own distance


def least_size(reference_rows: int, rows: int, target: int | None) -> int:
    """Ten rows, which chance seldom sets apart; fewer in a small table and more in a large one."""
    least = max(min(10, reference_rows // 20), reference_rows // 400)
    least = min(least, reference_rows // (4 * (target or 1)))
    return _round(least * rows / reference_rows)


def least_sizes(engine: DepthEngine, target: int | None, given: int | None) -> list[int]:
    """With a target, a fifth of an even share is tried too, so that crumbs do not use it up."""
    if given is not None:
        return [given]
    usual = least_size(core_of(engine).sample.n, len(engine.X), target)
    fifth = _round(len(engine.X) / (5 * target)) if target else 0
    return [usual, fifth] if fifth > 1.5 * usual else [usual]


class Ballot:
    """A survey of one distance, and the count that it votes for."""

    def __init__(self, engine: DepthEngine, target: int | None, least: int) -> None:
        core = core_of(engine)
        rows = core.sample.n
        longest = max(1, rows // (2 * max(2, target))) if target else max(3, rows // 4)
        rungs, ss = q_ladder(rows), s_ladder(core.points, longest)
        qs = past_repeats(rungs, core.distinct.weights)
        found = survey(engine, qs, ss, least, "Counting clusters")
        self.engine, self.least = engine, least
        self.survey = found if target else without_shattered(found)
        self.count = target or supported_count(self.survey, rungs, core.local_dimension(ss[-1]))

    def grouping(self, count: int, rows: Ints) -> Grouping:
        """The setting that shows that count most clearly, or as many as any shows."""
        engine, bracket = self.engine, clearest_bracket(self.survey, count)
        summits = engine.cluster(bracket.q, bracket.s)
        result = merge(summits, prominence=bracket.threshold, min_cluster_size=self.least)
        distance = Distance(engine.metric, engine.neighbours, engine.diffusion_time)
        labels, voted = labels_of(result, rows), count == self.count
        return Grouping(distance, bracket, self.least, result.n_clusters, labels, voted)

    def groupings(self, counts: Sequence[int], rows: Ints) -> Iterator[Grouping]:
        for count in counts:
            bracket = clearest_bracket(self.survey, count)
            if bracket.up_to > bracket.above:
                yield self.grouping(count, rows)


def diffused_groupings(
    base: DepthEngine,
    walk: Distance,
    counts: Sequence[int],
    leasts: Sequence[int],
    rows: Ints,
) -> Iterator[Grouping]:
    """For each count, a few settings at the time that suits it, unless ``walk`` has a time."""
    gaps = 1 - diffusion_of(walk.engine(base)).spectrum.values
    by_time: dict[float, list[int]] = {}
    for count in counts:
        by_time.setdefault(walk.diffusion_time or _time_for(gaps, count), []).append(count)
    for done, (time, own) in enumerate(by_time.items()):
        distance = walk._replace(diffusion_time=time)
        engine = distance.engine(base)
        with as_step(done / len(by_time), "Trying diffusion distance"):
            for summits, wanted in _climbs(engine, own):
                for least in leasts:
                    yield from _merged(summits, distance, wanted, least, rows)


def labels_of(result: Clustering, rows: Ints) -> Ints:
    """The labels of some rows, without labelling all that lie outside a reference sample."""
    sample, workings = result.reference_rows, Workings(result)
    if sample is None:
        return workings.reference_labels[rows]
    places = np.searchsorted(sample, rows).clip(0, len(sample) - 1)
    if np.array_equal(sample[places], rows):
        return workings.reference_labels[places]
    return result.predict(workings.X[rows])


def _time_for(gaps: Floats, count: int) -> int:
    gap = gaps[min(count, len(gaps) - 1)]
    return 2 ** max(0, round(math.log2(_FADING / max(gap, _FADING / _LONGEST_WALK))))


def _climbs(engine: DepthEngine, counts: Sequence[int]) -> Iterator[tuple[Clustering, list[int]]]:
    """Each climb with the counts that it serves. The largest q comes first, as it costs most."""
    core, by_rung = core_of(engine), dict[float, list[int]]()
    rungs = RUNGS[core.sample.n * RUNGS <= max(_MOST_NEAR, core.sample.n * RUNGS[0])]
    for count in counts:
        for share in _SHARES_OF_A_GROUP:
            rung = rungs[np.abs(np.log(rungs * count / share)).argmin()]
            by_rung.setdefault(float(rung), []).append(count)
    steps = sorted({min(s, max(1, core.sample.n // (2 * max(counts)))) for s in _STEPS})[::-1]
    for rung in sorted(by_rung, reverse=True):
        q = float(past_repeats(np.array([rung]), core.distinct.weights)[0])
        try:
            summits = engine.cluster(q, steps[0])
        except BudgetError:
            continue
        for s in steps:
            yield (summits if s == summits.s else Workings(summits).with_s(s)), by_rung[rung]


def _merged(
    summits: Clustering, distance: Distance, counts: Sequence[int], least: int, rows: Ints
) -> Iterator[Grouping]:
    relief, own = relief_of(summits), labels_of(summits, rows)
    scores = np.concatenate([[np.inf], relief.rivals(least)[1], [0.0]])
    for count in dict.fromkeys(counts):
        # A threshold must be able to tell the last summit kept from the first one merged.
        if count < len(scores) and scores[count - 1] > scores[count] + 1e-6:
            assert summits.q is not None
            bracket = Bracket(summits.q, summits.s, float(scores[count]), float(scores[count - 1]))
            numbers = np.unique(relief.grouping(0.0, least, count), return_inverse=True)[1]
            yield Grouping(distance, bracket, least, count, numbers[own])


def _round(size: float) -> int:
    return int(float(f"{size:.2g}"))

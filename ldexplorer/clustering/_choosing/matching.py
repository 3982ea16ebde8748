"""The setting at which the whole table best repeats a grouping that was chosen on a sample.

It also serves where the caller has fixed q, τ, s, r or the depth, and the rest is to be chosen.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ldexplorer._base.jit import Ints
from ldexplorer._common.progress import as_step
from ldexplorer._common.rows import positions_in
from ldexplorer.clustering._choosing.agreement import rand_index
from ldexplorer.clustering._choosing.candidates import Candidate, times_for
from ldexplorer.clustering._choosing.climbs import (
    MOST_NEAR,
    RUNGS,
    STEPS,
    Climb,
    Distance,
    two_digits,
)
from ldexplorer.clustering._choosing.sample import ChoiceSample
from ldexplorer.depths.internal import Depth, checked_depth
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import Core, core_of, metric_of

_ENOUGH_ROWS = 300  # for comparing two groupings
_SECONDS = 3.0  # estimated, for the values of q that are tried with a depth other than lens
# In standard errors: the lowest summit that a fixed setting keeps, and that if it loses others.
_LOWEST_SUMMIT, _CLEAR_SUMMIT = 0.25, 2.0
_LONGEST_STEP = 60
_ENOUGH_NEAR = 100  # rows within τ of a row, for a steady density
_SAME_CLUSTERS = 0.99  # an adjusted Rand index

Engines = Callable[[Distance], DepthEngine]  # the table's engine in each distance


class Fixed(NamedTuple):
    """What the caller has named. ``others`` are the further arguments of ``engine.cluster``."""

    q: float | None
    s: int | None
    others: Mapping[str, Any]
    diffusion_time: float | None = None
    n_clusters: int | None = None

    @property
    def constrains(self) -> bool:
        lens = checked_depth(self.others["depth"], self.others["beta"])[0] == "lens"
        return bool(self.q or self.s or self.others["r"] or not lens)


class Match(NamedTuple):
    """``climb``, in that distance, is to be merged to ``n_clusters``."""

    distance: Distance
    engine: DepthEngine
    climb: Climb
    n_clusters: int


def best_match(
    table: Engines, sample: ChoiceSample, wanted: Candidate, fixed: Fixed, min_size: int
) -> Match:
    """The candidate's own setting comes first, and is kept if it gives much the same clusters."""
    rows, labels = _compared(table(wanted.distance), sample.table_rows, wanted.labels)
    count, best, highest = wanted.n_clusters, None, -math.inf
    for distance, engine, q, s, enough in _settings(table, sample, wanted, fixed):
        with as_step(0.9, "Clustering every row"):
            climb = Climb(engine.cluster(q, s, **fixed.others), rows, min_size)
        counts = [min(fixed.n_clusters or count, len(climb.prominences) - 1)]
        if fixed.constrains and not fixed.n_clusters:  # what was fixed may rule the count out
            heights = climb.prominences[: counts[0]]
            fewer = [k for k in range(1, counts[0]) if heights[k - 1] > _CLEAR_SUMMIT]
            counts = fewer + counts * bool(heights[-1] > _LOWEST_SUMMIT)
        for k in counts:
            agreement = rand_index(labels, climb.labels(k)) - (not climb.shows(k))
            agreement -= bool(fixed.n_clusters) * abs(k - (fixed.n_clusters or k))
            if agreement > highest + 1e-9:
                best, highest = Match(distance, engine, climb, k), agreement
        if highest >= enough:
            break
    assert best is not None
    return best


def _compared(engine: DepthEngine, rows: Ints, labels: Ints) -> tuple[Ints, Ints]:
    """Rows outside a reference sample are slow to label, so they are used only if need be."""
    if (reference := metric_of(engine).rows) is not None:
        inside = positions_in(reference, rows) >= 0
        if inside.sum() >= _ENOUGH_ROWS:
            return rows[inside], labels[inside]
    return rows, labels


def _settings(
    table: Engines, sample: ChoiceSample, wanted: Candidate, fixed: Fixed
) -> Iterator[tuple[Distance, DepthEngine, float, int, float]]:
    """The likeliest come first, each with the agreement at which no other need be tried."""
    sampled, enough = len(sample.own_rows), 1 - 0.2 / wanted.n_clusters  # none is lost or split
    for distance in _distances(table, sampled, wanted, fixed):
        core = core_of(engine := table(distance))
        growth = max(1.0, core.distinct.weights.sum() / sampled)
        if fixed.q:
            qs = [fixed.q]
        else:
            # With more rows, a smaller share of the pairs gives as steady a density.
            q = wanted.q if distance.is_diffusion else wanted.q / growth ** (1 / 3)
            qs = _for_depth(core, [q * factor for factor in (1, 2, 0.5, 4)], fixed.others)
        steps = [round(wanted.s * growth**power) for power in (0.5, 1)]
        steps += STEPS[::-1] if fixed.constrains or fixed.n_clusters else ()
        ss = [fixed.s] if fixed.s else [*dict.fromkeys(min(s, _LONGEST_STEP) for s in steps)]
        # The time goes with q, and clusters that lie well apart need only a small one.
        small = two_digits(_ENOUGH_NEAR / len(core.distinct.rows))
        is_free = growth > 1 and not (fixed.constrains or distance.is_diffusion)
        if is_free and small < qs[0] / 2 and _holds_at(small * growth ** (1 / 3), sample, wanted):
            yield distance, engine, small, ss[0], _SAME_CLUSTERS
        yield from ((distance, engine, q, s, enough) for q in qs for s in ss)


def _holds_at(q: float, sample: ChoiceSample, wanted: Candidate) -> bool:
    """Whether the sample has the same clusters at another q. One cluster is best shown smooth."""
    climb = Climb(sample.engine.cluster(q, wanted.s), sample.own_rows, wanted.min_cluster_size)
    count = wanted.n_clusters
    return count > 1 and rand_index(wanted.labels, climb.labels(count)) >= _SAME_CLUSTERS


def _distances(table: Engines, sampled: int, wanted: Candidate, fixed: Fixed) -> list[Distance]:
    """A walk takes longer to cross a group that has more rows."""
    distance = wanted.distance
    if not distance.is_diffusion or fixed.diffusion_time or wanted.n_clusters == 1:
        return [distance]
    diffusion = metric_of(table(distance)).diffusion
    own = [distance.diffusion_time] if len(diffusion.graph) < 1.5 * sampled else []
    times = [*own, *times_for(1 - diffusion.spectrum.values, wanted.n_clusters)]
    return [distance._replace(diffusion_time=time) for time in dict.fromkeys(times)]


def _for_depth(core: Core, rungs: list[float], others: Mapping[str, Any]) -> list[float]:
    """Round and affordable values of the depth's own q, from those of lens depth."""
    weights, most = core.distinct.weights, max(MOST_NEAR / len(core.distinct.rows), RUNGS[0])
    rungs = [two_digits(min(rung, most, RUNGS[-1])) for rung in rungs]
    # Pairs of identical rows must not use q up, or τ would be 0.
    rows = float(weights.sum())
    if (repeats := weights @ (weights - 1.0) / (rows * (rows - 1))) > min(rungs) / 2:
        rungs = [*rungs, *(rung / 8 for rung in rungs[:1])]
        rungs = [min(1.0, float(f"{repeats + (1 - repeats) * rung:.4g}")) for rung in rungs]
    name, beta = checked_depth(others["depth"], others["beta"])
    if name == "lens":
        return list(dict.fromkeys(rungs))
    depth, chosen, seconds = core.depth(name, beta), list[float](), 0.0
    if depth.root == 1:  # a cube of side τ holds fewer rows than a ball of radius τ
        rungs = [*rungs, *RUNGS[max(rungs) < RUNGS][::2].tolist()]
    for rung in dict.fromkeys(rungs):
        tau = depth.sample.pairs.guess_length(rung)
        if (seconds := seconds + depth.cost(tau).seconds) > _SECONDS and chosen:
            break
        chosen.append(rung if depth.root <= 2 else _q_reaching(depth, tau))
    return chosen


def _q_reaching(depth: Depth, tau: float) -> float:
    """A round q at which a depth with its own quantile rule has about this τ."""
    low, high = math.log(0.5 / depth.total(0.0)), 0.0
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (middle, high) if depth.guess_tau(math.exp(middle)) < tau else (low, middle)
    return two_digits(math.exp(high))

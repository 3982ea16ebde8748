"""The setting that best shows a count, where the user has fixed q, τ, s, r or the depth."""

import math
from typing import Any

from ldexplorer.clustering._groupings import Ballot
from ldexplorer.clustering._survey import RUNGS, survey
from ldexplorer.clustering._vote import LOWEST, USUAL_PROMINENCE, Bracket, clearest_bracket
from ldexplorer.depths.internal import Depth
from ldexplorer.engine.internal import checked_depth, core_of

# Estimated seconds for the values of q that are tried with a depth other than lens.
_SECONDS = 3.0


def constrained_bracket(
    ballot: Ballot, count: int, q: float | None, s: int | None, asked: bool, **others: Any
) -> Bracket:
    """``others`` are the further arguments of ``engine.cluster``; a τ there overrides q."""
    name, beta = checked_depth(others["depth"], others["beta"])
    depth, usual = core_of(ballot.engine).depth(name, beta), ballot.survey
    best = clearest_bracket(usual, count).q
    qs = [q] if q else _rungs_for(depth, name, best, usual.qs.tolist())
    ss = [s] if s else usual.ss.tolist()
    found = survey(ballot.engine, qs, ss, ballot.least, "Choosing q and s", **others)
    bracket = clearest_bracket(found, count)
    if asked or bracket.up_to > max(LOWEST, bracket.above):
        return bracket
    # What was fixed rules that count out, so take the largest that stands well clear.
    brackets = (clearest_bracket(found, fewer) for fewer in range(count - 1, 0, -1))
    return next(b for b in brackets if b.up_to > max(USUAL_PROMINENCE, 2 * b.above))


def _rungs_for(depth: Depth, name: str, best: float, rungs: list[float]) -> list[float]:
    """The depth's own q for the affordable rungs, taking those nearest lens depth's best first."""
    if name == "lens":
        return rungs
    if depth.root == 1:  # a cube of side τ holds fewer rows than a ball of radius τ
        rungs = rungs + RUNGS[rungs[-1] < RUNGS].tolist()
    chosen: set[float] = set()
    seconds = 0.0
    for rung in sorted(rungs, key=lambda rung: abs(math.log(rung / best))):
        tau = depth.sample.pairs.guess_length(rung)
        seconds += depth.cost(tau).seconds
        if chosen and seconds > _SECONDS:
            break
        chosen.add(rung if depth.root <= 2 else _q_reaching(depth, tau))
    return sorted(chosen)


def _q_reaching(depth: Depth, tau: float) -> float:
    """A round q at which a depth with its own quantile rule has about this τ."""
    low, high = math.log(0.5 / depth.total(0.0)), 0.0
    while high - low > 0.02:
        middle = (low + high) / 2
        low, high = (middle, high) if depth.guess_tau(math.exp(middle)) < tau else (low, middle)
    return float(f"{math.exp(high):.2g}")

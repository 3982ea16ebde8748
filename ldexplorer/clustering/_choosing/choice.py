"""The automatic choice: views of a sample, candidates in each, their measures, and one score."""

import copy
import math
from itertools import islice

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.lazy import cached_property
from ldexplorer.clustering._choosing.agreement import agreement_with, pairs_together, rand_indices
from ldexplorer.clustering._choosing.climbs import Distance
from ldexplorer.clustering._choosing.measures import compared
from ldexplorer.clustering._choosing.sample import choice_sample
from ldexplorer.clustering._choosing.score import (
    MUCH_ALIKE,
    Verdict,
    best_bet,
    chances,
    fitted_weights,
    hedges,
    weighted,
)
from ldexplorer.clustering._choosing.search import Search
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import facts_of
from ldexplorer.spaces import RESCALING

SAMPLE = 2000
_LARGER_SAMPLE = 3200  # with its slack, all that the diffusion distance takes exactly
_MOST_CLUSTERS_IN_SAMPLE = 20
_SAME_CLUSTERS = 0.95  # an adjusted Rand index
# The walks are spared if the first round's answer is beyond these. They were set on simulated
# tables, and `make bench ARGS=automatic` shows what they cost on fresh ones.
_FEWEST_TO_SETTLE = 300  # rows; fewer are quick anyway
_SETTLED_CONSENSUS = 0.95
_SETTLED_STAYING = 0.99  # of the links, unless the rows are flat
_MORE_CLUSTERS = 1.1  # times as many
_COMPARED_ROWS = 600  # agreement between candidates is measured on so many


class Choice:
    """Candidate groupings of a sample, with their measures.

    They are those of the search's first round, or with ``is_complete``, of both.

    Attributes
    ----------
    candidates, views : list
        Each grouping, and the view in which it was found and is measured.
    measures : dict of str to array
        A value for each candidate.
    agreement : array
        The adjusted Rand index of each two candidates.
    dimension : float
        How many dimensions the rows fill, close up.
    """

    @serial_blas()
    def __init__(self, search: Search, *, is_complete: bool = True) -> None:
        self.search, self.sample, self.target = search, search.sample, search.target
        self._is_complete, self._weights = is_complete, fitted_weights()
        self.has_groups = False  # whether something other than the rows themselves says so
        found = search.surveyed + (search.walked if is_complete else [])
        self.candidates = [candidate for one in found for candidate in one.candidates]
        self.views = [one.view for one in found for _ in one.candidates]
        if not found:
            return
        self.dimension = search.plain.dimension
        self.counts: Ints = np.array([one.n_clusters for one in self.candidates])
        self._compared = np.array([one.labels[:_COMPARED_ROWS] for one in self.candidates])
        together = pairs_together(self._compared)
        self.agreement: Floats = rand_indices(together, self._compared.shape[1])
        self._lasting = search.survey.persistence(self.counts)
        each = {key: np.hstack([one.measures[key] for one in found]) for key in found[0].measures}
        self.measures = compared(each, together, self.agreement, self._lasting)

    @property
    def complete(self) -> "Choice":
        """With every candidate."""
        return self if self._is_complete else self._completed

    @cached_property
    def _completed(self) -> "Choice":
        return Choice(self.search)

    @property
    def is_settled(self) -> bool:
        """Whether the answer is so plain that further candidates would very seldom better it."""
        if not self.candidates or len(self.sample.own_rows) < _FEWEST_TO_SETTLE:
            return False
        chosen = self._favourite
        is_apart = self.search.plain.is_flat or self.measures["staying"][chosen] > _SETTLED_STAYING
        is_agreed = self.agreement[chosen] @ chances(self.scores) > _SETTLED_CONSENSUS
        is_wanted = self.target in (None, self.counts[chosen])
        return bool(is_apart and is_agreed and is_wanted and self._is_surely_clear)

    @cached_property
    def scores(self) -> Floats:
        return weighted(self.measures, self._weights.score, self.dimension)

    @cached_property
    def best(self) -> int:
        """The best candidate, of the count nearest to the target if there is one."""
        off = np.abs(self.counts - self.target) if self.target else np.zeros(len(self.counts))
        scores = np.where(off == off.min(), self.scores, -np.inf)
        return self._plainest(best_bet(scores, self.agreement))

    @cached_property
    def answer(self) -> int | None:
        """The chosen candidate; None for one cluster."""
        if not self.candidates:
            return None
        is_split = self.target or self.has_groups or self._table_verdict != "none"
        return self.best if is_split else None

    def favouring(self, bonus: Floats, *, has_groups: bool) -> "Choice":
        """The same candidates, with something added to each one's score."""
        other = copy.copy(self)
        vars(other).update(_favourite=self._favourite, _table_verdict=self._table_verdict)
        for name in ("best", "answer"):
            vars(other).pop(name, None)
        vars(other).update(scores=self.scores + bonus, has_groups=has_groups)
        return other

    @serial_blas()
    def evidence(self, chosen: int, *, at_least: bool = False) -> dict[str, float]:
        """The measures that tell groups from one cloud, if that candidate is the answer.

        ``at_least`` takes a lower bound for the one that is slow to find.
        """
        view = self.views[chosen]
        return {
            "constant": 1.0,
            "deepest valley": float(self.measures["shallowest valley"].max()),
            "strongest borders": float(self.measures["border strength"].max()),
            "persistence": math.log1p(self._lasting.max()),
            "slow mixing": math.log(view.least_slowness if at_least else view.slowness),
            "consensus": float(self.agreement[chosen] @ chances(self.scores)),
        }

    @cached_property
    def _favourite(self) -> int:
        """The best candidate of any count."""
        return best_bet(self.scores, self.agreement)

    @cached_property
    def _is_surely_clear(self) -> bool:
        evidence = self.evidence(self._favourite, at_least=True)
        return self._weights.verdict(evidence, self.dimension) == "clear"

    @cached_property
    def _table_verdict(self) -> Verdict:
        if self._is_surely_clear:
            return "clear"
        return self._weights.verdict(self.evidence(self._favourite), self.dimension)

    def verdict(self, chosen: int) -> Verdict:
        """The table's. But unless it is the favourite, each of a grouping's borders must show."""
        is_shown = self.measures["weakest border"][chosen] >= 0.5
        is_favourite = self._vouch(self.agreement[chosen], self.counts[chosen])[self._favourite]
        is_doubted = self._table_verdict == "clear" and not (is_shown or is_favourite)
        return "weak" if is_doubted else self._table_verdict

    def verdict_on(self, result: Clustering) -> Verdict:
        """Any grouping of the table is clear if it is much like a candidate that is."""
        if result.n_clusters == 1 or not self.candidates:
            return "none" if result.n_clusters == 1 else "weak"
        alike = self._agreement_with(result)
        vouch = self._vouch(alike, result.n_clusters)
        if not (vouch[self.best] or self._is_complete):
            return self.complete.verdict_on(result)
        nearest = self.best if vouch[self.best] else int((alike * vouch).argmax())
        return "clear" if vouch[nearest] and self.verdict(nearest) == "clear" else "weak"

    def _vouch(self, agreement: Floats, count: int) -> np.ndarray:
        """Which candidates can vouch for a grouping of that count and agreement with each.

        One more cut hardly lowers the agreement, so a candidate must have about as many clusters.
        """
        return (agreement >= MUCH_ALIKE) & (count <= _MORE_CLUSTERS * self.counts)

    def alternatives(self, result: Clustering, most: int) -> list[int]:
        """Candidates unlike the result and each other. The best comes first, if it is unlike."""
        if not self.candidates:
            return []
        covered, found = self._agreement_with(result), []
        if covered[self.best] < MUCH_ALIKE:
            covered, found = np.maximum(covered, self.agreement[self.best]), [self.best]
        others = islice(hedges(self.scores, self.agreement, covered), most - len(found))
        return [*found, *map(self._plainest, others)]

    def _agreement_with(self, result: Clustering) -> Floats:
        labels = facts_of(result).labels_at(self.sample.table_rows[:_COMPARED_ROWS])
        return agreement_with(labels, self._compared)

    def _plainest(self, chosen: int) -> int:
        """Of the settings that give the same clusters, the simplest, and then the steadiest.

        Without a walk there is a density surface, which is worth a few rows' difference. Longer
        steps are steadier, since a chance gap stops short ones.
        """
        is_plain = np.array([not one.distance.is_diffusion for one in self.candidates])
        alike = self.agreement[chosen] * (self.counts == self.counts[chosen])
        if (alike * is_plain).max() >= _SAME_CLUSTERS:
            alike = alike * is_plain

        def merit(at: int) -> tuple[bool, float]:
            one = self.candidates[at]
            return one.distance.diffusion_view not in RESCALING, round(one.margin * one.s**0.5, 9)

        return max(np.flatnonzero(alike >= alike.max() - 1e-9).tolist(), key=merit)


def choice_for(
    table: DepthEngine, scope: Distance, target: int | None, min_size: int | None
) -> Choice:
    """On a sample, and again on a larger one if more rows could change the answer."""
    for size in (SAMPLE, _LARGER_SAMPLE):
        sample = choice_sample(table, size)
        if sample.is_cut_short and size == SAMPLE and (target or 0) > _MOST_CLUSTERS_IN_SAMPLE:
            continue
        scaled = None if min_size is None else round(min_size / sample.growth)
        choice = Choice(Search(sample, scope, target, scaled), is_complete=False)
        choice = choice if choice.is_settled else choice.complete
        if not (sample.is_cut_short and choice.candidates):
            break
        is_doubtful = choice.search.plain.is_flat and choice.verdict(choice.best) != "clear"
        if target or not (is_doubtful or choice.counts[choice.best] > _MOST_CLUSTERS_IN_SAMPLE):
            break
    return choice

"""The automatic choice: views of a sample, candidates in each, their measures, and one score."""

import copy
import math
from itertools import islice

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.lazy import cached_property
from ldexplorer.clustering._agreement import agreement_with, pairs_together, rand_indices
from ldexplorer.clustering._candidates import Candidate
from ldexplorer.clustering._climbs import Distance
from ldexplorer.clustering._measures import compared
from ldexplorer.clustering._sample import ChoiceSample, choice_sample
from ldexplorer.clustering._score import (
    MUCH_ALIKE,
    Verdict,
    best_bet,
    chances,
    fitted_weights,
    hedges,
    weighted,
)
from ldexplorer.clustering._search import Search
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import Workings
from ldexplorer.spaces import RESCALING

SAMPLE = 2000
_LARGER_SAMPLE = 3200  # with its slack, all that the diffusion distance takes exactly
_MOST_CLUSTERS_IN_SAMPLE = 20
_SAME_CLUSTERS = 0.95  # an adjusted Rand index
_SMALLEST_CLUSTER = 10  # chance seldom sets so many rows apart
_FEWEST_ROWS = 8  # with fewer there is nothing to choose
_COMPARED_ROWS = 600  # agreement between candidates is measured on so many


class Choice:
    """The candidate groupings of a sample, with their measures.

    ``scope`` says which distances may be tried: its metric and its view may each be "auto".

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
    def __init__(
        self, sample: ChoiceSample, scope: Distance, target: int | None, min_size: int | None
    ) -> None:
        self.sample, self.scope, self.target = sample, scope, target
        self._weights = fitted_weights()
        self.has_groups = False  # whether something other than the rows themselves says so
        n = len(sample.own_rows)
        usual = min(_SMALLEST_CLUSTER, n // 20, n // (4 * (target or 1)))
        self.min_size = max(2, usual) if min_size is None else min_size
        sizes = [self.min_size]
        # With a count to reach, very small clusters must not use it up.
        if target and min_size is None and n // (5 * target) > 1.5 * self.min_size:
            sizes.append(n // (5 * target))
        self.candidates: list[Candidate] = []
        if n < _FEWEST_ROWS or target == 1:
            return
        search = Search(sample, scope, target, sizes)
        if not (found := search.found()):
            return
        self.candidates, self.views, measured = (list(part) for part in zip(*found, strict=True))
        self.dimension, self.is_flat = search.plain.dimension, search.plain.is_flat
        self.counts: Ints = np.array([one.n_clusters for one in self.candidates])
        self._compared = np.array([one.labels[:_COMPARED_ROWS] for one in self.candidates])
        together = pairs_together(self._compared)
        self.agreement: Floats = rand_indices(together, self._compared.shape[1])
        self._lasting = search.survey.persistence(self.counts)
        self.measures = compared(measured, together, self.agreement, self._lasting)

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
    def evidence(self, chosen: int) -> dict[str, float]:
        """The measures that tell groups from one cloud, if that candidate is the answer."""
        return {
            "constant": 1.0,
            "deepest valley": float(self.measures["shallowest valley"].max()),
            "strongest borders": float(self.measures["border strength"].max()),
            "persistence": math.log1p(self._lasting.max()),
            "slow mixing": math.log(self.views[chosen].slowness),
            "consensus": float(self.agreement[chosen] @ chances(self.scores)),
        }

    @cached_property
    def _favourite(self) -> int:
        """The best candidate of any count."""
        return best_bet(self.scores, self.agreement)

    @cached_property
    def _table_verdict(self) -> Verdict:
        evidence = weighted(self.evidence(self._favourite), self._weights.evidence, self.dimension)
        return self._weights.verdict(float(evidence))

    def verdict(self, chosen: int) -> Verdict:
        """The table's. But unless it is the favourite, a grouping's own borders must show."""
        is_shown = self.measures["set apart"][chosen] >= 0.5
        is_favourite = self.agreement[chosen, self._favourite] >= MUCH_ALIKE
        is_doubted = self._table_verdict == "clear" and not (is_shown or is_favourite)
        return "weak" if is_doubted else self._table_verdict

    def verdict_on(self, result: Clustering) -> Verdict:
        """Any grouping of the table is clear if it is much like a candidate that is."""
        if result.n_clusters == 1:
            return "none"
        alike = self._agreement_with(result) if self.candidates else np.zeros(1)
        if alike.max() < MUCH_ALIKE:
            return "weak"
        nearest = self.best if alike[self.best] >= MUCH_ALIKE else int(alike.argmax())
        return "clear" if self.verdict(nearest) == "clear" else "weak"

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
        labels = Workings(result).labels_at(self.sample.table_rows[:_COMPARED_ROWS])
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
        choice = Choice(sample, scope, target, scaled)
        if not (sample.is_cut_short and choice.candidates):
            break
        is_doubtful = choice.is_flat and choice.verdict(choice.best) != "clear"
        if target or not (is_doubtful or choice.counts[choice.best] > _MOST_CLUSTERS_IN_SAMPLE):
            break
    return choice

"""The automatic choice: views of a sample, candidates in each, their measures, and one score."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ldexplorer._base.blas import serial_blas
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.lazy import cached_property
from ldexplorer._base.pool import alone, run_parts
from ldexplorer._base.progress import as_step
from ldexplorer._base.rows import dense, is_sparse
from ldexplorer.clustering._agreement import pairs_together, rand_index, rand_indices
from ldexplorer.clustering._candidates import (
    Candidate,
    counts_at_jumps,
    diffused,
    lasting_counts,
    surveyed,
    usual_counts,
)
from ldexplorer.clustering._climbs import STEPS, Distance, Survey
from ldexplorer.clustering._measures import Geometry, Measurer, side_by_side
from ldexplorer.clustering._sample import ChoiceSample, choice_sample
from ldexplorer.clustering._score import (
    Verdict,
    best_bet,
    chances,
    fitted_weights,
    hedges,
    weighted,
)
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import Workings, core_of, diffusion_of
from ldexplorer.spaces import NEIGHBOURS, Diffusion, Views, block_spectrum

SAMPLE, _LARGER_SAMPLE = 2000, 3200
_MOST_CLUSTERS_IN_SAMPLE = 20
_MUCH_ALIKE, _SAME_CLUSTERS = 0.8, 0.95  # adjusted Rand indices
_SMALLEST_CLUSTER = 10  # chance seldom sets so many rows apart
_FEWEST_ROWS = 8  # with fewer there is nothing to choose
_COMPARED_ROWS = 600  # agreement between candidates is measured on so many
_SAME_NEIGHBOURS = 0.9  # a view that shares this much of an earlier one's neighbours is skipped
_SPARSE_NEIGHBOURS, _CURVE_NEIGHBOURS = 8, 22

Measured = list[tuple[Candidate, Geometry, dict[str, float]]]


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
    """

    @serial_blas()
    def __init__(
        self, sample: ChoiceSample, scope: Distance, target: int | None, min_size: int | None
    ) -> None:
        self.sample, self.scope, self.target = sample, scope, target
        self._weights = fitted_weights()
        rows, n = sample.own_rows, len(sample.own_rows)
        usual = min(_SMALLEST_CLUSTER, n // 20, n // (4 * (target or 1)))
        self.min_size = max(2, usual) if min_size is None else min_size
        self._sizes = [self.min_size]
        # With a count to reach, very small clusters must not use it up.
        if target and min_size is None and n // (5 * target) > 1.5 * self.min_size:
            self._sizes.append(n // (5 * target))
        self.candidates: list[Candidate] = []
        self.has_groups = False  # whether something other than the rows themselves says so
        if n < _FEWEST_ROWS:
            return
        steps = sorted({min(s, max(3, n // 4), max(1, n // (2 * (target or 1)))) for s in STEPS})
        self.survey = Survey(sample.engine, rows, steps, self.min_size)
        self.plain = self._plain_view()
        self._measurer = Measurer(self.plain, self.survey.heights)
        found = self._searched()
        if not found:
            return
        self.candidates, self.views, measured = (list(part) for part in zip(*found, strict=True))
        compared = np.array([one.labels[:_COMPARED_ROWS] for one in self.candidates])
        together = pairs_together(compared)
        self.agreement: Floats = rand_indices(together, compared.shape[1])
        self.counts: Ints = np.array([one.n_clusters for one in self.candidates])
        lasting = self.survey.persistence(self.counts)
        self.measures = side_by_side(measured, together, self.agreement, lasting)

    @cached_property
    def scores(self) -> Floats:
        return weighted(self.measures, self._weights.score, self.plain.dimension)

    @cached_property
    def best(self) -> int:
        """The best candidate, of the count nearest to the target if there is one."""
        off = np.abs(self.counts - self.target) if self.target else np.zeros(len(self.counts))
        scores = np.where(off == off.min(), self.scores, -np.inf)
        return self._plainest(best_bet(scores, self.agreement))

    @cached_property
    def answer(self) -> int | None:
        """The chosen candidate; None for one cluster."""
        if not self.candidates or self.target == 1:
            return None
        return (
            self.best
            if self.target or self.has_groups or self.verdict(self.best) != "none"
            else None
        )

    def favouring(self, bonus: Floats, *, has_groups: bool) -> "Choice":
        """The same candidates, with something added to each one's score."""
        other = copy.copy(self)
        for name in ("best", "answer"):
            vars(other).pop(name, None)
        vars(other).update(scores=self.scores + bonus, has_groups=has_groups)
        return other

    @serial_blas()
    def evidence(self, chosen: int) -> dict[str, float]:
        """The measures by which one candidate is told from what chance makes of one group."""
        view, count = self.views[chosen], int(self.counts[chosen])
        return {
            "constant": 1.0,
            "deepest valley": float(self.measures["shallowest valley"].max()),
            "slow mixing": math.log(view.slowness(count)),
            "slow halving": math.log(view.slowness(2)),
            "persistence": math.log1p(self.survey.persistence(count)),
            "consensus": float(self.agreement[chosen] @ chances(self.scores)),
        }

    def verdict(self, chosen: int) -> Verdict:
        """No candidate is rated above the best one."""
        weights = self._weights
        both = (
            weighted(self.evidence(k), weights.evidence, self.plain.dimension)
            for k in (chosen, self.best)
        )
        return weights.verdict(min(map(float, both)))

    def verdict_on(self, result: Clustering) -> Verdict:
        """Any grouping of the table is clear if it is much like a candidate that is."""
        if result.n_clusters == 1:
            return "none"
        alike = self._agreement_with(result)
        if len(alike) and alike[self.best] >= _MUCH_ALIKE:
            nearest = self.best
        elif len(alike) and alike.max() >= _MUCH_ALIKE:
            nearest = int(alike.argmax())
        else:
            return "weak"
        return "clear" if self.verdict(nearest) == "clear" else "weak"

    def alternatives(self, result: Clustering, most: int) -> list[int]:
        """Candidates unlike the result and each other. The best comes first, if it is unlike."""
        if not self.candidates:
            return []
        covered, found = self._agreement_with(result), []
        if covered[self.best] < _MUCH_ALIKE:
            covered, found = np.maximum(covered, self.agreement[self.best]), [self.best]
        others = islice(hedges(self.scores, self.agreement, covered), most - len(found))
        return [*found, *map(self._plainest, others)]

    def _agreement_with(self, result: Clustering) -> Floats:
        labels = Workings(result).labels_at(self.sample.table_rows[:_COMPARED_ROWS])
        return np.array([rand_index(labels, k.labels[:_COMPARED_ROWS]) for k in self.candidates])

    def _plainest(self, chosen: int) -> int:
        """The same clusters without a walk, if they are to be had: then there is a density."""
        is_plain = np.array([not one.distance.is_diffusion for one in self.candidates])
        alike = self.agreement[chosen] * is_plain * (self.counts == self.counts[chosen])
        return (
            int(alike.argmax())
            if not is_plain[chosen] and alike.max() >= _SAME_CLUSTERS
            else chosen
        )

    @property
    def walk_metric(self) -> str | None:
        """That of the diffusion distances which suit the sample's own; None if there are none."""
        engine = self.sample.engine
        walked = {"euclidean": "diffusion", "cosine": "cosine"}.get(engine.metric)
        return None if is_sparse(engine.X) and not self.scope.is_diffusion else walked

    def _plain_view(self) -> Geometry:
        if metric := self.walk_metric:
            return self._geometry(Distance(metric, NEIGHBOURS, None, "components"))
        # Euclidean distance between these points stands in for the engine's own.
        core = core_of(self.sample.engine)
        graph = Views(core.sample.in_row_order(dense(core.points))).graph("components")
        values = block_spectrum(graph, NEIGHBOURS, 0).values
        return Geometry(graph, graph.site_of[self.sample.own_rows], NEIGHBOURS, values)

    def _diffusion(self, walk: Distance) -> Diffusion:
        return diffusion_of(walk.engine(self.sample.engine))

    def _geometry(self, walk: Distance) -> Geometry:
        diffusion = self._diffusion(walk)
        sites = diffusion.graph.site_of[self.sample.own_rows]
        return Geometry(diffusion.graph, sites, diffusion.neighbours, diffusion.spectrum.values)

    def _walks(self) -> list[Distance]:
        """The diffusion distances to try: one for each view that has neighbours of its own."""
        scope, metric = self.scope, self.walk_metric
        if metric is None or not (
            scope.is_diffusion or scope.metric == "auto" or scope.diffusion_view
        ):
            return []
        first = scope._replace(metric=metric, neighbours=scope.neighbours or NEIGHBOURS)
        if scope.diffusion_view != "auto":
            return [first]
        walks, seen = [], list[Ints]()
        for view in ("components", "leading", "standardised", "local", "whitened"):
            graph = self._diffusion(walk := first._replace(diffusion_view=view)).graph
            near = graph.nearest(NEIGHBOURS).sites[self.plain.sites[:200], :10]
            if all(
                (near[..., None] == old[:, None]).any(2).mean() < _SAME_NEIGHBOURS for old in seen
            ):
                walks.append(walk)
                seen.append(near)
        if self.plain.is_flat and self.plain.dimension < 1.9 and not scope.neighbours:
            walks.append(first._replace(diffusion_view="curves", neighbours=_CURVE_NEIGHBOURS))
        return walks

    def _surveyed(self) -> Measured:
        wanted, distance = (
            [self.target] if (self.target or 1) > 1 else [],
            Distance(self.sample.engine.metric),
        )
        found = list(surveyed(self.survey, distance, wanted, len(self.sample.own_rows)))
        for size in self._sizes[1:]:
            again = Survey(self.sample.engine, self.sample.own_rows, self.survey.ss, size)
            found += [
                one for one in surveyed(again, distance, wanted, 0) if one.n_clusters in wanted
            ]
        return self._measured(found, self.plain)

    def _searched(self) -> Measured:
        """The sample's own distance and the first walk show how many clusters the others try."""
        walks, counts = self._walks(), usual_counts(len(self.sample.own_rows))
        if self.plain.is_flat and not self.scope.is_diffusion:
            counts = []  # the survey does well here, so a walk must show a reason to be tried
        firsts = [partial(self._walked, walk, counts) for walk in walks[:1]]
        found = self._run([*([] if self.scope.is_diffusion else [self._surveyed]), *firsts], 0.3)
        if found:
            best = max(found, key=lambda one: round(one[2]["necks"] + one[2]["valleys"], 9))[0]
            counts = [count for count in counts if count <= max(6, 2 * best.n_clusters)]
            small = len(best.labels) < 60 * best.n_clusters and best.n_clusters > 6
            if (
                (small or self.plain.is_flat)
                and self.scope.diffusion_view == "auto"
                and walks
                and not self.scope.neighbours
            ):
                walks.append(walks[0]._replace(neighbours=_SPARSE_NEIGHBOURS))
        return found + self._run([partial(self._walked, walk, counts) for walk in walks[1:]], 0.6)

    def _run(self, searches: Sequence[Callable[[], Measured]], fraction: float) -> Measured:
        def run(search: Callable[[], Measured]) -> Measured:
            with as_step(fraction, "Comparing groupings"), alone():
                return search()

        return [one for part in run_parts(run, searches) for one in part]

    def _walked(self, walk: Distance, counts: list[int]) -> Measured:
        view, rows = self._geometry(walk), self.sample.own_rows
        wanted = [self.target or 0, *counts, *lasting_counts(self.survey, 1)]
        wanted += counts_at_jumps(view.gaps, len(rows), 2 if counts else 4)
        found = diffused(self.sample.engine, walk, rows, [k for k in wanted if k > 1], self._sizes)
        return self._measured(
            list(found), self.plain if walk.diffusion_view == "components" else view
        )

    def _measured(self, candidates: Sequence[Candidate], view: Geometry) -> Measured:
        known: dict[bytes, dict[str, float]] = {}
        found = []
        for candidate in candidates:
            firsts = np.empty(candidate.n_clusters, np.int64)
            firsts[candidate.labels] = np.arange(len(candidate.labels))
            if (key := firsts[candidate.labels].tobytes()) not in known:
                known[key] = self._measurer.in_view(candidate.labels, view)
            found.append((candidate, view, known[key]))
        return found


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
        is_doubtful = choice.plain.is_flat and choice.verdict(choice.best) != "clear"
        if target or not (is_doubtful or choice.counts[choice.best] > _MOST_CLUSTERS_IN_SAMPLE):
            break
    return choice

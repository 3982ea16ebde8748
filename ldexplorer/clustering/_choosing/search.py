"""The search for candidates: the sample's own distance, and a walk in each view of it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.pool import alone, run_parts
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import as_step
from ldexplorer._common.rows import is_sparse
from ldexplorer.clustering._choosing.agreement import distinct_groupings
from ldexplorer.clustering._choosing.candidates import (
    Candidate,
    counts_at_jumps,
    diffused,
    lasting_counts,
    surveyed,
    usual_counts,
)
from ldexplorer.clustering._choosing.climbs import STEPS, Distance, Survey
from ldexplorer.clustering._choosing.geometry import Geometry
from ldexplorer.clustering._choosing.measures import measured
from ldexplorer.clustering._choosing.sample import ChoiceSample
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import core_of, metric_of
from ldexplorer.spaces import NEIGHBOURS, VIEWS, Views, block_spectrum

SPARSE_NEIGHBOURS = 8  # for thin shapes, and for clusters of under `_SMALL_CLUSTER` rows
_SMALL_CLUSTER = 60
_CURVE_NEIGHBOURS = 22
# Dimensions below which the rows may lie along curves, and surely do.
_MAYBE_THIN, _THIN = 1.9, 1.6
_SAME_NEIGHBOURS = 0.9  # a view that shares this much of an earlier one's neighbours is skipped
_SMALLEST_CLUSTER = 10  # chance seldom sets so many rows apart
_FEWEST_ROWS = 8  # with fewer there is nothing to choose
_FEW_CLUSTERS = 6  # every view tries this many


class Found(NamedTuple):
    """Some candidates, the view in which they are measured, and their measures."""

    candidates: list[Candidate]
    view: Geometry
    measures: dict[str, Floats]


def walk_metric(engine: DepthEngine, scope: Distance) -> str | None:
    """That of the diffusion distances which suit an engine's own; None if there are none."""
    walked = {"euclidean": "diffusion", "cosine": "cosine"}.get(engine.metric)
    return None if is_sparse(engine.X) and not scope.is_diffusion else walked


class Search:
    """Finds candidates in two rounds, the cheaper first. Nothing is done until it is asked for.

    Attributes
    ----------
    min_size : int
        Of a cluster, in rows of the sample.
    """

    def __init__(
        self, sample: ChoiceSample, scope: Distance, target: int | None, min_size: int | None
    ) -> None:
        self.sample, self.scope, self.target = sample, scope, target
        self._engine, self._rows, n = sample.engine, sample.own_rows, len(sample.own_rows)
        usual = min(_SMALLEST_CLUSTER, n // 20, n // (4 * (target or 1)))
        self.min_size = max(2, usual) if min_size is None else min_size
        self._sizes = [self.min_size]
        # With a count to reach, very small clusters must not use it up.
        if target and min_size is None and n // (5 * target) > 1.5 * self.min_size:
            self._sizes.append(n // (5 * target))
        self._is_needless = n < _FEWEST_ROWS or target == 1
        self._wanted = [target] if target else []
        self._metric = walk_metric(sample.engine, scope)
        longest = min(max(3, n // 4), max(1, n // (2 * (target or 1))))
        self._steps = sorted({min(s, longest) for s in STEPS})

    @cached_property
    def _start(self) -> list[Any]:
        # The survey needs these lists once it has counted depth, and then finds them ready.
        neighbours = partial(core_of(self._engine).distinct.neighbours, self._steps[-1], 0.0)
        return _side_by_side([self._survey, self._plain_view, neighbours], 0.0)

    @property
    def survey(self) -> Survey:
        """Of the sample's own distance."""
        return self._start[0]

    @property
    def plain(self) -> Geometry:
        """The view of the sample's principal components."""
        return self._start[1]

    @cached_property
    def _own_view(self) -> Geometry:
        if self._metric and self._is_thinner_than(_THIN):  # plain links would join the curves
            return self._geometry(Distance(self._metric, _CURVE_NEIGHBOURS, None, "curves"))
        return self.plain

    def _is_thinner_than(self, dimension: float) -> bool:
        return self.plain.is_flat and self.plain.dimension < dimension

    @cached_property
    def surveyed(self) -> list[Found]:
        """The candidates in the sample's own distance, unless a diffusion distance was named."""
        if self._is_needless or self.scope.is_diffusion:
            return []
        own, wanted = Distance(self._engine.metric), self._wanted
        found = list(surveyed(self.survey, own, wanted, len(self._rows)))
        for size in self._sizes[1:]:
            again = surveyed(self._survey(size), own, wanted, 0)
            found += [one for one in again if one.n_clusters in wanted]
        return self._measured(found, self._own_view)

    @cached_property
    def walked(self) -> list[Found]:
        """Those in diffusion distances. The first walk shows what the others need try."""
        if self._is_needless or (first := self._first_walk()) is None:
            return []
        scope, counts = self.scope, usual_counts(len(self._rows))
        if self.plain.is_flat and not scope.is_diffusion:
            counts = []  # the survey does well here, so a walk must show a reason to be tried
        if scope.diffusion_view != "auto":
            return self._walked(first, counts)
        found, others = _side_by_side(
            [partial(self._walked, first, counts), partial(self._other_walks, first)], 0.3
        )
        if so_far := self.surveyed + found:
            merits = np.hstack([one.measures["necks"] + one.measures["valleys"] for one in so_far])
            candidates = [candidate for one in so_far for candidate in one.candidates]
            count = candidates[merits.round(9).argmax()].n_clusters
            counts = [k for k in counts if k <= max(_FEW_CLUSTERS, 2 * count)]
            are_small = count > _FEW_CLUSTERS and len(self._rows) < _SMALL_CLUSTER * count
            if (are_small or self.plain.is_flat) and not scope.neighbours:
                others.append(first._replace(neighbours=SPARSE_NEIGHBOURS))
        parts = _side_by_side([partial(self._walked, walk, counts) for walk in others], 0.6)
        return found + [one for part in parts for one in part]

    def _survey(self, size: int | None = None) -> Survey:
        return Survey(self._engine, self._rows, self._steps, size or self.min_size)

    def _plain_view(self) -> Geometry:
        if self._metric:
            return self._geometry(Distance(self._metric, NEIGHBOURS, None, "components"))
        # Euclidean distance between these points stands in for the engine's own.
        sample = core_of(self._engine).sample
        graph = Views(sample.in_row_order(sample.points)).graph("components")
        values = block_spectrum(graph, NEIGHBOURS, 0).values
        return Geometry(graph, graph.site_of[self._rows], NEIGHBOURS, values)

    def _geometry(self, walk: Distance) -> Geometry:
        diffusion = metric_of(walk.engine(self._engine)).diffusion
        sites = diffusion.graph.site_of[self._rows]
        return Geometry(diffusion.graph, sites, diffusion.neighbours, diffusion.spectrum.values)

    def _first_walk(self) -> Distance | None:
        scope, view = self.scope, self.scope.diffusion_view
        if self._metric is None or not (scope.is_diffusion or scope.metric == "auto" or view):
            return None
        view = "components" if view == "auto" else view
        return Distance(self._metric, scope.neighbours or NEIGHBOURS, scope.diffusion_time, view)

    def _other_walks(self, first: Distance) -> list[Distance]:
        """One for each further view in which the rows have other neighbours."""
        walks, seen = [], list[Ints]()
        for view in (view for view in VIEWS if view != "curves"):
            walk = first._replace(diffusion_view=view)
            graph = metric_of(walk.engine(self._engine)).diffusion.graph
            near = graph.nearest_to(graph.points[self.plain.sites[:200]], 11).sites[:, 1:]
            shared = ((near[..., None] == old[:, None]).any(axis=2).mean() for old in seen)
            if max(shared, default=0) < _SAME_NEIGHBOURS:
                walks.append(walk)
                seen.append(near)
        if self._is_thinner_than(_MAYBE_THIN) and not self.scope.neighbours:
            walks.append(first._replace(diffusion_view="curves", neighbours=_CURVE_NEIGHBOURS))
        return walks[1:]

    def _walked(self, walk: Distance, counts: list[int]) -> list[Found]:
        view = self._geometry(walk)
        wanted = [*self._wanted, *counts, *lasting_counts(self.survey, 1)]
        wanted += counts_at_jumps(view.gaps, len(self._rows), 2 if counts else 4)
        found = list(diffused(self._engine, walk, self._rows, wanted, self._sizes))
        if walk.diffusion_time:  # a time that was named may not suit any count, so more is tried
            survey = Survey(walk.engine(self._engine), self._rows, self._steps, self._sizes[0])
            found += surveyed(survey, walk, self._wanted, len(self._rows))
        is_own = walk.diffusion_view == "components"
        return self._measured(found, self._own_view if is_own else view)

    def _measured(self, candidates: list[Candidate], view: Geometry) -> list[Found]:
        """Several settings often give the same clusters, which are measured once."""
        if not candidates:
            return []
        groupings, places = distinct_groupings([one.labels for one in candidates])
        heights, dimension = self.survey.heights, self.plain.dimension
        measures = measured(groupings, view, self._own_view, heights, dimension)
        return [Found(candidates, view, {name: each[places] for name, each in measures.items()})]


def _side_by_side(steps: Sequence[Callable[[], Any]], fraction: float) -> list[Any]:
    def run(step: Callable[[], Any]) -> Any:
        with as_step(fraction, "Comparing groupings"), alone():
            return step()

    return run_parts(run, steps)

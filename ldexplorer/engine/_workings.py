"""What lies behind an engine and a result, for the packages that build on them."""

import copy
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.terrain import Neighbours, Terrain
from ldexplorer._common.budget import BudgetError
from ldexplorer._common.progress import Progress, watched
from ldexplorer._common.rows import frozen, positions_in
from ldexplorer.depths.internal import Depth
from ldexplorer.engine._ascent import ascend
from ldexplorer.engine._checks import checked_depth, checked_q, checked_s
from ldexplorer.engine._core import Core
from ldexplorer.engine._engine import DepthEngine
from ldexplorer.engine._regrouped import Regrouped
from ldexplorer.engine._result import Clustering, Surface
from ldexplorer.spaces import Diffusion, DiffusionMetric


class Workings:
    """Facts about a result that it does not make public. Make one wherever it is needed."""

    def __init__(self, result: Clustering) -> None:
        self.result = result
        self.X: Floats = result._X  # every row
        self.weights = result._weights  # of every row
        self.reference_weights = result._core.weights  # of the rows that depth is taken against
        self.approximations = result._approximations
        self.provisional = result._stand_in is not None
        # Whether surfaces, bands and the other depths can be had, and density is not relative.
        self.has_volume = result._core.metric.has_volume

    @property
    def root(self) -> int:
        """k: the ascent climbs the k-th root of depth."""
        return self.result._depth.root

    @property
    def total(self) -> float:
        """What a count is divided by to give a depth."""
        return self.result._depth.total(self.result._scaled_tau)

    @property
    def counts(self) -> Ints:
        """The regions that hold each row."""
        return self.result._counts

    def counts_at(self, points: Any) -> Ints:
        return self.result._counts_at(points)

    def density_of(self, counts: np.ndarray) -> Floats:
        return self.result._depth.density(counts, self.result.tau)

    def labels_at(self, rows: Ints) -> Ints:
        """The labels of some rows, without labelling all that lie outside a reference sample."""
        result = self.result
        if result.reference_rows is None or "labels" in vars(result):
            return result.labels[rows]
        labels = result._ascent.labels[Sites(result).sites_at(rows, labels_only=True)]
        if isinstance(result, Regrouped):
            at = positions_in(result._pinned, rows)
            labels[at >= 0] = result._pinned_labels[at[at >= 0]]
        return labels

    @property
    def reference_labels(self) -> Ints:
        """The labels of the rows that depth was taken against, which cost nothing."""
        return on_reference(self.result).labels


class Sites(Workings):
    """A result's distinct rows and their ascent, for code that merges or edits clusters."""

    def __init__(self, result: Clustering) -> None:
        super().__init__(result)
        self.core, self.ascent = result._core, result._ascent
        # For a merged result, what it was merged from and how.
        self.unmerged: Clustering = result._unmerged or result
        self.merging: Any = result._merging

    @property
    def depth(self) -> Depth:
        return self.result._depth

    @property
    def n_rows(self) -> int:
        """The rows of the table, each as often as a whole weight repeats it."""
        if (weights := self.weights) is None:
            return len(self.X)
        return int(weights.sum() if weights.dtype.kind == "i" else np.count_nonzero(weights))

    @property
    def site_rows(self) -> Ints:
        """The first row of the table at each site."""
        return self.result._site_rows

    def row_sites(self) -> Ints:
        """Each row's own site, or outside a reference sample, a site near it in its cluster."""
        return self.result._sites(labels_only=True)

    def sites_at(self, rows: Ints, *, labels_only: bool = False) -> Ints:
        """The own site of some rows, or outside a reference sample, the one that they step to."""
        if (sample := self.result.reference_rows) is None:
            return self.core.site_of_row[rows]
        sites = self.core.site_of_row[at := positions_in(sample, rows)]
        if len(outside := np.flatnonzero(at < 0)):
            sites[outside] = self.result._join(self.X[rows[outside]], labels_only=labels_only)
        return sites

    def neighbours(self) -> Iterator[Neighbours]:
        """The sites' own lists, at this result's s and r."""
        return self.core.neighbours(self.result.s, self.result.r / self.core.sample.unit)

    def with_s(self, s: int) -> Clustering:
        """The same terrain climbed with another s, without the engine's checks and estimates."""
        result, core = self.unmerged, self.core
        ascent = core.ascend(self.depth, result._scaled_tau, s, result.r / core.sample.unit)
        return replace(result, s=s, _ascent=ascent)

    def merged(self, groups: Ints, merging: Any, notes: tuple[str, ...]) -> Clustering:
        """The result with cluster j put into cluster ``groups[j]``, the deepest of its group."""
        kept, numbers = np.unique(groups, return_inverse=True)
        result, ascent = self.result, self.ascent
        ascent = ascent._replace(labels=numbers[ascent.labels], modes=ascent.modes[kept])
        notes = result.notes + notes
        return replace(result, notes=notes, _ascent=ascent, _unmerged=result, _merging=merging)

    def regrouped(self, labels: Ints, modes: Ints, pinned: Ints, pinned_labels: Ints) -> Clustering:
        """The result with any ``labels`` at its sites, and with these rows as modes, or pinned."""
        parts = {item.name: getattr(self.result, item.name) for item in fields(Clustering)}
        ascent = self.ascent._replace(labels=labels, modes=self.sites_at(modes))
        parts |= {"_ascent": ascent, "_unmerged": self.unmerged}
        return Regrouped(**parts, _mode_rows=modes, _pinned=pinned, _pinned_labels=pinned_labels)


def core_of(engine: DepthEngine) -> Core:
    """The rows that the engine tries first: all of them, or its largest reference sample."""
    return engine._core(next(engine._sizes()))


def reference_rows_of(engine: DepthEngine) -> Ints | None:
    """Which rows those of ``core_of(engine)`` are; None is all. Nothing is embedded to say so."""
    return engine._reference(next(engine._sizes()))[0]


def seconds_left(engine: DepthEngine, q: float, *, depth: str = "lens", beta: float = 2.0) -> float:
    """Roughly the seconds of one core that depth at this q still needs: 0 if it is prepared.

    It takes microseconds and waits for nothing. It is infinite before the engine's first use.
    """
    made = dict(engine._cores.items()).get(next(engine._sizes()))
    return made.depth(*checked_depth(depth, beta)).seconds_left(q) if made else math.inf


def prepare_ahead(
    engine: DepthEngine,
    q: float,
    s: int = 1,
    *,
    depth: str = "lens",
    beta: float = 2.0,
    progress: Progress | None = None,
) -> None:
    """Make every move up to this q and s quick, as far as half the memory budget goes.

    Raising from ``progress`` cancels, and most of the work done is kept. Moves within what is
    ready do not wait for it. Only pair depths have anything to prepare.
    """
    core = core_of(engine)
    with watched(progress), suppress(BudgetError):
        core.neighbours(checked_s(s), 0.0)
        core.depth(*checked_depth(depth, beta)).prepare(checked_q(q))


def rehearse_climbing(X: Floats, grid: Grid) -> None:
    """Call the kernels of the ascent and of the basins, on made-up heights."""
    core = core_of(DepthEngine(X))
    counts = np.arange(len(core.distinct.rows))
    terrain = Terrain(counts, np.sqrt(counts), core.distinct.rank)
    ascent = ascend(terrain, lambda: core.neighbours(2, 0.0))
    core.basins(ascent, grid, np.zeros(grid.shape), 2, 0.0)


def in_metric(
    engine: DepthEngine,
    metric: str,
    neighbours: int | None = None,
    diffusion_time: float | None = None,
    view: str | None = None,
) -> DepthEngine:
    """An engine on the same rows, seed and budgets, with another distance.

    Nothing is copied, and the engines of one table share its neighbour graphs and spectra.
    """
    if "precomputed" in (metric, engine.metric):
        raise ValueError("A matrix of distances has no other metric. Make a new DepthEngine.")
    other = copy.copy(engine)
    other._metric = engine._checked_metric(metric, view, neighbours, diffusion_time)
    other._X = frozen(other._metric.checked(engine.X, engine._names))
    return other


def without_lookahead(engine: DepthEngine) -> DepthEngine:
    """An engine on the same rows for settings that are each tried once."""
    if engine._lookahead == 1:
        return engine
    other = copy.copy(engine)
    other._lookahead = 1.0
    return other


def metric_settings(result: Clustering) -> dict[str, Any]:
    """The distance behind a result, as keywords of `DepthEngine`."""
    metric, names = result._core.metric, ("neighbours", "diffusion_time", "diffusion_view")
    settings: dict[str, Any] = {"metric": metric.name} | dict.fromkeys(names)
    if isinstance(metric, DiffusionMetric):
        settings.update(zip(names, (metric.neighbours, metric.time, metric.view), strict=True))
    return settings


def is_diffused(result: Clustering) -> bool:
    return isinstance(result._core.metric, DiffusionMetric)


def diffusion_of(engine: DepthEngine) -> Diffusion:
    """The embedding of the reference rows of an engine whose distance is a diffusion distance."""
    assert isinstance(engine._metric, DiffusionMetric)
    return engine._metric.fitted(engine.X, reference_rows_of(engine)).diffusion


def on_reference(result: Clustering) -> Clustering:
    """A sampled result, restricted to its reference rows."""
    return result if result.reference_rows is None else result._on_reference()


def thinned(surface: Surface, step: int) -> Surface:
    """A surface at every ``step``-th point of its grid, each way."""
    grid, kept = surface.grid, np.s_[::step, ::step]
    xs, ys, counts = grid.xs[::step], grid.ys[::step], surface._counts[kept]
    grid = replace(grid, x=(xs[0], xs[-1]), y=(ys[0], ys[-1]), shape=counts.shape)
    return Surface(grid, surface.depth[kept], surface.density[kept], surface.notes, counts)

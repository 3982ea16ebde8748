"""The public engine: checks input, chooses between all rows and a sample, and keeps the caches."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Literal, TypeVar

import numpy as np

from ldexplorer._base.grid import Grid
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common import checks
from ldexplorer._common.arrays import checked_weights, column_names
from ldexplorer._common.budget import DEFAULT_MEMORY_BUDGET, BudgetError, Cost, require_memory
from ldexplorer._common.picking import drawing_order, in_sample
from ldexplorer._common.progress import Progress, watched
from ldexplorer._common.recent import Recent
from ldexplorer._common.rows import frozen
from ldexplorer.depths.internal import Depth, checked_depth, in_time
from ldexplorer.engine._core import Core
from ldexplorer.engine._result import Clustering, Surface, surface_of
from ldexplorer.spaces import KnownViews, checked_metric

ZERO_DEPTH = "of the points have zero depth, so their clusters mean little."
_SMALLEST_REFERENCE = 250

_Value = TypeVar("_Value")


class DepthEngine:
    """Local depth and clusters for one table, at any setting. Safe to share between threads.

    Distances are found once, a move of q continues from the nearest earlier one, and a move of s
    or r recomputes no depth. With m = q·n²/2 pairs, memory is O(m + n²/8) bytes and lens depth
    takes at most O(m·n/512) steps.

    Parameters
    ----------
    X : array, DataFrame or sparse matrix of shape (n, p)
        Copied, and never rescaled. Where columns have names, new points are matched by them.
    weights : array of shape (n,), optional
        From 0 up. Whole weights give the results of repeating each row that often. Fractional ones
        count only by their ratios, and s then counts rows. A row of weight 0 joins as a new point.
        Only lens, spherical and skeleton depth take weights.
    metric : {"euclidean", "cosine", "manhattan", "haversine", "precomputed", "diffusion"}
        The distance, which τ and r are in. "cosine" is 1 − cos. "haversine" takes latitude then
        longitude, in degrees, and gives km. With "precomputed", X is a square matrix of distances,
        and a new point is its distances to the n rows. Any but "euclidean" allows only lens depth,
        has no surfaces or bands, and gives a relative density.
    neighbours, diffusion_time : optional
        For "diffusion": the neighbours of each row in the graph, and the steps of a walk on it.
    diffusion_view : str, optional
        For "diffusion": how the columns are mapped before neighbours are sought. One of
        "components", "leading", "standardised", "local", "whitened" and "curves". With "cosine",
        a view gives the diffusion distance between the rows' directions.
    exact : True, False or "auto"
        True uses every row or raises ``BudgetError``. False takes depth against a seeded
        reference sample, which the other rows join as new points. "auto" is exact up to 20,000
        rows (4,000 under diffusion) while a setting fits the budgets. A sampled result says so.
    reference_size : int, optional
        Rows in the reference sample; 8,000 by default (4,000 under diffusion), and fewer if that
        is over budget.
    random_state : int
        Seeds the reference sample.
    memory_budget : float
        Bytes for the distances and the depth's working memory.
    time_budget : float
        Estimated seconds beyond which "auto" samples. The estimate ignores the machine's speed,
        so results are reproducible.
    lookahead : float
        Prepare for q and s up to this many times larger, so that the next move is quick.

    Examples
    --------
    >>> from ldexplorer import datasets
    >>> engine = DepthEngine(datasets.load("iris").frame.iloc[:, :4])
    >>> [engine.cluster(q=0.05, s=s).n_clusters for s in (30, 60)]
    [3, 2]
    """

    def __init__(
        self,
        X: Any,
        *,
        weights: Any = None,
        metric: str = "euclidean",
        neighbours: int | None = None,
        diffusion_time: float | None = None,
        diffusion_view: str | None = None,
        exact: bool | Literal["auto"] = "auto",
        reference_size: int | None = None,
        random_state: int = 0,
        memory_budget: float = DEFAULT_MEMORY_BUDGET,
        time_budget: float = 120.0,
        lookahead: float = 2.0,
    ) -> None:
        if not (isinstance(exact, bool | np.bool_) or (isinstance(exact, str) and exact == "auto")):
            raise ValueError(f"exact is {exact!r}. Choose True, False or 'auto'.")
        for name, value in (("memory_budget", memory_budget), ("time_budget", time_budget)):
            checks.checked_number(value, name, lambda x: x > 0, "a number above 0")
        self._lookahead = checks.checked_number(
            lookahead, "lookahead", lambda x: 1 <= x < math.inf, "a number from 1 up"
        )
        self._exact = exact if isinstance(exact, str) else bool(exact)
        if reference_size is not None:
            reference_size = checks.checked_count(reference_size, "reference_size", 2, "Try 8000.")
        self._reference_size = reference_size
        self._seed = checks.checked_count(random_state, "random_state", 0, "Try 0.")
        self._memory_budget, self._time_budget = float(memory_budget), float(time_budget)
        self._shuffles: Recent[int, tuple[np.ndarray, ...]] = Recent(1)
        self._views: KnownViews = {}
        distance = (metric, neighbours, diffusion_time, diffusion_view)
        self._metric = checked_metric(*distance, self._seed, self._views)
        self._X, self._names = frozen(self._metric.read(X)), column_names(X)
        weights = checked_weights(weights, len(self._X))
        self._weights = None if weights is None else frozen(weights)
        self._n_weighted = len(self._X) if weights is None else int(np.count_nonzero(weights))
        self._cores: Recent[int, Core] = Recent(3)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy has cores of its own."""
        vars(self).update(state, _X=frozen(state["_X"]), _cores=Recent(3))

    @property
    def X(self) -> Floats:
        """The rows, read-only. A long float32 table stays so, and a large sparse one is CSR."""
        return self._X

    @property
    def weights(self) -> np.ndarray | None:
        """Each row's weight, read-only: integers if they are counts. None if all are 1."""
        return self._weights

    @property
    def metric(self) -> str:
        """The name of the distance."""
        return self._metric.name

    @property
    def neighbours(self) -> int | None:
        """Those of the diffusion distance's graph; None with another distance."""
        return self._metric.neighbours

    @property
    def diffusion_time(self) -> float | None:
        """The steps of the diffusion distance's walks; None with another distance."""
        return self._metric.time

    @property
    def diffusion_view(self) -> str | None:
        """The view in which the diffusion distance seeks neighbours, if there is one."""
        return self._metric.view

    def cluster(
        self,
        q: float = 0.05,
        s: int = 30,
        r: float = 0.0,
        *,
        tau: float | None = None,
        depth: str = "lens",
        beta: float = 2.0,
        progress: Progress | None = None,
    ) -> Clustering:
        """Climb from every row to its mode.

        Parameters
        ----------
        q : float in (0, 1]
            τ is this quantile of the pairwise distances. Larger is smoother.
        s : int
            A step goes to one of the s nearest rows. Larger steps over small bumps.
        r : float
            A step may go to any row closer than r, where at least s are.
        tau : float, optional
            Used in place of q.
        depth : {"lens", "spherical", "skeleton", "simplicial", "halfspace", "halfregion"}
        beta : float
            The β of ``depth="skeleton"``.
        progress : callable, optional
            Called during long work as ``progress(fraction, stage)``. Raising from it cancels.

        Returns
        -------
        Clustering
        """
        s, r = checks.checked_s(s), checks.checked_r(r)
        key = checked_depth(depth, beta)

        def climb(core: Core, counter: Depth, length: float) -> Clustering:
            length, notes = _usable_tau(core, length)
            ascent = core.ascend(counter, length / core.sample.unit, s, r / core.sample.unit)
            approximations = self._approximations(core, counter, length)
            empty = core.distinct.weights[ascent.terrain.counts == 0].sum() / core.distinct.n_rows
            if empty > 0.25:
                notes += (f"{empty:.0%} {ZERO_DEPTH} Raise {'q' if tau is None else 'τ'}.",)
            if not core.metric.has_volume:
                cause = core.metric.description
                notes += (f"With {cause} the density is relative: it is √depth.",)
            setting = (float(q) if tau is None else None, length, s, r, *key)
            stand_in = counter if counter.provisional else None
            workings = (approximations, self._X, self._names, core, ascent, stand_in)
            notes, rows = approximations + notes, core.metric.rows
            return Clustering(*setting, notes, rows, *workings, _weights=self._weights)

        with watched(progress):
            return self._within_budget(climb, q, tau, *key)

    def surface(
        self,
        grid: Grid,
        q: float = 0.05,
        *,
        tau: float | None = None,
        depth: str = "lens",
        beta: float = 2.0,
        seconds: float = math.inf,
    ) -> Surface:
        """The density on a grid, with no ascent.

        Parameters
        ----------
        grid : Grid
        q, tau, depth, beta
            As for ``cluster``.
        seconds : float
            If an exact surface would take much longer, it is estimated, and says so.

        Returns
        -------
        Surface
        """
        self._metric.require_volume("A surface")

        def paint(core: Core, counter: Depth, length: float) -> Surface:
            length = _usable_tau(core, length)[0]
            notes = self._approximations(core, counter, length)
            return surface_of(core, counter, grid, length, seconds, notes)

        return self._within_budget(paint, q, tau, *checked_depth(depth, beta))

    def cost(self, q: float = 0.05, *, depth: str = "lens", beta: float = 2.0) -> Cost:
        """The estimated bytes and seconds of an exact answer, without starting on it.

        Parameters
        ----------
        q, depth, beta
            As for ``cluster``.

        Returns
        -------
        Cost
            ``memory`` in bytes, and ``seconds`` on one core.
        """
        counter = self._core(self._n_weighted).depth(*checked_depth(depth, beta))
        return counter.cost(counter.guess_tau(checks.checked_q(q)))

    def _reference(self, size: int) -> tuple[Ints | None, np.ndarray | None]:
        """A sample's rows, or None for all, and their weights. The table's order plays no part."""
        X, weights, seed = self._X, self._weights, self._seed
        if size == len(X):
            return None, None if weights is None else in_sample(weights, None)
        order, priorities = self._shuffles.get(
            seed, lambda: drawing_order(self._metric.order(X), weights, seed)
        )
        rows = frozen(np.sort(order[:size]))
        threshold = priorities[size] if size < len(priorities) else None
        return rows, None if weights is None else in_sample(weights[rows], threshold)

    def _core(self, size: int) -> Core:
        def make() -> Core:
            rows, weights = self._reference(size)
            X = (self._X if rows is None else self._X[rows]).astype(np.float64, copy=False)
            metric = self._metric.fitted(self._X, rows)
            return Core(X, metric, self._memory_budget, self._lookahead, weights)

        return self._cores.get(size, make)

    def _sizes(self) -> Iterator[int]:
        """How many rows to try, best first."""
        n, size = self._n_weighted, self._reference_size or self._metric.reference_size
        if self._exact is True or (self._exact and n <= self._metric.most_exact_rows) or n <= size:
            yield n
        while self._exact is not True:
            if size < n:
                yield size
            if (size := size // 2) < _SMALLEST_REFERENCE:
                return

    def _within_budget(
        self,
        work: Callable[[Core, Depth, float], _Value],
        q: float,
        tau: float | None,
        name: str,
        beta: float,
    ) -> _Value:
        """Run ``work(core, depth, τ)`` on as many rows as the budgets allow."""
        if tau is None:
            q = checks.checked_q(q)
        else:
            tau = checks.checked_tau(tau)
        sizes = list(self._sizes())
        for size in sizes:
            core = self._core(size)
            counter, unit = core.depth(name, beta), core.sample.unit
            cost = counter.cost(counter.guess_tau(q) if tau is None else tau / unit)
            if cost.seconds > self._time_budget and size != sizes[-1]:
                continue
            try:
                require_memory(cost.memory, self._memory_budget, f"Exact depth of {size:,} rows")
                if self._exact is not True:
                    counter = in_time(counter, q, None if tau is None else tau / unit)
                return work(core, counter, counter.tau(q) * unit if tau is None else tau)
            except BudgetError:
                if size == sizes[-1]:
                    raise
        raise AssertionError("the last size returns or raises")

    def _approximations(self, core: Core, counter: Depth, tau: float) -> tuple[str, ...]:
        notes = [counter.approximation(tau / core.sample.unit)]
        if notes[0] and self._exact is True:
            raise BudgetError(
                f"An exact answer is out of reach. {notes[0]} Allow it: exact='auto'."
            )
        if core.sample.n < self._n_weighted:
            notes.append(
                f"Sampled: depth is taken against {core.sample.n:,} of the {len(self._X):,} rows "
                f"(seed {self._seed}), and the others then climb to their clusters."
            )
        return tuple(filter(None, notes))


def _usable_tau(core: Core, tau: float) -> tuple[float, tuple[str, ...]]:
    """τ, raised from 0 if need be, and what the user should know about it."""
    if math.isinf(tau):
        return tau, ("With τ = ∞ the depth is global and the density is 0 everywhere.",)
    if tau > 0:
        return tau, ()
    blocks = core.distinct.neighbours(1, 0.0)
    nearest = np.concatenate([b.distances[b.starts[b.starts < b.stops]] for b in blocks])
    if not len(nearest):
        return 1.0, ("All rows are identical, so they are one cluster; τ is set to 1.",)
    tau = float(nearest.min()) * core.sample.unit
    return tau, (
        f"τ would be 0, which counts only identical rows, so it is raised to the smallest "
        f"distance between different rows, {tau:.4g}.",
    )

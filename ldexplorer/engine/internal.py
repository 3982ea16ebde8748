"""What the packages above use beside the public names. It may change in any release."""

import copy
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol, cast

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.budget import BudgetError
from ldexplorer._common.checks import checked_q, checked_s
from ldexplorer._common.progress import Progress, watched
from ldexplorer._common.rows import frozen
from ldexplorer.depths.internal import checked_depth
from ldexplorer.engine._core import Core
from ldexplorer.engine._engine import ZERO_DEPTH, DepthEngine
from ldexplorer.engine._inspect import Holding
from ldexplorer.engine._result import Clustering, Surface
from ldexplorer.engine._workings import Steps, Workings
from ldexplorer.spaces import Metric, checked_metric


class Facts(Protocol):
    """The plain facts about a result that it does not make public. `Workings` describes each."""

    X: Floats
    weights: Floats | Ints | None
    approximations: tuple[str, ...]
    provisional: bool
    has_volume: bool
    metric_settings: dict[str, Any]
    root: int
    total: float
    counts: Ints
    reference_labels: Ints
    counts_at: Callable[[Any], Ints]
    density_of: Callable[[Floats | Ints], Floats]
    labels_at: Callable[[Ints], Ints]
    steps_from: Callable[[Any], Steps]


def facts_of(result: Clustering) -> Facts:
    return cast(Facts, result._workings)


def workings_of(result: Clustering) -> Workings:
    """With the distinct rows and their ascent, for code that merges, edits or exports clusters."""
    return result._workings


def on_reference(result: Clustering) -> Clustering:
    """A sampled result, restricted to its reference rows."""
    if result.reference_rows is None:
        return result
    own = result._workings.on_reference()
    rows = {name: getattr(own, name) for name in ("mode_rows", "pinned", "pinned_labels")}
    return replace(result, reference_rows=None, _X=own.X, _weights=own.weights, _regrouping=rows)


def with_s(result: Clustering, s: int) -> Clustering:
    """An unmerged result climbed with another s, without the engine's checks and estimates."""
    old = result._workings
    ascent = old.core.ascend(old.depth, old.tau / old.unit, s, old.r / old.unit)
    return replace(result, s=s, _ascent=ascent, _regrouping=None)


def regrouped(
    result: Clustering, labels: Ints, modes: Ints, merging: Any = None, **pins: Ints
) -> Clustering:
    """The result with these labels at its sites, and these rows as modes.

    ``merging`` says how it was merged. ``pins`` are ``pinned`` and ``pinned_labels``, as in
    `Workings`.
    """
    return replace(
        result,
        _ascent=result._ascent._replace(labels=labels, modes=result._workings.sites_at(modes)),
        _unmerged=result._unmerged or result,
        _merging=result._merging if merging is None else merging,
        _regrouping={"mode_rows": modes, **pins},
    )


def thinned(surface: Surface, step: int) -> Surface:
    """A surface at every ``step``-th point of its grid, each way."""
    grid, kept = surface.grid, (slice(None, None, step),) * 2
    xs, ys, counts = grid.xs[::step], grid.ys[::step], surface._counts[kept]
    grid = replace(grid, x=(xs[0], xs[-1]), y=(ys[0], ys[-1]), shape=counts.shape)
    return Surface(grid, surface.depth[kept], surface.density[kept], surface.notes, counts)


def core_of(engine: DepthEngine) -> Core:
    """The rows that the engine tries first: all of them, or its largest reference sample."""
    return engine._core(next(engine._sizes()))


def metric_of(engine: DepthEngine) -> Metric:
    """That of ``core_of(engine)``, without the work of placing and ordering the rows."""
    return engine._metric.fitted(engine.X, engine._reference(next(engine._sizes()))[0])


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
    other, seed = copy.copy(engine), engine._seed
    other._metric = checked_metric(metric, neighbours, diffusion_time, view, seed, engine._views)
    other._X = frozen(other._metric.checked(engine.X, engine._names))
    return other


def without_lookahead(engine: DepthEngine) -> DepthEngine:
    """An engine on the same rows for settings that are each tried once."""
    if engine._lookahead == 1:
        return engine
    other = copy.copy(engine)
    other._lookahead = 1.0
    return other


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
        core.distinct.neighbours(checked_s(s), 0.0)
        core.depth(*checked_depth(depth, beta)).prepare(checked_q(q))

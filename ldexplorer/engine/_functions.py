"""One-call functions. They use every row, and raise ``BudgetError`` rather than sample them."""

import math
import warnings
from typing import Any

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.arrays import Names, column_names
from ldexplorer._common.checks import checked_q, checked_tau
from ldexplorer._common.rows import same_rows
from ldexplorer.depths.internal import Depth, checked_depth
from ldexplorer.engine._core import Core
from ldexplorer.engine._engine import DepthEngine


def _core_of(X: Any, metric: str, neighbours: int | None, time: float | None) -> Core:
    engine = DepthEngine(X, metric=metric, neighbours=neighbours, diffusion_time=time, lookahead=1)
    return engine._core(len(engine.X))


def _warn_if_approximate(depth: Depth, tau: float, stacklevel: int) -> None:
    # These functions return plain numbers, so a warning is the only way to say it.
    if note := depth.approximation(tau):
        warnings.warn(note, UserWarning, stacklevel=stacklevel + 1)


def _count(core: Core, depth: Depth, points: Any, names: Names, tau: float) -> Ints:
    sample, tau = core.sample, tau / core.sample.unit
    points = None if points is None else core.checked(points, names)
    _warn_if_approximate(depth, tau, 3)
    if points is not None and not same_rows(points, core.X):
        return core.counts_at(depth, points, tau)
    if (memory := depth.cost(tau).memory) > sample.memory_budget:
        raise ValueError(
            f"Exact depth of {sample.n:,} rows at this τ needs about {memory / 1e6:,.0f} MB. Lower "
            "tau, or use DepthEngine, which can sample the rows or take a larger memory_budget."
        )
    return sample.in_row_order(depth.counts(tau))


def tau_from_quantile(
    X: Any,
    q: float,
    *,
    depth: str = "lens",
    metric: str = "euclidean",
    neighbours: int | None = None,
    diffusion_time: float | None = None,
) -> float:
    """The linear q-quantile of all pairwise distances, or of simplex diameters if simplicial.

    Parameters
    ----------
    X : array, DataFrame or sparse matrix of shape (n, p)
    q : float in (0, 1]
    depth : str
        Only "simplicial" has a rule of its own.
    metric, neighbours, diffusion_time
        The distance, as for ``DepthEngine``.

    Returns
    -------
    float
        τ, in the metric's own distance.

    Examples
    --------
    >>> tau_from_quantile([[0, 0], [3, 4], [6, 8]], 0.5)
    5.0
    >>> tau_from_quantile([[0, 0], [3, 4], [6, 8]], 0.5, metric="manhattan")
    7.0
    """
    q = checked_q(q)
    core = _core_of(X, metric, neighbours, diffusion_time)
    counter = core.depth(*checked_depth(depth, 2.0))
    tau = counter.tau(q)
    if depth == "simplicial":  # the one quantile that may itself be estimated
        _warn_if_approximate(counter, tau, 2)
    return float(tau * core.sample.unit)


def local_depth(
    X: Any,
    points: Any = None,
    *,
    tau: float,
    depth: str = "lens",
    beta: float = 2.0,
    metric: str = "euclidean",
    neighbours: int | None = None,
    diffusion_time: float | None = None,
) -> Floats:
    """The local depth in X of each of some points.

    A depth that can only be estimated issues a warning that says how.

    Parameters
    ----------
    X : array, DataFrame or sparse matrix of shape (n, p)
    points : the same, of shape (m, p), optional
        X itself by default. Named columns are matched by name.
    tau : float
        The largest region that counts. Infinity gives the global depth.
    depth : {"lens", "spherical", "skeleton", "simplicial", "halfspace", "halfregion"}
    beta : float
        The β of ``depth="skeleton"``.
    metric, neighbours, diffusion_time
        The distance, as for ``DepthEngine``.

    Returns
    -------
    ndarray of shape (m,)
        Proportions: for lens depth, of all pairs of rows.

    Examples
    --------
    >>> local_depth([0, 1, 2, 9, 10], [1, 5, 9.5], tau=2)
    array([0.3, 0. , 0.1])
    """
    tau = checked_tau(tau)
    core = _core_of(X, metric, neighbours, diffusion_time)
    counter = core.depth(*checked_depth(depth, beta))
    counts = _count(core, counter, points, column_names(X), tau)
    return counts / counter.total(tau / core.sample.unit)


def local_density(
    X: Any,
    points: Any = None,
    *,
    tau: float,
    depth: str = "lens",
    beta: float = 2.0,
    metric: str = "euclidean",
) -> Floats:
    """The density estimate f_{τ,n} = (depth / Λ₁)^(1/k) / τ^p at each of some points.

    Parameters
    ----------
    X, points, depth, beta
        As for ``local_depth``.
    tau : float
        Finite, and above 0.
    metric : "euclidean"
        Any other is refused, since Λ₁ and τ^p are Euclidean volumes.

    Returns
    -------
    ndarray of shape (m,)

    Examples
    --------
    >>> local_density([0, 1, 2, 9, 10], [1, 5, 9.5], tau=2).round(3)
    array([0.274, 0.   , 0.158])
    """
    tau = checked_tau(tau)
    if not 0 < tau < math.inf:
        raise ValueError(
            f"A density needs a finite tau above 0, but tau is {tau:g}. Choose another, or use "
            "local_depth."
        )
    core = _core_of(X, metric, None, None)
    core.metric.require_volume("local_density")
    counter = core.depth(*checked_depth(depth, beta))
    return counter.density(_count(core, counter, points, column_names(X), tau), tau)

"""One-call functions. They use every row, and raise ``BudgetError`` rather than sample them."""

import math
import warnings
from typing import Any

import numpy as np

from ldexplorer._base.budget import DEFAULT_MEMORY_BUDGET
from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.sample import Sample
from ldexplorer.depths.internal import DEPTHS, Depth
from ldexplorer.engine import _checks as checks
from ldexplorer.engine._result import density_from


def _depth_of(X: Floats, name: str, beta: float) -> Depth:
    name, beta = checks.checked_depth(name, beta)
    return DEPTHS[name](Sample(X, DEFAULT_MEMORY_BUDGET), beta)


def _warn_if_approximate(depth: Depth, tau: float, stacklevel: int) -> None:
    # A bare number has no room for a note.
    if note := depth.approximation(tau):
        warnings.warn(note, UserWarning, stacklevel=stacklevel + 1)


def _count(X: Any, points: Any, tau: float, name: str, beta: float) -> tuple[Ints, Depth]:
    X = checks.checked_data(X)
    points = X if points is None else checks.checked_points(points, X.shape[1])
    depth = _depth_of(X, name, beta)
    sample, tau = depth.sample, tau / depth.sample.unit
    _warn_if_approximate(depth, tau, 3)
    if not np.array_equal(points, X):
        return depth.counts_at(sample.scaled(points), tau), depth
    if (memory := depth.cost(tau).memory) > sample.memory_budget:
        raise ValueError(
            f"Exact depth of {len(X):,} rows at this τ needs about {memory / 1e6:,.0f} MB. Lower "
            "tau, or use DepthEngine, which can sample the rows or take a larger memory_budget."
        )
    return sample.in_row_order(depth.counts(tau)), depth


def tau_from_quantile(X: Any, q: float, *, depth: str = "lens") -> float:
    """The linear q-quantile of all pairwise distances, or of simplex diameters if simplicial."""
    q = checks.checked_q(q)
    counter = _depth_of(checks.checked_data(X), depth, 2.0)
    tau = counter.tau(q)
    if depth == "simplicial":  # the one quantile that may itself be estimated
        _warn_if_approximate(counter, tau, 2)
    return tau * counter.sample.unit


def local_depth(
    X: Any, points: Any = None, *, tau: float, depth: str = "lens", beta: float = 2.0
) -> Floats:
    """The local depth in X, a proportion, of each of ``points`` (X itself by default).

    ``tau`` may be infinite, which gives the global depth. A depth that can only be estimated
    issues a warning that says how.
    """
    tau = checks.checked_tau(tau)
    counts, counter = _count(X, points, tau, depth, beta)
    return counts / counter.total(tau / counter.sample.unit)


def local_density(
    X: Any, points: Any = None, *, tau: float, depth: str = "lens", beta: float = 2.0
) -> Floats:
    """The density estimate f_{τ,n} = (depth / Λ₁)^(1/k) / τ^p at each of ``points``."""
    tau = checks.checked_tau(tau)
    if not 0 < tau < math.inf:
        raise ValueError(
            f"A density needs a finite tau above 0, but tau is {tau:g}. Choose another, or use "
            "local_depth."
        )
    return density_from(*_count(X, points, tau, depth, beta), tau)

"""Exact, incremental local depth, and the ascent that turns it into clusters."""

from ldexplorer._base.grid import Grid
from ldexplorer._common.budget import BudgetError, Cost
from ldexplorer.engine._engine import DepthEngine
from ldexplorer.engine._functions import local_density, local_depth, tau_from_quantile
from ldexplorer.engine._result import Clustering, Surface

__all__ = [
    "BudgetError",
    "Clustering",
    "Cost",
    "DepthEngine",
    "Grid",
    "Surface",
    "local_density",
    "local_depth",
    "tau_from_quantile",
]

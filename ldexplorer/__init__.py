"""See, understand and use clustering by local depth."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ldexplorer.analysis import cluster_table
    from ldexplorer.clustering import LocalDepthClustering
    from ldexplorer.engine import DepthEngine, local_density, local_depth, tau_from_quantile
    from ldexplorer.tables import read_table
    from ldexplorer.ui import explore

__version__ = "0.3.0"
__all__ = [
    "DepthEngine",
    "LocalDepthClustering",
    "cluster_table",
    "explore",
    "local_density",
    "local_depth",
    "read_table",
    "tau_from_quantile",
]

# Loaded on first use, so that the estimator never imports Panel and the command starts quickly.
_HOMES = {
    "DepthEngine": "engine",
    "LocalDepthClustering": "clustering",
    "cluster_table": "analysis",
    "explore": "ui",
    "local_density": "engine",
    "local_depth": "engine",
    "read_table": "tables",
    "tau_from_quantile": "engine",
}
_SUBMODULES = ("analysis", "datasets", "metrics", "plots", "studies", "tables")


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"ldexplorer.{_HOMES[name]}"), name)
    if name in _SUBMODULES:
        return import_module(f"ldexplorer.{name}")
    raise AttributeError(f"module 'ldexplorer' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES])

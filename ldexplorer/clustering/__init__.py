"""The scikit-learn estimator, and what builds on the engine's clusters."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ldexplorer.clustering._merge import ClusterTree, cluster_tree, merge
from ldexplorer.clustering._scan import ModeTrack, mode_history, scan, stable_regions
from ldexplorer.clustering._stability import Stability, stability
from ldexplorer.clustering._suggest import Suggestion, suggest

if TYPE_CHECKING:
    from ldexplorer.clustering._estimator import LocalDepthClustering

    predict_partitions: Any

__all__ = [
    "ClusterTree",
    "LocalDepthClustering",
    "ModeTrack",
    "Stability",
    "Suggestion",
    "cluster_tree",
    "merge",
    "mode_history",
    "predict_partitions",
    "scan",
    "stability",
    "stable_regions",
    "suggest",
]


def __getattr__(name: str) -> Any:
    # Importing scikit-learn takes longer than clustering a small table.
    if name == "LocalDepthClustering":
        from ldexplorer.clustering._estimator import LocalDepthClustering

        return LocalDepthClustering
    if name == "predict_partitions":  # it takes tables too, so it lives in the layer above
        return import_module("ldexplorer.analysis").predict_partitions
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""The scikit-learn estimator, and what builds on the engine's clusters."""

from ldexplorer.clustering._estimator import LocalDepthClustering

__all__ = ["LocalDepthClustering"]

"""The scikit-learn estimator, and what builds on the engine's clusters."""

from ldexplorer.clustering._estimator import LocalDepthClustering
from ldexplorer.clustering._partitions import predict_partitions

__all__ = ["LocalDepthClustering", "predict_partitions"]

"""A table to its clusters: the one place where reading, preparing and clustering are joined."""

from ldexplorer.analysis._found import Alternative, TableClustering
from ldexplorer.analysis._outliers import Outliers
from ldexplorer.analysis._partitions import predict_partitions
from ldexplorer.analysis._pipeline import cluster_table
from ldexplorer.analysis._profile import Profile
from ldexplorer.analysis._profiler import Profiler

__all__ = [
    "Alternative",
    "Outliers",
    "Profile",
    "Profiler",
    "TableClustering",
    "cluster_table",
    "predict_partitions",
]

"""A table to its clusters: the one place where reading, preparing and clustering are joined."""

from ldexplorer.analysis._describing.outliers import Outliers
from ldexplorer.analysis._describing.profile import Profile
from ldexplorer.analysis._describing.profiler import Profiler
from ldexplorer.analysis._partitions import predict_partitions
from ldexplorer.analysis._pipeline import cluster_table
from ldexplorer.analysis._table_clustering import Alternative, TableClustering

__all__ = [
    "Alternative",
    "Outliers",
    "Profile",
    "Profiler",
    "TableClustering",
    "cluster_table",
    "predict_partitions",
]

"""A table to its clusters: the one place where reading, preparing and clustering are joined."""

from ldexplorer.analysis._found import TableClustering
from ldexplorer.analysis._pipeline import cluster_table

__all__ = ["TableClustering", "cluster_table"]

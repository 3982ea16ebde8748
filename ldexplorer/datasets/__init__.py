"""Example data: real tables, and samples from densities whose true clusters are known."""

from ldexplorer.datasets._catalogue import Dataset, DatasetInfo, info, load, names
from ldexplorer.datasets._density import Density

__all__ = ["Dataset", "DatasetInfo", "Density", "info", "load", "names"]

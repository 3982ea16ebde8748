"""What "near" means. Private: users choose a distance by name, with ``metric=``."""

from ldexplorer.spaces._diffusion import NEIGHBOURS, TIME, Diffusion, spectrum_of
from ldexplorer.spaces._graph import Graph, distinct_rows
from ldexplorer.spaces._layout import forces
from ldexplorer.spaces._map import Map, directions
from ldexplorer.spaces._metrics import METRICS, DiffusionMetric, Metric

__all__ = [
    "METRICS",
    "NEIGHBOURS",
    "TIME",
    "Diffusion",
    "DiffusionMetric",
    "Graph",
    "Map",
    "Metric",
    "directions",
    "distinct_rows",
    "forces",
    "spectrum_of",
]

"""What "near" means. Private: users choose a distance by name, with ``metric=``."""

from ldexplorer.spaces._diffusion import NEIGHBOURS, TIME, Diffusion
from ldexplorer.spaces._graph import Graph
from ldexplorer.spaces._map import Map, directions
from ldexplorer.spaces._metrics import METRICS, CosineDiffusion, DiffusionMetric, Embeddings, Metric
from ldexplorer.spaces._spectrum import block_spectrum
from ldexplorer.spaces._views import RESCALING, VIEWS, Views

__all__ = [
    "METRICS",
    "NEIGHBOURS",
    "RESCALING",
    "TIME",
    "VIEWS",
    "CosineDiffusion",
    "Diffusion",
    "DiffusionMetric",
    "Embeddings",
    "Graph",
    "Map",
    "Metric",
    "Views",
    "block_spectrum",
    "directions",
]

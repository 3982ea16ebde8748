"""What "near" means. Private: users choose a distance by name, with ``metric=``."""

from ldexplorer.spaces._diffusion import NEIGHBOURS, TIME, Diffusion, spectrum_of
from ldexplorer.spaces._graph import Graph, distinct_rows

__all__ = ["NEIGHBOURS", "TIME", "Diffusion", "Graph", "distinct_rows", "spectrum_of"]

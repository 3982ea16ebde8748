"""HoloViews plots of a fitted ``LocalDepthClustering``, for notebooks.

Call ``holoviews.extension("bokeh")`` first. Overlay plots with ``*`` and lay them out with ``+``.
With more than two columns, ``x`` and ``y`` choose the axes, by name or by position.
"""

from ldexplorer.plots._comparing import comparison, small_multiples
from ldexplorer.plots._estimate import basins, clusters, surface
from ldexplorer.plots._theory import band, level_set, tau_curves, truth

__all__ = [
    "band",
    "basins",
    "clusters",
    "comparison",
    "level_set",
    "small_multiples",
    "surface",
    "tau_curves",
    "truth",
]

"""HoloViews plots for notebooks, of a `TableClustering` or a fitted `LocalDepthClustering`.

Call ``holoviews.extension("bokeh")`` first. Overlay plots with ``*`` and lay them out with ``+``.
`row_map`, `profile`, `heat_map` and `outliers` need the table, so they take only the former.
"""

from ldexplorer.plots._comparing import comparison, small_multiples
from ldexplorer.plots._estimate import basins, clusters, outliers, row_map, surface
from ldexplorer.plots._explaining import heat_map, profile
from ldexplorer.plots._theory import band, level_set, tau_curves, truth

__all__ = [
    "band",
    "basins",
    "clusters",
    "comparison",
    "heat_map",
    "level_set",
    "outliers",
    "profile",
    "row_map",
    "small_multiples",
    "surface",
    "tau_curves",
    "truth",
]

"""What "near" means. Private: users choose a distance by name, with ``metric=``."""

from ldexplorer.spaces._diffusion import NEIGHBOURS, TIME, block_spectrum
from ldexplorer.spaces._graph import Graph
from ldexplorer.spaces._map import Map, directions
from ldexplorer.spaces._metrics import METRICS, KnownViews, Metric, checked_metric
from ldexplorer.spaces._views import RESCALING, VIEWS, Views

"""What the packages above use of the depths. It may change in any release."""

from ldexplorer.depths._constants import log_ball_volume, log_pair_variance, log_simplex_constants
from ldexplorer.depths._cubes import HalfRegionDepth
from ldexplorer.depths._depth import Depth
from ldexplorer.depths._pair import PairDepth
from ldexplorer.depths._provisional import ProvisionalDepth
from ldexplorer.depths._ranked import Ranked
from ldexplorer.depths._registry import DEPTHS, TAKE_WEIGHTS

__all__ = [
    "DEPTHS",
    "TAKE_WEIGHTS",
    "Depth",
    "HalfRegionDepth",
    "PairDepth",
    "ProvisionalDepth",
    "Ranked",
    "log_ball_volume",
    "log_pair_variance",
    "log_simplex_constants",
]

"""What the packages above use of the depths. It may change in any release."""

from ldexplorer.depths._depth import Depth
from ldexplorer.depths._holding import regions_at
from ldexplorer.depths._provisional import hurried, in_time
from ldexplorer.depths._registry import DEPTHS, TAKE_WEIGHTS, checked_depth

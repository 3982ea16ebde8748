"""Every depth by name. A new depth is one file and one line here."""

from collections.abc import Callable

from ldexplorer._base.sample import Sample
from ldexplorer.depths._depth import Depth
from ldexplorer.depths._pair import PairDepth

# Each is called with the sample and β.
DEPTHS: dict[str, Callable[[Sample, float], Depth]] = {
    "lens": lambda sample, _: PairDepth(sample, 2.0),
    "spherical": lambda sample, _: PairDepth(sample, 1.0),
    "skeleton": PairDepth,
}

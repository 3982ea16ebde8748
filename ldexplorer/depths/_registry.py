"""Every depth by name. A new depth is one file and one line here."""

from collections.abc import Callable

from ldexplorer._base.sample import Sample
from ldexplorer.depths._cubes import HalfRegionDepth, HalfSpaceDepth
from ldexplorer.depths._depth import Depth
from ldexplorer.depths._pair import PairDepth
from ldexplorer.depths._plane import PlaneDepth
from ldexplorer.depths._simplicial import CliqueDepth


def _simplicial(sample: Sample, _: float) -> Depth:
    if sample.p == 1:
        return PairDepth(sample, 2.0)  # on a line, a simplex is a pair and its hull is its lens
    return PlaneDepth(sample) if sample.p == 2 else CliqueDepth(sample)


TAKE_WEIGHTS = ("lens", "spherical", "skeleton")
# Each is called with the sample and β.
DEPTHS: dict[str, Callable[[Sample, float], Depth]] = {
    "lens": lambda sample, _: PairDepth(sample, 2.0),
    "spherical": lambda sample, _: PairDepth(sample, 1.0),
    "skeleton": PairDepth,
    "simplicial": _simplicial,
    "halfspace": lambda sample, _: HalfSpaceDepth(sample),
    "halfregion": lambda sample, _: HalfRegionDepth(sample),
}

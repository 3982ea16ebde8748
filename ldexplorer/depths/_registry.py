"""Every depth by name. A new depth is one file and one line here."""

from collections.abc import Callable
from typing import Any

from ldexplorer._base.sample import Sample
from ldexplorer._common.checks import checked_number, require_choice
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


def checked_depth(depth: Any, beta: Any) -> tuple[str, float]:
    """The name and β, with β fixed where the depth ignores it, so that caches are shared."""
    require_choice(depth, "depth", DEPTHS)
    hint = "1 gives spherical depth and 2 gives lens depth."
    beta = checked_number(beta, "beta", lambda x: 1 <= x <= 10000, "a number from 1 to 10000", hint)
    return depth, beta if depth == "skeleton" else 2.0

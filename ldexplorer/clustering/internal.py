"""What the packages above use beside the public names. It may change in any release."""

from typing import Any

from ldexplorer.clustering._compiling import basins_must_compile, compile_in_background
from ldexplorer.clustering._fit import Fit, Fitter, Setting
from ldexplorer.clustering._relief import score_scale
from ldexplorer.clustering._survey import survey
from ldexplorer.engine import Clustering

__all__ = [
    "Fit",
    "Fitter",
    "Setting",
    "basins_must_compile",
    "compile_in_background",
    "result_of",
    "score_scale",
    "survey",
]


def result_of(model: Any) -> Clustering:
    """The engine's result behind a fitted ``LocalDepthClustering``."""
    return model._result

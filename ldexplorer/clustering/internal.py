"""What the packages above use beside the public names. It may change in any release."""

from typing import Any

from ldexplorer.clustering._choosing.agreement import rand_index
from ldexplorer.clustering._choosing.known import Known, matched
from ldexplorer.clustering._choosing.score import Verdict
from ldexplorer.clustering._fit import Fitter, Setting, metric_to_ask
from ldexplorer.clustering._merge_tree import score_scale
from ldexplorer.engine import Clustering


def result_of(model: Any) -> Clustering:
    """The engine's result behind a fitted ``LocalDepthClustering``."""
    return model._result

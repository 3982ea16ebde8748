"""One method on one sample, and its score."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from ldexplorer import datasets
from ldexplorer.clustering import LocalDepthClustering
from ldexplorer.engine import DepthEngine
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.studies._baselines import hdbscan, hierarchical, kernel_mean_shift

BASELINES = ("kernel", "hierarchical", "hdbscan")


class Cell(NamedTuple):
    """One row of a study's table. q, s and r are None for a baseline; q and s may be "auto"."""

    data: str
    n: int
    method: str
    q: Any = None
    s: Any = None
    r: Any = None


class Trial(NamedTuple):
    cell: Cell
    seed: int


class Score(NamedTuple):
    true_clusters: int
    clusters: int
    hausdorff: float
    probability: float
    exact: bool


def score_trials(trials: Sequence[Trial]) -> list[Score]:
    """Score trials that share a sample, and so can share an engine."""
    first = trials[0]
    data = datasets.load(first.cell.data, n=first.cell.n, seed=first.seed)
    X, truth = data.frame[list(data.features)].to_numpy(np.float64), data.frame[data.classes]
    if data.scale == "standard":
        X = scale(X)
    true_clusters = truth.nunique() if data.density is None else len(data.density.modes)
    engine, scores = DepthEngine(X, lookahead=1.0), []
    for cell, _ in trials:
        if cell.method in BASELINES:
            labels, exact = _baseline_labels(cell.method, X, true_clusters), True
        elif "auto" in (cell.q, cell.s):
            model = LocalDepthClustering(q=cell.q, s=cell.s, r=cell.r, depth=cell.method).fit(X)
            labels, exact = model.labels_, model.exact_
        else:
            result = engine.cluster(q=cell.q, s=cell.s, r=cell.r, depth=cell.method)
            labels, exact = result.labels, result.exact
        errors = hausdorff_distance(truth, labels), probability_distance(truth, labels)
        scores.append(Score(true_clusters, len(np.unique(labels[labels >= 0])), *errors, exact))
    return scores


def _baseline_labels(method: str, X: np.ndarray, true_clusters: int) -> np.ndarray:
    if method == "hierarchical":
        return hierarchical(X, min(true_clusters, len(X)))
    if method == "hdbscan":
        return hdbscan(X)
    # BLAS rounds differently with different thread counts, which vary with the workers.
    with threadpool_limits(1, user_api="blas"):
        return kernel_mean_shift(X)

"""Running any of the compared methods on one sample, and matching their colours."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from ldexplorer._base.jit import Ints
from ldexplorer.clustering import merge
from ldexplorer.engine import DepthEngine
from ldexplorer.metrics import hausdorff_distance, probability_distance

# Mean shift's time grows with n², and it should take seconds.
MOST_COMPARED_ROWS = 2000
TOLD_THE_COUNT = ("kmeans", "mixture", "hierarchical")
BASELINES = (*TOLD_THE_COUNT, "kernel", "hdbscan")
MERGING = ("prominence", "n_clusters", "min_cluster_size")
NOISE = -1
PAPER_S = (10, 30, 50)

_MOST_FULL_COLUMNS = 50  # a full covariance costs the cube of the columns, and needs many rows


class Partition(NamedTuple):
    labels: Ints
    setting: str
    modes: Ints = np.empty(0, np.int64)  # rows, for the methods that find them
    notes: tuple[str, ...] = ()
    failed: bool = False  # if so, every row is noise, and the note says why

    @property
    def n_clusters(self) -> int:
        return int(self.labels.max()) + 1


def compared_rows(n: int) -> Ints:
    if n <= MOST_COMPARED_ROWS:
        return np.arange(n)
    return np.sort(np.random.default_rng(0).choice(n, MOST_COMPARED_ROWS, replace=False))


def sample_note(n: int) -> str:
    """Empty where every row is used."""
    if n <= MOST_COMPARED_ROWS:
        return ""
    return f"Clustered on a seeded sample of {MOST_COMPARED_ROWS:,} of the {n:,} rows."


def paper_q(depth: str, p: int) -> tuple[float, ...]:
    """The q of the paper's small multiples; simplicial depth needs smaller ones."""
    if depth != "simplicial" or p == 1:
        return (0.05, 0.1, 0.25, 0.5)
    return (0.005, 0.01, 0.05, 0.1) if p == 2 else (1e-5, 1e-4, 1e-3, 1e-2)


def by_depth(engine: DepthEngine, settings: Mapping[str, Any]) -> Partition:
    """Local depth clustering, with settings by the estimator's names."""
    merging = {name: settings[name] for name in MERGING}
    summits = engine.cluster(**{k: v for k, v in settings.items() if k not in merging})
    result = merge(summits, **merging)
    words = [f"τ = {result.tau:.3g}" if result.q is None else f"q = {result.q:.3g}"]
    words.append(f"s = {result.s}")
    if result.depth_name == "skeleton":
        words.append(f"β = {result.beta:g}")
    if result.n_clusters < summits.n_clusters:
        words.append("merged")
    if not result.exact:
        words.append("approximate")
    return Partition(result.labels, ", ".join(words), result.mode_indices, result.notes)


def by_baseline(name: str, X: np.ndarray, n_clusters: int) -> Partition:
    """One of ``BASELINES``. Only those in ``TOLD_THE_COUNT`` use ``n_clusters``."""
    from ldexplorer import studies

    if name == "kernel":
        return Partition(studies.kernel_mean_shift(X), "Gaussian, plug-in bandwidth")
    cut = min(n_clusters, len(np.unique(X, axis=0)))
    if name in ("kmeans", "mixture"):
        return _by_centres(name, X, cut)
    if name == "hierarchical":
        return Partition(studies.hierarchical(X, cut), f"complete linkage, cut at {cut}")
    labels = np.maximum(studies.hdbscan(X), NOISE)
    return Partition(labels, f"defaults, {np.mean(labels == NOISE):.0%} noise (grey)")


def _by_centres(name: str, X: np.ndarray, count: int) -> Partition:
    from sklearn.cluster import KMeans
    from sklearn.mixture import GaussianMixture

    # One scale for all columns changes neither model, but the mixture's least variance is absolute.
    X = (X - X.mean(0)) / (np.ptp(X, axis=0).max() or 1)
    if name == "kmeans":
        model, setting = KMeans(count, n_init=10, random_state=0), "best of 10 starts"
    else:
        kind = "full" if X.shape[1] <= _MOST_FULL_COLUMNS else "diag"
        options = {"reg_covar": 1e-9, "max_iter": 500, "n_init": 3, "random_state": 0}
        model = GaussianMixture(count, covariance_type=kind, **options)
        setting = "full covariances" if kind == "full" else "diagonal covariances"
    labels = np.unique(model.fit_predict(X), return_inverse=True)[1]
    return Partition(labels, f"k = {count}, {setting}")


def matched_slots(labels: Ints, slots: Ints, total: int | None = None) -> Ints:
    """A colour slot for each cluster, so that as many rows as possible keep the one in ``slots``.

    The other clusters get slots that no row has. Negative labels and slots are noise.
    """
    total = int(labels.max()) + 1 if total is None else total
    width = int(slots.max()) + 1
    both = (labels >= 0) & (slots >= 0)
    shared = np.bincount(labels[both] * width + slots[both], minlength=total * width)
    shared = shared.reshape(total, width)
    rows, columns = linear_sum_assignment(shared, maximize=True)
    overlap = shared[rows, columns] > 0
    matched = np.full(total, -1)
    matched[rows[overlap]] = columns[overlap]
    lone = np.flatnonzero(matched < 0)
    matched[lone] = np.setdiff1d(np.arange(width + total), slots)[: len(lone)]
    return matched


def row_slots(labels: Ints, slots: Ints) -> Ints:
    """``matched_slots`` for each row, with ``NOISE`` kept."""
    return np.append(matched_slots(labels, slots), NOISE)[labels]


def class_count(known: Any) -> int:
    return 0 if known is None else int(pd.Series(known).nunique())


def scores(known: Any, labels: Ints) -> tuple[float, float, float]:
    """Adjusted Rand index, Hausdorff distance and distance in probability, where rows have a class.

    All are NaN if none has.
    """
    from sklearn.metrics import adjusted_rand_score

    codes = pd.factorize(pd.Series(known))[0]
    if not (has_class := codes >= 0).any():
        return np.nan, np.nan, np.nan
    pair = codes[has_class], labels[has_class]
    return adjusted_rand_score(*pair), hausdorff_distance(*pair), probability_distance(*pair)

"""The paper's two clustering errors. Both are 0 for equal partitions, however labelled."""

from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

__all__ = ["hausdorff_distance", "probability_distance"]

_MOST_CLUSTER_PAIRS = 25_000_000


def hausdorff_distance(true: ArrayLike, found: ArrayLike) -> float:
    """The share of points by which the worst-matched cluster differs from its best match.

    Parameters
    ----------
    true, found : array of shape (n,)
        One label per point: numbers, text or anything hashable. Every distinct label is a cluster,
        a noise label such as -1 included, and missing labels together form one more.

    Returns
    -------
    float in [0, 1]
        The same either way round.

    Examples
    --------
    >>> hausdorff_distance(["a", "a", "b", "b"], [0, 0, 0, 1])
    0.25
    """
    differences, sizes, _ = _symmetric_differences(true, found)
    worst = max(differences.min(axis=0).max(), differences.min(axis=1).max())
    return float(worst / sizes.sum())


def probability_distance(true: ArrayLike, found: ArrayLike, eta: float = 1.0) -> float:
    """The distance in probability, under the best one-to-one matching of clusters.

    It is half the share of points in the matched clusters' symmetric differences, plus ``eta``
    times half the share in clusters left without a partner.

    Parameters
    ----------
    true, found : array of shape (n,)
        Labels, as for ``hausdorff_distance``.
    eta : float
        The penalty η. With 1, the distance is the share of points that must move.

    Returns
    -------
    float
        The same either way round.

    Examples
    --------
    >>> probability_distance(["a", "a", "b", "b"], [0, 0, 0, 1])
    0.25
    """
    if not isinstance(eta, Real) or not 0 <= eta < np.inf:
        raise ValueError(f"eta must be a finite number, 0 or more; got {eta!r}.")
    differences, true_sizes, sizes = _symmetric_differences(true, found)
    if len(true_sizes) > len(sizes):
        differences, sizes = differences.T, true_sizes
    # Matching a cluster of the finer partition saves its penalty.
    rows, columns = linear_sum_assignment(differences - float(eta) * sizes)
    unmatched = sizes.sum() - sizes[columns].sum()
    return float((differences[rows, columns].sum() + eta * unmatched) / (2 * sizes.sum()))


def _symmetric_differences(
    true: ArrayLike, found: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The size of C Δ D for every true C (rows) and found D (columns), and the clusters' sizes."""
    rows, columns = _codes(true, "true"), _codes(found, "found")
    if len(rows) != len(columns):
        raise ValueError(
            f"true has {len(rows)} labels and found has {len(columns)}; "
            "give one label per point in each."
        )
    true_sizes, found_sizes = np.bincount(rows), np.bincount(columns)
    height, width = len(true_sizes), len(found_sizes)
    if height * width > _MOST_CLUSTER_PAIRS:
        raise ValueError(
            f"{height:,} true and {width:,} found clusters are too many to compare; "
            "check that the labels are classes, not row identifiers or measurements."
        )
    shared = np.bincount(rows * width + columns, minlength=height * width).reshape(height, width)
    return true_sizes[:, None] + found_sizes - 2 * shared, true_sizes, found_sizes


def _codes(labels: ArrayLike, name: str) -> np.ndarray:
    # numpy would turn the list [1, "1"] into two equal strings.
    if isinstance(labels, list | tuple):
        labels = pd.Series(labels, dtype=object)
    values = np.asarray(labels)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"{name} must be a flat, non-empty vector of labels; got {values.shape}.")
    try:
        return pd.factorize(values, use_na_sentinel=False)[0]
    except TypeError as error:
        raise ValueError(f"{name} must hold one hashable label per point ({error}).") from error

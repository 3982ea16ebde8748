"""The methods that local depth is compared with. Each maps rows to integer labels."""

from collections.abc import Iterator
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.special import eval_genlaguerre, factorial
from sklearn.cluster import DBSCAN, HDBSCAN, AgglomerativeClustering
from sklearn.utils import check_array

from ldexplorer._common.progress import batches

# Mean shift takes time, and complete linkage memory, in proportion to n².
MOST_QUADRATIC_ROWS = 20_000

# Lengths in bandwidths.
_AT_REST = 1e-4
_SAME_PATH = 0.02
_SAME_MODE = 0.25
_MOST_SHIFTS = 2000
_BLOCK_PAIRS, _BANDWIDTH_BLOCK_PAIRS = 100_000, 30_000
# The bandwidth's bias has p⁴ coefficients. Above this, the normal reference rule stands in.
_MOST_DIMENSIONS = 10


def kernel_mean_shift(X: ArrayLike, *, least_share: float = 0.01) -> np.ndarray:
    """Gaussian mean shift with a plug-in bandwidth matrix. Costs O(n²) per shift.

    Parameters
    ----------
    X : array of shape (n, p)
    least_share : float
        Lone points in the tails are modes of any kernel estimate, so a cluster with a smaller share
        of the rows joins the nearest mode that has enough.

    Returns
    -------
    ndarray of shape (n,)
        Labels, by falling size.
    """
    sphered = _sphered(_checked(X, MOST_QUADRATIC_ROWS))
    if not sphered.shape[1]:
        return np.zeros(len(sphered), dtype=np.intp)
    factor = np.linalg.cholesky(plug_in_bandwidth(sphered))
    ends, end_of_row = shift_to_modes(np.linalg.solve(factor, sphered.T).T)
    mode_of_end = DBSCAN(_SAME_MODE, min_samples=1).fit_predict(ends)
    modes = ends[np.unique(mode_of_end, return_index=True)[1]]
    labels = mode_of_end[end_of_row]
    sizes = np.bincount(labels)
    large = np.flatnonzero(sizes >= min(least_share * len(labels), sizes.max()))
    labels = KDTree(modes[large]).query(modes)[1][labels]
    return np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels]


def hierarchical(X: ArrayLike, n_clusters: int) -> np.ndarray:
    """Complete linkage on Euclidean distances, cut into ``n_clusters``, as in the paper.

    Parameters
    ----------
    X : array of shape (n, p)
    n_clusters : int

    Returns
    -------
    ndarray of shape (n,)
        Labels.
    """
    rows = _checked(X, MOST_QUADRATIC_ROWS)
    if not isinstance(n_clusters, Integral) or not 1 <= n_clusters <= len(rows):
        raise ValueError(
            f"n_clusters must be a whole number from 1 to {len(rows)}, the number of rows; "
            f"got {n_clusters!r}."
        )
    if len(rows) == 1:
        return np.zeros(1, dtype=np.intp)
    return AgglomerativeClustering(int(n_clusters), linkage="complete").fit_predict(rows)


def hdbscan(X: ArrayLike) -> np.ndarray:
    """scikit-learn's HDBSCAN with its defaults.

    Parameters
    ----------
    X : array of shape (n, p)

    Returns
    -------
    ndarray of shape (n,)
        Labels; -1 for noise.
    """
    rows, model = _checked(X), HDBSCAN(copy=True)
    is_enough = len(rows) >= model.min_cluster_size
    return model.fit_predict(rows) if is_enough else np.full(len(rows), -1)


def shift_to_modes(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Mean shift with a unit bandwidth: the places where paths end, and each row's among them."""
    walkers, walker_of_row = points.copy(), np.arange(len(points))
    moving = np.ones(len(points), dtype=bool)
    for _ in range(_MOST_SHIFTS):
        rows = np.flatnonzero(moving)
        if not rows.size:
            break
        for start, stop in batches(0, len(rows), _BLOCK_PAIRS // len(points), "Mean shift"):
            block = rows[start:stop]
            weights = np.exp(np.maximum(cdist(walkers[block], points, "sqeuclidean") / -2, -60))
            shifted = weights @ points / weights.sum(axis=1, keepdims=True)
            moving[block] = np.abs(shifted - walkers[block]).max(axis=1) > _AT_REST
            walkers[block] = shifted
        # Paths run together long before they end, and one walker can then stand for the rest.
        cells = np.round(walkers / _SAME_PATH)
        _, kept, merged = np.unique(cells, axis=0, return_index=True, return_inverse=True)
        walkers, moving, walker_of_row = walkers[kept], moving[kept], merged.ravel()[walker_of_row]
    return walkers, walker_of_row


def _checked(X: ArrayLike, most_rows: float = np.inf) -> np.ndarray:
    rows = check_array(X, dtype=np.float64)
    if len(rows) > most_rows:
        raise ValueError(
            f"This method's cost grows with n², and {len(rows):,} rows are too many; "
            f"use a sample of at most {most_rows:,}."
        )
    return rows


def _sphered(X: np.ndarray) -> np.ndarray:
    """Rows with identity covariance, without the directions in which they do not vary."""
    ranges = np.ptp(X, axis=0)
    scaled = (X - X[0])[:, ranges > 0] / ranges[ranges > 0]
    if not scaled.size:
        return scaled
    left, spreads, _ = np.linalg.svd(scaled - scaled.mean(axis=0), full_matrices=False)
    return left[:, spreads > 1e-8 * spreads[0]] * np.sqrt(len(X) - 1)


def plug_in_bandwidth(sphered: np.ndarray) -> np.ndarray:
    """The kernel's covariance matrix, for rows whose own covariance is the identity.

    It minimises the asymptotic mean integrated squared error of the density's gradient, over all
    positive definite matrices. The sixth derivatives in that are estimated with a scalar pilot.
    """
    n, p = sphered.shape
    reference = (4 / ((p + 4) * n)) ** (1 / (p + 6))
    if p > _MOST_DIMENSIONS:
        return reference**2 * np.eye(p)
    # The pilot rests on a normal density's roughness, through one more stage in low dimensions.
    if p <= 2:
        roughness = _roughness(sphered, 4, _pilot(n, p, 4, _peak(p, 5) / 2 ** (p / 2 + 5)))
    else:
        roughness = _peak(p, 4) / 2 ** (p / 2 + 4)
    bias = bias_form(sphered, _pilot(n, p, 3, roughness))
    lower = np.tril_indices(p, -1)

    def matrix(parameters: np.ndarray) -> np.ndarray:
        factor = np.diag(np.exp(parameters[:p]))
        factor[lower] = parameters[p:]
        return reference**2 * factor @ factor.T

    def log_error(parameters: np.ndarray) -> float:
        H = matrix(parameters)
        variance = np.trace(np.linalg.inv(H)) / (2 * n * np.sqrt(np.linalg.det(4 * np.pi * H)))
        return np.log(variance + H.ravel() @ bias @ H.ravel() / 4)

    size = p * (p + 1) // 2
    return matrix(minimize(log_error, np.zeros(size), bounds=[(-3, 3)] * size).x)


def bias_form(X: np.ndarray, pilot: float) -> np.ndarray:
    """The matrix B with vec(H)ᵀ B vec(H) estimating ∫ ‖∇ tr(H D²f)‖².

    The estimate is the mean of −Δ tr(H D²)² φ over pairs of rows, a row with itself included.
    """
    p = X.shape[1]
    fourth, second, zeroth = np.zeros((p * p, p * p)), np.zeros((p, p)), 0.0
    for z, squares, weights in _pairs(X, pilot):
        products = (z[:, None] * z).reshape(p * p, -1)
        fourth += (products * (weights * (p + 8 - squares))) @ products.T
        second += (z * (weights * (p + 6 - squares))) @ z.T
        zeroth += weights @ (p + 4 - squares)
    identity = np.eye(p)
    lesser = zeroth * identity / 2 - second
    form = fourth + 2 * np.outer(identity, lesser) + 4 * np.kron(identity, lesser)
    return form / pilot**6


def _peak(p: int, order: int) -> float:
    """(−Δ)^order of the standard normal density, at the origin."""
    return float(np.prod(p + 2.0 * np.arange(order))) / (2 * np.pi) ** (p / 2)


def _pilot(n: int, p: int, order: int, next_roughness: float) -> float:
    """The bandwidth at which the two leading biases of ``_roughness`` cancel."""
    return (2 * _peak(p, order) / (n * next_roughness)) ** (1 / (p + 2 * order + 2))


def _roughness(X: np.ndarray, order: int, pilot: float) -> float:
    """An estimate of ∫ f (−Δ)^order f."""
    total = sum(
        weights @ eval_genlaguerre(order, X.shape[1] / 2 - 1, squares / 2)
        for _, squares, weights in _pairs(X, pilot)
    )
    return total * factorial(order) * (2 / pilot**2) ** order


def _pairs(X: np.ndarray, pilot: float) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Blocks of differences in pilot units (one per column), their squares and kernel weights."""
    n, p = X.shape
    columns = np.ascontiguousarray(X.T / pilot)
    scale = n**2 * (2 * np.pi * pilot**2) ** (p / 2)
    for start, stop in batches(0, n, _BANDWIDTH_BLOCK_PAIRS // n, "Choosing the bandwidth"):
        z = (columns[:, start:, None] - columns[:, None, start:stop]).reshape(p, -1)
        squares = np.square(z).sum(axis=0)
        weights = np.exp(-squares / 2) / scale
        # Pairs that reach beyond the block stand for both of their orders.
        weights[(stop - start) ** 2 :] *= 2
        yield z, squares, weights

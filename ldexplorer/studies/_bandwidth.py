"""A plug-in bandwidth matrix for estimating a density's gradient with a Gaussian kernel.

It minimises the asymptotic mean integrated squared error over all positive definite matrices.
The unknown sixth derivatives in that error are estimated with a scalar pilot bandwidth.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize
from scipy.special import eval_genlaguerre, factorial

from ldexplorer._common.progress import batches

# The bias term has p⁴ coefficients. Above this, the normal reference rule stands in.
_MOST_DIMENSIONS = 10
_BLOCK_PAIRS = 30_000


def plug_in_bandwidth(sphered: np.ndarray) -> np.ndarray:
    """The kernel's covariance matrix, for rows whose own covariance is the identity."""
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
    for start, stop in batches(0, n, _BLOCK_PAIRS // n, "Choosing the bandwidth"):
        z = (columns[:, start:, None] - columns[:, None, start:stop]).reshape(p, -1)
        squares = np.square(z).sum(axis=0)
        weights = np.exp(-squares / 2) / scale
        # Pairs that reach beyond the block stand for both of their orders.
        weights[(stop - start) ** 2 :] *= 2
        yield z, squares, weights

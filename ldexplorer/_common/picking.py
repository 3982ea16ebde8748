"""Samples of rows that depend on the rows' values, and not on their order."""

import numpy as np

_BATCH_CELLS = 1 << 17
_TOO_FAR = 1e4


def row_keys(X: np.ndarray, seed: int = 0) -> np.ndarray:
    """A seeded 64-bit hash of each row's values."""
    n, p = X.shape
    odd = np.random.default_rng(seed).integers(1 << 63, size=p, dtype=np.uint64) * 2 + 1
    keys, step = np.empty(n, np.uint64), max(1, _BATCH_CELLS // p)
    for start in range(0, n, step):
        bits = np.add(X[start : start + step], 0.0, dtype=np.float64).view(np.uint64)  # no -0.0
        # Round numbers differ only in their high bits, which a product alone would lose.
        bits ^= bits >> np.uint64(32)
        bits *= odd
        bits ^= bits >> np.uint64(29)
        keys[start : start + step] = bits @ odd
    return keys


def shuffled_order(X: np.ndarray, seed: int = 0) -> np.ndarray:
    """The row numbers in a seeded random order of the distinct rows; repeats stay together."""
    return np.argsort(row_keys(X, seed), kind="stable")


def even_sample(
    X: np.ndarray, size: int, seed: int = 0, weights: np.ndarray | None = None
) -> np.ndarray:
    """Up to ``size`` row numbers, in `shuffled_order`. A repeated row keeps its share.

    With weights, numbers recur: whole weights are sampled as that many repeats would be.
    """
    order = shuffled_order(X, seed)
    if weights is None:
        return order if len(X) <= size else order[(2 * np.arange(size) + 1) * len(X) // (2 * size)]
    ends = weights[order].cumsum()
    size = min(size, int(ends[-1])) if weights.dtype.kind == "i" else size
    return order[ends.searchsorted((2 * np.arange(size) + 1) * ends[-1] / (2 * size), "right")]


def drawing_order(
    order: np.ndarray, weights: np.ndarray | None, seed: int
) -> tuple[np.ndarray, ...]:
    """The rows in the order in which they are drawn, and with weights, their falling priorities.

    In priority sampling (Duffield, Lund and Thorup, 2007), the first k rows are a sample that is
    drawn in proportion to weight. Each stands for its weight or the next row's priority, whichever
    is larger.
    """
    shuffled = np.random.default_rng(seed).permutation(order)
    if weights is None:
        return shuffled, np.empty(0)
    shuffled = shuffled[weights[shuffled] > 0]
    priorities = weights[shuffled] / (1 - np.random.default_rng(seed + 1).random(len(shuffled)))
    falling = np.argsort(-priorities, kind="stable")
    return shuffled[falling], priorities[falling]


def in_sample(weights: np.ndarray, threshold: float | None) -> np.ndarray | None:
    """The weights of some rows in a sample whose next priority is ``threshold``; None if even."""
    whole = weights.dtype.kind == "i"
    if threshold is not None:
        weights = np.maximum(weights / threshold, 1.0)
        weights = np.rint(weights).astype(np.int64) if whole else weights
    return None if (weights == (1 if whole else weights[0])).all() else weights


def group_sizes(labels: np.ndarray, groups: int, weights: np.ndarray | None) -> np.ndarray:
    """The rows with each label from 0, or the sums of their weights, in the weights' type."""
    sizes = np.bincount(labels + 1, weights, groups + 1)[1:]
    return sizes if weights is None else sizes.astype(weights.dtype)


def is_near(rows: np.ndarray) -> np.ndarray:
    """False for a row so far out that, beside it, rounding would swamp the others' distances."""
    out = np.abs(rows - np.median(rows, axis=0)).max(1)
    return out / _TOO_FAR <= (np.median(out[out > 0]) if out.any() else 0.0)

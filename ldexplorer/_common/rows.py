"""Tables of numbers that may be dense or sparse, and the order of their rows."""

from typing import Any

import numpy as np

_FEW_COLUMNS = 8


def is_sparse(rows: Any) -> bool:
    return hasattr(rows, "tocsr")


def dense(rows: Any) -> np.ndarray:
    """The rows as a float64 array; the very same one, if that is what they are."""
    return np.ascontiguousarray(rows.toarray() if is_sparse(rows) else rows, np.float64)


def frozen(array: np.ndarray) -> np.ndarray:
    if not is_sparse(array):
        array.flags.writeable = False
    return array


def positions_in(rising: np.ndarray, values: Any) -> np.ndarray:
    """Where each value stands in a sorted array; -1 for one that is not there."""
    if not len(rising):
        return np.full(np.shape(values), -1)
    at = np.searchsorted(rising, values).clip(max=len(rising) - 1)
    return np.where(rising[at] == values, at, -1)


def scattered(values: np.ndarray, at: np.ndarray, count: int, absent: float) -> np.ndarray:
    """``count`` rows, with ``values`` at these positions or this mask, and else ``absent``."""
    spread = np.full((count, *values.shape[1:]), absent, values.dtype)
    spread[at] = values
    return spread


def same_rows(rows: Any, others: Any) -> bool:
    if rows is others or rows.shape != others.shape or is_sparse(rows) != is_sparse(others):
        return rows is others
    return not (rows != others).sum()


def lexicographic_order(X: Any) -> np.ndarray:
    """Row numbers by first column, then second, and so on; identical rows keep their order."""
    if is_sparse(X):
        return _sparse_order(X)
    order = np.argsort(X[:, 0])
    first = X[order, 0]
    same = first[1:] == first[:-1]
    if same.any():
        tied = np.append(same, False) | np.append(False, same)
        rows = np.sort(order[tied])
        if X.shape[1] <= _FEW_COLUMNS:
            order[tied] = rows[np.lexsort(X[rows].T[::-1])]
        else:
            keys = _as_bytes(X[rows])
            order[tied] = rows[np.argsort(keys.view(f"V{keys[0].nbytes}")[:, 0], kind="stable")]
    return order


def _as_bytes(values: np.ndarray) -> np.ndarray:
    """Floats as integers whose bytes compare as the floats do."""
    size = values.itemsize
    bits = np.add(values, 0.0, order="C").view(f"i{size}")  # the sum has no negative zero
    bits ^= (bits >> (8 * size - 1)) | np.iinfo(bits.dtype).min
    return bits.astype(f">i{size}")


def _sparse_order(X: Any) -> np.ndarray:
    """The earlier a row's next entry, the further it stands from a row that has no more."""
    ahead = np.sign(X.data) * (X.shape[1] - X.indices)
    entries, end = _as_bytes(np.column_stack([ahead, X.data])), _as_bytes(np.zeros(1)).tobytes()
    keys = [entries[a:b].tobytes() + end for a, b in zip(X.indptr, X.indptr[1:], strict=False)]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__))

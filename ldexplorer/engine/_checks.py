"""Checks on what users pass in. Each error gives the value and the remedy."""

import math
from numbers import Real
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer.depths.internal import DEPTHS

_LARGEST_BETA = 1e4


def _as_floats(values: Any, name: str) -> Floats:
    if hasattr(values, "toarray"):
        raise ValueError(f"{name} is sparse. Pass a dense array, such as {name}.toarray().")
    if np.ma.isMaskedArray(values):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.asarray(values)
        if array.dtype == object and hasattr(values, "isna"):
            array = np.where(np.asarray(values.isna()), np.nan, array)
        if array.dtype.kind in "cmM":
            raise TypeError(f"its type is {array.dtype}")
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a table of real numbers ({error}). Select its numeric columns."
        ) from error


def require_finite(array: Floats, name: str) -> None:
    if not (finite := np.isfinite(array)).all():
        row, column = np.argwhere(~finite)[0]
        kind = "NaN" if np.isnan(array[row, column]) else "infinity"
        raise ValueError(
            f"{name} contains {kind} at row {row}, column {column} (counting from 0). Drop or fill "
            f"the {np.count_nonzero(~finite.all(1)):,} row(s) with missing or infinite values."
        )


def checked_data(X: Any, *, least: int = 2) -> Floats:
    """A private float64 copy with one row per observation; a flat sequence is one column."""
    array = _as_floats(X, "X")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(f"X has shape {array.shape}. Give one row per point, with some columns.")
    if len(array) < least:
        raise ValueError(
            f"Depth needs at least {least} rows, but X has {len(array)} sample(s). Give more rows."
        )
    require_finite(array, "X")
    return array


def checked_points(points: Any, p: int) -> Floats:
    """Points in p dimensions; a flat sequence is one point, or many where p is 1."""
    array = _as_floats(points, "points")
    if array.ndim < 2:
        array = array.reshape(-1, p) if p == 1 or not array.size else array.reshape(1, -1)
    if array.ndim != 2 or array.shape[1] != p:
        raise ValueError(
            f"The points have shape {array.shape}, but the data has {p} column(s). "
            "Give one row per point, with the same columns."
        )
    require_finite(array, "points")
    return array


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)


def checked_q(q: Any) -> float:
    if not (is_number(q) and 0 < q <= 1):
        raise ValueError(f"q must be a number in (0, 1], but is {q!r}. A typical value is 0.05.")
    return float(q)


def checked_count(value: Any, name: str, least: int, hint: str) -> int:
    if not (is_number(value) and least <= value < math.inf and value == int(value)):
        raise ValueError(f"{name} must be a whole number from {least} up, but is {value!r}. {hint}")
    return int(value)


def checked_s(s: Any) -> int:
    return checked_count(s, "s", 1, "A typical value is 30.")


def checked_r(r: Any) -> float:
    if not (is_number(r) and r >= 0):
        raise ValueError(f"r must be a distance from 0 up, but is {r!r}. Use 0 to rely on s alone.")
    return float(r)


def checked_tau(tau: Any) -> float:
    if not (is_number(tau) and tau >= 0):
        raise ValueError(
            f"tau must be a distance from 0 up, but is {tau!r}. tau_from_quantile gives one."
        )
    return float(tau)


def checked_depth(depth: Any, beta: Any) -> tuple[str, float]:
    """The name and β, with β fixed where the depth ignores it, so that caches are shared."""
    if not (isinstance(depth, str) and depth in DEPTHS):
        raise ValueError(f"depth is {depth!r}. Choose one of: {', '.join(DEPTHS)}.")
    if not (is_number(beta) and 1 <= beta <= _LARGEST_BETA):
        raise ValueError(
            f"beta must be a number from 1 to {_LARGEST_BETA:g}, but is {beta!r}. "
            "1 gives spherical depth and 2 gives lens depth."
        )
    return depth, float(beta) if depth == "skeleton" else 2.0

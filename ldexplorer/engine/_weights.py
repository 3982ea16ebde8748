"""Row weights, and samples drawn by them. Whole weights are counts; others are relative."""

from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.engine._tables import unmasked

_LARGEST_COUNT = 2**31  # of all rows: the count of their pairs must fit in 63 bits


def checked_weights(weights: Any, n: int, name: str = "weights") -> np.ndarray | None:
    """A private copy: int64 if the weights are counts, else float64. None if all are 1."""
    if weights is None:
        return None
    try:
        values = np.array(unmasked(weights), np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be numbers ({error}). Give one for each row.") from error
    if values.shape != (n,):
        raise ValueError(f"{name} has shape {values.shape}. Give one for each of the {n:,} rows.")
    if len(wrong := np.flatnonzero(~((values >= 0) & (values < 1e300)))):
        raise ValueError(
            f"{name} holds {values[wrong[0]]:g} at row {wrong[0]} (counting from 0). Give every "
            "row a finite weight from 0 up."
        )
    if (kept := np.count_nonzero(values)) < 2:
        raise ValueError(
            f"Depth needs at least 2 rows with a weight above zero, but {name} has {kept}."
        )
    if (values == 1).all():
        return None
    whole = values.sum() <= _LARGEST_COUNT and (values == np.rint(values)).all()
    return values.astype(np.int64) if whole else values


def drawing_order(by_value: Ints, weights: np.ndarray | None, seed: int) -> tuple[Ints, Floats]:
    """The rows in the order in which they are drawn, and with weights, their falling priorities.

    In priority sampling (Duffield, Lund and Thorup, 2007), the first k rows are a sample that is
    drawn in proportion to weight. Each stands for its weight or the next row's priority, whichever
    is larger.
    """
    shuffled = np.random.default_rng(seed).permutation(by_value)
    if weights is None:
        return shuffled, np.empty(0)
    shuffled = shuffled[weights[shuffled] > 0]
    priorities = weights[shuffled] / (1 - np.random.default_rng(seed + 1).random(len(shuffled)))
    order = np.argsort(-priorities, kind="stable")
    return shuffled[order], priorities[order]


def in_sample(weights: np.ndarray, threshold: float | None) -> np.ndarray | None:
    """The weights of some rows in a sample whose next priority is ``threshold``; None if even."""
    whole = weights.dtype.kind == "i"
    if threshold is not None:
        weights = np.maximum(weights / threshold, 1.0)
        weights = np.rint(weights).astype(np.int64) if whole else weights
    return None if (weights == (1 if whole else weights[0])).all() else weights

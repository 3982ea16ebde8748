"""Confidence bands for f_τ, from the central limit theorem for √f_{τ,n}."""

from statistics import NormalDist
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer.engine._checks import is_number


def band_around(density: Any, standard_error: float | None, level: float) -> tuple[Floats, Floats]:
    """Pointwise limits: symmetric about √density, cut at 0, and squared."""
    if standard_error is None:
        raise ValueError(
            "This result has no confidence band. Use a finite τ and one of the depths lens, "
            "spherical, skeleton or simplicial."
        )
    if not (is_number(level) and 0 < level < 1):
        raise ValueError(f"level must be a number in (0, 1), but is {level!r}. Try 0.95.")
    values = np.asarray(density, dtype=float)
    if not (values >= 0).all():
        raise ValueError(
            "A density cannot be negative or NaN. Pass values from density, density_at or surface."
        )
    root, largest = np.sqrt(values), np.finfo(float).max
    with np.errstate(over="ignore"):
        margin = -NormalDist().inv_cdf((1 - level) / 2) * standard_error
        return np.maximum(root - margin, 0.0) ** 2, np.minimum((root + margin) ** 2, largest)

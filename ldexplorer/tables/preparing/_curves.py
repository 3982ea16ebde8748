"""The rising curves that a column of numbers can be put through before it is scaled."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ldexplorer.tables.preparing._summary import Summary, evenly, fences, robust_moments

# Each transform that ends by spreading a column's levels, and what comes before that.
JITTERED = {"jitter": "none", "clip+jitter": "clip", "log+jitter": "log", "sqrt+jitter": "sqrt"}
TRANSFORMS = (
    *("auto", "none", "log", "sqrt", "asinh", "clip", "longitude", "category", "ordinal"),
    *JITTERED,
)
OTHERS = "*"  # among the transforms, stands for every column that is not named
NEEDS_POSITIVE = ("log", "sqrt")


class Curve(NamedTuple):
    kind: str
    origin: float = 0.0
    unit: float = 1.0
    low: float = -np.inf
    """With `high`, the fences that wild values are pulled in to, after the curve."""
    high: float = np.inf
    inner: tuple[float, float] = (-np.inf, np.inf)
    """The range of the bulk of the values, before the curve."""

    def forward(self, x: np.ndarray) -> np.ndarray:
        """The curve, without its fences."""
        with np.errstate(all="ignore"):
            if self.kind == "log":
                # A new row may lie below all the fitted ones, where there is no logarithm.
                return np.log(np.maximum(x - self.origin, self.unit))
            if self.kind == "sqrt":
                return np.sign(x) * np.sqrt(np.abs(x))
            if self.kind == "asinh":
                return self.origin + self.unit * np.arcsinh((x - self.origin) / self.unit)
        return np.where(x < self.origin, x + 360, x) if self.kind == "longitude" else x

    def untamed(self, x: np.ndarray) -> np.ndarray:
        """The curve over the bulk of the values, and from there on straight, with no fence."""
        if self.kind in ("clip", "longitude"):
            return self.forward(x)
        # Towards zero, a logarithm or a root stretches rather than tames.
        edge = np.clip(x, self.inner[0] if self.kind == "asinh" else -np.inf, self.inner[1])
        with np.errstate(all="ignore"):
            if self.kind == "log":
                run = edge - self.origin
            elif self.kind == "sqrt":
                run = 2 * np.sqrt(edge)
            else:
                run = np.hypot(1, (edge - self.origin) / self.unit)
            return self.forward(edge) + (x - edge) / np.where(run > 0, run, 1)

    def backward(self, y: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            if self.kind == "log":
                return np.exp(y) + self.origin
            if self.kind == "sqrt":
                return y * np.abs(y)
            if self.kind == "asinh":
                return self.origin + self.unit * np.sinh((y - self.origin) / self.unit)
        return np.where(y > self.unit, y - 360, y) if self.kind == "longitude" else y


def log_offset(summary: Summary) -> float:
    """What is added to a column with zeros before its logarithm is taken.

    Stahel's rule: it puts zero at the lower end of the other values, not far from them all.
    """
    positive = summary.quantiles[summary.quantiles > 0]
    if summary.low > 0 or not len(positive):
        return 0.0 if summary.low > 0 else summary.smallest_positive
    first, third = evenly(positive, 2)
    return max(float(first / third * first), summary.smallest_positive)


def fit_curves(
    kinds: Mapping[str, str], summaries: Mapping[str, Summary], one_unit: bool
) -> dict[str, Curve]:
    """The curve of each column. Columns in one unit share their offset, and so keep one unit."""
    offsets = {name: log_offset(summaries[name]) for name, kind in kinds.items() if kind == "log"}
    if one_unit and any(offsets.values()):
        offsets = dict.fromkeys(offsets, float(np.median([c for c in offsets.values() if c])))
    return {
        name: _fit_curve(kind, summaries[name], offsets.get(name, 0.0))
        for name, kind in kinds.items()
    }


def _fit_curve(kind: str, summary: Summary, offset: float) -> Curve:
    if kind == "longitude":
        around = np.concatenate([[summary.low], summary.quantiles, [summary.high]])
        widest = np.diff(around).argmax()
        emptiest_meridian = float(around[widest] + around[widest + 1]) / 2
        return Curve(kind, emptiest_meridian, 180.0 if summary.low < 0 else 360.0)
    curve = Curve(kind)
    if kind == "log":
        curve = Curve(kind, -offset, (summary.low + offset) / 1000)
    elif kind == "asinh":
        middle, spread = robust_moments(summary.quantiles)
        curve = Curve(kind, middle, spread or 1.0)
    low, high = fences(*curve.forward(np.array(summary.inner)).tolist())
    return curve._replace(low=low, high=high, inner=summary.inner)

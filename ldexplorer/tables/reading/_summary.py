"""What each column of numbers holds, found in few passes over a large table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ldexplorer.tables._shared.columns import as_floats

_SAMPLE_ROWS = 64


class ValueRange(NamedTuple):
    """Of a column's finite values."""

    count: int  # type: ignore[assignment]
    low: float
    high: float
    levels: np.ndarray | None
    """The distinct values in order, if all are whole numbers."""


def summarise(frame: pd.DataFrame) -> dict[str, ValueRange]:
    kinds = {name: kind for name, kind in frame.dtypes.items() if kind.kind in "iufb"}
    quick = {}
    for kind in (np.float32, np.float64):
        if names := [name for name in kinds if kinds[name] == kind]:
            block = (frame if len(names) == frame.shape[1] else frame[names]).to_numpy()
            quick.update(_of_fractions(names, block))
    return {name: quick.get(name) or _of_column(as_floats(frame[name])) for name in kinds}


def _of_fractions(names: list[str], block: np.ndarray) -> dict[str, ValueRange]:
    """Most columns show a fraction in a few rows, and then need no pass of their own."""
    sample = block[:: len(block) // _SAMPLE_ROWS + 1]
    fractional = (np.abs(np.trunc(sample)) < np.abs(sample)).any(axis=0)
    lows, highs = np.fmin.reduce(block), np.fmax.reduce(block)
    gaps = np.isnan(block)
    counts = len(block) - (gaps.sum(axis=0) if gaps.any() else np.zeros(len(names), int))
    return {
        names[j]: ValueRange(int(counts[j]), float(lows[j]), float(highs[j]), None)
        for j in np.flatnonzero(fractional & np.isfinite(lows) & np.isfinite(highs))
    }


def _of_column(values: np.ndarray) -> ValueRange:
    values = values[np.isfinite(values)]
    if not len(values):
        return ValueRange(0, np.nan, np.nan, None)
    low, high = float(values.min()), float(values.max())
    whole = max(-low, high) <= 1e30 and (values == np.trunc(values)).all()
    return ValueRange(len(values), low, high, np.unique(values) if whole else None)

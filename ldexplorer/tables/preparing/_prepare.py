"""A table to the scaled array that is clustered."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ldexplorer._base.wording import counted, listed, quoted
from ldexplorer.tables._shared.columns import as_floats, is_constant, require_column
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.reading import read_table

SCALES = ("auto", "none", "standard", "robust")

# Lengths in one unit, or the sides of a long shape, differ by a few times; mixed units by more.
_WIDE_RATIO = 5.0
_NORMAL_IQR = 1.3489795003921634


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Features:
    """The result of `prepare`. Its arrays are read-only."""

    X: np.ndarray
    """The rows to cluster, as float64: ``(original - center) / spread``."""
    original: np.ndarray
    """The same rows and columns in their own units."""
    columns: list[str]
    rows: np.ndarray
    """The position in the table of each row of `X`."""
    scale: str
    """The scaling applied: none, standard or robust."""
    center: np.ndarray
    spread: np.ndarray
    notes: tuple[str, ...]

    def to_original(self, points: ArrayLike) -> np.ndarray:
        """Points in the units of `X`, in the table's own units."""
        return np.asarray(points, np.float64) * self.spread + self.center

    def to_scaled(self, points: ArrayLike) -> np.ndarray:
        """Points in the table's own units, in the units of `X`."""
        return (np.asarray(points, np.float64) - self.center) / self.spread

    def __repr__(self) -> str:
        return f"Features({len(self.X):,} rows, columns={self.columns}, scale={self.scale!r})"


def prepare(table: Any, columns: Sequence[str] | None = None, *, scale: str = "auto") -> Features:
    """Choose columns, leave out rows with missing or infinite values, and scale.

    `table` is a `Table` or anything that `read_table` takes; `columns` defaults to its features.
    `scale` is "none", "standard" (mean and standard deviation), "robust" (median and
    interquartile range) or "auto": standard if one column's standard deviation is more than five
    times another's, otherwise none.
    """
    if scale not in SCALES:
        raise ValueError(f"scale must be one of {', '.join(SCALES)}, not {scale!r}.")
    table = read_table(table)
    names = _chosen_columns(table, columns)
    values = np.column_stack([as_floats(table.frame[name]) for name in names])
    rows, notes = _complete_rows(values, names)
    original = np.ascontiguousarray(values[rows])
    # Sorted, so that sums do not depend on the order of the rows.
    ordered = np.sort(np.ascontiguousarray(original.T), axis=1)
    constant = np.array([is_constant(column) for column in ordered])
    if constant.any():
        flat = listed(quoted(names[j]) for j in np.flatnonzero(constant))
        notes.append(f"The same in every row, so no help in telling clusters apart: {flat}.")
    center, spread = np.array([_moments(column) for column in ordered]).T
    if scale == "auto":
        scale, reason = _choose_scale(np.where(constant, np.nan, spread), names)
        notes += reason
    if scale == "robust":
        low, center, high = np.quantile(ordered / 2, [0.25, 0.5, 0.75], axis=1) * 2
        # A column that is mostly one value has no interquartile range.
        spread = np.where(high > low, (high / 2 - low / 2) / (_NORMAL_IQR / 2), spread)
    if scale == "none":
        center, spread = np.zeros(len(names)), np.ones(len(names))
    spread = np.where(constant | (spread == 0), 1.0, spread)
    with np.errstate(over="ignore"):
        X = original if scale == "none" else np.where(constant, 0.0, (original - center) / spread)
    if not np.isfinite(X).all():
        raise ValueError("The values are too large to scale. Divide them by a power of ten first.")
    for array in (X, original, rows, center, spread):
        array.flags.writeable = False
    return Features(
        X=X,
        original=original,
        columns=names,
        rows=rows,
        scale=scale,
        center=center,
        spread=spread,
        notes=tuple(notes),
    )


def _chosen_columns(table: Table, columns: Sequence[str] | None) -> list[str]:
    if not table.numeric:
        raise ValueError(
            f"No column holds numbers (found {listed(map(quoted, table.frame.columns))}). Check "
            "the delimiter, decimal and header options, or choose another table."
        )
    if columns is None:
        if not table.features:
            why = listed(f"{quoted(name)}: {table.unselected[name]}" for name in table.numeric)
            raise ValueError(f"No column looks like a measurement ({why}). Choose the columns.")
        return list(table.features)
    names = list(dict.fromkeys(map(str, [columns] if isinstance(columns, str) else columns)))
    if not names:
        raise ValueError("No column is chosen. Choose at least one column of numbers.")
    numeric = set(table.numeric)
    for name in names:
        require_column(table, name)
        if name not in numeric:
            raise ValueError(
                f"Column {quoted(name)} does not hold numbers. "
                f"Choose from {listed(map(quoted, table.numeric), 20)}."
            )
    return names


def _complete_rows(values: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]]:
    finite = np.isfinite(values)
    rows = np.flatnonzero(finite.all(axis=1))
    if len(rows) == len(values):
        return rows, []
    gaps = len(values) - finite.sum(axis=0)
    worst = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
    where = listed(f"{gaps[j]:,} in {quoted(names[j])}" for j in worst)
    if not len(rows):
        raise ValueError(
            f"Every row has a missing or infinite value ({where}). Leave out the emptiest columns."
        )
    left_out = counted(len(values) - len(rows), "row")
    return rows, [
        f"Left out {left_out} of {len(values):,} for missing or infinite values: {where}."
    ]


def _moments(column: np.ndarray) -> tuple[float, float]:
    """Mean and standard deviation, in a power-of-two unit that keeps the squares in range."""
    exponent = np.frexp(np.abs(column).max())[1]
    shrunk = np.ldexp(column, -exponent)
    return np.ldexp(shrunk.mean(), exponent), np.ldexp(shrunk.std(), exponent)


def _choose_scale(spread: np.ndarray, names: list[str]) -> tuple[str, list[str]]:
    if np.count_nonzero(spread > 0) < 2:
        return "none", []
    widest, narrowest = np.nanargmax(spread), np.nanargmin(spread)
    if spread[widest] / _WIDE_RATIO <= spread[narrowest]:
        return "none", ["The columns have similar spreads, so they were not scaled."]
    return "standard", [
        "The columns were standardised because their spreads differ widely: the standard "
        f"deviation is {spread[widest]:.3g} in {quoted(names[widest])} and "
        f"{spread[narrowest]:.3g} in {quoted(names[narrowest])}."
    ]

"""Users' tables, points and weights as numbers. An error names the row or column at fault."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from ldexplorer._common.budget import MOST_EXACT_ROWS
from ldexplorer._common.rows import is_sparse
from ldexplorer._common.wording import listed, quoted

Names = tuple[Hashable, ...] | None

_MOST_CELLS_MADE_DENSE = 10_000_000
_LARGEST_COUNT = 2**31  # of all rows: the count of their pairs must fit in 63 bits


def column_names(table: Any) -> Names:
    """Those of a pandas, Polars or Arrow table."""
    kind = type(table)
    for attribute in ("column_names", "columns"):
        if hasattr(kind, attribute):
            return tuple(getattr(table, attribute))
    return None


def unmasked(values: Any) -> Any:
    """Masked cells become NaN."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else values


def _floats(values: Any) -> np.ndarray:
    array = np.asarray(unmasked(values))
    if array.dtype == object and hasattr(values, "isna"):
        array = np.where(np.asarray(values.isna()), np.nan, array)
    if array.dtype.kind in "cmM":
        raise TypeError(f"its type is {array.dtype}")
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)


def require_numeric_columns(table: Any, name: str) -> None:
    if not (names := column_names(table)):
        return
    for column, dtype in zip(names, getattr(table, "dtypes", names), strict=True):
        try:
            if getattr(dtype, "kind", "O") not in "biuf":
                _floats(table[column])
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"Column {quoted(str(column))} of {name} does not hold real numbers ({error}). "
                "Select the numeric columns, or let cluster_table prepare the table."
            ) from error


def _as_numbers(values: Any, name: str) -> Any:
    """Sparse rows, or an array of float32 or float64, which may share memory with ``values``."""
    require_numeric_columns(values, name)
    try:
        if not is_sparse(values):
            return _floats(values)
        from ldexplorer._common.sparse import sparse_rows

        _floats(np.empty(0, values.dtype))
        return sparse_rows(values) if values.ndim == 2 else _floats(values.toarray())
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be a table of real numbers ({error}). Select its numeric columns."
        ) from error


def require_finite(array: Any, name: str, names: Names = None) -> None:
    if (finite := np.isfinite(array.data if is_sparse(array) else array)).all():
        return
    rows, columns = (
        np.array(array.tocoo().coords)[:, ~finite] if is_sparse(array) else np.nonzero(~finite)
    )
    kind = "NaN" if np.isnan(array[rows[0], columns[0]]) else "infinity"
    place = f"row {rows[0]}, column {columns[0]} (counting from 0)"
    if names is not None:
        place += f", which is {quoted(str(names[columns[0]]))}"
    raise ValueError(
        f"{name} contains {kind} at {place}. Drop or fill the {len(np.unique(rows)):,} row(s) "
        "with missing or infinite values."
    )


def checked_data(X: Any) -> Any:
    """A private copy with one row per observation; a flat sequence is one column.

    It is float64, but a long float32 table stays float32 and a large sparse one stays sparse.
    """
    array = _as_numbers(X, "X")
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.shape[1] == 0:
        raise ValueError(f"X has shape {array.shape}. Give one row per point, with some columns.")
    if len(array) < 2:
        raise ValueError(
            f"Depth needs at least 2 rows, but X has {len(array)} sample(s). Give more rows."
        )
    require_finite(array, "X", column_names(X))
    if not is_sparse(array):
        return np.array(array, array.dtype if len(array) > MOST_EXACT_ROWS else float, order="C")
    return array.toarray() if len(array) * array.shape[1] <= _MOST_CELLS_MADE_DENSE else array


def _by_name(points: Any, names: tuple[Hashable, ...]) -> Any:
    """The columns of ``points`` that have these names, in their order."""
    one_row = hasattr(points, "to_frame") and hasattr(points, "index") and len(names) > 1
    given = tuple(points.index) if one_row else column_names(points)
    if given is None or given == names:
        return points
    present = set(given)
    missing = [name for name in names if name not in present]
    if not missing and len(set(names)) == len(names):
        return points[list(names)] if hasattr(points, "loc") else points.select(list(names))
    if not all(any(isinstance(name, str) for name in side) for side in (names, given)):
        return points  # numbered columns have no names to go by
    wanted = listed((quoted(str(name)) for name in names), 8)
    if len(missing) == len(names) == len(given):
        note = f"The points have none of the columns {wanted}, so theirs are taken in order."
        warnings.warn(note, UserWarning, stacklevel=5)
        return points
    fault = f"have no column {quoted(str(missing[0]))}" if missing else "are in another order"
    raise ValueError(f"The points {fault}. Give the columns of the data: {wanted}.")


def checked_points(points: Any, p: int, names: Names) -> Any:
    """Points with the data's p columns; a flat sequence is one point, or many where p is 1."""
    points = points if names is None else _by_name(points, names)
    array = _as_numbers(points, "points")
    if array.ndim < 2:
        array = array.reshape(-1, p) if p == 1 or not array.size else array.reshape(1, -1)
    if array.ndim != 2 or array.shape[1] != p:
        raise ValueError(
            f"The points have shape {array.shape}, but the data has {p} column(s). "
            "Give one row per point, with the same columns."
        )
    require_finite(array, "points", column_names(points) or names)
    return array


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
            f"{name} has a weight above zero in {kept} row(s). Depth needs at least 2."
        )
    if (values == 1).all():
        return None
    whole = values.sum() <= _LARGEST_COUNT and (values == np.rint(values)).all()
    return values.astype(np.int64) if whole else values

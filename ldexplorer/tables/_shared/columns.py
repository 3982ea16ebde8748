"""A `Table`'s columns as numbers. A vector column, or embedding, has an array in each cell."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from ldexplorer._common.wording import listed, quoted

if TYPE_CHECKING:
    import pandas as pd


def require_columns(frame: pd.DataFrame, names: Iterable[str]) -> None:
    if absent := [name for name in names if name not in frame.columns]:
        known = listed(map(quoted, frame.columns), 20)
        raise ValueError(f"There is no column {quoted(absent[0])}. Choose from {known}.")


def holds_numbers(column: pd.Series) -> bool:
    """Whether each cell is one number."""
    return column.dtype.kind in "iufb"


def _first_vector(column: pd.Series) -> np.ndarray | None:
    if column.dtype != object:
        return None
    cell = next((cell for cell in column.to_numpy() if cell is not None), None)
    return cell if isinstance(cell, np.ndarray) else None


def is_vector(column: pd.Series) -> bool:
    return _first_vector(column) is not None


def numeric_columns(frame: pd.DataFrame) -> list[str]:
    return [name for name, column in frame.items() if holds_numbers(column) or is_vector(column)]


def block_width(column: pd.Series) -> int:
    """How many numbers each cell holds."""
    return 1 if (vector := _first_vector(column)) is None else len(vector)


def as_floats(column: pd.Series) -> np.ndarray:
    """A column of single numbers as float64, with NaN where one is missing."""
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def as_block(column: pd.Series) -> np.ndarray:
    """A plain or vector column as rows of floats, NaN where missing. float32 stays float32."""
    if (vector := _first_vector(column)) is None:
        return (column.to_numpy() if column.dtype == np.float32 else as_floats(column))[:, None]
    gap = np.full(len(vector), np.nan, np.float32)
    cells = [gap if cell is None else cell for cell in column.to_numpy()]
    kind = np.float32 if vector.dtype == np.float32 else np.float64
    return np.concatenate(cells, dtype=kind).reshape(len(cells), len(vector))


def as_matrix(frame: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    """The columns' blocks side by side. It may be a view of the frame: do not write to it."""
    chosen = frame if list(frame.columns) == list(names) else frame[list(names)]
    kinds = set(chosen.dtypes)
    if all(isinstance(kind, np.dtype) and kind.kind in "iufb" for kind in kinds):
        return chosen.to_numpy(np.float32 if kinds == {np.dtype("f4")} else np.float64)
    blocks = [as_block(column) for _, column in chosen.items()]
    return blocks[0] if len(blocks) == 1 else np.hstack(blocks)


def is_constant(values: np.ndarray) -> bool:
    """Equal but for rounding, judged against the values' own size and never an absolute one."""
    low, high = float(values.min()), float(values.max())
    return high - low <= 2 * math.ulp(1.0) * max(abs(low), abs(high))


def spelled(cell: object) -> str:
    """A cell as text that loses nothing."""
    if isinstance(cell, float):
        return str(cell).removesuffix(".0")
    if isinstance(cell, bytes):
        text = cell.decode("utf-8", "surrogateescape")
        return text if text.isprintable() else "0x" + cell.hex()
    if isinstance(cell, list | dict | np.ndarray):
        with suppress(TypeError, ValueError):
            return json.dumps(cell, ensure_ascii=False, separators=(",", ":"), default=_in_json)
    return str(cell)


def _in_json(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else spelled(value)

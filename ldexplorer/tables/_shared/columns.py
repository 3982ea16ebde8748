"""A `Table`'s columns: their kinds, and their cells as numbers or text.

`reading/_kinds` guesses each column's kind, and `_preparing/plan.py` turns kinds into steps. A
vector column, or embedding, has an array in each cell.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._shared.answers import as_ticks
from ldexplorer.tables._shared.dates import as_dates, date_text, duration_text
from ldexplorer.tables._shared.table import Table

if TYPE_CHECKING:
    import pandas as pd

_BATCH_CELLS = 1 << 18


class Use(Enum):
    """What becomes of a column that nobody has chosen."""

    MEASURE = auto()  # clustered
    ANSWER = auto()  # clustered where such columns are much of the table, and else described
    DESCRIBE = auto()  # only described in profiles
    IGNORE = auto()


class Kind(NamedTuple):
    use: Use
    reason: str = ""
    """Why it is not among the measurements."""
    meaning: Callable[[pd.Series], pd.Series] | None = None
    """From the cells to what they stand for, where that differs."""
    shown: Callable[[float, float], str] | None = None
    """A value as text that tells it from a second one, where a plain number would not do."""


KINDS = {
    "measurement": Kind(Use.MEASURE),
    "bounded": Kind(Use.MEASURE),
    "duration": Kind(Use.MEASURE, shown=duration_text),
    "embedding": Kind(Use.MEASURE),
    "scale": Kind(Use.ANSWER, "a scale in words"),
    "category": Kind(Use.ANSWER, "a category"),
    "answers": Kind(Use.ANSWER, "several answers in a cell"),
    "tick": Kind(Use.ANSWER, "a tick box", as_ticks),
    "filter": Kind(Use.ANSWER, "decides who is asked later questions"),
    "date": Kind(Use.DESCRIBE, "dates or times", as_dates, date_text),
    "day-first date": Kind(
        Use.DESCRIBE, "dates or times", partial(as_dates, day_first=True), date_text
    ),
    "text": Kind(Use.DESCRIBE, "free text"),
    "codes": Kind(Use.DESCRIBE, "a few whole numbers, like classes"),
    "classes": Kind(Use.DESCRIBE, "looks like known classes"),
    "weight": Kind(Use.DESCRIBE, "a survey's weights"),
    "sparse": Kind(Use.DESCRIBE, "mostly empty"),
    "identifier": Kind(Use.IGNORE, "an identifier"),
    "bookkeeping": Kind(Use.IGNORE, "bookkeeping"),
    "constant": Kind(Use.IGNORE, "constant"),
}
DATES = ("date", "day-first date")


def kind_of(table: Table, name: str) -> str:
    """A `Table` that a program made itself may name no kinds."""
    return table.kinds.get(name) or ("measurement" if name in table.numeric else "category")


def meant(table: Table, name: str) -> pd.Series:
    """A column as what it stands for: dates as datetime64, and ticks as booleans."""
    meaning = KINDS[kind_of(table, name)].meaning
    return table.frame[name] if meaning is None else meaning(table.frame[name])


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


def row_batches(rows: int, columns: int) -> Iterator[slice]:
    """Stretches of rows that stay in the cache while one column after another is worked on."""
    size = max(1_000, _BATCH_CELLS // max(columns, 1))
    return (slice(start, min(start + size, rows)) for start in range(0, rows, size))

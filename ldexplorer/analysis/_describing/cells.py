"""Cells and rows as they are said in sentences."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from ldexplorer._common.wording import figure, listed, quoted, shortened
from ldexplorer.tables import Table
from ldexplorer.tables.internal import KINDS, kind_of, spelled

GAP = "—"


def figure_for(table: Table, column: str) -> Callable[[float, float], str]:
    """`figure`, or what takes its place for a column of dates or durations."""
    return KINDS[kind_of(table, column)].shown or figure


def unused_columns(table: Table, used: Collection[str], reasons: Mapping[str, str]) -> list[str]:
    """A sentence on the columns that are not clustered, unless the table's notes name them."""
    by_reason, said, used = defaultdict(list), set(table.numeric) & set(table.unselected), set(used)
    for name in table.frame.columns:
        if name not in used and name not in said:
            reason = KINDS[kind_of(table, name)].reason if name in table.unselected else ""
            by_reason[reasons.get(name, reason) or "not chosen"].append(quoted(name))
    parts = [f"{listed(names, 20)} ({reason})" for reason, names in by_reason.items()]
    return [f"Not clustered: {'; '.join(parts)}."] if parts else []


def row_name(table: Table, row: int) -> str:
    """The row's cell in the column that names rows, or else its position, counted from 0."""
    if table.row_names is not None:
        cell = table.frame[table.row_names].iloc[row : row + 1]
        if cell.notna().all():
            return str(cell.iloc[0]).removesuffix(".0" if cell.dtype.kind == "f" else "")
    return f"row {row:,}"


def cell_texts(
    table: Table, column: str, rows: Any, letters: int, digits: int = 12, gap: str = GAP
) -> list[str]:
    """Fractions are rounded to ``digits``, and any text is cut to ``letters``."""

    def text(cell: Any) -> str:
        if isinstance(cell, np.ndarray):
            return f"[{', '.join(f'{value:.3g}' for value in cell[:3].tolist())}, …]"
        if isinstance(cell, float | np.floating):
            value = float(str(cell))  # a float32 has no more digits than it prints
            whole = len(f"{abs(value):.0f}") if abs(value) < 1e15 else 0
            return f"{value:.{max(digits, whole)}g}"
        return spelled(cell).removesuffix(" 00:00:00" if hasattr(cell, "year") else "")

    cells = table.frame[column].iloc[rows]
    pairs = zip(cells.array, cells.isna(), strict=True)
    return [gap if missing else shortened(text(cell), letters) for cell, missing in pairs]

"""Cells and rows as they are said in sentences."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping

from ldexplorer._common.wording import figure, listed, quoted
from ldexplorer.tables import Table
from ldexplorer.tables.internal import KINDS, kind_of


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

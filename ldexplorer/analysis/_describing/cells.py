"""Cells and rows as they are said in sentences."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from itertools import takewhile

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables import Table
from ldexplorer.tables.internal import KINDS, kind_of


def figure(value: float, against: float = math.nan) -> str:
    """A number to three digits, or to as many more as tell it from ``against``."""
    if not math.isfinite(value) or value == 0:
        return "0" if value == 0 else "–"
    gap = abs(value - against)
    size = math.floor(math.log10(abs(value)))
    digits = min(12, max(3, size - math.floor(math.log10(gap)) + 2)) if 0 < gap < math.inf else 3
    if not -5 < size < 12:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - size)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def figure_for(table: Table, column: str) -> Callable[[float, float], str]:
    """`figure`, or what takes its place for a column of dates or durations."""
    return KINDS[kind_of(table, column)].shown or figure


def shortened(text: object, most: int = 40, among: Iterable[object] = ()) -> str:
    """On one line, of at most ``most`` letters. It keeps what tells it from those ``among``."""
    line = " ".join(str(text).split())
    if len(line) <= most:
        return line
    others = (" ".join(str(other).split()) for other in among)
    if alike := [
        other for other in others if other != line and other[: most - 1] == line[: most - 1]
    ]:
        shared = sum(
            1 for _ in takewhile(lambda at: len(set(at)) == 1, zip(line, *alike, strict=False))
        )
        start = max(line.rfind(" ", 0, shared) + 1, shared - most // 4)
        # Some of the common start is kept if there is room for it.
        head = line[: max(0, most - 1 - len(line[start:]))].rpartition(" ")[0]
        return f"{head}…{shortened(line[start:], most - 1, (other[start:] for other in alike))}"
    return f"{line[: most - 1]}…"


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

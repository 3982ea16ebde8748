"""Cells and rows as they are said in sentences."""

import math

from ldexplorer.tables import Table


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


def shortened(text: object, most: int = 40) -> str:
    line = " ".join(str(text).split())
    return line if len(line) <= most else f"{line[: most - 1]}…"


def row_name(table: Table, row: int) -> str:
    """The row's cell in the column that names rows, or else its position, counted from 0."""
    if table.row_names is not None:
        cell = table.frame[table.row_names].iloc[row : row + 1]
        if cell.notna().all():
            return str(cell.iloc[0]).removesuffix(".0" if cell.dtype.kind == "f" else "")
    return f"row {row:,}"

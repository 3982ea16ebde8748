"""A user's cells as short plain text, and a few of their rows as a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from markupsafe import Markup

from ldexplorer._common.wording import counted, shortened
from ldexplorer.tables import Table
from ldexplorer.tables.internal import spelled
from ldexplorer.ui.widgets import markup

GAP = "—"
_MOST_COLUMNS, _LONGEST_CELL = 40, 60


def cell_texts(table: Table, column: str, rows: Any, letters: int, digits: int = 12) -> list[str]:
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
    return [GAP if missing else shortened(text(cell), letters) for cell, missing in pairs]


def breakable(name: str) -> Markup:
    """A long name may break after an underscore, so that its column stays narrow."""
    return Markup("_<wbr>").join(name.split("_"))


def rows_table(
    table: Table,
    rows: Any,
    first: Sequence[str] = (),
    lead: Mapping[str, Iterable[object]] | None = None,
) -> Markup:
    """The rows at these positions, after ``lead``, with the columns in ``first`` at the front."""
    names = list(dict.fromkeys([*first, *table.frame.columns]))
    lead = lead or {"row": rows}
    cells = (cell_texts(table, name, rows, _LONGEST_CELL) for name in names[:_MOST_COLUMNS])
    columns = [*lead.values(), *cells]
    shown = markup.table([*lead, *names[:_MOST_COLUMNS]], zip(*columns, strict=True))
    if (more := len(names) - _MOST_COLUMNS) > 0:
        shown += markup.paragraphs([f"Not shown here: {counted(more, 'more column')}."])
    return markup.group("rows", shown)

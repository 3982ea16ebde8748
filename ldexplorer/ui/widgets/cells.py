"""A few of a user's rows as a table."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer.analysis.internal import cell_texts
from ldexplorer.tables import Table
from ldexplorer.ui.widgets import markup

_MOST_COLUMNS, _LONGEST_CELL = 40, 60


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

"""A few rows of a user's table, as they are shown on the page."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer.tables import Table
from ldexplorer.ui._shims import asset
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.cells import cell_texts
from ldexplorer.ui.widgets.form import element, group

TABLES_CSS = asset("tables.css")
_MOST_COLUMNS, _LONGEST_CELL = 40, 60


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
    shown = controls.table([*lead, *names[:_MOST_COLUMNS]], zip(*columns, strict=True))
    if (more := len(names) - _MOST_COLUMNS) > 0:
        shown += controls.paragraphs([f"Not shown here: {counted(more, 'more column')}."])
    return group("rows", shown)


def choices(entries: Iterable[tuple[str, str]], pressed: str) -> Markup:
    """A row of buttons for a ``Text``, from values and titles."""
    buttons = (
        element("button", text, data_value=k, aria_pressed=k == pressed) for k, text in entries
    )
    return group("buttons", *buttons)

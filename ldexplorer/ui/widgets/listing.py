"""A few rows of a user's table, as they are shown on the page."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer.tables import Table
from ldexplorer.tables.internal import spelled
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.assets import asset

TABLES_CSS = asset("tables.css")
_MOST_COLUMNS, _LONGEST_CELL = 40, 60
_CHOICE = Markup('<button data-value="{}" aria-pressed="{}">{}</button>')


def _cell(value: object) -> str:
    text = f"{value:.12g}" if isinstance(value, float) else " ".join(spelled(value).splitlines())
    return text if len(text) <= _LONGEST_CELL else f"{text[: _LONGEST_CELL - 1]}…"


def rows_table(
    table: Table,
    rows: Any,
    first: Sequence[str] = (),
    lead: Mapping[str, Iterable[object]] | None = None,
) -> Markup:
    """The rows at these positions, after ``lead``, with the columns in ``first`` at the front."""
    names = list(dict.fromkeys([*first, *table.frame.columns]))
    lead = lead or {"row": rows}
    columns = list(lead.values())
    for name in names[:_MOST_COLUMNS]:
        values = table.frame[name].iloc[rows]
        cells = zip(values.array, values.isna(), strict=True)
        columns.append(["—" if missing else _cell(value) for value, missing in cells])
    shown = controls.table([*lead, *names[:_MOST_COLUMNS]], zip(*columns, strict=True))
    if (more := len(names) - _MOST_COLUMNS) > 0:
        shown += controls.paragraphs([f"Not shown here: {counted(more, 'more column')}."])
    return Markup('<div class="rows">{}</div>').format(shown)


def choices(entries: Iterable[tuple[str, str]], pressed: str) -> Markup:
    """A row of buttons for a ``Text``, from values and titles."""
    buttons = (_CHOICE.format(key, str(key == pressed).lower(), title) for key, title in entries)
    return Markup('<div class="buttons">{}</div>').format(Markup().join(buttons))

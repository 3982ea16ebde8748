"""How the table was read, what of it is clustered, and bringing in another."""

from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer.tables import Limits
from ldexplorer.tables.internal import DEFAULT_LIMITS
from ldexplorer.ui.tools.data.columns import ColumnsPage
from ldexplorer.ui.tools.data.reading import ReadingPage, in_hand
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, choices, element, paragraphs
from ldexplorer.ui.widgets.menus import COLUMN_SETTINGS
from ldexplorer.ui.widgets.transfers import Upload

_PAGES = {"reading": "Preview", "columns": "Columns", "new": "Paste or open"}
_REFUSED = Markup(
    '<div class="alert" role="alert"><p class="warning">{}</p><p>{}</p>'
    '<button data-value="dismiss">Dismiss</button></div>'
)


def stated(limits: Limits) -> str:
    return (
        f"Up to {limits.file_bytes / 1e6:,.0f} MB ({limits.unpacked_bytes / 1e6:,.0f} MB once "
        f"unpacked), {limits.rows:,} rows, {limits.columns:,} columns and {limits.cells:,} cells."
    )


class TableTool(Tool):
    def build(self) -> Any:
        session = self.session
        self._heading = Text(on_click=self._press, css=["tables.css"])
        self._tabs = Text(on_click=self._press, css=["tables.css"])
        self._reading, self._columns = ReadingPage(session), ColumnsPage(session)
        upload = Upload(
            session.loader.open_upload,
            session.loader.refuse,
            expect=session.loader.expect,
            label="Open a file…",
            help="CSV and other text, Excel, Parquet, JSON, Stata, SPSS, npy, .ldx and more.",
            paste=True,
        )
        self._error = Text()
        layouts = (self._reading.layout, self._columns.layout, upload)
        self._pages = dict(zip(_PAGES, layouts, strict=True))
        self._page = "columns"
        self._content: bytes | None = None
        self._refusal = None
        self.follow(session, ["data", "refusal"], self._show_table)
        self.follow(session, ["error"], self._show_error)
        self.follow(self.settings, ["columns", *COLUMN_SETTINGS, "transforms"], self._columns.show)
        limits = Text(paragraphs([stated(DEFAULT_LIMITS)]))
        pages = controls.column(*self._pages.values(), self._error, styles={"gap": "0"})
        return controls.column(self._heading, self._tabs, pages, limits)

    def _show_table(self) -> None:
        data, refusal = self.session.data, self.session.refusal
        source, table = in_hand(self.session)
        content = source.content if source else None
        if refusal is not None and refusal is not self._refusal:
            can_choose = refusal.table is not None and refusal.table.numeric
            self._page = "columns" if can_choose else "reading" if refusal.source else "new"
        elif content is not None and content is not self._content:
            self._page = "reading"
        self._content, self._refusal = content, refusal

        title = source.title if source else data.title if data else "Table"
        heading = element("h3", title)
        if table is not None:
            rows, columns = table.frame.shape
            heading += paragraphs([f"{counted(rows, 'row')}, {counted(columns, 'column')}"])
        if refusal is not None:
            kept = f"The plot still shows {data.title}." if data else ""
            heading += _REFUSED.format(refusal.reason, kept)
        self._heading.show(heading)
        self._reading.show()
        self._columns.show()
        self.turn_to(self._page)
        self._show_error()

    def _show_error(self) -> None:
        error, refusal = self.session.error, self.session.refusal
        told = not error or (refusal is not None and refusal.reason == error)
        self._error.show("" if told else paragraphs([error], "warning"))

    def turn_to(self, page: str) -> None:
        self._page = page
        self._tabs.show(choices(_PAGES.items(), page))
        for name, layout in self._pages.items():
            layout.visible = name == page

    def _press(self, key: str) -> None:
        with self.session.updating():
            if key in _PAGES:
                self.turn_to(key)
            else:
                self.session.param.update(refusal=None, error="")

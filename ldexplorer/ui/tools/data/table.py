"""The Table tool: which columns are clustered and how, and pages on reading and opening files."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import param
from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer._drawing.data import Data
from ldexplorer.analysis.internal import Keywords
from ldexplorer.tables import TRANSFORMS, Limits, Table
from ldexplorer.tables.internal import DEFAULT_LIMITS, KINDS, default_columns, kind_of
from ldexplorer.ui._shims import Component
from ldexplorer.ui.tools.data.reading import ReadingPage, in_hand, revise_column
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.cells import rows_table
from ldexplorer.ui.widgets.choices import (
    COLUMN_SETTINGS,
    SCALING,
    choice_menu,
    column_menu,
    transformed,
)
from ldexplorer.ui.widgets.markup import Form, Text, choices, element, field, group, paragraphs
from ldexplorer.ui.widgets.transfers import Upload

_PAGES = {"reading": "Preview", "columns": "Columns", "new": "Paste or open"}
_REFUSED = Markup(
    '<div class="alert" role="alert"><p class="warning">{}</p><p>{}</p>'
    '<button data-value="dismiss">Dismiss</button></div>'
)
_HELP = {
    "scale": "Auto: if spreads differ widely.",
    "transforms": "Logs, and the like.",
    "gaps": "Exports are not filled.",
}
_WORDED = {
    "none": "as it is",
    "sqrt": "square root",
    "clip": "clip wild values",
    "auto": "choose for me",
}
_TRANSFORMS = {kind: _WORDED.get(kind, kind.replace("+", " and ")) for kind in TRANSFORMS}
_MOST_LEFT_OUT = 20


class ColumnChooser(Component):
    entries = param.List([])
    chosen = param.List([])
    transforms = param.Dict({}, doc="What is done to each chosen column of numbers.")
    offered = param.List([list(pair) for pair in _TRANSFORMS.items()])
    kinds = param.List(list(KINDS))
    script = "columns.js"

    def show(self, table: Table, chosen: Sequence[str], data: Data | None = None) -> None:
        numeric, reasons = set(table.numeric), dict(table.unselected)
        kinds = {name: kind_of(table, name) for name in table.frame.columns}
        dates = [name for name, kind in kinds.items() if KINDS[kind].shown]
        usable = numeric | {*table.categories, *dates, *chosen, table.classes}
        if data is not None and (classes := data.settings["classes"]) is not None:
            reasons[classes] = "known classes"
        usual = set(default_columns(table))
        entries = [
            {
                "name": name,
                "kind": kinds[name],
                "reason": "" if reasons.get(name) == "not numbers" else reasons.get(name, ""),
                "usable": name in usable,
                "usual": name in usual and reasons.get(name) != "known classes",
            }
            for name in sorted(kinds, key=lambda name: name not in usable)
        ]
        transforms = {} if data is None else transformed(data)
        self.param.update(entries=entries, chosen=list(chosen), transforms=transforms)


def preparation(data: Data) -> Markup:
    """What scaling did, and which rows were left out."""
    features, total = data.features, len(data.table.frame)
    sentences = [SCALING[features.scale], *features.notes]
    if len(features.rows) == total:
        return paragraphs([*sentences, f"All {total:,} rows are clustered."], "")
    left_out = np.delete(np.arange(total), features.rows)
    caption = "Rows left out"
    if len(left_out) > _MOST_LEFT_OUT:
        caption = f"The first {_MOST_LEFT_OUT} rows left out"
    return (
        paragraphs(sentences, "")
        + element("h3", caption)
        + rows_table(data.table, left_out[:_MOST_LEFT_OUT], features.columns)
        + paragraphs(["They stay in exports, with no cluster."])
    )


def stated(limits: Limits) -> str:
    return (
        f"Up to {limits.file_bytes / 1e6:,.0f} MB ({limits.unpacked_bytes / 1e6:,.0f} MB once "
        f"unpacked), {limits.rows:,} rows, {limits.columns:,} columns and {limits.cells:,} cells."
    )


class TableTool(Tool):
    def build(self) -> Any:
        session, loader = self.session, self.session.loader
        self._heading, self._error = Text(on_click=self._press, css=["tables.css"]), Text()
        self._reading = ReadingPage(session)
        self._chooser = ColumnChooser(self._hear, css=["tables.css"])
        self._preparing = Form({}, "tables.css")
        upload = Upload(loader.open_upload, loader.refuse, expect=loader.expect, paste=True)
        upload.label = "Open a file…"
        upload.help = "CSV and other text, Excel, Parquet, JSON, Stata, SPSS, npy, .ldx and more."
        layouts = (self._reading.form, controls.column(self._chooser, self._preparing), upload)
        self._pages = dict(zip(_PAGES, layouts, strict=True))
        self._page = "columns"
        self._content: bytes | None = None
        self._refusal = None
        self.follow(session, ["data", "refusal"], self._show_table)
        self.follow(session, ["error", "refusal"], self._show_error)
        self.follow(self.settings, Keywords.PREPARING, self._show_columns)
        pages = controls.column(*layouts, self._error, styles={"gap": "0"})
        return controls.column(self._heading, pages, Text(paragraphs([stated(DEFAULT_LIMITS)])))

    def _show_table(self) -> None:
        """Another file, or a refusal, turns to the page that is needed next."""
        refusal, source = self.session.refusal, in_hand(self.session)[0]
        content = source.content if source else None
        if refusal is not None and refusal is not self._refusal:
            can_choose = refusal.table is not None and refusal.table.numeric
            self._page = "columns" if can_choose else "reading" if refusal.source else "new"
        elif content is not None and content is not self._content:
            self._page = "reading"
        self._content, self._refusal = content, refusal
        self._reading.show()
        self._show_columns()
        self.turn_to(self._page)

    def turn_to(self, page: str) -> None:
        data, refusal = self.session.data, self.session.refusal
        source, table = in_hand(self.session)
        heading = element("h3", source.title if source else data.title if data else "Table")
        if table is not None:
            rows, columns = table.frame.shape
            heading += paragraphs([f"{counted(rows, 'row')}, {counted(columns, 'column')}"])
        if refusal is not None:
            kept = f"The plot still shows {data.title}." if data else ""
            heading += _REFUSED.format(refusal.reason, kept)
        self._heading.show(group("stack", group("", heading), choices(_PAGES.items(), page)))
        self._page = page
        for name, layout in self._pages.items():
            layout.visible = name == page

    def _show_error(self) -> None:
        error, refusal = self.session.error, self.session.refusal
        told = not error or (refusal is not None and refusal.reason == error)
        self._error.show("" if told else paragraphs([error], "warning"))

    def _press(self, key: str) -> None:
        with self.session.updating():
            if key in _PAGES:
                self.turn_to(key)
            else:
                self.session.param.update(refusal=None, error="")

    def _show_columns(self) -> None:
        data, refusal = self.session.data, self.session.refusal
        if refusal is not None and refusal.table is not None:
            self._chooser.show(refusal.table, refusal.columns or refusal.table.features)
            self._preparing.show("")
        elif data is not None:
            self._chooser.show(data.table, self.settings.columns, data)
            form, session = self._preparing, self.session
            menus = [field(choice_menu(form, session, name), help) for name, help in _HELP.items()]
            menus += [column_menu(form, session, name) for name in COLUMN_SETTINGS]
            form.show(group("stack", group("fields", *menus), group("", preparation(data))))

    def _hear(self, message: Any) -> None:
        """The chooser sends the ticked names, or a change to one column."""
        if not isinstance(message, dict):
            self._choose(set(map(str, message)))
            return
        column, name = str(message["column"]), str(message.get("name", "")).strip()[:200]
        if column in self._chooser.transforms and message.get("kind") in _TRANSFORMS:
            now = self.settings.transforms or "none"
            now = now if isinstance(now, dict) else {"*": now}
            self.settings.transforms = now | {column: message["kind"]}
        elif message.get("holds") in KINDS:
            revise_column(self.session, column, "kinds", message["holds"])
        elif name not in ("", column):
            revise_column(self.session, column, "rename", name)

    def _choose(self, ticked: set[str]) -> None:
        names = [entry["name"] for entry in self._chooser.entries if entry["name"] in ticked]
        if not names:
            return
        refusal = self.session.refusal
        if refusal is not None and (table := refusal.table) is not None:
            self.session.loader.open_table(lambda: table, {"columns": names})
        else:
            self.settings.columns = names

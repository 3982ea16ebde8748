"""The Table tool's page for what is clustered: columns, known classes and scaling."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import param
from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer._drawing.data import Data
from ldexplorer.tables import TRANSFORMS, Table
from ldexplorer.tables.internal import KINDS, default_columns, kind_of
from ldexplorer.ui._shims import Component
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.data.reading import revise_column
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.cells import rows_table
from ldexplorer.ui.widgets.markup import Text, element, paragraphs
from ldexplorer.ui.widgets.menus import COLUMN_SETTINGS, ColumnMenu, Menu
from ldexplorer.ui.widgets.view import View

_SCALES = {
    "Auto": "auto",
    "None": "none",
    "Standard (mean, sd)": "standard",
    "Robust (median, IQR)": "robust",
}
_SCALED = {
    "none": "Not scaled: distances are in the columns' own units.",
    "standard": "Standardised. The plot and the modes keep the original units.",
    "robust": "Scaled by the interquartile range. The plot and the modes keep the original units.",
}
_WORDED = {
    "none": "as it is",
    "sqrt": "square root",
    "clip": "clip wild values",
    "auto": "choose for me",
}
_TRANSFORMS = {kind: _WORDED.get(kind, kind.replace("+", " and ")) for kind in TRANSFORMS}
_GAPS = {"Fill from neighbours": "fill", "Leave the rows out": "drop"}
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
        prepared = {} if data is None else data.features.prepared
        transforms = {
            name: column.transform
            for name, column in prepared.items()
            if name in numeric and column.transform in _TRANSFORMS
        }
        self.param.update(entries=entries, chosen=list(chosen), transforms=transforms)


def preparation(data: Data) -> Markup:
    """What scaling did, and which rows were left out."""
    features, total = data.features, len(data.table.frame)
    sentences = [_SCALED[features.scale], *features.notes]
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


class ColumnsPage(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._chooser = ColumnChooser(self._hear, css=["tables.css"])
        self._roles = [ColumnMenu(session, setting) for setting in COLUMN_SETTINGS]
        scale = controls.select("Scaling", _SCALES, "Auto: if spreads differ widely.")
        gaps = controls.select("Gaps", _GAPS, "Exports keep your cells.")
        self._all = Menu("Transforms", "Logs, and the like.", self._transform_all)
        self._menus = controls.column(
            controls.row(self.bound(scale, "scale"), self._all.widget),
            controls.row(self.bound(gaps, "gaps"), self._roles[0].widget),
            controls.row(*(menu.widget for menu in self._roles[1:])),
        )
        self._notes = Text(css=["tables.css"])
        self._described: Data | None = None
        self.layout = controls.column(self._chooser, self._menus, self._notes)

    def show(self) -> None:
        data, refusal = self.session.data, self.session.refusal
        waiting = refusal is not None and refusal.table is not None
        self._menus.visible = self._notes.visible = data is not None and not waiting
        if waiting:
            self._chooser.show(refusal.table, refusal.columns or refusal.table.features)
        elif data is not None:
            self._chooser.show(data.table, self.settings.columns, data)
            bent = sum(kind != "none" for kind in self._chooser.transforms.values())
            now = [(f"On {counted(bent, 'column')}", "as set")] if bent else []
            entries = [*now, ("None", "none"), ("Choose for me", "auto")]
            self._all.fill(entries, "as set" if bent else "none")
            for menu in self._roles:
                menu.show()
            if data is not self._described:
                self._described = data
                self._notes.show(preparation(data))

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

    def _transform_all(self, kind: str) -> None:
        if kind != "as set":
            self.settings.transforms = kind

    def _choose(self, ticked: set[str]) -> None:
        names = [entry["name"] for entry in self._chooser.entries if entry["name"] in ticked]
        if not names:
            return
        refusal = self.session.refusal
        if refusal is not None and (table := refusal.table) is not None:
            self.session.loader.open_table(lambda: table, {"columns": names})
        else:
            self.settings.columns = names

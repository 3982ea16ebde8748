"""Menus whose entries follow the data."""

from collections.abc import Callable, Iterable
from typing import Any

from ldexplorer._common.wording import distinct_names
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.state import Flag
from ldexplorer.ui.widgets import controls

COLUMN_SETTINGS = {
    "classes": ("Known classes", "To score the clusters against."),
    "weights": ("Row weights", "Counts, or survey weights."),
    "known": ("A few labels", "To choose and name by."),
}


class Menu:
    """A menu of any values under any titles, even repeated ones. Filling it chooses nothing."""

    def __init__(self, label: str, help: str, choose: Callable[[Any], object]) -> None:
        self.widget = controls.select(label, {}, help)
        self._entries: list[tuple[str, Any]] = []
        self._filling = Flag()
        self.widget.param.watch(lambda e: self._filling or choose(self._entries[e.new][1]), "value")

    def fill(self, entries: Iterable[tuple[str, Any]], value: Any) -> None:
        titles, values = zip(*(entries := list(entries)), strict=True)
        position = values.index(value) if value in values else 0
        if (entries, position) != (self._entries, self.widget.value):
            self._entries = entries
            options = {title: k for k, title in enumerate(distinct_names(titles))}
            with self._filling:
                self.widget.param.update(options=options, value=position)


class ColumnMenu(Menu):
    """For a setting that gives one column a part other than being clustered."""

    def __init__(self, session: Session, setting: str) -> None:
        super().__init__(*COLUMN_SETTINGS[setting], self._choose)
        self._session, self._setting = session, setting

    def show(self) -> None:
        if (data := self._session.data) is not None:
            names = list(data.table.numeric if self._setting == "weights" else data.table.frame)
            chosen = getattr(self._session.settings, self._setting)
            entries = [("(none)", None), *zip(names, names, strict=True)]
            self.fill(entries, chosen if chosen in names else None)

    def _choose(self, name: str | None) -> None:
        settings = self._session.settings
        # Clustering on the answers would flatter the scores.
        others = [column for column in settings.columns if column != name]
        settings.param.update({self._setting: name, "columns": others or settings.columns})

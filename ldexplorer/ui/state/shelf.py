"""The tables that a user has had on show, each with the settings that it was left at."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import param

from ldexplorer import datasets
from ldexplorer._drawing.data import Data
from ldexplorer.tables import Table
from ldexplorer.ui.state.settings import OF_ROWS, defaults_of
from ldexplorer.ui.state.source import digest_in, has_rows_of, naming_options, source_of

MOST_TABLES = 12
_MOST_CELLS = 100_000_000  # beside those of the table on show


# What a user makes by hand, such as names. It cannot be chosen again, so it must never be lost.
NOTHING_BY_HAND = defaults_of(name for name in OF_ROWS if name != "isolated")


def made_by_hand(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {name: settings.get(name, nothing) for name, nothing in NOTHING_BY_HAND.items()}


def _said(option: str, value: Any) -> str:
    if isinstance(value, list | tuple):
        value = ", ".join(map(str, value))
    return option if value is True else f"{option} {value}"


def title_of(table: Table) -> str:
    """With the options that it was read by, which tell two readings of one file apart."""
    options = naming_options(source.options) if (source := source_of(table)) else {}
    said = (_said(name, value) for name, value in options.items())
    return (table.name or "Your table") + (f" ({'; '.join(said)})" if options else "")


class MadeOn(NamedTuple):
    """The reading of a file that kept settings belong to."""

    fingerprint: str  # "" for release 0.2.0, which noted none
    options: Mapping[str, Any]


class Shelved(NamedTuple):
    title: str
    table: Table | None = None  # None for an example, and for a table that only the browser has
    settings: Mapping[str, Any] = {}
    parent: str | None = None  # the key of the table whose rows these are
    made_on: MadeOn | None = None  # for a file's settings from the store, until it is opened
    is_stored: bool = False  # the browser has the table

    @property
    def has_handwork(self) -> bool:
        return made_by_hand(self.settings) != NOTHING_BY_HAND


def is_example(key: str) -> bool:
    return key in datasets.names()


class Shelf(param.Parameterized):
    entries = param.Dict({}, doc="Shelved by Data.key, the oldest first.")
    latest_own: str | None = None  # the key of the last table on show that was no example

    @property
    def own(self) -> dict[str, Shelved]:
        return {key: entry for key, entry in self.entries.items() if not is_example(key)}

    def settings_of(self, key: str) -> dict[str, Any]:
        return dict(self.entries[key].settings) if key in self.entries else {}

    def put(self, data: Data, parent: str | None = None) -> list[str]:
        """Add or renew a table, and say which older ones had to make room."""
        entry = self.entries.get(data.key, Shelved(data.title, parent=parent))
        if data.example is None:
            entry = entry._replace(title=title_of(data.table), table=data.table)
            self.latest_own = data.key
        entries, notes = self.entries | {data.key: entry}, []
        spare = [k for k in entries if not is_example(k) and k not in (data.key, entry.parent)]

        def is_outdated(key: str) -> bool:
            """An earlier reading of this file, whose work has been carried over if it had any."""
            is_safe = not entries[key].has_handwork or has_rows_of(entries[key].table, data.table)
            return digest_in(key) == digest_in(data.key) and is_safe

        spare.sort(key=lambda key: not is_outdated(key))  # or a few would push out every other

        def cells() -> int:
            return sum(table.frame.size for key in spare if (table := entries[key].table))

        while data.example is None and (len(spare) >= MOST_TABLES or cells() > _MOST_CELLS):
            notes.append(f"To make room, {entries.pop(spare.pop(0)).title} was closed.")
        self.entries = entries
        return notes

    def remember(self, key: str, settings: Mapping[str, Any]) -> None:
        if key in self.entries:
            entry = self.entries[key]._replace(settings=settings, made_on=None)
            self.entries = self.entries | {key: entry}

    def forget(self, *keys: str) -> None:
        self.entries = {key: entry for key, entry in self.entries.items() if key not in keys}

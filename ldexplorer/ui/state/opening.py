"""Opening a user's table, off the event loop, together with the work that was kept on it."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer._drawing.data import Data
from ldexplorer.tables import Detected, Table, read_table
from ldexplorer.tables.internal import read_as_in_0_2
from ldexplorer.ui.state.loading import Loaded, load_table
from ldexplorer.ui.state.settings import OF_ROWS, Values
from ldexplorer.ui.state.shelf import MadeOn, Shelved, made_by_hand
from ldexplorer.ui.state.source import (
    Refusal,
    Source,
    cell_hashes,
    digest_in,
    fingerprint_of,
    has_rows_of,
    new_key,
    source_of,
)

_Read = Callable[[], Table]


@dataclass(frozen=True)
class Opener:
    now: dict[str, Any]  # the settings when the table was asked for
    shelved: Mapping[str, Shelved]
    admit: Callable[[Table], Table]  # refuses a table for which the server has no room

    def more_rows_for(self, data: Data, source: Source) -> Table | Source:
        """The file's table, if it is new, is no saved analysis, and has the clustered columns.

        Otherwise the file itself. Opening that gives the reason for any error, with the remedies.
        """
        if source.digest in map(digest_in, self.shelved):
            return source
        table = _unless_refused(lambda: self.admit(source.like(data.features, data.table)))
        if table is None or table.detected.format == "ldx":
            return source
        return table if set(data.features.columns) <= set(table.frame.columns) else source

    def with_its_work(
        self, read: _Read, wanted: Values, notes: Sequence[str], key: str | None
    ) -> Loaded | Refusal:
        """Work from the store is checked first, since this release may read its file differently.

        Names and edits point at rows, and settings at columns. So such work stays with the table
        that it was made on, which becomes a table of its own, and the file starts afresh.
        """
        source, copy = None, None
        if isinstance(read, Source):
            copy, read = read.copy, (source := replace(read, copy=None))
        own = key or (source and source.key)
        if not own or (entry := self.shelved.get(own)) is None or entry.made_on is None:
            return self._load(read, wanted, notes, key)
        at_hand = None if source else read()  # such as the server's own table
        if (source := source or source_of(at_hand)) is None:
            return self._load(read, wanted, notes, key)
        if source.options != (made_on := entry.made_on).options:  # the user's names and kinds
            source, at_hand = replace(source, options=made_on.options), None
        fresh = at_hand or _unless_refused(source)
        today: _Read = source if fresh is None else lambda: fresh
        if fingerprint_of(fresh) == made_on.fingerprint:
            return self._load(today, wanted, notes, key)
        if (earlier := _earlier_table(source, copy, entry, made_on)) is None:
            work, note = _what_still_holds(entry, made_on, fresh)
            return self._load(today, work, [note], own)
        if not (changes := _changes(earlier, fresh)):
            return self._load(today, wanted, notes, key)
        title = f"{entry.title}, as read before"
        apart = hashlib.sha256(f"{own} {made_on.fingerprint}".encode()).hexdigest()[:24]
        if (known := self.shelved.get(apart)) and (known.is_stored or known.table):
            note = f"Your earlier work on this file is under Data set, as “{title}”."
            return self._load(today, {}, [note], own)
        note = (
            f"This release reads {entry.title} differently: {changes}. Your work is shown on the "
            f"table as it was read before. For the new reading, choose “{entry.title}” under Data "
            "set."
        )
        # It has no file from now on, so it is kept, revised and exported like a saved exploration.
        table = replace(earlier, name=title, detected=Detected(format="ldx"), ambiguities=())
        table = replace(table, options={}, saved_options=source.options)
        opener = replace(self, shelved={apart: entry})
        return opener._load(lambda: table, entry.settings, [note], apart)

    def _load(
        self, read: _Read, wanted: Values, notes: Sequence[str], key: str | None
    ) -> Loaded | Refusal:
        """A user's file that fails, or leaves a choice open, leads on to the Table tool."""
        table, source, is_new = None, read if isinstance(read, Source) else None, key is None
        try:
            table = self.admit(read())  # a table that is refused here is not held for another try
            key = key or (given.key if (given := source_of(table)) else new_key())
            if is_new and not table.settings:
                wanted = {**self._carried_over(key, table), **wanted}
            try:
                loaded = load_table(key, table, wanted, self.now, notes)
            except ValueError as error:
                # Kept settings may clash, as when two tabs have each changed one.
                kept = self.shelved[key].settings if key in self.shelved else {}
                if not (wanted and wanted.items() <= kept.items()):
                    raise
                notes = [f"{error} The settings were chosen afresh."]
                loaded = load_table(key, table, made_by_hand(wanted), self.now, notes)
        except ValueError as error:
            if (source := source or source_of(table)) is None:
                raise
            return Refusal(str(error), source, table, wanted.get("columns", ()))
        if is_new and source is not None and table.ambiguities:
            loaded.settings["tool"] = "table"
        return loaded

    def _carried_over(self, key: str, table: Table) -> Values:
        """A file that is sent again keeps its names, and all else if it was no longer at hand.

        A new reading of it takes the names of the latest one with the same rows.
        """
        if (earlier := self.shelved.get(key)) is not None:
            return earlier.settings if earlier.table is None else made_by_hand(earlier.settings)
        alike = [entry for entry in self.shelved.values() if has_rows_of(entry.table, table)]
        return made_by_hand(alike[-1].settings) if alike else {}


def _unless_refused(read: _Read) -> Table | None:
    try:
        return read()
    except ValueError:
        return None


def _earlier_table(
    source: Source, copy: bytes | None, entry: Shelved, made_on: MadeOn
) -> Table | None:
    if copy is not None:
        return _unless_refused(partial(read_table, copy))
    if made_on.fingerprint:
        return None
    used = entry.settings.get("columns", ())
    table = _unless_refused(partial(read_as_in_0_2, source.content, source.options, used))
    return table if table and set(used) <= set(table.frame) else None


def _changes(earlier: Table, fresh: Table | None) -> str:
    """In words, or "" if there are none."""
    if fresh is None:
        return "it is now refused"
    old, new = earlier.frame, fresh.frame
    if len(old) != len(new):
        return f"it has {counted(len(new), 'row')}, where it had {len(old):,}"
    if gone := [name for name in old if name not in new]:
        return f"it no longer has {listed(map(quoted, gone))}"
    changed = [
        name
        for name in old
        if earlier.kinds.get(name) != fresh.kinds.get(name)
        or not np.array_equal(cell_hashes(old[name]), cell_hashes(new[name]))
    ]
    return f"the values or kind of {listed(map(quoted, changed))} changed" if changed else ""


def _what_still_holds(
    entry: Shelved, made_on: MadeOn, fresh: Table | None
) -> tuple[dict[str, Any], str]:
    """Where the earlier table cannot be had. Names and edits need as many rows as there were."""
    note = f"{entry.title} is now read differently, so its clusters may have changed."
    has_rows = fresh is not None and made_on.fingerprint.partition("-")[0] == str(len(fresh.frame))
    if has_rows or not entry.has_handwork:
        return dict(entry.settings), note
    names = entry.settings.get("names", {})
    said = ", ".join(f"{quoted(name)} (row {row})" for row, name in names.items())
    note += " Its rows may have moved, so your names and edits were taken off"
    work = {name: value for name, value in entry.settings.items() if name not in OF_ROWS}
    return work, f"{note}: {said}." if said else f"{note}."

"""Kept work on a file that this release reads differently from the one that kept it.

Names and edits point at rows, and settings at columns. So the work stays with the table that it
was made on, which becomes a table of its own, and the file starts afresh.
"""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables import Detected, Table, read_table
from ldexplorer.tables.internal import read_as_in_0_2
from ldexplorer.ui.state.loading import Loaded, load_or_refuse
from ldexplorer.ui.state.settings import OF_ROWS
from ldexplorer.ui.state.shelf import MadeOn, Shelved
from ldexplorer.ui.state.source import Refusal, Source, cell_hashes, fingerprint_of, source_of


def load_with_its_work(
    read: Callable[[], Table],
    wanted: Mapping[str, Any],
    now: dict[str, Any],
    notes: Sequence[str],
    shelved: Mapping[str, Shelved],
    key: str | None,
    admit: Callable[[Table], None],
) -> Loaded | Refusal:
    """As ``load_or_refuse``, but work from the store is first checked against the table."""
    load = partial(load_or_refuse, now=now, notes=notes, shelved=shelved, key=key, admit=admit)
    source, copy = None, None
    if isinstance(read, Source):
        copy, read = read.copy, (source := replace(read, copy=None))
    own = key or (source and source.key)
    if not own or (entry := shelved.get(own)) is None or entry.made_on is None:
        return load(read, wanted)
    at_hand = None if source else read()  # such as the server's own table
    if (source := source or source_of(at_hand)) is None:
        return load(read, wanted)
    if source.options != (made_on := entry.made_on).options:  # with the user's names and kinds
        source, at_hand = replace(source, options=made_on.options), None
    fresh = at_hand or _unless_refused(source)
    today: Callable[[], Table] = source if fresh is None else lambda: fresh
    if fingerprint_of(fresh) == made_on.fingerprint:
        return load(today, wanted)
    if (earlier := _earlier_table(source, copy, entry, made_on)) is None:
        work, note = _what_still_holds(entry, made_on, fresh)
        return load(today, work, notes=[note], key=own)
    if not (changes := _changes(earlier, fresh)):
        return load(today, wanted)
    title = f"{entry.title}, as read before"
    apart = hashlib.sha256(f"{own} {made_on.fingerprint}".encode()).hexdigest()[:24]
    if apart in shelved and (shelved[apart].is_stored or shelved[apart].table):
        note = f"Your earlier work on this file is under Data set, as “{title}”."
        return load(today, {}, notes=[note], key=own)
    note = (
        f"This release reads {entry.title} differently: {changes}. Your work is shown on the table "
        f"as it was read before. For the new reading, choose “{entry.title}” under Data set."
    )
    # It has no file from now on, so it is kept, revised and exported like a saved exploration.
    table = replace(earlier, name=title, detected=Detected(format="ldx"), ambiguities=())
    table = replace(table, options={}, saved_options=source.options)
    return load(lambda: table, entry.settings, notes=[note], key=apart, shelved={apart: entry})


def _unless_refused(read: Callable[[], Table]) -> Table | None:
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

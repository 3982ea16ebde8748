"""The records of the browser's store: a note on each table of the shelf, and the table's bytes.

They are users' saved work, so those of every release must stay readable.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from ldexplorer import datasets
from ldexplorer.tables import Table, read_table
from ldexplorer.tables.internal import (
    DEFAULT_LIMITS,
    OPTIONS,
    csv_pieces,
    damaged_as_error,
    enforce,
    exploration_bytes,
    open_zip,
    read_member,
)
from ldexplorer.ui.state.serialising import restored
from ldexplorer.ui.state.settings import accepted
from ldexplorer.ui.state.shelf import MadeOn, Shelved, is_example
from ldexplorer.ui.state.source import (
    Source,
    digest_in,
    fingerprint_of,
    new_key,
    reading_key,
    source_of,
)

MOST_KEPT_BYTES = 100_000_000
_FILE = "source"  # the member of a kept exploration that holds the file as it was sent
_versions: WeakKeyDictionary[Table, str] = WeakKeyDictionary()
_served_keys: WeakKeyDictionary[Table, str] = WeakKeyDictionary()


def served_key(table: Table) -> str:
    """The key of a server's own table: the same at every visit, until the table changes."""
    if (source := source_of(table)) is not None:
        return source.key
    if table not in _served_keys:
        digest = hashlib.sha256()
        for piece in csv_pieces(table.frame, ","):
            digest.update(piece)
        _served_keys[table] = f"frame-{digest.hexdigest()[:24]}"
    return _served_keys[table]


def store_key(key: str, settings: Mapping[str, Any]) -> str:
    """A note's key. It is the shelf's, but each sample of a simulated example has its own."""
    is_sample = is_example(key) and datasets.info(key).simulated
    return f"{key} {settings.get('n')} {settings.get('seed')}" if is_sample else key


def shelf_key(key: str) -> str:
    return key.partition(" ")[0]


def key_today(note: Mapping[str, Any], served: str | None) -> str:
    """Release 0.2.0 had one key for all readings of a file, all samples, and all served frames."""
    if note["key"] == "served" and served and served.startswith("frame-"):
        return served
    if note.get("file"):
        return reading_key(digest_in(note["key"]), json.loads(note["file"])["options"])
    return store_key(note["key"], json.loads(note["settings"]))


def note_on(key: str, entry: Shelved) -> dict[str, Any]:
    """All but the table's bytes. ``version`` changes when those do."""
    note = {"key": key, "title": entry.title, "parent": entry.parent}
    note["settings"] = json.dumps(dict(entry.settings))
    if (source := source_of(entry.table)) is not None:
        version = fingerprint_of(entry.table)
        made_on, options = entry.made_on or (version, source.options)
        file = {"name": source.name, "options": dict(options)}
        note |= {"version": version, "made_on": made_on, "file": json.dumps(file)}
    elif entry.table is not None:
        note |= {"version": _versions.setdefault(entry.table, new_key()), "file": None}
    return note


def entry_from(note: Mapping[str, Any]) -> Shelved | None:
    """None for a note that this release cannot read."""
    try:
        saved = dict(json.loads(note["settings"]))
        drawn = {name: saved[name] for name in ("n", "seed") if name in saved}
        settings = restored(saved)[0] | accepted(drawn)[0]
        parent, is_stored = note["parent"] and str(note["parent"]), bool(note.get("version"))
        fingerprint = str(note.get("made_on", ""))
        made_on = MadeOn(fingerprint, _options_in(note)) if note.get("file") else None
        return Shelved(str(note["title"]), None, settings, parent, made_on, is_stored)
    except (AttributeError, KeyError, TypeError, ValueError):
        return None


def bytes_of(table: Table) -> bytes:
    """An exploration, which no later reader can change, with any file that it was read from."""
    source = source_of(table)
    content = exploration_bytes(table, {}) if source is None else source.content
    if len(content) > MOST_KEPT_BYTES:
        raise ValueError(f"it is over {MOST_KEPT_BYTES / 1e6:,.0f} MB")
    if source is None:
        return content
    with zipfile.ZipFile(sink := io.BytesIO(exploration_bytes(table, {})), "a") as archive:
        archive.writestr(zipfile.ZipInfo(_FILE), content)
    enforce(DEFAULT_LIMITS, file_bytes=len(both := sink.getvalue()))
    return both


def reader_of(note: Mapping[str, Any], content: bytes) -> Callable[[], Table]:
    if not note.get("file"):
        return partial(_read_kept, str(note["title"]), str(note["version"]), content)
    file, options = json.loads(note["file"]), _options_in(note)
    name = file["name"] and str(file["name"])
    if note["version"] == digest_in(note["key"]):  # release 0.2.0 kept the file alone
        return Source(name, content, options)
    with damaged_as_error("kept table"), open_zip(content, DEFAULT_LIMITS) as archive:
        sent = read_member(archive, _FILE, DEFAULT_LIMITS)
    is_as_kept = note["version"] == note.get("made_on")
    return Source(name, sent, options, copy=content if is_as_kept else None)


def _options_in(note: Mapping[str, Any]) -> dict[str, Any]:
    options = json.loads(note["file"])["options"]
    return {name: value for name, value in options.items() if name in OPTIONS}


def _read_kept(title: str, version: str, content: bytes) -> Table:
    table = read_table(content, name=title)
    _versions[table] = version
    return table

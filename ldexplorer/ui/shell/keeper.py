"""Keeps the user's tables, settings and names in their own browser, and brings them back.

Nothing stays on the server, so a restart or another worker process changes nothing.
"""

import base64
from functools import partial
from typing import Any

import panel as pn
import param

from ldexplorer.tables.internal import DEFAULT_LIMITS, enforce
from ldexplorer.ui._shims import Component
from ldexplorer.ui.state import store
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import values_of
from ldexplorer.ui.state.shelf import NOTHING_BY_HAND, Shelved, is_example, made_by_hand
from ldexplorer.ui.state.source import fingerprint_of
from ldexplorer.ui.state.store import shelf_key, store_key
from ldexplorer.ui.widgets.transfers import piece_of

_MOST_NOTES = 200


class Keeper(Component):
    """``served`` is the key of the server's own table, of which only the settings are kept.

    A note goes to the browser with the settings as they were before, so that the store takes only
    what this tab has changed. Other tabs' changes come back as "changed", "redrawn" or "forget".
    """

    owner = param.String("", doc="Who has logged in: each has a store of their own.")
    script = "keeper.js"

    def __init__(self, session: Session, served: str | None, *, is_asked_for: bool) -> None:
        """``is_asked_for`` says that the address names a picture, which then comes first."""
        super().__init__(
            owner=str(pn.state.user or ""), css=["keeper.css"], css_classes=["ldx-wide"]
        )
        self._session, self._served, self._is_asked_for = session, served, is_asked_for
        self._told: dict[str, Shelved] = {}  # by store key, what the browser has had from this tab
        self._is_listening = False  # the browser has said hello
        self._sent = 0  # how many times it has been sent notes
        self._current: str | None = None  # the store key of the table on show
        self._arriving, self._leaving = bytearray(), b""
        self._packing = session.job("Keeping your table", self._packed, self._not_packed)
        session.loader.fetch = self._fetch
        session.shelf.param.watch(lambda _: self._tell(), "entries")
        session.param.watch(lambda _: self._tell(), "scene")

    def receive(self, data: Any) -> None:
        handlers = {
            "hello": self._greet,
            "changed": self._follow_changes,
            "redrawn": self._follow_drawings,
            "forget": self._forget,
            "pull": self._send_piece,
            "push": self._take_piece,
        }
        with self._session.updating():
            try:
                handlers[data["kind"]](data)
            except (KeyError, TypeError, ValueError) as error:
                self._session.loader.awaited = None
                self._session.error = f"Your kept work could not be opened ({error!s:.200})."

    def _entries_in(self, message: dict[str, Any]) -> dict[str, Shelved]:
        """Notes on a table that the server used to give are left in the store."""
        return {
            str(note["key"]): entry
            for note in message["notes"][-_MOST_NOTES:]
            if (entry := store.entry_from(note)) is not None
            and (not note.get("served") or note["key"] == self._served or note["version"])
        }

    def _greet(self, hello: dict[str, Any]) -> None:
        notes = filter(store.entry_from, hello["notes"])
        keys = {note["key"]: store.key_today(note, self._served) for note in notes}
        if not hello["isMoved"] and (moves := {a: b for a, b in keys.items() if a != b}):
            self.send({"kind": "move", "moves": moves})
            return
        kept, key = self._entries_in(hello), str(hello["tab"])
        if key not in kept and not is_example(key):
            key = str(self._served or hello["last"])
        wanted = key in kept and not is_example(key) and (hello["reload"] or not self._is_asked_for)
        # Work on the table that is already on show may have been made on another reading of it.
        if key == self._served and key in kept and self._session.settings.data is None:
            wanted = wanted or (kept[key].has_handwork and self._is_outdated(key, kept[key]))
        self._session.loader.awaited = key if wanted else None
        self._is_listening = True
        self._shelve(kept)
        if wanted:
            self._session.loader.open_shelved(key)

    def _is_outdated(self, key: str, entry: Shelved) -> bool:
        here = self._session.shelf.entries.get(key)
        now = fingerprint_of(here.table if here else None)
        return entry.made_on is not None and entry.made_on.fingerprint != now

    def _shelve(self, kept: dict[str, Shelved]) -> None:
        """Take entries from the store. The table on show takes only what was made by hand."""
        session, entries = self._session, dict(self._session.shelf.entries)
        for key, entry in kept.items():
            here, told = entries.get(shelf_key(key)), self._told.get(key)
            if told is not None:
                self._amend(key, made_by_hand(told.settings), made_by_hand(entry.settings))
            if here is not None and store_key(shelf_key(key), here.settings) == self._current:
                if key != self._current:  # another sample of the example on show
                    self._told[key] = entry
                    continue
                entry = here._replace(settings={**here.settings, **made_by_hand(entry.settings)})
            elif here is not None:
                entry = entry._replace(title=here.title, table=here.table)
            entries[shelf_key(key)] = self._told[key] = entry
        if self._current in kept:
            session.settings.param.update(made_by_hand(kept[self._current].settings))
        session.shelf.entries = entries
        self._tell()

    def _amend(self, key: str, old: dict[str, Any], new: dict[str, Any]) -> None:
        if old != new:
            history = self._session.history
            history.amend(lambda step: store_key(step.key, step.settings) == key, old, new)

    def _follow_changes(self, message: dict[str, Any]) -> None:
        session = self._session
        # This tab's own changes must reach the store first, or they would be taken back.
        if message["received"] != self._sent or session.is_behind or session.dragging:
            self.send({"kind": "again"})
        elif self._is_listening:
            self._shelve(self._entries_in(message))

    def _follow_drawings(self, message: dict[str, Any]) -> None:
        """Another tab has changed these tables' rows, so they must be fetched again."""
        shelf, kept = self._session.shelf, self._entries_in(message)
        self._told |= kept
        shelf.entries = shelf.entries | kept
        if self._current in kept:
            self._session.loader.open_shelved(self._current)

    def _forget(self, message: dict[str, Any]) -> None:
        """The table on show stays open, and is offered to the browser again."""
        shelf, keys = self._session.shelf, {str(key) for key in message["keys"]}
        self._told = {key: entry for key, entry in self._told.items() if key not in keys}
        closed = keys - {self._current}
        self.send({"kind": "closed", "keys": list(closed)})
        shelf.entries = {
            key: entry._replace(settings={}, made_on=None) if key in closed else entry
            for key, entry in shelf.entries.items()
            if key == self._served or store_key(key, entry.settings) not in closed
        }
        self._tell()

    def _tell(self) -> None:
        if not self._is_listening:
            return
        session, told, has_moved = self._session, self._told, self._has_moved()
        notes = []
        for name, entry in session.shelf.entries.items():
            before = told.get(key := store_key(name, entry.settings))
            is_worth_keeping = not is_example(name) or before or entry.has_handwork
            if entry.settings and entry != before and is_worth_keeping:
                told[key] = entry
                earlier = before and store.note_on(key, before)["settings"]
                note = store.note_on(key, entry)
                notes.append(note | {"served": key == self._served, "before": earlier})
        own = (key for key in told if not is_example(shelf_key(key)))
        gone = [key for key in own if key not in session.shelf.entries]
        for key in gone:
            del told[key]
        if notes or gone or has_moved:
            self._sent += 1
            current = self._current and shelf_key(self._current)
            self.send({"kind": "notes", "notes": notes, "gone": gone, "current": current})

    def _has_moved(self) -> bool:
        """Note which table is on show. A link opens one without its names, so those are added."""
        session, scene = self._session, self._session.scene
        if session.loader.awaited or session.loader.is_loading or not scene:
            return False
        key = store_key(scene.data.key, scene.data.settings)
        if key == self._current or scene.data is not session.data:
            return False
        self._current, told = key, self._told.get(key)
        is_bare = values_of(session.settings, NOTHING_BY_HAND) == NOTHING_BY_HAND
        is_saved_example = scene.data.example and scene.data.table.settings
        has_work = told and told.has_handwork and not self._is_outdated(key, told)
        if told and has_work and is_bare and not is_saved_example:
            self._amend(key, NOTHING_BY_HAND, made_by_hand(told.settings))
            self._shelve({key: told})
        return True

    def _send_piece(self, pull: dict[str, Any]) -> None:
        entry = self._session.shelf.entries.get(pull["key"])
        if pull["offset"]:
            self._packed((self._leaving, pull))
        elif entry is None or (table := entry.table) is None:
            self._not_packed("it is no longer open")
        else:
            self._packing.submit(lambda: (store.bytes_of(table), pull))

    def _packed(self, asked: tuple[bytes, dict[str, Any]]) -> None:
        piece = piece_of(*asked)
        self._leaving = b"" if piece["is_last"] else asked[0]
        self.send({"kind": "piece", **piece})

    def _not_packed(self, reason: str) -> None:
        self.send({"kind": "piece", "refused": reason})

    def _fetch(self, key: str) -> None:
        self._arriving = bytearray()
        self.send({"kind": "fetch", "key": key, "offset": 0})

    def _say(self, error: str) -> None:
        """After any data that is on its way, which would clear the message."""
        if self._session.loader.is_loading:
            self._session.scheduler.later(0.2, partial(self._say, error))
        else:
            self._session.error = error

    def _take_piece(self, push: dict[str, Any]) -> None:
        session, key = self._session, push["key"]
        if key != session.loader.awaited or push["offset"] != len(self._arriving):
            return
        if "piece" not in push:
            session.loader.awaited, entry = None, session.shelf.entries[key]
            self._told[key] = entry = entry._replace(is_stored=False)
            session.shelf.entries = session.shelf.entries | {key: entry}
            title = entry.title
            self._say(f"{title} was not kept, but its settings and names were. Upload it again.")
            return
        if not self._arriving:
            session.loader.expect(push["size"])
        self._arriving += base64.b64decode(push["piece"])
        enforce(DEFAULT_LIMITS, file_bytes=len(self._arriving))
        if push["piece"] and len(self._arriving) < push["size"]:
            self.send({"kind": "fetch", "key": key, "offset": len(self._arriving)})
            return
        read, self._arriving = store.reader_of(push["note"], bytes(self._arriving)), bytearray()
        notes = ["Your table, settings and names are back, from this browser's store."]
        session.loader.open_table(read, session.shelf.settings_of(key), notes, key)

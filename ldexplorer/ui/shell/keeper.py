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
from ldexplorer.ui.state.keeping import bytes_of, entry_from, note_on, reader_of
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import OF_ROWS
from ldexplorer.ui.state.shelf import MOST_TABLES, Shelved, is_example

_PIECE = 2**20


class Keeper(Component):
    """``served`` is the key of the server's own table, of which only the settings are kept."""

    owner = param.String("", doc="Who has logged in: each has a store of their own.")
    script = "keeper.js"

    def __init__(self, session: Session, served: str | None, *, is_asked_for: bool) -> None:
        """``is_asked_for`` says that the address names a picture, which then comes first."""
        super().__init__(owner=str(pn.state.user or ""), css_classes=["ldx-wide"])
        self._session, self._served, self._is_asked_for = session, served, is_asked_for
        self._told: dict[str, Shelved] | None = None  # as the browser has them, once it listens
        self._current: str | None = None
        self._arriving, self._leaving = bytearray(), b""
        self._packing = session.job("Keeping your table", self._packed, self._not_packed)
        session.loader.fetch = self._fetch
        session.shelf.param.watch(lambda _: self._tell(), "entries")
        session.param.watch(lambda _: self._tell(), "scene")

    def receive(self, data: Any) -> None:
        handlers = {
            "hello": self._greet,
            "pull": self._send_piece,
            "push": self._take_piece,
            "forget": self._forget,
        }
        with self._session.updating():
            try:
                handlers[data["kind"]](data)
            except (KeyError, TypeError, ValueError) as error:
                self._session.loader.awaited = None
                self._session.error = f"Your kept work could not be opened ({error!s:.200})."

    def _greet(self, hello: dict[str, Any]) -> None:
        shelf, kept = self._session.shelf, {}
        for note in hello["notes"][-4 * MOST_TABLES :]:
            if (entry := entry_from(note)) is not None and (
                not note.get("served") or note["key"] == self._served
            ):
                kept[str(note["key"])] = entry
        here = {
            key: entry._replace(settings=kept[key].settings) if key in kept else entry
            for key, entry in shelf.entries.items()
        }
        self._told = dict(kept)
        key = str(hello["tab"] or self._served or hello["last"])
        wanted = key in kept and not is_example(key) and (hello["reload"] or not self._is_asked_for)
        self._session.loader.awaited = key if wanted else None
        shelf.entries = kept | here
        if wanted:
            self._session.loader.open_shelved(key)
        elif (name := self._session.settings.data) in kept:
            self._restore_names(kept[name].settings)

    def _restore_names(self, kept: Any) -> None:
        """The address has all of an example's other settings."""
        settings = self._session.settings
        if (kept.get("n"), kept.get("seed")) == (settings.n, settings.seed):
            settings.param.update({name: kept[name] for name in OF_ROWS if name in kept})

    def _tell(self) -> None:
        session, told = self._session, self._told
        if told is None:
            return
        entries = {
            key: entry
            for key, entry in session.shelf.entries.items()
            if not is_example(key) or key in told or entry.settings.get("names")
        }
        notes = [
            note_on(key, entry) | {"served": key == self._served, "example": is_example(key)}
            for key, entry in entries.items()
            if entry != told.get(key)
        ]
        gone, current = [key for key in told if key not in entries], self._current
        if session.data is not None and not (session.loader.awaited or session.loader.is_loading):
            current = session.data.key
        if notes or gone or current != self._current:
            self._told, self._current = entries, current
            self.send({"kind": "notes", "notes": notes, "gone": gone, "current": current})

    def _forget(self, _: Any) -> None:
        """The browser has emptied its store. What is open stays, and is offered to it again."""
        shelf, data = self._session.shelf, self._session.data
        self._told = {}
        shelf.forget(
            *(key for key, entry in shelf.entries.items() if not entry.table and key != data.key)
        )
        self._tell()

    def _send_piece(self, pull: dict[str, Any]) -> None:
        entry = self._session.shelf.entries.get(pull["key"])
        if offset := int(pull["offset"]):
            self._send_from(offset)
        elif entry is None or entry.table is None:
            self._not_packed("it is no longer open")
        else:
            self._packing.submit(partial(bytes_of, entry.table))

    def _packed(self, content: bytes) -> None:
        self._leaving = content
        self._send_from(0)

    def _not_packed(self, reason: str) -> None:
        self.send({"kind": "piece", "refused": reason})

    def _send_from(self, offset: int) -> None:
        content = self._leaving
        if offset + _PIECE >= len(content):
            self._leaving = b""
        piece = base64.b64encode(content[offset : offset + _PIECE]).decode()
        self.send({"kind": "piece", "piece": piece, "size": len(content)})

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
            session.loader.awaited, title = None, session.shelf.entries[key].title
            self._say(f"{title} was not kept, but its settings and names were. Upload it again.")
            return
        if not self._arriving:
            session.loader.expect(push["size"])
        self._arriving += base64.b64decode(push["piece"])
        enforce(DEFAULT_LIMITS, file_bytes=len(self._arriving))
        if push["piece"] and len(self._arriving) < push["size"]:
            self.send({"kind": "fetch", "key": key, "offset": len(self._arriving)})
            return
        read, self._arriving = reader_of(push["note"], bytes(self._arriving)), bytearray()
        notes = ["Your table, settings and names are back, from this browser's store."]
        session.loader.open_table(read, session.shelf.settings_of(key), notes, key)

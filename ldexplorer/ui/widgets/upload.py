"""A file chooser whose size limit is enforced on the server, before and while bytes arrive."""

import base64
from collections.abc import Callable
from typing import Any

import param

from ldexplorer.tables import Limits
from ldexplorer.tables.internal import DEFAULT_LIMITS, enforce
from ldexplorer.ui._shims import Replying


class Upload(Replying):
    """Passes the file's name and untouched bytes to ``on_file``, or a sentence to ``on_error``."""

    label = param.String("")
    help = param.String("")
    whole_page = param.Boolean(False, doc="Take files dropped anywhere on the page.")
    paste = param.Boolean(False, doc="Also take pasted text, as a file with no name.")
    script = "upload.js"

    def __init__(
        self,
        on_file: Callable[[str, bytes], None],
        on_error: Callable[[str], None],
        limits: Limits = DEFAULT_LIMITS,
        expect: Callable[[int], None] = lambda _size: None,
        **params: Any,
    ) -> None:
        super().__init__(**params)
        self._on_file, self._complain, self._limits = on_file, on_error, limits
        self._expect = expect  # may refuse a size by raising
        self._file: dict[str, Any] = {}
        self._received = bytearray()

    def receive(self, data: Any) -> None:
        try:
            offset = self._take(data)
        except (ValueError, TypeError, KeyError) as error:
            self._file, self._received, offset = {}, bytearray(), None
            self._complain(str(error))
        self.send({"serial": data.get("serial"), "offset": offset})

    def _take(self, message: dict[str, Any]) -> int | None:
        """The offset of the next piece wanted, or None at the end."""
        if "name" in message:
            self._file, self._received = message, bytearray()
        elif message["serial"] != self._file.get("serial"):
            return None
        elif not (piece := base64.b64decode(message.get("piece", ""))):
            raise ValueError("The browser could not read that file. Choose it again.")
        else:
            self._received += piece
        enforce(self._limits, file_bytes=max(self._file["size"], len(self._received)))
        if "name" in message:
            self._expect(message["size"])
        if len(self._received) < self._file["size"]:
            return len(self._received)
        name, content = str(self._file["name"]), bytes(self._received)
        self._file, self._received = {}, bytearray()
        self._on_file(name, content)
        return None

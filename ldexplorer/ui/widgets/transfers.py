"""Files on their way to and from the browser, a piece at a time."""

import base64
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import param

from ldexplorer.tables import Limits
from ldexplorer.tables.internal import DEFAULT_LIMITS, enforce
from ldexplorer.ui._shims import Replying
from ldexplorer.ui.state.session import Session

_LARGEST_PIECE = 3 * 2**19
_FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')  # browsers would replace these anyway
_PACKED_ENDING = re.compile(r"(\.[a-z][a-z0-9]{0,6})?(\.(gz|bz2|xz|zip))?$", re.IGNORECASE)


class File(NamedTuple):
    name: str
    content: bytes


Order = Callable[[], Callable[[], File]]


def piece_of(content: bytes, request: Mapping[str, Any]) -> dict[str, Any]:
    """The part of a file that ``Arrival``, in assets/pieces.js, asks for."""
    start = int(request.get("offset", 0))
    end = start + min(int(request.get("length", _LARGEST_PIECE)), _LARGEST_PIECE)
    piece = base64.b64encode(content[start:end]).decode()
    return {"piece": piece, "size": len(content), "is_last": end >= len(content)}


def file_stem(session: Session) -> str:
    """What to start a download's name with: the example's name, or the user's file's."""
    data = session.scene.data
    name = data.example.name if data.example else data.table.name or ""
    return _FORBIDDEN.sub("_", _PACKED_ENDING.sub("", name))[:80].strip(". ") or "table"


class Download(Replying):
    """A row of buttons, one for each label in ``orders``, over a line of help.

    On a press, once the picture has caught up with the settings, the order is called on the event
    loop. It notes what it needs, such as ``session.scene``, and returns the work that makes the
    ``File`` on another thread::

        Download(session, {"Save": lambda: partial(make_file, session.scene)}, help="…")

    A ``ValueError`` from either is shown under the buttons.
    """

    labels = param.List([])
    help = param.String("")
    script = "download.js"

    def __init__(self, session: Session, orders: Mapping[str, Order], **params: Any) -> None:
        super().__init__(labels=list(orders), **params)
        self._session, self._orders = session, dict(orders)
        self._ticket: object = None  # of the latest press
        self._order: Order | None = None  # until its work is started
        self._outcome: File | str = ""  # the file until it has been sent, or why there is none
        keep = partial(setattr, self, "_outcome")
        self._job = session.job("Preparing the download", keep, keep)

    def receive(self, data: Any) -> None:
        self.send({"ticket": data.get("ticket"), **self._answer(data)})

    def _answer(self, message: dict[str, Any]) -> dict[str, Any]:
        """The browser asks again after "wait" and after each piece but the last."""
        if "label" in message:
            self._job.cancel()
            self._ticket, self._order = message.get("ticket"), self._orders.get(message["label"])
            self._outcome = ""
        elif message.get("ticket") != self._ticket:
            return {"error": ""}
        if self._order is not None:
            if self._session.is_behind:
                return {"wait": True}
            self._begin(self._order)
        if isinstance(file := self._outcome, str):
            return {"wait": True} if self._job.running else {"error": file}
        if (piece := piece_of(file.content, message))["is_last"]:
            self._outcome = ""
        return {"name": file.name, **piece}

    def _begin(self, order: Order) -> None:
        self._order = None
        try:
            if self._session.scene is None or self._session.blank:
                raise ValueError("There is nothing to download yet. Choose a data set.")
            self._job.submit(order())
        except ValueError as error:
            self._outcome = str(error)


class Upload(Replying):
    """A file chooser whose size limit is enforced on the server, before and while bytes arrive.

    It passes the file's name and untouched bytes to ``on_file``, or a sentence to ``on_error``.
    """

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

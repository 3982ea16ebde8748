"""Mends how a served page's frames are sent: all of them, promptly, and with no false alarm."""

import logging
from contextlib import suppress
from typing import Any

from panel.io import document as panel_document
from tornado.websocket import WebSocketClosedError

_dispatch = getattr(panel_document, "_dispatch_msgs", None)


async def _dispatch_all(document: Any) -> None:
    """Panel strands a message that is queued while it writes others, until the next change."""
    await _dispatch(document)  # type: ignore[misc]
    if document in panel_document._WRITE_MSGS and document not in panel_document._WRITE_BLOCK:
        panel_document.schedule_write_events(document, [], [])


if all(hasattr(panel_document, name) for name in ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK")):
    panel_document._dispatch_msgs = _dispatch_all


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """A tab that closes while a frame is on its way is no fault, but asyncio reports it as one."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


logging.getLogger("asyncio").addFilter(_is_worth_logging)


def send_at_once(document: Any) -> None:
    """A message is several writes, and by default the last waits 40 ms for an acknowledgement."""
    with suppress(AttributeError, AssertionError):  # a socket that is closed, or not Tornado's
        for connection in document.session_context.session._subscribed_connections:
            connection._socket.set_nodelay(True)

import asyncio
import gc
import logging
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as panel_document
from tornado.websocket import WebSocketClosedError

from ldexplorer.ui._shims import tune_sockets


class Connection:
    """Its own socket, with writes that take a moment."""

    protocol = SimpleNamespace(create=lambda _kind, events: events)

    def __init__(self):
        self._socket, self.sent = self, []

    def write(self, msg):
        self.sent += msg
        return [asyncio.ensure_future(asyncio.sleep(0.02))]


def test_a_frame_queued_during_a_write_is_sent_too(monkeypatch):
    monkeypatch.setitem(panel_document.extra_socket_handlers, Connection, Connection.write)
    document, connection = Document(), Connection()

    async def two_frames():
        for frame in ("first", "last"):
            panel_document.schedule_write_events(document, [connection], [frame])
            await asyncio.sleep(0)
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(others)

    asyncio.run(two_frames())
    assert connection.sent == ["first", "last"]


def test_a_closed_tab_is_not_logged_but_other_failures_are(caplog):
    async def fail():
        raise WebSocketClosedError

    def socket():
        stream = type("Stream", (), {"write_message": lambda _: asyncio.create_task(fail())})()
        return SimpleNamespace(ws_connection=stream, set_nodelay=lambda _: None)

    ours, another = socket(), socket()
    session = SimpleNamespace(_subscribed_connections=[SimpleNamespace(_socket=ours)])
    tune_sockets(SimpleNamespace(session_context=SimpleNamespace(session=session)))

    async def unattended():
        await asyncio.wait([one.ws_connection.write_message() for one in (ours, another)])

    gc.collect()  # tasks left by other tests are reported as they are collected
    caplog.clear()
    asyncio.run(unattended())
    gc.collect()
    assert len(caplog.records) == 1
    assert logging.getLogger("asyncio").filters == []

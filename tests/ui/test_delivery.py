import asyncio
import gc
import logging
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as panel_document
from tornado.httpserver import HTTPServer
from tornado.iostream import IOStream
from tornado.netutil import bind_sockets
from tornado.web import Application
from tornado.websocket import WebSocketHandler, websocket_connect

from ldexplorer.ui._shims import send_now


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


def talk(conversation):
    """Run ``conversation(server's side, browser's side, document)`` over a real socket."""

    async def main():
        opened = asyncio.Queue()
        handler = type("Handler", (WebSocketHandler,), {"open": lambda ws: opened.put_nowait(ws)})
        [listener] = bind_sockets(0, "127.0.0.1")
        server = HTTPServer(Application([("/", handler)]))
        server.add_socket(listener)
        browser = await websocket_connect(f"ws://127.0.0.1:{listener.getsockname()[1]}/")
        ours = await opened.get()
        session = SimpleNamespace(_subscribed_connections=[SimpleNamespace(_socket=ours)])
        document = SimpleNamespace(session_context=SimpleNamespace(session=session))
        send_now(document)
        await conversation(ours, browser, document)
        for end in (browser, ours):
            end.close()
        server.stop()
        await server.close_all_connections()
        while await browser.read_message() is not None:  # until both ends have closed
            pass

    asyncio.run(asyncio.wait_for(main(), 60))


def test_gathered_messages_arrive_whole_and_in_order_by_one_write(monkeypatch):
    messages, sizes = ["τ", b"", "a" * 200, bytes(range(256)) * 300], []
    write = IOStream.write

    async def conversation(ours, browser, document):
        monkeypatch.setattr(IOStream, "write", lambda s, d: sizes.append(len(d)) or write(s, d))
        for message in messages:
            ours.write_message(message, binary=isinstance(message, bytes))
        assert sizes == []
        send_now(document)
        assert len(sizes) == 1
        ours.write_message("left to the loop")
        assert [await browser.read_message() for _ in range(5)] == [*messages, "left to the loop"]

    talk(conversation)


def test_a_tab_that_closes_during_a_frame_is_not_logged(caplog):
    async def conversation(ours, browser, document):
        ours.write_message(bytes(20_000_000), binary=True)
        send_now(document)
        ours.write_message("too late")
        ours.ws_connection.stream.close()

    gc.collect()  # tasks left by other tests are reported as they are collected
    caplog.clear()
    talk(conversation)
    gc.collect()
    assert [record for record in caplog.records if record.levelno >= logging.WARNING] == []
    assert logging.getLogger("asyncio").filters == []

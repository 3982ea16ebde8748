"""A user without a browser: it speaks Bokeh's protocol, so thirty fit beside the server."""

import base64
import itertools
import json
import re
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect


def _nodes(tree: Any) -> Iterator[dict]:
    if isinstance(tree, dict):
        yield tree
    for child in (
        tree.values() if isinstance(tree, dict) else tree if isinstance(tree, list) else ()
    ):
        yield from _nodes(child)


def _entries(mapping: dict) -> dict:
    return dict(mapping.get("entries", ()))


class Visitor:
    """Its plot has ``size`` in pixels, and ``labels`` holds the clusters that it would show."""

    def __init__(self, url: str, size: tuple[int, int]) -> None:
        self._url, self._size, self._serials = url, size, itertools.count()
        self.labels = np.empty(0)
        self.errors: list[str] = []
        self._texts: list[str] = []

    async def connect(self) -> None:
        page = (await AsyncHTTPClient().fetch(self._url, request_timeout=120)).body.decode()
        token = re.search(r'"token":\s*"([^"]+)"', page)[1]
        address = self._url.replace("http", "ws", 1).partition("?")[0] + "ws"
        self._socket = await websocket_connect(address, subprotocols=["bokeh", token])
        self._socket.protocol.set_nodelay(True)  # as browsers do
        await self._receive()
        await self._send("PULL-DOC-REQ", {})
        while (reply := await self._receive())[0] != "PULL-DOC-REPLY":
            pass
        for node in _nodes(reply[1]["doc"]["roots"]):
            attributes = node.get("attributes", {})
            if attributes.get("label") == "q":
                self._slider = node["id"]
            elif attributes.get("class_name") == "Upload":
                self._upload = node["id"]
            elif attributes.get("name") == "plot":
                self._plot = node["id"]
            elif attributes.get("name") == "points":
                self._points = node["id"]
                self._take(attributes["data"], reply[2])
            self._texts.append(attributes.get("html", ""))
        await self._event("document_ready", {})
        await self._change(self._plot, inner_width=self._size[0], inner_height=self._size[1])
        await self.wait_for("data-q=")

    def close(self) -> None:
        self._socket.close()

    async def move(self, q: float) -> float:
        """Set q, and return the seconds until its frame has come."""
        start = time.perf_counter()
        await self._change(self._slider, value=q)
        await self.wait_for(f'data-q="{q}"')
        return time.perf_counter() - start

    async def upload(self, content: bytes) -> None:
        pieces = (content[k : k + 2**20] for k in range(0, len(content), 2**20))
        messages = ({"piece": base64.b64encode(piece).decode()} for piece in pieces)
        for message in itertools.chain([{"name": "heavy.csv", "size": len(content)}], messages):
            data = {"type": "map", "entries": [*message.items(), ("serial", 1)]}
            await self._event("data_event", {"model": {"id": self._upload}, "data": data})
            while "offset" not in json.dumps((await self._receive())[1]):
                pass

    async def wait_for(self, text: str) -> None:
        while not any(text in shown for shown in self._texts):
            self._texts.clear()
            _, content, buffers = await self._receive()
            for event in content.get("events", ()):
                if event.get("attr") == "html":
                    self._texts.append(event["new"])
                elif event.get("attr") == "notes":
                    self.errors += [note for note, style in event["new"] if "error" in style]
                elif event.get("model", {}).get("id") == self._points and event["attr"] == "data":
                    self._take(event.get("data") or event["new"], buffers)
        self._texts.clear()

    def _take(self, columns: dict, buffers: dict[str, bytes]) -> None:
        if isinstance(column := _entries(columns).get("cluster"), dict):
            self.labels = np.frombuffer(buffers[column["array"]["data"]["id"]], column["dtype"])

    async def _change(self, model: str, **values: float) -> None:
        changes = [
            {"kind": "ModelChanged", "model": {"id": model}, "attr": name, "new": value}
            for name, value in values.items()
        ]
        await self._send("PATCH-DOC", {"events": changes})

    async def _event(self, name: str, values: dict) -> None:
        data = {
            "type": "event",
            "name": name,
            "values": {"type": "map", "entries": [*values.items()]},
        }
        event = {"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": data}
        await self._send("PATCH-DOC", {"events": [event]})

    async def _send(self, kind: str, content: dict) -> None:
        for part in ({"msgid": str(next(self._serials)), "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _receive(self) -> tuple[str, dict, dict[str, bytes]]:
        read = self._socket.read_message
        header, _, content = [json.loads(await read()) for _ in range(3)]
        buffers = {}
        for _ in range(header.get("num_buffers", 0)):
            name = json.loads(await read())["id"]
            buffers[name] = await read()
        if header["msgtype"] == "ERROR":
            self.errors.append(content["text"])
        return header["msgtype"], content, buffers

"""Every use of a private Panel, Bokeh or Tornado name, each with its reason.

Each is guarded: with a release that lacks the name, the fault that it mends may come back, but
nothing else breaks. assets/refit.js and listening.js do the same in the browser.
"""

import asyncio
import json
import logging
import re
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any, ClassVar

import panel as pn
import param
from bokeh.core.serialization import Serializable, Serializer
from bokeh.document import Document
from bokeh.models import UIElement
from bokeh.settings import settings
from panel.custom import JSComponent
from panel.io import document as panel_document
from tornado.escape import utf8

_HELD = "embedded"  # Panel sends nothing for a root with this tag


def _mend_dispatch() -> None:
    """Panel strands a message that is queued while it writes others, until the next change."""
    names = ("_dispatch_msgs", "_WRITE_MSGS", "_WRITE_BLOCK", "schedule_write_events")
    if not all(hasattr(panel_document, name) for name in names):
        return
    dispatch = panel_document._dispatch_msgs

    async def dispatch_all(document: Any, *more: Any) -> None:
        await dispatch(document, *more)
        if document in panel_document._WRITE_MSGS and document not in panel_document._WRITE_BLOCK:
            panel_document.schedule_write_events(document, [], [])

    panel_document._dispatch_msgs = dispatch_all


_mend_dispatch()
# Panel provokes two harmless warnings when a plot calls back, and marimo shows them each time.
warnings.filterwarnings("ignore", "reference already known")
logging.getLogger("bokeh.document.callbacks").addFilter(
    lambda record: "hold already active" not in record.getMessage()
)


def send_now(document: Any) -> None:
    """Send what has been written to a page, and from now on gather its writes."""
    # The socket may be closed or not Tornado's, and this may not be the loop's thread.
    with suppress(AttributeError, AssertionError, RuntimeError):
        loop = asyncio.get_running_loop()
        for connection in document.session_context.session._subscribed_connections:
            socket = connection._socket.ws_connection
            if not isinstance(socket.write_message, GatheredWrites):
                socket.set_nodelay(True)  # else a write can wait 40 ms for an acknowledgement
                socket.write_message = GatheredWrites(socket, loop)
            socket.write_message.flush()


class GatheredWrites:
    """A frame is some forty messages, for each of which Tornado makes a task and a system call.

    Here they become one write, at ``flush`` or the loop's next turn. They count as done at once,
    since Panel leaves some unawaited, and asyncio would log each that meets a closed tab.
    """

    def __init__(self, socket: Any, loop: asyncio.AbstractEventLoop) -> None:
        # No compression is asked for, and a socket may always send without it.
        self._frame, self._stream = socket._write_frame, socket.stream
        self._waiting: list[bytes] = []
        self._loop, self._done = loop, loop.create_future()
        self._done.set_result(None)

    def __call__(self, message: str | bytes, binary: bool = False) -> Any:
        if not self._waiting:
            self._loop.call_soon(self.flush)
        self._stream.write = self._waiting.append
        try:
            self._frame(True, 2 if binary else 1, utf8(message))
        finally:
            del self._stream.write
        return self._done

    def flush(self) -> None:
        data, self._waiting = b"".join(self._waiting), []
        if data and not self._stream.closed():
            self._stream.write(data)


def listeners_of(server: Any) -> list[tuple[Any, Any]]:
    """Each socket that a server listens on, and what takes a new connection and its address."""
    with suppress(AttributeError):
        return [(one, server._http._handle_connection) for one in server._http._sockets.values()]
    return []


def use_local_styles(document: Any) -> None:
    """Panel notes where its style sheets are only in the process that sent the page's HTML.

    With several, the socket may reach another, which would then name the internet.
    """
    with suppress(AttributeError):
        if settings.resources(default="server") == "server":
            address = pn.io.resources.get_dist_path(False)
            document._template_variables.setdefault("dist_url", address)


def plotly_script() -> bytes:
    """Panel bundles it, in a place that it does not document."""
    for path in Path(pn.__file__).parent.glob("dist/bundled/**/plotly-*.min.js"):
        return path.read_bytes()
    raise ValueError(f"Panel {pn.__version__} lacks Plotly's script, so 3-D needs another release.")


def extension_is_loaded() -> bool:
    return bool(getattr(pn.extension, "_loaded", False))


class _KeepsChanges:
    """Under a hold of its own, Panel drops changes to a page that is sent but not yet ready."""

    def _update_model(self, *arguments: Any, **options: Any) -> None:
        with ExitStack() as stack:
            with suppress(AttributeError, ValueError):
                *_, document, comm = arguments
                if comm is None and not document.callbacks.hold_value:
                    document.hold()
                    stack.callback(document.unhold)
            super()._update_model(*arguments, **options)  # type: ignore[misc]


@cache
def keeping_changes(kind: type) -> Any:
    return type(kind.__name__, (_KeepsChanges, kind), {})


class _Definition(Serializable):
    """A model's class written out in full, where Bokeh would refer to an earlier mention."""

    def __init__(self, model: type) -> None:
        self._model = model

    def to_serializable(self, _: Any) -> Any:
        # Reading it defines the class. It is then overwritten, because the browser may send a
        # new model back whole, and cannot send a class.
        entries = [["class", Serializer().encode(self._model)], ["class", None]]
        return {"type": "map", "entries": entries}


@cache
def asset(name: str) -> str:
    """The text of a script or a style sheet, from whichever folder of assets/ has it."""
    return next((Path(__file__).parent / "assets").rglob(name)).read_text(encoding="utf-8")


def _script(name: str) -> str:
    """A script with those that it imports written in, as a notebook could not fetch them."""
    return re.sub(r'(?m)^import .* from "\.+/(.+)"$', lambda found: _script(found[1]), asset(name))


class Component(_KeepsChanges, JSComponent):
    """A control drawn by ``script``, a file in assets/. The two ``send`` and ``receive`` JSON."""

    script: ClassVar[str]
    is_on_every_page: ClassVar[bool] = False
    _stylesheets: ClassVar[list[str]] = [asset("controls.css")]
    # Our sliders pace themselves, and the page has a busy sign of its own.
    _debounce = 0
    _busy__ignore: ClassVar[list[str]] = ["value", "dragging"]
    __abstract = True

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if hasattr(cls, "script"):
            cls._esm = _script(cls.script)

    def __init__(
        self,
        on_message: Callable[[Any], object] | None = None,
        css: Sequence[str] = (),
        **params: Any,
    ) -> None:
        """``css`` names its style sheets in assets/."""
        usual = {"margin": 0, "sizing_mode": "stretch_width", "stylesheets": list(map(asset, css))}
        super().__init__(**usual | params)
        self._on_message = on_message

    def receive(self, data: Any) -> None:
        """Take what the script passed to ``model.send_msg``."""
        if self._on_message is not None:
            self._on_message(data)

    def send(self, data: Any) -> None:
        """Only a served page is sure to get it. See ``Replying``."""
        self._send_msg(data)

    def _handle_msg(self, data: Any) -> None:
        self.receive(data)

    def _update_properties(self, *events: Any, **options: Any) -> dict[str, Any]:
        # Panel looks up the theme's files on disk at every change, though only styles need them.
        convert = getattr(self, "_process_param_change", None)
        if convert is None or any(event.name == "stylesheets" for event in events):
            return super()._update_properties(*events, **options)
        return convert({event.name: event.new for event in events})

    def _get_properties(self, *arguments: Any, **options: Any) -> dict[str, Any]:
        # Panel describes a class that is imported late to one served page only: not to the others
        # that are open by then, nor to a notebook.
        properties = super()._get_properties(*arguments, **options)
        if not self.is_on_every_page and "_defs" in properties and hasattr(self, "_data_model"):
            properties["_defs"] = [_Definition(self._data_model)]
        return properties


class Replying(Component):
    """Its script asks one thing at a time, and takes each answer with ``onReply`` of pieces.js.

    Answers travel as a property, since marimo and the ipywidgets route drop Python's events.
    """

    reply = param.String("")
    _serials = count()  # an answer that repeats the last must still be a change
    __abstract = True

    def send(self, data: Any) -> None:
        self.reply = json.dumps([next(self._serials), data])


def _is_served() -> bool:
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


class PatientColumn(_KeepsChanges, pn.Column):
    """In a notebook, keeps changes back until the browser says "ldx-listening".

    Panel would retry each one by itself, and they would arrive out of order.
    """

    def __init__(self, *items: Any, **params: Any) -> None:
        super().__init__(*items, **params)
        self._early: dict[str, list[Any]] = {}
        self._held: list[Any] = []

    def get_root(self, doc: Any = None, comm: Any = None, preprocess: bool = True) -> Any:
        """On the ipywidgets route, Panel would keep one document and the widget send another."""
        if comm or pn.config.comms not in ("ipywidgets", "vscode") or _is_served():
            return super().get_root(doc, comm, preprocess)
        document = Document()
        document.add_root(model := super().get_root(document, None, preprocess))
        document.hold()
        self._held.append(document)
        return model

    def _preprocess(self, root: Any, *arguments: Any, **options: Any) -> None:
        """Except on Jupyter's usual route, Panel leaves its style sheets to the internet."""
        super()._preprocess(root, *arguments, **options)
        inline = getattr(pn.io.notebook, "patch_inline_stylesheets", None)
        if inline and pn.config.inline and not _is_served():
            for model in root.select({"type": UIElement}):
                inline(model)

    def release(self) -> None:
        while self._held:
            self._held.pop().unhold()

    if hasattr(pn.Column, "_render_model") and hasattr(pn.Column, "_on_msg"):

        def _render_model(self, *arguments: Any, **options: Any) -> Any:
            model = super()._render_model(*arguments, **options)
            if hasattr(self, "_models"):
                model.tags = [*model.tags, _HELD]
            return model

        def _on_msg(self, ref: str, manager: Any, msg: Any) -> None:
            """The browser's first messages wait too, because each discards the unsent changes."""
            self._early.setdefault(ref, []).append(msg)
            if hasattr(self, "_models") and _HELD in (model := self._models[ref][0]).tags:
                if "ldx-listening" not in str(msg):
                    return
                model.tags = [tag for tag in model.tags if tag != _HELD]
                pn.io.push_notebook(self)
            for message in self._early.pop(ref):
                super()._on_msg(ref, manager, message)

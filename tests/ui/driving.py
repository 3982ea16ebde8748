"""Sessions and open tools with no browser: with no event loop, a session computes at once."""

import base64

from ldexplorer import explore
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.tools.tool import Tool, tool_class
from ldexplorer.ui.widgets.markup import Text
from ldexplorer.ui.widgets.transfers import Download, File, Upload
from tests.ui.tables import as_csv

DEPTHS = ("lens", "spherical", "skeleton", "simplicial", "halfspace", "halfregion")


def showing(source, **settings):
    """A session on an example's name, a frame saved as t.csv, or a ``Source``."""
    session = Session(Settings())
    session.size = (300, 200)
    if isinstance(source, str):
        session.loader.open_example(source, settings)
    else:
        source = source if isinstance(source, Source) else Source("t.csv", as_csv(source))
        session.loader.open_table(source, {"q": 0.3, "s": 20, **settings})
    assert session.error == ""
    return session


def opened(session, name, canvas=None):
    tool = tool_class(name)(session)
    tool.canvas = canvas or Canvas(session)
    tool.canvas.wear(tool.overlay)
    tool.drawn = tool.overlay.drawn.sources
    tool.set_open(True)
    return tool


def open_tool(name, source=None, **settings):
    app = explore(source, **{"layers": ["points"], **settings})
    tool = opened(app.session, name)
    assert app.session.error == ""
    return app, tool


def is_clear(tool):
    return not any(len(column) for source in tool.drawn.values() for column in source.data.values())


def parts(view, kind):
    """The visible controls of a kind in a tool, a layout or a control."""
    layout = view.layout if isinstance(view, Tool) else view
    if not layout.visible:
        return []
    inner = (part for item in getattr(layout, "objects", ()) for part in parts(item, kind))
    return [layout, *inner] if isinstance(layout, kind) else list(inner)


def html(view):
    return "".join(text.html for text in parts(view, Text))


def control(view, label):
    (found,) = (one for one in parts(view, object) if getattr(one, "label", None) == label)
    return found


def pick(view, label, title):
    menu = control(view, label)
    menu.value = menu.options[title]


def press(view, name):
    """Press the button that has this label, or this ``data-value``."""
    for text in parts(view, Text):
        if f'data-value="{name}"' in text.html:
            return text.receive(name)
    control(view, name).clicks += 1


def answer_of(part, **message):
    replies = []
    part.send = replies.append
    part.receive(message)
    return replies[-1]


def download(view, label):
    (button,) = (one for one in parts(view, Download) if label in one.labels)
    reply, content = answer_of(button, ticket=1, label=label), b""
    while len(content := content + base64.b64decode(reply["piece"])) < reply["size"]:
        reply = answer_of(button, ticket=1, offset=len(content))
    return File(reply["name"], content)


def upload(view, name, content):
    (chooser,) = parts(view, Upload)
    answer_of(chooser, serial=1, name=name, size=len(content))
    answer_of(chooser, serial=1, piece=base64.b64encode(content))

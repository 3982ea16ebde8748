"""Sessions and open tools with no browser: with no event loop, a session computes at once."""

from ldexplorer import explore
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.tools.tool import tool_class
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


def opened(session, name):
    tool = tool_class(name)(session)
    tool.canvas = Canvas(session)
    tool.canvas.wear(tool.overlay)
    tool.drawn = tool.canvas.overlaying.sources
    tool.set_open(True)
    return tool


def open_tool(name, source=None, **settings):
    app = explore(source, **{"layers": ["points"], **settings})
    tool = opened(app.session, name)
    assert app.session.error == ""
    return app, tool


def is_clear(tool):
    return not any(len(column) for source in tool.drawn.values() for column in source.data.values())

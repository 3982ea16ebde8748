"""An open tool with no browser: with no event loop, a session computes as it is asked."""

from ldexplorer import explore
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.tools.tool import tool_class

DEPTHS = ("lens", "spherical", "skeleton", "simplicial", "halfspace", "halfregion")


def open_tool(name, source=None, **settings):
    app = explore(source, **{"layers": ["points"], **settings})
    tool = tool_class(name)(app._session, Canvas(app._session))
    tool.set_open(True)
    assert app._session.error == ""
    return app, tool


def is_clear(tool):
    return not any(
        len(column) for source in tool.sources.values() for column in source.data.values()
    )

"""Tables, and sessions that show them, for the tests of the Table, Scores and Export tools."""

import numpy as np
import pandas as pd

from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings
from ldexplorer.ui.state.source import Source
from ldexplorer.ui.tools.tool import tool_class

AWKWARD_NAMES = ["$$x$$", "a}b", "<img src=x>", "![x](y)", "cluster", "0"]


def blobs(n=120, names=("x", "y")):
    """Two groups that lie well apart in every column: the even rows and the odd ones."""
    values = np.random.default_rng(0).normal(size=(n, len(names)))
    values[1::2] += 9
    return pd.DataFrame(values.round(4), columns=list(names))


def as_csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()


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
    tool.set_open(True)
    return tool

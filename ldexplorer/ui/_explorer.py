"""The dashboard as a Python object, for notebooks."""

import os
import sys
from typing import Any

import numpy as np
import panel as pn

from ldexplorer._compiling import compile_in_background
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import Details
from ldexplorer.engine import Clustering
from ldexplorer.tables import save_exploration
from ldexplorer.ui._shims import extension_is_loaded
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.shell.dashboard import Dashboard, framed
from ldexplorer.ui.shell.lesson_card import LessonCard
from ldexplorer.ui.shell.readouts import Readouts
from ldexplorer.ui.shell.sidebar import Sidebar
from ldexplorer.ui.state.lesson import preset_under
from ldexplorer.ui.state.serialising import settings_to_save
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import Settings, method_of
from ldexplorer.ui.state.source import read_given
from ldexplorer.ui.tools.tool import tool_class
from ldexplorer.ui.widgets.controls import column, row
from ldexplorer.ui.widgets.view import View


class Explorer(Settings, pn.viewable.Viewer):
    """What `explore` returns. Its parameters are live: set one and the views follow.

    Parameters
    ----------
    source, height, **settings
        As for `explore`.
    """

    def __init__(self, source: Any = None, *, height: int = 680, **settings: Any) -> None:
        if unknown := sorted(settings.keys() - self.param.objects(False).keys()):
            raise ValueError(f"explore has no setting {unknown[0]!r}. See help(Explorer).")
        if source is not None and settings.get("data") is not None:
            raise ValueError("Give explore a table or the name of an example (data=), not both.")
        settings = {k: v for k, v in settings.items() if not (k in ("q", "s") and v == "auto")}
        if settings.get("columns") is not None:
            settings["columns"] = [str(name) for name in settings["columns"]]
        if source is None:
            settings = preset_under(settings) | settings
        super().__init__(**settings)
        self._height, self.session = height, Session(self)
        if source is None:
            self.session.loader.open_example(self.data, settings)
        else:
            table = read_given(source)
            self.session.loader.open_table(lambda: table, settings)
        self.session.settle_scene()

    @property
    def found(self) -> TableClustering:
        """What ``cluster_table`` gives at the current settings, with the edits and names."""
        return Details(self.session.settle().clustered(method_of(self))).with_names(self.names)

    @property
    def result(self) -> Clustering:
        """The engine's clusters at the current settings, for the rows that are clustered."""
        return self.found.result

    @property
    def labels(self) -> np.ndarray:
        """The cluster of every row of the table; -1 where a row was left out."""
        return self.found.labels.copy()

    @property
    def frame(self) -> Any:
        """A copy of the table on show, which ``labels`` and ``selection`` refer to."""
        return self.session.settle().table.frame.copy()

    def undo(self) -> None:
        """Go back one step: a change of settings, names or table."""
        self.session.history.undo()

    def redo(self) -> None:
        """Repeat the step that was last undone."""
        self.session.history.redo()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the table, settings, edits and names as an .ldx file, for ``explore(path)``.

        Parameters
        ----------
        path : str or path
            Where to write it.
        """
        session = self.session
        session.settle_scene()
        scene = session.scene
        if scene is None or (scene.data, scene.request.method) != (session.data, method_of(self)):
            raise ValueError(f"These settings give no picture to save. {session.error}")
        settings = settings_to_save(scene, self)
        save_exploration(scene.data.table, settings, path, labels=scene.found.labels)

    def view(self, name: str = "plot", *, height: int | None = None) -> Any:
        """One live view alone.

        Parameters
        ----------
        name : str
            "plot", "controls", or a tool such as "tune" or "relief".
        height : int, optional
            In pixels; by default the dashboard's.

        Returns
        -------
        A Panel layout.
        """
        session = self.session
        plot = Canvas(session)

        def stage() -> list[Any]:
            readouts = Readouts(session)
            return [readouts.status, plot.pane, readouts.footer]

        if name == "plot":
            items = stage()
        elif name == "controls":
            items = Sidebar(session).items
        else:
            tool = tool_class(name)(session)
            plot.wear(tool.overlay)
            tool.set_open(True)
            items = [tool.layout]
            if tool.with_plot:
                left = column(*stage(), sizing_mode="stretch_both")
                dock = column(tool.layout, sizing_mode="stretch_height", width=365, scroll="y-auto")
                items = [LessonCard(session).pane, row(left, dock, sizing_mode="stretch_both")]
        content = column(*items, sizing_mode="stretch_both", margin=10)
        return self._framed(plot, content, height)

    def _framed(self, view: View, content: Any, height: int | None) -> Any:
        root = framed(view, content, height or self._height)
        self.session.scheduler.outputs.add(root)
        return root

    def __panel__(self) -> Any:
        # A Bokeh model belongs to one output, so each display gets views of its own.
        dashboard = Dashboard(self.session)
        return self._framed(dashboard, dashboard.layout, None)

    def __repr__(self) -> str:
        return f"Explorer(data={self.data!r}, q={self.q}, s={self.s})"


def explore(source: Any = None, **settings: Any) -> Explorer:
    """The dashboard for a frame, an array or a file, to show in a notebook.

    Parameters
    ----------
    source : path, frame, array or Table, optional
        Anything that `read_table` takes. Without it, ``data`` names an example.
    **settings
        Any setting of a link, such as ``q``, ``s``, ``columns`` or ``metric``, and ``height`` in
        pixels. What is left out is chosen as by `cluster_table`.

    Returns
    -------
    Explorer

    Examples
    --------
    >>> app = explore(data="iris")
    >>> app.result.n_clusters
    3
    >>> app.q = 0.3
    >>> app.result.n_clusters
    2
    """
    compile_in_background()
    app = Explorer(source, **settings)
    _load_extension()
    return app


_cell_with_scripts: list[str | None] = []


def _load_extension() -> None:
    """Put Panel's scripts in the notebook, inline so that it needs no internet."""
    ipython, marimo = sys.modules.get("IPython"), sys.modules.get("marimo")
    if marimo is not None and marimo.running_in_notebook() and not extension_is_loaded():
        pn.config.inline = True  # marimo puts them there itself
    if ipython is None or not hasattr(shell := ipython.get_ipython(), "kernel"):
        return
    cell = shell.parent_header.get("metadata", {}).get("cellId")
    # Running that cell again clears the output that held them.
    if not extension_is_loaded() or cell in _cell_with_scripts:
        _cell_with_scripts[:] = [cell]
        pn.extension(inline=True)

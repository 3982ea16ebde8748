"""The dashboard as a Python object, for notebooks."""

import os
import sys
from typing import Any

import numpy as np
import panel as pn

from ldexplorer.engine import Clustering
from ldexplorer.tables import save_exploration
from ldexplorer.ui._dashboard import Dashboard
from ldexplorer.ui._frame import framed
from ldexplorer.ui._lesson import preset_under
from ldexplorer.ui._lesson_card import LessonCard
from ldexplorer.ui._plot import MainPlot
from ldexplorer.ui._readouts import Readouts
from ldexplorer.ui._saving import settings_to_save
from ldexplorer.ui._scene import cluster
from ldexplorer.ui._session import Session
from ldexplorer.ui._settings import Settings, method_of
from ldexplorer.ui._sidebar import Sidebar
from ldexplorer.ui._source import read_given
from ldexplorer.ui._widgets import column, row
from ldexplorer.ui.tools._registry import tool_class


class Explorer(Settings):
    """What ``explore`` returns. Its parameters are live: set one and the views follow."""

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
        self._height = height
        self._session = Session(self)
        if source is None:
            self._session.open_example(self.data, settings)
        else:
            table = read_given(source)
            self._session.open_table(lambda: table, settings)
        self._session.settle_scene()

    @property
    def result(self) -> Clustering:
        """The clusters at the current settings, for the rows with complete features."""
        data = self._session.settle()
        return cluster(data, method_of(self))[0]

    @property
    def labels(self) -> np.ndarray:
        """The cluster of every row of the table; -1 where a row was left out."""
        found, data = self.result.labels, self._session.data
        labels = np.full(len(data.table.frame), -1)
        labels[data.features.rows] = found
        return labels

    @property
    def frame(self) -> Any:
        """A copy of the table on show, which ``labels`` and ``selection`` refer to."""
        return self._session.settle().table.frame.copy()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Save the table and the settings as one .ldx file, which ``explore(path)`` reopens."""
        session = self._session
        session.settle_scene()
        scene = session.scene
        if scene is None or (scene.data, scene.request.method) != (session.data, method_of(self)):
            raise ValueError(f"These settings give no picture to save. {session.error}")
        save_exploration(scene.data.table, settings_to_save(scene, self), path)

    def view(self, name: str = "plot", *, height: int | None = None) -> Any:
        """One live view alone: "plot", "controls", or a tool such as "tune" or "relief"."""
        session = self._session
        plot = MainPlot(session)
        if name == "plot":
            readouts = Readouts(session)
            items = [readouts.status, plot.pane, readouts.notes]
        elif name == "controls":
            items = Sidebar(session).items
        else:
            tool = tool_class(name)(session, plot)
            tool.set_open(True)
            items = [tool.layout]
            if tool.with_plot:
                readouts = Readouts(session)
                stage = column(
                    readouts.status, plot.pane, readouts.notes, sizing_mode="stretch_both"
                )
                dock = column(tool.layout, sizing_mode="stretch_height", width=365, scroll="y-auto")
                items = [LessonCard(session).pane, row(stage, dock, sizing_mode="stretch_both")]
        content = column(*items, sizing_mode="stretch_both", margin=10)
        return framed(plot, content, height or self._height)

    def __panel__(self) -> Any:
        # A Bokeh model belongs to one output, so each display gets views of its own.
        dashboard = Dashboard(self._session)
        return framed(dashboard, dashboard.layout, self._height)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        self._shown = [*getattr(self, "_shown", ()), self.__panel__()]
        return self._shown[-1]._repr_mimebundle_(include, exclude)

    def __repr__(self) -> str:
        return f"Explorer(data={self.data!r}, q={self.q}, s={self.s})"


def explore(source: Any = None, **settings: Any) -> Explorer:
    """The dashboard for a frame, an array or a file, to show in a notebook.

    With no source it opens an example: ``explore(data="iris")``. Any setting can be given, such as
    ``q``, ``s``, ``columns`` or ``scale``; q and s are suggested where they are left out.
    """
    app = Explorer(source, **settings)
    _load_extension()
    return app


_cell_with_scripts: list[str | None] = []


def _load_extension() -> None:
    """Put Panel's scripts in the notebook, inline so that it needs no internet."""
    ipython = sys.modules.get("IPython")
    if ipython is None or not hasattr(shell := ipython.get_ipython(), "kernel"):
        return
    cell = shell.parent_header.get("metadata", {}).get("cellId")
    # Running that cell again clears the output that held them.
    if not pn.extension._loaded or cell in _cell_with_scripts:
        _cell_with_scripts[:] = [cell]
        pn.extension(inline=True)

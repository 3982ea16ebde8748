"""The 3-D tool: the density as a surface that turns, with the trajectories on it."""

import gzip
from functools import cache, partial
from typing import Any

import param

from ldexplorer._drawing.scene import Scene
from ldexplorer.ui._shims import Replying, plotly_script
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.method.relief_figure import relief_figure
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Text, paragraphs
from ldexplorer.ui.widgets.download import piece_of

_HELP = "Drag or use the arrow keys to turn it; scroll, + or − to zoom."
# Plotly puts its own rules in the page's head, which do not reach into a component.
_CSS = """
.holder { position: relative; height: 100%; }
.relief { position: absolute; inset: 2px; overflow: hidden; cursor: grab; }
.main-svg { position: absolute; top: 0; left: 0; pointer-events: none; }
.waiting { margin: 0; padding: 4em 2em; text-align: center; font-size: 1.1em; }
"""


@cache
def _packed_script() -> bytes:
    return gzip.compress(plotly_script(), 4)


class Surface3D(Replying):
    """The browser asks for Plotly's script, a piece at a time, when it first needs it."""

    figure = param.String("", doc="Plotly's data and layout, as JSON.")
    resets = param.Integer(0, doc="Each change puts the camera back.")
    script = "relief.js"

    def __init__(self, session: Session, **params: Any) -> None:
        super().__init__(stylesheets=[_CSS], **params)
        # Not one of the tool's jobs: the browser asks only once, so closing must not cancel it.
        self._sending = session.job("Loading the 3-D view", self.send)

    def receive(self, data: Any) -> None:
        self._sending.submit(lambda: piece_of(_packed_script(), data))


class ReliefTool(Tool):
    place = "stage"

    def build(self) -> Any:
        self.surface = Surface3D(self.session, sizing_mode="stretch_both", min_height=200)
        self._drawing = self.job("Drawing in 3-D", self._take)
        self._notes = Text(paragraphs([_HELP]))
        reset = controls.button("Reset the view", self._reset, sizing_mode=None)
        self.follow(self.settings, ["theme", "present"], self.refresh)
        footer = controls.row(reset, self._notes, styles={"gap": "0.8em", "align-items": "center"})
        styles = {"gap": "0.2em"}
        return controls.column(self.surface, footer, sizing_mode="stretch_both", styles=styles)

    def _reset(self) -> None:
        self.surface.resets += 1

    def show(self, scene: Scene) -> None:
        if not scene.request.draft:
            look = (self.settings.theme, self.settings.present)
            self._drawing.submit(partial(relief_figure, scene, *look))

    def _take(self, drawn: tuple[str, list[str]]) -> None:
        self.surface.figure = drawn[0]
        self._notes.show(paragraphs([" ".join([_HELP, *drawn[1]])]))

"""Where the open tool shows: in the dock beside the canvas, below it, or in its place."""

from typing import Any

import param

from ldexplorer.ui._shims import Component
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.tool import Tool, tool_class
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.view import View

_SCROLLING = {"overflow": "hidden auto", "min-height": "0", "flex": "1 1 0"}


class ToolHeading(Component):
    tool = param.String("")
    title = param.String("")
    script = "heading.js"


class Toolbox(View):
    """Makes each tool when it is first opened, and keeps all but the open one hidden and idle."""

    def __init__(self, session: Session, canvas: Canvas) -> None:
        super().__init__(session)
        self._canvas = canvas
        self._made: dict[str, tuple[Tool, Any]] = {}
        self.open: Tool | None = None
        self.places = {
            place: column(ToolHeading(self._close), sizing_mode="stretch_both", styles={})
            for place in ("dock", "below", "stage")
        }
        self.follow(self.settings, ["tool"], self._show)

    def _close(self, _: Any) -> None:
        self.settings.tool = None

    def turn_to(self, page: str) -> None:
        if self.open is not None:
            self.open.turn_to(page)

    def _make(self, name: str) -> None:
        try:
            tool = tool_class(name)(self.session)
        except ValueError as error:
            self.session.error = str(error)
            return
        holder = column(tool.layout, sizing_mode="stretch_both", styles=_SCROLLING)
        holder.css_classes = ["ldx-tool"]
        self._made[name] = tool, holder
        self.places[tool.place].append(holder)

    def _show(self) -> None:
        name = self.settings.tool
        if name is not None and name not in self._made:
            self._make(name)
        before, self.open = self.open, self._made[name][0] if name in self._made else None
        for tool, holder in self._made.values():
            holder.visible = tool is self.open
        for place, layout in self.places.items():
            layout.visible = here = self.open is not None and self.open.place == place
            title = TOOLS[name].title if here else ""
            layout[0].param.update(tool=name if here else "", title=title)
        if before is not self.open:
            if before is not None:
                before.set_open(False)
            self._canvas.wear(self.open.overlay if self.open else None)
            if self.open is not None:
                self.open.set_open(True)

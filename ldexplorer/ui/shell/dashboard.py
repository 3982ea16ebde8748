"""The whole screen: top bar, controls, the main plot and the open tool."""

from typing import Any

from markupsafe import Markup

from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.shell.lesson_card import LessonCard
from ldexplorer.ui.shell.readouts import BARS_CSS, Readouts
from ldexplorer.ui.shell.sidebar import Sidebar
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.tool import Tool, tool_class
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import Text, column
from ldexplorer.ui.widgets.view import View

_LAYOUT_CSS = asset("layout.css")
# On a narrow screen layout.css sets these, which puts the sliders first and side by side.
_SIDE_CSS = """
:host { flex-flow: var(--ldx-flow, column nowrap) !important; align-content: start }
div { flex: none !important; width: var(--ldx-item, 100%) !important }
.ldx-wide { width: 100% !important }
.ldx-slider { order: var(--ldx-slider-order, 0) }"""
_BUTTON = Markup('<button data-value="{}" title="{}" aria-pressed="{}">{}</button>')
_BAR = Markup('<nav class="bar"><strong>ldexplorer</strong>{}<span class="gap"></span>{}</nav>')


def _filling(*items: Any, **params: Any) -> Any:
    return column(*items, sizing_mode="stretch_both", styles={}, **params)


class Dashboard(View):
    def __init__(self, session: Session, *, whole_page: bool = False) -> None:
        super().__init__(session)
        self.plot, readouts = Canvas(session), Readouts(session)
        self._tools: dict[str, Tool] = {}
        self._open: Tool | None = None
        self._top = Text(on_click=self._press, stylesheets=[BARS_CSS])
        self._head = column(self._top, LessonCard(session).pane, css_classes=["ldx-top"], styles={})
        controls = Sidebar(session, whole_page=whole_page).items
        self._side = _filling(*controls, css_classes=["ldx-side"], stylesheets=[_SIDE_CSS])
        self._stage = _filling(self.plot.pane)
        stage = _filling(readouts.status, self._stage, readouts.notes, css_classes=["ldx-stage"])
        self._dock = _filling(css_classes=["ldx-dock"])
        self.layout = _filling(self._head, self._side, stage, self._dock, stylesheets=[_LAYOUT_CSS])
        self.follow(self.settings, ["tool", "controls", "lesson"], self._arrange)
        self.follow(self.settings, ["tool", "theme", "present"], self._show_bar)

    def _show_bar(self) -> None:
        settings = self.settings
        tools = [(name, *TOOLS[name][1:], settings.tool == name) for name in TOOLS]
        switches = [
            ("present", "Present", "Large type and marks", settings.present),
            ("theme", "Dark", "Light marks on a dark page", settings.theme == "dark"),
        ]
        groups = (
            Markup().join(
                _BUTTON.format(name, help, str(on).lower(), title)
                for name, title, help, on in group
            )
            for group in (tools, switches)
        )
        self._top.show(_BAR.format(*groups))

    def _press(self, name: str) -> None:
        settings = self.settings
        if name == "theme":
            settings.theme = "light" if settings.theme == "dark" else "dark"
        elif name == "present":
            settings.present = not settings.present
        else:
            settings.tool = None if settings.tool == name else name

    def _tool(self, name: str | None) -> Tool | None:
        if name is None:
            return None
        if name not in self._tools:
            try:
                kind = tool_class(name)
            except ValueError as error:
                self.session.error = str(error)
                return None
            self._tools[name] = tool = kind(self.session)
            (self._dock if tool.place == "dock" else self._stage).append(tool.layout)
        return self._tools[name]

    def _arrange(self) -> None:
        tool = self._tool(self.settings.tool)
        if tool is not self._open:
            for changed, is_open in ((self._open, False), (tool, True)):
                if changed is not None:
                    changed.layout.visible = is_open
                    changed.set_open(is_open)
            self._open = tool
            self.plot.wear(tool.overlay if tool else None)
        place = tool and tool.place
        self._dock.visible, self.plot.pane.visible = place == "dock", place != "stage"
        self._top.visible = self._side.visible = self.settings.controls
        self._head.visible = self.settings.controls or self.settings.lesson is not None
        marks = {"ldx-docked": place == "dock", "ldx-bare": not self.settings.controls}
        self.layout.css_classes = [mark for mark, on in marks.items() if on]

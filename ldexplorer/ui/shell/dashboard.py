"""The whole screen: top bar, lesson, controls, the canvas and the open tool."""

from itertools import groupby
from typing import Any

import panel as pn
import param

from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer.ui._shims import Component, PatientColumn, asset
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.shell.keeper import Keeper
from ldexplorer.ui.shell.lesson_card import LessonCard
from ldexplorer.ui.shell.readouts import Readouts
from ldexplorer.ui.shell.sidebar import Sidebar
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.tool import Tool, tool_class
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.view import LOOK_NAMES, View

_SCROLLING = {"overflow": "hidden auto", "min-height": "0", "flex": "1 1 0"}
_MENUS = [
    [menu.title(), [[name, entry.title, entry.help] for name, entry in entries]]
    for menu, entries in groupby(TOOLS.items(), lambda item: item[1].menu)
]


class MenuBar(Component):
    """The top bar: the tools by menu, and the switches of the whole page."""

    menus = param.List(_MENUS)
    tool = param.String("")
    pressed = param.List([], doc="The switches that are on.")
    disabled = param.List([])
    whole_page = param.Boolean(False, doc="Take keys pressed anywhere on the page.")
    user = param.String("", doc="Who has logged in, if anyone has to.")
    script = "menus.js"

    def __init__(self, session: Session, **params: Any) -> None:
        super().__init__(css=["menus.css"], **params)
        self._session, self.user = session, str(pn.state.user or "") if self.whole_page else ""
        view = View(session)
        view.follow(session.settings, ["tool", "theme", "present"], self._show)
        view.follow(session.history, ["can_undo", "can_redo"], self._show)

    def _show(self) -> None:
        settings, history = self._session.settings, self._session.history
        able = {"undo": history.can_undo, "redo": history.can_redo}
        switches = {"present": settings.present, "dark": settings.theme == "dark"}
        self.disabled = [name for name, is_able in able.items() if not is_able]
        self.pressed = [name for name, is_on in switches.items() if is_on]
        self.tool = settings.tool or ""

    def receive(self, data: Any) -> None:
        settings = self._session.settings
        with self._session.updating():
            if data == "dark":
                settings.theme = "light" if settings.theme == "dark" else "dark"
            elif data == "present":
                settings.present = not settings.present
            elif data in ("undo", "redo"):
                getattr(self._session.history, data)()
            elif data in ("close", *TOOLS):
                settings.tool = None if data == "close" else data


class ToolHeading(Component):
    tool = param.String("")
    title = param.String("")
    script = "heading.js"


def _filling(*items: Any, **params: Any) -> Any:
    return column(*items, sizing_mode="stretch_both", **{"styles": {}, **params})


class Dashboard(View):
    """It makes each tool when that is first opened, and keeps the closed ones hidden and idle."""

    def __init__(self, session: Session, keeper: Keeper | None = None) -> None:
        """A served page has a ``keeper``, and takes keys and dropped files anywhere."""
        super().__init__(session)
        self.canvas = Canvas(session)
        self._made: dict[str, tuple[Tool, Any]] = {}  # each with the layout that holds it
        self._open: Tool | None = None
        dock, below, stage = (_filling(ToolHeading(self._close_tool)) for _ in range(3))
        self._places = {"dock": dock, "below": below, "stage": stage}  # see Tool.place
        self.follow(self.settings, ["tool"], self._show_tool)
        readouts = Readouts(session, self._turn_to)
        self._bar = MenuBar(session, whole_page=keeper is not None, css_classes=["ldx-top"])
        controls = Sidebar(session, keeper).items
        self._side = _filling(
            *controls, css_classes=["ldx-side"], stylesheets=[asset("sidebar.css")]
        )
        lesson = LessonCard(session).pane
        lesson.css_classes, dock.css_classes = ["ldx-lesson"], ["ldx-dock"]
        shown = (readouts.status, self.canvas.pane, below, stage, readouts.footer)
        # In the order of Tab, which reaches the sliders first. layout.css places them.
        parts = (self._bar, self._side, lesson, dock, _filling(*shown, css_classes=["ldx-stage"]))
        self.layout = _filling(*parts, stylesheets=[asset("layout.css")])
        self.follow(self.settings, ["tool", "controls", "present"], self._arrange)

    def _close_tool(self, _: Any) -> None:
        self.settings.tool = None

    def _turn_to(self, page: str) -> None:
        if self._open is not None:
            self._open.turn_to(page)

    def _make_tool(self, name: str) -> None:
        try:
            tool = tool_class(name)(self.session)
        except ValueError as error:
            self.session.error = str(error)
            return
        holder = _filling(tool.layout, styles=_SCROLLING, css_classes=["ldx-tool"])
        self._made[name] = tool, holder
        self._places[tool.place].append(holder)

    def _show_tool(self) -> None:
        name = self.settings.tool
        if name is not None and name not in self._made:
            self._make_tool(name)
        before, now = self._open, self._made[name][0] if name in self._made else None
        self._open = now
        for tool, holder in self._made.values():
            holder.visible = tool is now
        for place, layout in self._places.items():
            layout.visible = here = now is not None and now.place == place
            title = TOOLS[name].title if here else ""
            layout[0].param.update(tool=name if here else "", title=title)
        if before is not now:
            if before is not None:
                before.set_open(False)
            self.canvas.wear(now.overlay if now else None)
            if now is not None:
                now.set_open(True)

    def _arrange(self) -> None:
        settings, place = self.settings, self._open and self._open.place
        self.canvas.pane.visible = place != "stage"
        self._bar.visible = self._side.visible = settings.controls
        if settings.present:  # there may be room for the sliders alone, which come first
            self._side.scroll_position = 0
        marks = {
            "docked": place == "dock",
            "bare": not settings.controls,
            "present": settings.present,
        }
        self.layout.css_classes = [f"ldx-{mark}" for mark, on in marks.items() if on]


class Listening(Component):
    script = "listening.js"


class Refit(Component):
    script = "refit.js"


def framed(view: View, content: Any, height: int | None) -> Any:
    """The outermost layout, which carries the theme. With no height it fills the page."""
    sizing = "stretch_width" if height else "stretch_both"
    root = PatientColumn(content, Refit(), height=height, sizing_mode=sizing)
    if height:  # a served page has no need of it
        root.append(Listening(lambda _: root.release()))
    view.follow(view.settings, LOOK_NAMES, lambda: setattr(root, "styles", _styles(view.settings)))
    return root


def _styles(settings: Any) -> dict[str, str]:
    """The theme reaches every style sheet through these variables."""
    theme = THEMES[settings.theme]
    return {
        **{f"--ldx-{name}": value for name, value in theme._asdict().items()},
        "--ldx-size": "18px" if settings.present else "13.5px",
        "--ldx-font": FONT,
        "color-scheme": settings.theme,
        "--bokeh-icon-color": theme.muted,
        "--tooltip-color": theme.paper,
        "--tooltip-text": theme.ink,
        "background": "var(--ldx-paper)",
        "font-size": "var(--ldx-size)",
        "overflow": "auto",
        "container-type": "size",
    }

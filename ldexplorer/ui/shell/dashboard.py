"""The whole screen: top bar, lesson, controls, the canvas and the open tool."""

from typing import Any

from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.shell.keeper import Keeper
from ldexplorer.ui.shell.lesson_card import LessonCard
from ldexplorer.ui.shell.menu_bar import MenuBar
from ldexplorer.ui.shell.readouts import Readouts
from ldexplorer.ui.shell.sidebar import Sidebar
from ldexplorer.ui.shell.toolbox import Toolbox
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.view import View

# Where room is short layout.css sets these, which puts the sliders first and side by side.
_SIDE_CSS = """
:host { flex-flow: var(--ldx-flow, column nowrap) !important; align-content: start }
div { flex: none !important; max-height: none !important; width: var(--ldx-item, 100%) !important }
.ldx-wide { width: 100% !important }
.ldx-slider { order: var(--ldx-slider-order, 0) }"""


def _filling(*items: Any, **params: Any) -> Any:
    return column(*items, sizing_mode="stretch_both", styles={}, **params)


class Dashboard(View):
    def __init__(self, session: Session, keeper: Keeper | None = None) -> None:
        """A served page has a ``keeper``, and takes keys and dropped files anywhere."""
        super().__init__(session)
        self.canvas, readouts = Canvas(session), Readouts(session, self._turn_to)
        self._toolbox = Toolbox(session, self.canvas)
        self._bar = MenuBar(session, whole_page=keeper is not None, css_classes=["ldx-top"])
        controls = Sidebar(session, keeper).items
        self._side = _filling(*controls, css_classes=["ldx-side"], stylesheets=[_SIDE_CSS])
        lesson, dock = LessonCard(session).pane, self._toolbox.places["dock"]
        lesson.css_classes, dock.css_classes = ["ldx-lesson"], ["ldx-dock"]
        shown = (self.canvas.pane, *(self._toolbox.places[p] for p in ("below", "stage")))
        stage = _filling(readouts.status, *shown, readouts.notes, css_classes=["ldx-stage"])
        # In the order of Tab, which reaches the sliders first. layout.css places them.
        parts = (self._bar, self._side, lesson, dock, stage)
        self.layout = _filling(*parts, stylesheets=[asset("layout.css")])
        self.follow(self.settings, ["tool", "controls", "present"], self._arrange)

    def _turn_to(self, page: str) -> None:
        if self._toolbox.open:
            self._toolbox.open.turn_to(page)

    def _arrange(self) -> None:
        settings, tool = self.settings, self._toolbox.open
        place = tool and tool.place
        self.canvas.pane.visible = place != "stage"
        self._bar.visible = self._side.visible = settings.controls
        marks = {
            "docked": place == "dock",
            "bare": not settings.controls,
            "present": settings.present,
        }
        self.layout.css_classes = [f"ldx-{mark}" for mark, on in marks.items() if on]

"""The whole screen: top bar, lesson, controls, the canvas and the open tool."""

from typing import Any

from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer.ui._shims import Component, PatientColumn, asset
from ldexplorer.ui.canvas.canvas import Canvas
from ldexplorer.ui.shell.keeper import Keeper
from ldexplorer.ui.shell.lesson_card import LessonCard
from ldexplorer.ui.shell.menu_bar import MenuBar
from ldexplorer.ui.shell.readouts import Readouts
from ldexplorer.ui.shell.sidebar import Sidebar
from ldexplorer.ui.shell.toolbox import Toolbox
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.view import LOOK_NAMES, View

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
        self.canvas = Canvas(session)
        self._toolbox = Toolbox(session, self.canvas)
        readouts = Readouts(session, self._toolbox.turn_to)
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

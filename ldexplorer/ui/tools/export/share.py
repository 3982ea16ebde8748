"""A link that reopens the picture, and a page to hand out."""

from collections.abc import Callable
from typing import Any

import panel as pn
import param
from markupsafe import Markup

from ldexplorer._drawing.scene import Scene
from ldexplorer.ui._shims import Component
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.history import undoable_values
from ldexplorer.ui.state.lesson import OWN
from ldexplorer.ui.state.serialising import link_query
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.tools.export.course import Setup, single_page
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, paragraphs
from ldexplorer.ui.widgets.transfers import Download, File, file_stem

_LOCAL_ADDRESS = "http://localhost:5006/"


class Link(Component):
    address = param.String("", doc="What comes before the query; by default, this page's own.")
    query = param.String("")
    script = "link.js"


def link_notes(session: Session, *, served: bool) -> Markup:
    """What a link does not carry, as a warning where that matters now."""
    warnings, remarks = [], []
    if session.settings.data is None:
        warnings.append(
            "Your own or drawn data never goes into a link, so this one will not show this "
            "picture. Hand out the page below, or save the exploration under Export."
        )
    else:
        remarks.append(
            "It holds the example, seed, settings, view and lesson. Your own or drawn data never "
            "goes into a link."
        )
    if session.settings.lesson == OWN:
        warnings.append("Nor does a lesson from a file: send that file along with the link.")
    if not served:
        remarks.append(
            "A notebook has no address of its own. This link opens wherever the ldexplorer "
            "command is running on the reader's computer."
        )
    return paragraphs(warnings, "warning") + paragraphs(remarks)


class ShareTool(Tool):
    def build(self) -> Any:
        document = pn.state.curdoc
        self._served = document is not None and bool(document.session_context)
        self.link, self._notes = Link(address="" if self._served else _LOCAL_ADDRESS), Text()
        self._bare = controls.checkboxes({"Hide the controls": True}, "Leave only the plot.", 1)
        tools = {"No tool": "", **{entry.title: name for name, entry in TOOLS.items()}}
        self._tool = controls.select("Open with", tools, "The tool that the reader sees first.")
        self.follow(self.settings, ["lesson"], self._follow_lesson)
        for control in (self._bare, self._tool):
            self.follow(control, ["value"], self.refresh)
        self.follow(self.settings, list(self.settings.param), self.refresh)
        about = (
            "One HTML file with sliders for q and s, and any open lesson. It needs no server and "
            "no internet. Whoever opens it can read your points, in every clustered column."
        )
        return controls.column(
            Text(element("h3", "A link")),
            self.link,
            self._bare,
            self._tool,
            self._notes,
            Text(element("h3", "A page to hand out") + paragraphs([about])),
            Download(self.session, {"Download the page": self._order}, help="Of the plot on show."),
        )

    def _follow_lesson(self) -> None:
        """A lesson's text speaks of its tool, so the reader must get that tool too."""
        lesson = self.session.lesson
        self._tool.value = (lesson and lesson.settings.get("tool")) or ""

    def show(self, scene: Scene) -> None:
        tool, controls = self._tool.value or None, not self._bare.value
        self.link.query = link_query(self.session, tool=tool, controls=controls)
        self._notes.show(link_notes(self.session, served=self._served))

    def _order(self) -> Callable[[], File]:
        session = self.session
        scene, name, lesson = session.scene, f"{file_stem(session)}.html", session.lesson
        shown = {**scene.data.settings, **undoable_values(scene)}
        setup = Setup(scene.data, self.settings.param.values() | shown)
        return lambda: File(name, single_page(setup, lesson).encode())

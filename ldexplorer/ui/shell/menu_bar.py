"""The top bar: the tools by menu, and the switches of the whole page."""

from itertools import groupby
from typing import Any

import panel as pn
import param

from ldexplorer.ui._shims import Component
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.view import View

_MENUS = [
    [menu.title(), [[name, entry.title, entry.help] for name, entry in entries]]
    for menu, entries in groupby(TOOLS.items(), lambda item: item[1].menu)
]


class MenuBar(Component):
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

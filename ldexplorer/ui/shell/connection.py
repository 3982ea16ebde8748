"""A served page's tie to its server: its address, and what it does when it is cut off."""

from typing import Any

import panel as pn
import param
from bokeh.models import CustomJS

from ldexplorer.ui._shims import Component
from ldexplorer.ui.state.link import link_query
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import DATA_NAMES, METHOD_NAMES, VIEW_NAMES
from ldexplorer.ui.widgets.view import View


class Connection(Component):
    query = param.String(None, doc="What follows the path in the address bar.")
    script = "connection.js"

    def __init__(self, session: Session, document: Any) -> None:
        super().__init__(styles={"position": "absolute"})
        self._session = session
        view, settings = View(session), session.settings
        view.follow(session, ["scene"], self._show_address)
        drawn = {*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES}  # these come with their scene
        view.follow(settings, settings.param.values().keys() - drawn, self._show_address)
        if document is not None:
            announce = CustomJS(code='window.dispatchEvent(new Event("ldx-cut-off"))')
            document.js_on_event("connection_lost", announce)

    def _show_address(self) -> None:
        session = self._session
        if session.scene and not (session.scene.request.draft or session.loader.is_loading):
            self.query = link_query(session)

    def receive(self, data: Any) -> None:
        """Answer the page, which asks now and then whether we are still here."""
        session = self._session
        working = any(not job.is_idle for job in session.scheduler.jobs) or session.loader.awaited
        due = session.scheduler.postponed or pn.state.curdoc.session_callbacks
        self.send({"serial": data, "idle": not (working or due or session.is_behind)})

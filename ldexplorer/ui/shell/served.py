"""The dashboard as a served page, with its settings in its address."""

import ctypes
import sys
from contextlib import suppress
from typing import Any

import panel as pn
import param
from bokeh.core.templates import FILE
from bokeh.models import CustomJS

from ldexplorer._compiling import compile_in_background
from ldexplorer.tables import Table
from ldexplorer.ui._shims import Component, use_local_styles
from ldexplorer.ui.shell.dashboard import Dashboard, framed
from ldexplorer.ui.shell.keeper import Keeper
from ldexplorer.ui.state.lesson import preset_under
from ldexplorer.ui.state.serialising import link_query, read_query
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import DRAWN_NAMES, Settings
from ldexplorer.ui.state.shelf import Shelved, title_of
from ldexplorer.ui.state.store import served_key
from ldexplorer.ui.widgets.view import View

_TEMPLATE = """{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
{% endblock %}"""


class Connection(Component):
    """A page's tie to its server: its address, and what it does when it is cut off."""

    query = param.String(None, doc="What follows the path in the address bar.")
    script = "connection.js"

    def __init__(self, session: Session, document: Any) -> None:
        super().__init__(styles={"position": "absolute"})
        self._session = session
        view, settings = View(session), session.settings
        view.follow(session, ["scene"], self._show_address)  # for the settings that it draws
        view.follow(settings, set(settings.param) - {*DRAWN_NAMES}, self._show_address)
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


def page(table: Table | None = None) -> Any:
    """One visitor's dashboard, for ``panel serve``: ``page().servable()``.

    Parameters
    ----------
    table : Table, optional
        Opens unless the address names an example. Without either, the visitor gets back the
        table that their browser has kept, or else #10 Fountain.

    Returns
    -------
    A Panel layout that fills the page.
    """
    compile_in_background()
    wanted, notes = read_query(pn.state.session_args)
    wanted = preset_under(wanted) | wanted
    settings = Settings(**{name: value for name, value in wanted.items() if name != "data"})
    settings.data = wanted.get("data") or settings.data
    session = Session(settings)
    wanted = {name: value for name, value in wanted.items() if name in DRAWN_NAMES}
    served = None if table is None else served_key(table)
    if table is not None:
        session.shelf.entries = {served: Shelved(title_of(table), table)}
    if table is not None and wanted.get("data") is None:
        session.loader.open_table(lambda: table, wanted, notes, served)
    else:
        session.loader.open_example(settings.data, {**wanted, "data": settings.data}, notes)

    keeper = Keeper(session, served, is_asked_for=bool(wanted.keys() - {"layers"}))
    dashboard = Dashboard(session, keeper)
    root = framed(dashboard, dashboard.layout, None)
    root.append(Connection(session, document := pn.state.curdoc))
    if document is not None and document.session_context:
        use_local_styles(document)
        if document.template is FILE:
            document.template = _TEMPLATE
        pn.state.on_session_destroyed(lambda _: _leave(session))
    return root


def _leave(session: Session) -> None:
    session.close()
    # Allocators keep freed memory for reuse unless they are told to hand it back.
    if (arrow := sys.modules.get("pyarrow")) is not None:
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError, OSError, TypeError):  # only the GNU C library has this
        ctypes.CDLL(None).malloc_trim(0)


def warm_up() -> None:
    """Compute the opening picture, so that its kernels and its engine are ready."""
    session = Session(Settings(layers=["surface"]))
    session.scheduler.is_blocking = True  # or it might take a visitor's page for its own
    session.loader.open_example("fountain", {})

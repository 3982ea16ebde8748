"""The dashboard as a served page, with its settings in its address."""

from typing import Any

import panel as pn
from bokeh.core.templates import FILE

from ldexplorer.clustering.internal import compile_in_background
from ldexplorer.tables import Table
from ldexplorer.ui._shims import use_local_styles
from ldexplorer.ui.shell.connection import Connection
from ldexplorer.ui.shell.dashboard import Dashboard
from ldexplorer.ui.shell.frame import framed
from ldexplorer.ui.shell.keeper import Keeper
from ldexplorer.ui.shell.memory import release_free_memory
from ldexplorer.ui.shell.scheduler import PanelScheduler
from ldexplorer.ui.state.keeping import served_key
from ldexplorer.ui.state.lesson import preset_under
from ldexplorer.ui.state.link import read_query
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import DATA_NAMES, METHOD_NAMES, VIEW_NAMES, Settings
from ldexplorer.ui.state.shelf import Shelved, title_of

_OF_THE_DATA = {*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES}
_TEMPLATE = """{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
{% endblock %}"""


def _shelve(session: Session, table: Table) -> str:
    """Put the server's own table on the shelf, under the same key for every visit."""
    key = served_key(table)
    session.shelf.entries = {key: Shelved(title_of(table), table)}
    return key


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
    session = Session(settings, PanelScheduler())
    wanted = {name: value for name, value in wanted.items() if name in _OF_THE_DATA}
    served = None if table is None else _shelve(session, table)
    if table is not None and wanted.get("data") is None:
        session.loader.open_table(lambda: table, wanted, notes, served)
    else:
        session.loader.open_example(settings.data, {**wanted, "data": settings.data}, notes)

    keeper = Keeper(session, served, is_asked_for=bool(wanted.keys() - {"layers"}))
    dashboard = Dashboard(session, keeper)
    root = framed(dashboard, dashboard.layout, None)
    root.append(Connection(session, document := pn.state.curdoc))

    def leave(_: Any) -> None:
        session.close()
        release_free_memory()

    if document is not None and document.session_context:
        use_local_styles(document)
        if document.template is FILE:
            document.template = _TEMPLATE
        pn.state.on_session_destroyed(leave)
    return root


def warm_up() -> None:
    """Compute the opening picture, so that its kernels and its engine are ready."""
    Session(Settings()).loader.open_example("fountain", {})

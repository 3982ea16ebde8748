"""The dashboard as a served page, with its settings in its address."""

from collections.abc import Mapping
from typing import Any

import panel as pn
from markupsafe import Markup

from ldexplorer.tables import Table
from ldexplorer.ui._dashboard import Dashboard
from ldexplorer.ui._data import example_defaults
from ldexplorer.ui._frame import framed
from ldexplorer.ui._lesson import preset_under
from ldexplorer.ui._link import read_query, write_query
from ldexplorer.ui._memory import release_soon
from ldexplorer.ui._session import Session
from ldexplorer.ui._settings import DATA_NAMES, METHOD_NAMES, VIEW_NAMES, Settings
from ldexplorer.ui._widgets import Text

_OF_THE_DATA = {*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES}


def link_query(session: Session, **instead: Any) -> str:
    """The query string that reopens what is on show, with any settings given instead."""
    name, data = session.settings.data, session.data
    usual = preset_under({"data": name, "lesson": session.settings.lesson})
    if name is not None and data is not None:
        usual = data.cache.get(name, lambda: example_defaults(name)) | usual
    return write_query(session.settings, usual, instead)


def _start(
    session: Session, table: Table | None, wanted: Mapping[str, Any], notes: list[str]
) -> None:
    if table is not None and wanted.get("data") is None:
        session.open_table(lambda: table, wanted, notes)
    else:
        name = wanted.get("data") or "fountain"
        session.open_example(name, {**wanted, "data": name}, notes)


def page(table: Table | None = None) -> Any:
    """One visitor's dashboard, for ``panel serve``: ``page().servable()``.

    It opens on what the address asks for, else on ``table``, else on #10 Fountain.
    """
    wanted, notes = read_query(pn.state.session_args)
    wanted = preset_under(wanted) | wanted
    settings = Settings(**{name: value for name, value in wanted.items() if name != "data"})
    settings.data = wanted.get("data") or settings.data
    session = Session(settings)
    _start(session, table, {k: v for k, v in wanted.items() if k in _OF_THE_DATA}, notes)
    dashboard = Dashboard(session, whole_page=True)
    root = framed(dashboard, dashboard.layout, None)
    session.roots.clear()  # a server sends changes by itself

    address = Text(visible=False)
    root.append(address)

    def show_address() -> None:
        if session.scene is not None and not session.dragging:
            address.show(Markup('<i data-address="{}"></i>').format(link_query(session)))

    dashboard.follow(session, ["scene"], show_address)
    dashboard.follow(
        settings, [name for name in settings.param if name not in _OF_THE_DATA], show_address
    )

    def leave(_: Any) -> None:
        session.close()
        release_soon()

    if pn.state.curdoc is not None and pn.state.curdoc.session_context:
        pn.state.on_session_destroyed(leave)
    return root


def warm_up() -> None:
    """Compute the opening picture, so that its kernels and its engine are ready."""
    Session(Settings()).open_example("fountain", {})

"""The dashboard as a served page, with its settings in its address."""

from collections.abc import Mapping
from typing import Any

import panel as pn
from bokeh.core.templates import FILE
from markupsafe import Markup

from ldexplorer.tables import Table
from ldexplorer.ui.shell.dashboard import Dashboard
from ldexplorer.ui.shell.frame import framed
from ldexplorer.ui.shell.memory import release_soon
from ldexplorer.ui.shell.scheduler import PanelScheduler
from ldexplorer.ui.state.lesson import preset_under
from ldexplorer.ui.state.link import link_query, read_query
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.state.settings import DATA_NAMES, METHOD_NAMES, VIEW_NAMES, Settings
from ldexplorer.ui.widgets.controls import Text

_OF_THE_DATA = {*DATA_NAMES, *METHOD_NAMES, *VIEW_NAMES}
_TEMPLATE = """{% block postamble %}
<meta name="viewport" content="width=device-width, initial-scale=1">
{% endblock %}"""


def _start(
    session: Session, table: Table | None, wanted: Mapping[str, Any], notes: list[str]
) -> None:
    if table is not None and wanted.get("data") is None:
        session.loader.open_table(lambda: table, wanted, notes)
    else:
        name = wanted.get("data") or "fountain"
        session.loader.open_example(name, {**wanted, "data": name}, notes)


def page(table: Table | None = None) -> Any:
    """One visitor's dashboard, for ``panel serve``: ``page().servable()``.

    It opens on what the address asks for, else on ``table``, else on #10 Fountain.
    """
    wanted, notes = read_query(pn.state.session_args)
    wanted = preset_under(wanted) | wanted
    settings = Settings(**{name: value for name, value in wanted.items() if name != "data"})
    settings.data = wanted.get("data") or settings.data
    session = Session(settings, PanelScheduler())
    _start(session, table, {k: v for k, v in wanted.items() if k in _OF_THE_DATA}, notes)
    dashboard = Dashboard(session, whole_page=True)
    root = framed(dashboard, dashboard.layout, None)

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

    if (document := pn.state.curdoc) is not None and document.session_context:
        if document.template is FILE:
            document.template = _TEMPLATE
        pn.state.on_session_destroyed(leave)
    return root


def warm_up() -> None:
    """Compute the opening picture, so that its kernels and its engine are ready."""
    Session(Settings()).loader.open_example("fountain", {})

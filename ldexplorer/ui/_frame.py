"""The outermost layout of anything that is shown: it carries the theme and the notebook link."""

from typing import Any

import panel as pn

from ldexplorer.ui._theme import css_variables
from ldexplorer.ui._view import View

_HELD = "embedded"  # Panel sends nothing for a root with this tag
_STYLES = {
    "background": "var(--ldx-paper)",
    "font-size": "var(--ldx-size)",
    "overflow": "auto",
    "container-type": "size",
}


class _Frame(pn.Column):
    def _render_mimebundle(self, model: Any, doc: Any, comm: Any, location: Any = None) -> Any:
        """In a notebook, keep changes back until the browser listens.

        Panel would retry each one by itself, and they would arrive out of order.
        """
        bundle = super()._render_mimebundle(model, doc, comm, location)
        model.tags = [*model.tags, _HELD]
        connect = comm.init

        def connect_and_send() -> None:
            connect()
            model.tags = [tag for tag in model.tags if tag != _HELD]
            pn.io.push_notebook(self)

        comm.init = connect_and_send
        return bundle


def framed(view: View, content: Any, height: int | None) -> Any:
    """With no height it fills the page."""
    root = _Frame(content, height=height, sizing_mode="stretch_width" if height else "stretch_both")

    def restyle() -> None:
        root.styles = css_variables(view.settings) | _STYLES

    view.follow(view.settings, ["theme", "present"], restyle)
    view.session.roots.add(root)
    return root

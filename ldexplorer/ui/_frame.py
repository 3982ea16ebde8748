"""The outermost layout of anything that is shown: it carries the theme and the notebook link."""

from typing import Any

import panel as pn

from ldexplorer.ui._theme import asset, css_variables
from ldexplorer.ui._view import View
from ldexplorer.ui._widgets import Component

_HELD = "embedded"  # Panel sends nothing for a root with this tag
_STYLES = {
    "background": "var(--ldx-paper)",
    "font-size": "var(--ldx-size)",
    "overflow": "auto",
    "container-type": "size",
}


class Listening(Component):
    _esm = asset("listening.js")


class Refit(Component):
    _esm = asset("refit.js")


class _Frame(pn.Column):
    def __init__(self, *items: Any, **params: Any) -> None:
        super().__init__(*items, **params)
        self._early: dict[str, list[Any]] = {}

    def _render_mimebundle(self, model: Any, doc: Any, comm: Any, location: Any = None) -> Any:
        """In a notebook, keep changes back until the browser listens.

        Panel would retry each one by itself, and they would arrive out of order.
        """
        bundle = super()._render_mimebundle(model, doc, comm, location)
        model.tags = [*model.tags, _HELD]
        return bundle

    def _on_msg(self, ref: str, manager: Any, msg: Any) -> None:
        """The browser's first messages wait too, because each discards the unsent changes."""
        self._early.setdefault(ref, []).append(msg)
        if _HELD in (model := self._models[ref][0]).tags:
            if "ldx-listening" not in str(msg):
                return
            model.tags = [tag for tag in model.tags if tag != _HELD]
            pn.io.push_notebook(self)
        for message in self._early.pop(ref):
            super()._on_msg(ref, manager, message)


def framed(view: View, content: Any, height: int | None) -> Any:
    """With no height it fills the page."""
    root = _Frame(content, height=height, sizing_mode="stretch_width" if height else "stretch_both")
    root.append(Refit())
    if height:  # a served page has no need of it
        root.append(Listening())

    def restyle() -> None:
        root.styles = css_variables(view.settings) | _STYLES

    view.follow(view.settings, ["theme", "present"], restyle)
    view.session.roots.add(root)
    return root

"""The outermost layout of anything that is shown: it carries the theme and the notebook link."""

from typing import Any

from ldexplorer.ui._shims import Component, PatientColumn
from ldexplorer.ui.widgets.assets import css_variables
from ldexplorer.ui.widgets.view import View

_STYLES = {
    "background": "var(--ldx-paper)",
    "font-size": "var(--ldx-size)",
    "overflow": "auto",
    "container-type": "size",
}


class Listening(Component):
    script = "listening.js"

    def __init__(self, root: PatientColumn) -> None:
        super().__init__()
        self._root = root

    def receive(self, data: Any) -> None:
        self._root.release()


class Refit(Component):
    script = "refit.js"


def framed(view: View, content: Any, height: int | None) -> Any:
    """With no height it fills the page."""
    root = PatientColumn(
        content, height=height, sizing_mode="stretch_width" if height else "stretch_both"
    )
    root.append(Refit())
    if height:  # a served page has no need of it
        root.append(Listening(root))

    def restyle() -> None:
        root.styles = css_variables(view.settings) | _STYLES

    view.follow(view.settings, ["theme", "present"], restyle)
    return root

"""Controls that share one look, each with a line of help."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import panel as pn
import param
from markupsafe import Markup

from ldexplorer.ui._shims import Component, asset, keeping_changes
from ldexplorer.ui.widgets.markup import Text, element


class Slider(Component):
    """A slider with typed entry, which may go beyond the slider's ends as far as ``limits``."""

    value = param.Number(0.0)
    start = param.Number(0.0)
    end = param.Number(1.0)
    limits = param.List([0, 1])
    log = param.Boolean(False)
    integer = param.Boolean(False)
    label = param.String("")
    help = param.String("")
    disabled = param.Boolean(False)
    dragging = param.Boolean(False)
    paced = param.Boolean(False, doc="Wait for the main plot's frame before sending again.")
    is_on_every_page = True
    script = "slider.js"

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"limits": [params["start"], params["end"]], **params})


class Checkbox(Component):
    value = param.Boolean(False)
    label = param.String("")
    help = param.String("")
    is_on_every_page = True
    script = "checkbox.js"


def styled(kind: Any, help: str = "", css: str = "", **params: Any) -> Any:
    """A Panel widget in the house style, with ``help`` (our words, never a user's) under it."""
    if help:
        css += f":host::after {{ display: block; content: {json.dumps(help, ensure_ascii=False)} }}"
    params = {"margin": 0, "sizing_mode": "stretch_width", **params}
    return keeping_changes(kind)(stylesheets=[asset("controls.css"), css], **params)


def button(label: str, action: Callable[[], object], help: str = "", **params: Any) -> Any:
    css = ".bk-btn-group, .bk-btn { height: auto !important }"  # or it would cover its help
    return styled(pn.widgets.Button, help, css, label=label, on_click=lambda _: action(), **params)


def select(label: str, options: Mapping[str, Any], help: str = "", **params: Any) -> Any:
    return styled(pn.widgets.Select, help, label=label, options=dict(options), **params)


def checkbox(label: str, help: str = "", **params: Any) -> Any:
    return Checkbox(label=label, help=help, **params)


def checkboxes(options: Mapping[str, Any], help: str = "", columns: int = 2, **params: Any) -> Any:
    css = f".bk-input-group {{ display: grid; grid-template-columns: repeat({columns}, 1fr) }}"
    return styled(pn.widgets.CheckBoxGroup, help, css, options=dict(options), **params)


def row(*items: Any, **params: Any) -> Any:
    params = {"sizing_mode": "stretch_width", "styles": {"gap": "0.6em"}, **params}
    return keeping_changes(pn.Row)(*items, **params)


def column(*items: Any, **params: Any) -> Any:
    params = {"sizing_mode": "stretch_width", "styles": {"gap": "0.75em"}, **params}
    return keeping_changes(pn.Column)(*items, **params)


def fold(title: str, build: Callable[[], Sequence[Any]]) -> Any:
    """A heading that opens to show controls, which are not made until then."""
    body = column(visible=False)

    def caption() -> Markup:
        text = f"{'▾' if body.visible else '▸'} {title}"
        return element("button", text, class_="fold", data_value="", aria_expanded=body.visible)

    def toggle(_: str) -> None:
        body.visible = not body.visible
        body.objects = body.objects or list(build())
        heading.show(caption())

    heading = Text(caption(), toggle)
    return column(heading, body, styles={"gap": "0.3em"})

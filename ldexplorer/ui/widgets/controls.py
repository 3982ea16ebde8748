"""Controls that share one look, each with a line of help, and text that is safe to show."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import panel as pn
import param
from markupsafe import Markup, escape

from ldexplorer.ui._shims import Component, asset, keeping_changes
from ldexplorer.ui.widgets.form import element, group


class Text(Component):
    """Shows a string as typed, and ``Markup`` as HTML (``Markup.format`` escapes what it is given).

    A click on an element with a ``data-value`` passes that value to ``on_click``.
    """

    html = param.String("")
    is_on_every_page = True
    script = "text.js"

    def __init__(
        self, content: str = "", on_click: Callable[[str], None] | None = None, **params: Any
    ) -> None:
        super().__init__(on_click, html=str(escape(content)), **params)

    def show(self, content: str) -> None:
        self.html = str(escape(content))

    def receive(self, data: Any) -> None:
        if isinstance(data, str):
            super().receive(data)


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


def table(header: Iterable[object], rows: Iterable[Iterable[object]]) -> Markup:
    def line(cells: Iterable[object], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = line(header, "th") + "".join(line(cells, "td") for cells in rows)
    return Markup(f'<div class="scroll" tabindex="0"><table>{body}</table></div>')


def paragraphs(sentences: Iterable[str], style: str = "muted") -> Markup:
    return Markup().join(Markup('<p class="{}">{}</p>').format(style, text) for text in sentences)


def swatch(colour: str, text: object) -> Markup:
    return Markup('<span class="swatch" style="background:{}"></span>{}').format(colour, text)


def choice(value: object, title: str, help: str, is_chosen: bool) -> Markup:
    """One of a list of wide buttons, for a ``Text``."""
    words = (element("b", title), " ", element("span", help))
    return element("button", *words, class_="choice", data_value=value, aria_pressed=is_chosen)


def choices(entries: Iterable[tuple[str, str]], pressed: str) -> Markup:
    """A row of buttons for a ``Text``, from values and titles."""
    buttons = (element("button", t, data_value=k, aria_pressed=k == pressed) for k, t in entries)
    return group("buttons", *buttons)

"""HTML with buttons, menus and entries in it, for views that are written whole at every change."""

from collections.abc import Callable, Iterable
from typing import Any

import param
from markupsafe import Markup, escape

from ldexplorer.ui._shims import Component


class Form(Component):
    """Unlike ``Text`` it mends the page in place, so focus, typing and scrolling are kept.

    A click on an element with a ``data-action`` calls that action with the element's
    ``data-value``. A menu or an entry calls it with what was chosen or typed.
    """

    html = param.String("")
    is_on_every_page = True
    script = "form.js"

    def __init__(self, actions: dict[str, Callable[[str], object]], *css: str) -> None:
        super().__init__(css=("form.css", *css))
        self._actions = actions

    def show(self, content: str) -> None:
        self.html = str(escape(content))

    def receive(self, data: Any) -> None:
        match data:
            case [str(action), str(value)] if action in self._actions:
                self._actions[action](value)


# These run at every frame, so they escape by hand: ``Markup.format`` is several times slower.
def attributes(**values: object) -> Markup:
    """``aria_pressed=True`` gives `` aria-pressed="true"``; None gives nothing."""
    words = (
        (name.strip("_").replace("_", "-"), str(value).lower() if type(value) is bool else value)
        for name, value in values.items()
        if value is not None
    )
    return Markup("".join(f' {name}="{escape(value)}"' for name, value in words))


def element(tag: str, *parts: object, **more: object) -> Markup:
    content = "".join(map(escape, parts))
    return Markup(f"<{tag}{attributes(**more) if more else ''}>{content}</{tag}>")


def group(style: str, *parts: object, **more: object) -> Markup:
    return element("div", *parts, class_=style or None, **more)


def action(name: str, content: object, value: object = "", **more: object) -> Markup:
    """A button."""
    return element("button", content, data_action=name, data_value=value, **more)


def menu(
    name: str, label: str, entries: Iterable[tuple[object, str]], chosen: object, shown: str = ""
) -> Markup:
    """``entries`` are values and titles. ``shown`` is a shorter label for the eye."""
    options = (
        element("option", title, value=value, selected=value == chosen or None)
        for value, title in entries
    )
    select = element("select", *options, class_="bk-input", aria_label=label, data_action=name)
    return element("label", element("span", shown or label), select, class_="menu")


def number(value: str, below: int) -> int | None:
    """A position that a form sent; None if it is none, or is out of date."""
    return int(value) if value.isdecimal() and len(value) < 12 and int(value) < below else None

"""HTML in which users' text stays text, and the two panes that show it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import param
from markupsafe import Markup, escape

from ldexplorer._common.wording import distinct_names
from ldexplorer.ui._shims import Component

Entries = Iterable[tuple[Any, str]]  # of a menu: each value with its title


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


class Form(Text):
    """For views that are written whole at every change.

    Unlike ``Text`` it mends the page in place, so focus, typing and scrolling are kept. A click on
    an element with a ``data-action`` calls that action with the element's ``data-value``. A menu
    or an entry calls it with what was chosen or typed. ``button`` and ``menu`` add their own.
    """

    script = "form.js"

    def __init__(self, actions: Mapping[str, Callable[[str], object]], *css: str) -> None:
        super().__init__(css=("form.css", *css))
        self._actions = dict(actions)
        self._choices_made = 0

    def receive(self, data: Any) -> None:
        match data:
            case [str(action), str(value)] if action in self._actions:
                self._actions[action](value)

    def button(self, name: str, content: object, press: Callable, **more: object) -> Markup:
        """To be shown in this form, where no other control has its ``name``."""
        self._actions[name] = lambda _: press()
        return action(name, content, **more)

    def menu(
        self, label: str, entries: Entries, chosen: Any, choose: Callable, shown: str = ""
    ) -> Markup:
        """A menu of any values, to be shown in this form. ``choose`` is given the user's."""
        values, titles = zip(*entries, strict=True)
        # Not by position, since the entries may have changed by the time that a choice arrives.
        options = {str(hash(title)): title for title in distinct_names(titles)}
        keys = list(options)

        def take(key: str) -> None:
            self._choices_made += 1
            if key in options:
                choose(values[keys.index(key)])

        self._actions[label] = take
        position = values.index(chosen) if chosen in values else 0
        select = menu(label, label, options.items(), keys[position], shown)
        # The count makes the next page differ from this one, so a refused choice springs back.
        return select + Markup(f"<!--{self._choices_made}-->")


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


def menu(name: str, label: str, entries: Entries, chosen: object, shown: str = "") -> Markup:
    """``shown`` is a shorter label for the eye."""
    options = (
        element("option", title, value=value, selected=value == chosen or None)
        for value, title in entries
    )
    select = element("select", *options, class_="bk-input", aria_label=label, data_action=name)
    return element("label", element("span", shown or label), select, class_="menu")


def number(value: str, below: int) -> int | None:
    """A position that a form sent; None if it is none, or is out of date."""
    return int(value) if value.isdecimal() and len(value) < 12 and int(value) < below else None


def field(control: Markup, help: str, *more: object) -> Markup:
    """A menu at full width, between its label and a line of help."""
    return group("field", control, group("help", help), *more)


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


def choices(entries: Entries, pressed: str) -> Markup:
    """A row of buttons for a ``Text``."""
    buttons = (element("button", t, data_value=k, aria_pressed=k == pressed) for k, t in entries)
    return group("buttons", *buttons)

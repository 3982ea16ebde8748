"""Reading and using a `Form` as a browser would."""

from html.parser import HTMLParser
from xml.etree.ElementTree import TreeBuilder

_VOID = {"input", "wbr"}


class _Reader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tree = TreeBuilder()
        self.tree.start("page", {})

    def handle_starttag(self, tag, attributes):
        self.tree.start(tag, {name: value or "" for name, value in attributes})
        if tag in _VOID:
            self.tree.end(tag)

    def handle_endtag(self, tag):
        self.tree.end(tag)

    def handle_data(self, data):
        self.tree.data(data)


def parsed(html):
    reader = _Reader()
    reader.feed(str(html))
    return reader.tree.end("page")


def text(element):
    return "".join(element.itertext())


def found(form, path):
    return parsed(form.html).findall(f".//{path}")


def click(form, label):
    """Press the first thing that has this text or label."""
    item = next(
        item
        for item in found(form, "*[@data-action]")
        if label in (text(item), item.get("aria-label"))
    )
    assert "disabled" not in item.attrib
    form.receive([item.get("data-action"), item.get("data-value")])


def choose(form, label, title):
    (menu,) = found(form, f"select[@aria-label='{label}']")
    option = next(option for option in menu if option.text == title)
    form.receive([menu.get("data-action"), option.get("value")])


def chosen(form, label):
    return found(form, f"select[@aria-label='{label}']/option[@selected]")[0].text


def enter(form, label, words):
    (entry,) = found(form, f"input[@aria-label='{label}']")
    form.receive([entry.get("data-action"), entry.get("data-value", "") + words])

from bokeh.document import Document

from ldexplorer.ui._widgets import Text


def test_a_change_reaches_a_page_that_is_not_yet_ready():
    text, document, sent = Text("before"), Document(), []
    document.add_root(text.get_root(document))
    document.on_change(lambda event: sent.append(event.new))
    text.show("after")
    assert sent == ["after"]

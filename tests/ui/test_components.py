from bokeh.document import Document

from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.markup import Text


def test_a_change_reaches_a_page_that_is_not_yet_ready():
    text, document, sent = Text("before"), Document(), []
    document.add_root(text.get_root(document))
    document.on_change(lambda event: sent.append(event.new))
    text.show("after")
    assert sent == ["after"]


def test_a_column_is_hidden_on_a_page_that_is_not_yet_ready():
    holder, document, sent = column(), Document(), []
    document.add_root(holder.get_root(document))
    document.on_change(lambda event: sent.append((event.attr, event.new)))
    holder.visible = False
    assert sent == [("visible", False)]

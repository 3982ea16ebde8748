import numpy as np
import pandas as pd
import panel as pn

from ldexplorer import explore
from ldexplorer._drawing.scales import axis_columns
from tests.ui.driving import control, download, html, open_tool, parts, pick


def test_a_link_holds_no_data_of_ones_own_and_says_so():
    X = np.random.default_rng(0).normal(size=(30, 2))
    app, tool = open_tool("share", X, q=0.2, s=5, tool="share", probe=tuple(X[0]))
    assert tool.link.query == "?layers=points"
    assert "will not show this picture" in html(tool)
    assert "A notebook has no address" in html(tool)
    app.param.update(data="iris", theme="dark")
    parts(tool, pn.widgets.CheckBoxGroup)[0].value = [True]
    pick(tool, "Open with", "Steps")
    assert {"data=iris", "theme=dark", "controls=0", "tool=steps"} < {
        *tool.link.query[1:].split("&")
    }
    assert "will not show" not in html(tool)


def test_a_lessons_link_opens_the_lessons_tool():
    app, tool = open_tool("share", lesson="climbing", tool="share")
    assert "tool=" not in tool.link.query
    assert explore(lesson="climbing").tool == control(tool, "Open with").value == "steps"
    app.lesson = None
    assert control(tool, "Open with").value == ""


def test_the_page_is_of_the_plot_on_show_after_axes_that_cannot_be_drawn():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4)), columns=list("abcd"))
    frame.loc[:14, "c"] = frame.loc[15:, "d"] = frame["empty"] = np.nan
    app, tool = open_tool("share", frame, q=0.2, s=5, columns=["a", "b"])
    assert axis_columns(app.session.data) == list("abcd")
    before = download(tool, "Download the page")
    app.param.update(x="c", y="d")
    assert "Choose other axes" in app.session.error
    assert download(tool, "Download the page") == before

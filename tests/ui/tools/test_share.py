import numpy as np
import panel as pn

from ldexplorer import explore
from tests.ui.driving import control, html, open_tool, parts, pick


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

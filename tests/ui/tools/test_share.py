import re

import numpy as np
import panel as pn
import pytest

from ldexplorer import DepthEngine, explore
from ldexplorer.ui.tools.export.handout import handout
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


@pytest.mark.parametrize("shape", [(40, 1), (40, 3), (2, 2)])
def test_each_frame_of_the_page_is_the_engines_answer(shape):
    X = np.random.default_rng(1).normal(size=shape)
    columns = [f"x{k + 1}" for k in range(shape[1])]
    app = explore(X, q=0.123, s=4, scale="none", columns=columns)
    page = handout(app.session.scene)
    frames = re.findall(r'data-q="(.*?)" data-status="(\d+)(.*?)(?=<g class="frame"|\n)', page)
    assert len(frames) == 21
    assert frames[int(re.search(r'value="(\d+)"', page)[1])][0] == "0.123"
    engine = DepthEngine(X)
    for q, clusters, drawing in frames:
        assert int(clusters) == drawing.count("#star") == engine.cluster(float(q), 4).n_clusters
        assert "".join(re.findall('class="points".*?/>', drawing)).count("M") == len(X)
    assert "nan" not in re.sub('base64,[^"]*', "", page).replace("dominant", "")


def test_a_lessons_link_opens_the_lessons_tool():
    app, tool = open_tool("share", lesson="climbing", tool="share")
    assert "tool=" not in tool.link.query
    assert explore(lesson="climbing").tool == control(tool, "Open with").value == "steps"
    app.lesson = None
    assert control(tool, "Open with").value == ""

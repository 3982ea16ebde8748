import re

import numpy as np
import pytest

from ldexplorer import DepthEngine, explore
from ldexplorer.ui.tools.export.handout import handout
from tests.ui.driving import open_tool


def test_a_link_holds_no_data_of_ones_own_and_says_so():
    X = np.random.default_rng(0).normal(size=(30, 2))
    app, tool = open_tool("share", X, q=0.2, s=5, tool="share", probe=tuple(X[0]))
    assert tool.link.query == "?layers=points"
    assert "will not show this picture" in tool._notes.html
    assert "A notebook has no address" in tool._notes.html
    app.param.update(data="iris", theme="dark")
    tool._bare.value, tool._tool.value = [True], "steps"
    assert {"data=iris", "theme=dark", "controls=0", "tool=steps"} < {
        *tool.link.query[1:].split("&")
    }
    assert "will not show" not in tool._notes.html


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

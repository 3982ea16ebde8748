import numpy as np
import pytest

from ldexplorer import explore
from ldexplorer.ui.tools.clusters.merge import tree_columns
from tests.ui.driving import control, html, open_tool, opened, press


def test_every_branch_of_the_tree_ends_on_another():
    tree = tree_columns(explore(data="fountain", q=0.02).session.scene)
    heights = dict(zip(tree["lane"], zip(tree["death"], tree["birth"], strict=True), strict=True))
    assert len(heights) > 5
    for lane, level in zip(tree["joins"], tree["death"], strict=True):
        assert heights[lane][0] <= level <= heights[lane][1]


def test_the_count_that_is_typed_is_the_count_that_is_shown():
    app = explore(data="tumours", q=0.2, s=30, prominence=5.0, layers=[])
    tool = opened(app.session, "merge")
    assert app.result.n_clusters == 1
    for count in (3, 2, 5):
        control(tool, "Number of clusters").value = count
        assert app.result.n_clusters == count
    control(tool, "Prominence").value = 8
    assert (app.prominence, app.n_clusters) == (8, None)


def test_a_closed_tool_does_nothing_and_then_catches_up():
    app = explore(data="iris", layers=[])
    merge, stability = (opened(app.session, name) for name in ("merge", "stability"))
    for tool in (merge, stability):
        tool.set_open(False)
    app.param.update(s=5, min_cluster_size=4)
    app.session.busy = "Computing…"
    assert control(merge, "Minimum size").value == 0
    for tool in (merge, stability):
        tool.set_open(True)
    assert control(merge, "Minimum size").value == 4
    assert html(stability).count("<meter") == app.result.n_clusters


@pytest.mark.parametrize("path", ["data/penguins.csv", "data/iris.csv"])
def test_tunes_star_stands_on_the_automatic_choice(path):
    app, tool = open_tool("tune", path)
    opening, chosen = app.labels, [app.q, app.s]
    app.param.update(q=0.6, s=5, prominence=None)
    press(tool, "")
    assert [app.q, app.s] == chosen
    assert np.array_equal(app.labels, opening)

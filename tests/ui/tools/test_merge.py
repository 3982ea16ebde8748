from ldexplorer import explore
from ldexplorer.ui.tools.clusters.merge import tree_columns


def test_every_branch_of_the_tree_ends_on_another():
    tree = tree_columns(explore(data="fountain", q=0.02).session.scene)
    heights = dict(zip(tree["lane"], zip(tree["death"], tree["birth"], strict=True), strict=True))
    assert len(heights) > 5
    for lane, level in zip(tree["joins"], tree["death"], strict=True):
        assert heights[lane][0] <= level <= heights[lane][1]

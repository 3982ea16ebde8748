import numpy as np
import pytest
from matplotlib.colors import to_rgba_array
from scipy.spatial.distance import cdist

from ldexplorer import explore
from ldexplorer._common.palette import CATEGORY_PALETTE, PALETTE
from ldexplorer._drawing.colours import ALIKE

# Linear RGB as usual eyes see it, then protanopes, deuteranopes and tritanopes (Machado, Oliveira
# and Fernandes, 2009). Distances are in Ottosson's Oklab, times 100: about 2 can just be noticed.
EYES = [
    np.eye(3),
    [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
]
CONES = [[0.4122, 0.5363, 0.0514], [0.2119, 0.6807, 0.1074], [0.0883, 0.2817, 0.6300]]
OKLAB = [[0.2105, 0.7936, -0.0041], [1.9780, -2.4286, 0.4506], [0.0259, 0.7828, -0.8087]]


def seen(colours, eyes):
    rgb = to_rgba_array(colours)[:, :3].T
    linear = np.where(rgb <= 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4)
    return 100 * (OKLAB @ np.cbrt(CONES @ np.clip(eyes @ linear, 0, 1))).T


def test_colours_that_may_touch_differ_for_all_eyes_and_categories_have_their_own():
    for eyes, least in zip(EYES, (15, 7, 7, 7), strict=True):
        assert cdist(seen(PALETTE, eyes), seen(PALETTE, eyes))[~ALIKE].min() > least
        first = seen(CATEGORY_PALETTE[:6], eyes)
        assert np.sort(cdist(first, first))[:, 1].min() > least
    apart = cdist(seen(CATEGORY_PALETTE, EYES[0]), seen(PALETTE, EYES[0]))
    assert apart.min() > 6
    assert apart[:6, :6].min() > 11


@pytest.mark.parametrize("data", ["quadrimodal", "uniform"])
def test_touching_clusters_never_look_alike(data):
    app = explore(data=data, n=700, q=0.05, s=5, layers=[])
    distances = cdist(app.session.scene.X, app.session.scene.X)
    for s in (5, 10, 30, 7, 60, 15):
        app.s = s
        labels, colours = app.labels, app.session.scene.slots % len(PALETTE)
        beside = labels[np.where(labels[:, None] == labels, np.inf, distances).argmin(axis=1)]
        assert not ALIKE[colours[labels], colours[beside]].any()
        assert len(colours) > len(PALETTE) or len(set(colours)) == len(colours)

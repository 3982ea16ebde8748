"""Every row of a large table, drawn as small cells of colour under the points."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._drawing.scene import Scene

_CELL_PIXELS = 3
# Opacities in hexadecimal: for rows outside an isolated cluster, and for few and many rows.
_OPACITIES = ("14", "48", "88")


class _Cells(NamedTuple):
    """Those that hold any rows."""

    shape: tuple[int, int]
    cells: Ints
    full: np.ndarray
    rows: Ints  # one of each cell's rows
    nearest: Ints  # the shown row that is nearest to it on the plot


def crowd_palette(palette: tuple[str, ...]) -> tuple[str, ...]:
    return ("#00000000", *(colour + opacity for colour in palette for opacity in _OPACITIES))


def crowd_image(scene: Scene, shown: np.ndarray, whole: np.ndarray | None) -> np.ndarray:
    """Indices of `crowd_palette`, from the colours of the shown rows, or if known, of all.

    Clusters are known only for the shown rows, so there a cell takes after the nearest of those.
    """
    is_line = scene.projection.kind == "line"
    window = scene.window[:2] if is_line else scene.window
    key = ("crowd", scene.projection.titles, window, scene.request.size, len(scene.rows))
    found: _Cells = scene.data.cache.get(key, lambda: _count(scene))
    opacity = 1 + found.full
    if scene.isolated is not None:
        opacity = opacity * (scene.labels[found.nearest] == scene.isolated)
    codes = shown[found.nearest] if whole is None else whole[found.rows]
    image = np.zeros(found.shape, np.uint8)
    image.ravel()[found.cells] = 1 + len(_OPACITIES) * codes + opacity
    return image


def _count(scene: Scene) -> _Cells:
    from scipy.spatial import KDTree

    width, height = (max(1, side // _CELL_PIXELS) for side in scene.request.size)
    sides = np.array([width, 0 if scene.projection.kind == "line" else height])
    places = (scene.projection.xy - scene.window[::2]) * (sides / np.diff(scene.window)[::2])
    shape = (max(1, int(sides[1])), width)
    column, row = places.T
    inside = np.flatnonzero((column >= 0) & (column < width) & (row >= 0) & (row < shape[0]))
    owners = row[inside].astype(np.int64) * width + column[inside].astype(np.int64)
    counts, one = np.bincount(owners, minlength=shape[0] * width), np.zeros(shape[0] * width, int)
    one[owners] = inside
    drawable = np.flatnonzero(scene.projection.drawable[scene.rows])
    cells = np.flatnonzero(counts) if len(drawable) else drawable
    tree = KDTree(np.clip(places[scene.rows[drawable]], -1e9, 1e9))
    nearest = drawable[tree.query(places[one[cells]])[1]]
    full = counts[cells] > np.sqrt(counts.max())
    return _Cells(shape, cells, full, one[cells], nearest)

"""The rows' own density, smoothed over the picture.

A place on a map stands for no point of the data's space, and only Euclidean distance gives a
density between the rows. In either case there is no surface of the estimate to draw.
"""

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.blas import serial_blas
from ldexplorer._drawing.projection import Projection
from ldexplorer.engine import Clustering, Grid, Surface
from ldexplorer.engine.internal import facts_of, on_reference

_BINS = 256
# The blur's width is about the gap between neighbouring rows. These shares of the picture limit it.
_NARROWEST, _WIDEST = 1 / 80, 1 / 25


def _joined(shown: Clustering, grid: Grid) -> Surface:
    order = np.argsort(x := facts_of(shown).X[:, 0])
    depth, density = (
        np.interp(grid.xs, x[order], values[order], 0, 0)[None]
        for values in (shown.depth, shown.density)
    )
    return Surface(grid, depth, density, ("The curve joins the rows' own values.",), np.empty(0))


def smoothed_surface(
    result: Clustering, view: Projection, grid: Grid, cluster: int | None = None
) -> Surface:
    """A local mean of the rows' density as a share of the highest, which fades away from them.

    It is of one ``cluster``, or of all.
    """
    shown, rows = on_reference(result), result.reference_rows
    if view.is_line:
        return _joined(shown, grid)
    low, high = (view.bounds - view.offset) / view.spread
    xy = ((view.xy if rows is None else view.xy[rows]) - view.offset) / view.spread
    step = (high - low) / _BINS
    cells = np.clip((xy - low) / step, 0, _BINS - 1).astype(np.int64) @ [1, _BINS]
    side = np.sqrt((high - low).prod()) if view.is_map else high - low
    blur = np.ones(2) * side * np.clip(0.45 / np.sqrt(len(xy)), _NARROWEST, _WIDEST)

    def weights(k: int, places: Floats) -> Floats:
        centres = low[k] + (np.arange(_BINS) + 0.5) * step[k]
        squares = np.square((places[:, None] - centres) / blur[k])
        # Cut off, because arithmetic on vanishingly small numbers is slow.
        return np.where(squares < 30, np.exp(-np.minimum(squares, 30) / 2), 0).astype(np.float32)

    across, up = weights(0, grid.xs), weights(1, grid.ys)
    counted = 1.0 if cluster is None else shown.labels == cluster

    def blurred(values: Floats) -> Floats:
        sums = np.bincount(cells, values * counted, _BINS**2).reshape(_BINS, _BINS)
        with serial_blas():
            return up @ sums.astype(np.float32) @ across.T

    root, deepest = facts_of(result).root, shown.depth.max()
    near = np.maximum(blurred(np.ones(len(xy))), 1e-6)
    relative = (shown.depth / (deepest or 1)) ** (1 / root)
    density = (blurred(relative) * -np.expm1(-2 * near) / near).astype(float)
    note = "Shading is the rows' own density, smoothed over the picture."
    return Surface(grid, density**root * deepest, density, (note,), np.empty(0))

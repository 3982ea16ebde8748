"""The sample in lexicographic order, with coordinates that differ only by rounding made equal."""

import numpy as np

from ldexplorer._base.jit import TIE, Floats, Ints
from ldexplorer._base.sample import Sample

_ROUNDING = 32 * np.finfo(float).eps


class _Levels:
    """The values that one column takes."""

    def __init__(self, column: Floats) -> None:
        self._values = values = np.unique(column)
        sizes = np.maximum(np.abs(values), np.median(np.abs(values)))
        self._slack = np.minimum(_ROUNDING * sizes, (TIE - 1) * (values[-1] - values[0]))
        leads = np.append(True, np.diff(values) > self._slack[1:])
        self._shared = values[leads][np.cumsum(leads) - 1]

    def match(self, values: Floats) -> tuple[np.ndarray, Floats]:
        """Whether each value is one of the column's, and the nearest that is."""
        above = np.searchsorted(self._values, values).clip(max=len(self._values) - 1)
        below = np.maximum(above - 1, 0)
        gaps = np.abs(self._values[[below, above],] - values)
        nearest = np.where(gaps[0] < gaps[1], below, above)
        return gaps.min(0) <= self._slack[nearest], self._shared[nearest]


class Ranked:
    """Cubes and simplices have faces through data points, so 0.1 + 0.2 must count as 0.3.

    ``points`` has such values merged. ``columns`` keeps them apart, for measuring distances exactly
    as the list of pairs does. ``points[place[k]]`` is the sample's k-th point.
    """

    def __init__(self, sample: Sample) -> None:
        self.levels = [_Levels(column) for column in sample.space.columns]
        snapped = self.snapped(sample.space.points)
        self.order: Ints = np.lexsort((sample.rank, *snapped.T[::-1]))
        self.place: Ints = np.argsort(self.order)
        self.points: Floats = snapped[self.order]
        self.columns: Floats = np.array(sample.space.points[self.order].T, order="C")

    def snapped(self, points: Floats) -> Floats:
        snapped = np.empty(points.shape)
        for c, levels in enumerate(self.levels):
            snapped[:, c] = np.where(*levels.match(points[:, c]), points[:, c])
        return snapped

    def rows_of(self, ends: Ints) -> tuple[Ints, Ints]:
        """The earlier and the later row of each pair."""
        a, b = self.place[ends >> 32], self.place[ends & 0xFFFFFFFF]
        return np.minimum(a, b), np.maximum(a, b)

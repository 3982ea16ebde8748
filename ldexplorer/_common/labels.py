"""Placing the labels of a picture so that each can be read."""

from collections.abc import Sequence
from typing import Any

import numpy as np

# Where a label may start or end, from its point and in font sizes. The best is first.
_BESIDE = ((0.8, 1.2), (-0.8, 1.2), (0.8, -1.2), (-0.8, -1.2), (1.1, 0), (-1.1, 0))


def label_offsets(
    points: np.ndarray, texts: Sequence[str], frame: Any, font: float, places: Any = _BESIDE
) -> np.ndarray:
    """One of ``places`` for each label, in pixels; NaN if earlier labels leave it no room.

    A label runs away from its point. If it can, it stays in the frame and off the other points.
    """
    offsets, chosen = font * np.array(places), np.full((len(texts), 2), np.nan)
    halves = font * np.array([(0.34 * len(text) + 0.2, 0.6) for text in texts]).reshape(-1, 2)
    taken = chosen.copy()  # the centres of the labels so far
    for k in np.flatnonzero([*map(len, texts)]):
        centres = (points[k] + offsets + np.sign(offsets) * (halves[k, 0], 0))[:, None]
        is_free = ~(np.abs(centres - taken) < halves[k] + halves).all(2).any(1)
        is_cut = ((centres < halves[k]) | (centres + halves[k] > frame)).any((1, 2))
        is_free &= ~is_cut | is_cut.all()
        covers = (np.abs(centres - np.delete(points, k, 0)) < halves[k] + font / 2).all(2).any(1)
        if is_free[best := np.lexsort((covers, ~is_free))[0]]:
            chosen[k], taken[k] = offsets[best], centres[best, 0]
    return chosen

"""What the Tune tool draws: the map of cluster counts over q and s, and the history of modes."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import ndimage

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.budget import MOST_EXACT_ROWS, REFERENCE_SIZE
from ldexplorer._drawing.glyphs import Columns
from ldexplorer.clustering import ModeTrack, stable_regions

MOST_TRACKS = 14
_MOST_PAIRS = 8e6


def map_axes(n: int, depth: str) -> tuple[Floats, Ints]:
    """Values of q and s, evenly spaced in logs, that are cheap enough to scan at this size."""
    rows = n if n <= MOST_EXACT_ROWS else REFERENCE_SIZE
    top = min(0.7, _MOST_PAIRS / (rows * rows / 2))
    qs = np.geomspace(min(0.002, top / 100), top, 22)
    if depth == "simplicial":
        qs = qs**2  # a triangle is small when two of its sides are
    ss = np.geomspace(min(3, n - 1), min(150, max(2, n - 1)), 12)
    return np.array([float(f"{q:.2g}") for q in qs]), np.unique(ss.round().astype(np.int64))


def edges_of(values: np.ndarray) -> Floats:
    """The borders of cells around values on a log scale."""
    middles = np.sqrt(values[1:] * values[:-1].astype(float))
    if not len(middles):
        return values[0] * np.array([0.7, 1.4])
    return np.concatenate([[values[0] ** 2 / middles[0]], middles, [values[-1] ** 2 / middles[-1]]])


def map_layers(qs: Floats, ss: Ints, counts: Ints) -> dict[str, Columns]:
    """Cells, and the borders and names of stable regions. ``counts`` may lack its last rows."""
    x, y = edges_of(qs), edges_of(ss)
    i, j = (index.ravel() for index in np.indices(counts.shape))
    cells: Columns = {"left": x[i], "right": x[i + 1], "bottom": y[j], "top": y[j + 1]}
    cells |= {"q": qs[i], "s": ss[j], "clusters": counts.ravel()}
    regions = np.pad(stable_regions(counts), 1, constant_values=-1)
    a, b = np.nonzero(regions[1:, 1:-1] != regions[:-1, 1:-1])
    c, d = np.nonzero(regions[1:-1, 1:] != regions[1:-1, :-1])
    ends = zip((x[a], y[b], x[a], y[b + 1]), (x[c], y[d], x[c + 1], y[d]), strict=True)
    borders = dict(zip(("x0", "y0", "x1", "y1"), map(np.concatenate, ends), strict=True))
    hearts = [
        np.unravel_index(ndimage.distance_transform_edt(regions == k).argmax(), regions.shape)
        for k in range(regions.max() + 1)
    ]
    names = {
        "x": [qs[i - 1] for i, _ in hearts],
        "y": [ss[j - 1] for _, j in hearts],
        "text": [str(counts[i - 1, j - 1]) for i, j in hearts],
    }
    return {"cells": cells, "borders": borders, "names": names}


def lanes_of(parents: Sequence[int], kept: Sequence[int]) -> dict[int, int]:
    """A place for each kept node of a forest, with every subtree beside its parent."""
    children: dict[int, list[int]] = {}
    for node in kept:
        children.setdefault(parents[node] if parents[node] in kept else -1, []).append(node)
    order, waiting = [], children.get(-1, [])[::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children.get(order[-1], [])[::-1]
    return {node: lane for lane, node in enumerate(order)}


def history_layer(tracks: Sequence[ModeTrack], qs: Floats, n: int) -> Columns:
    """The weightiest tracks as bands, thick by cluster size, each bending into its heir."""
    kept = sorted(range(len(tracks)), key=lambda k: -sum(tracks[k].sizes))[:MOST_TRACKS]
    kept.sort(key=lambda k: tracks[k].q[-1])
    heirs = [-1 if track.flows_into is None else track.flows_into for track in tracks]
    lanes, borders = lanes_of(heirs, kept), dict(zip(qs, pairwise(edges_of(qs)), strict=True))
    pieces = []
    for k, lane in lanes.items():
        track = tracks[k]
        for q, row, size in zip(track.q, track.mode_indices, track.sizes, strict=True):
            left, right = borders[q]
            pieces.append((left, lane, right, lane, 1.5 + 12 * size / n, row, q, size))
        if heirs[k] in lanes:
            pieces.append((right, lane, right, lanes[heirs[k]], 1.0, row, q, size))
    names = ("x", "y", "x1", "y1", "width", "row", "q", "size")
    return dict(zip(names, map(np.array, zip(*pieces, strict=True)), strict=True))

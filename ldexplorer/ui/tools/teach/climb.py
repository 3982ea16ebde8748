"""One point's ascent, taken apart: at each place, its neighbours, their slopes and the step."""

from typing import Literal, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing.glyphs import Columns, points_of
from ldexplorer._drawing.scene import ROUND_NUMBERS, Scene
from ldexplorer._drawing.trails import spread_out
from ldexplorer.engine.internal import workings_of

MOST_FLOWING = 3000


class Step(NamedTuple):
    """Rows index the scene's. Heights are depth^(1/k), and distances are as clustered."""

    number: int  # of steps taken so far
    total: int
    trail: Floats  # the places so far, on the plot
    height: float
    rows: Ints  # the neighbours, steepest first; identical rows appear once
    repeats: Ints
    heights: Floats
    distances: Floats
    slopes: Floats
    target: int | None
    kind: Literal["climb", "plateau", "nearest", "summit"]


def route(scene: Scene) -> Ints:
    """The rows that the probe steps to. A move between identical rows is no step."""
    assert scene.focus is not None
    path = scene.focus.path
    return path[(scene.X[path] != scene.focus.point).any(axis=1) | (np.arange(len(path)) > 1)]


def step_of(scene: Scene, number: int) -> Step:
    """Where the probe stands after so many steps, or at its end if it takes fewer."""
    assert scene.focus is not None
    shown, focus, onward = scene.shown, scene.focus, route(scene)
    root = workings_of(shown).root
    number = min(number, len(onward))
    point = scene.X[onward[number - 1]] if number else focus.point
    depth = shown.depth_at([point])[0]
    rows, repeats, distances, on_row = workings_of(shown).steps_from(point)
    heights, height = np.split(np.append(shown.depth[rows], depth) ** (1 / root), [-1])
    slopes = (heights - height) / distances

    target = int(onward[number]) if number < len(onward) else None
    kind: Literal["climb", "plateau", "nearest", "summit"] = "summit"
    if target is not None:
        kind = "climb" if (slopes > 0).any() else "plateau" if on_row else "nearest"
    order = np.lexsort((-slopes, (rows != target) | (kind != "climb")))
    trail = np.vstack([focus.place, scene.xy[onward[:number]]])
    near = (rows[order], repeats[order])
    rise = (heights[order], distances[order], slopes[order])
    return Step(number, len(onward), trail, float(height[0]), *near, *rise, target, kind)


def path_lengths(parent: Ints) -> Ints:
    """The steps from each row to its summit."""
    lengths = (parent != np.arange(len(parent))).astype(np.int64)
    while (lengths[parent] > 0).any():
        lengths, parent = lengths + lengths[parent], parent[parent]
    return lengths


def flow_routes(scene: Scene) -> Columns:
    """Points, with all that they pass through, and the position of each one's next."""
    parent = scene.shown.parent
    rows = spread_out(np.arange(len(parent)), MOST_FLOWING)
    while len(wider := np.union1d(rows, parent[rows])) > len(rows):
        rows = wider
    following = np.searchsorted(rows, parent[rows]).astype(np.int32)
    return points_of(scene.xy[rows]) | {"parent": following, "colour": scene.codes[rows]}


def q_ladder(depth: str) -> list[float]:
    """Round values of q from small to large. Simplices need far smaller ones than pairs."""
    low, high = (1e-5, 0.1) if depth == "simplicial" else (0.002, 1.0)
    digits = (1, 1.5, 2, 3, 5, 7) if depth == "simplicial" else ROUND_NUMBERS
    values = (float(f"{digit}e{power}") for power in range(-5, 1) for digit in digits)
    return [q for q in values if low <= q <= high]

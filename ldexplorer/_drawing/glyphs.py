"""A scene as the columns that the plot's layers draw. Computed off the event loop.

Field names are fixed, so users' column names never reach a tooltip's template.
"""

from functools import cache
from itertools import product
from typing import Any, NamedTuple

import contourpy
import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing import colouring
from ldexplorer._drawing.colouring import Colouring
from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.crowd import crowd_image
from ldexplorer._drawing.scene import Scene, ceiling
from ldexplorer._drawing.theme import THEMES
from ldexplorer._drawing.trails import MOST_CROSSING_INK, MOST_INK, spread_out, untangled
from ldexplorer.analysis.internal import membership_at
from ldexplorer.engine.internal import on_reference

# A canvas with no graphics card paints about 30,000 marks a second.
_MOST_POINTS, _MOST_DRAFT_POINTS = 20_000, 2500
_MOST_STEPS, _MOST_DRAFT_STEPS = 3000, 1200
_MOST_ARROWS = 250
_SHORTEST_ARROW_PIXELS = 18
_CONTOURS = 6
_MOST_NAMES, _LONGEST_NAME = 40, 28
_LONGEST_PATH = 16  # letters of a name such as "A / b": the parts of a split lie close together
_FAINT = 0.1

Columns = dict[str, Any]


class Glyphs(NamedTuple):
    layers: dict[str, Columns]  # a layer that is left out is empty
    drawn: Ints  # which of the scene's rows the points are
    top: float  # of the colour scale
    notes: tuple[str, ...]
    colouring: Colouring  # the points' "tint"; their "colour" is always their cluster's


def image_of(values: np.ndarray, window: tuple[float, ...]) -> Columns:
    left, right, bottom, top = window
    return {
        "image": [values],
        "x": [left],
        "y": [bottom],
        "dw": [right - left],
        "dh": [top - bottom],
    }


def contour_lines(values: Floats, window: tuple[float, ...], levels: Any) -> Columns:
    """Level curves of an image over a window, as one line with gaps."""
    rows, columns = values.shape
    xs = window[0] + (np.arange(columns) + 0.5) * (window[1] - window[0]) / columns
    ys = window[2] + (np.arange(rows) + 0.5) * (window[3] - window[2]) / rows
    # Of contourpy's tracers, only this one lets other threads run meanwhile.
    options: dict[str, Any] = {"name": "threaded", "thread_count": 1}
    tracer = contourpy.contour_generator(xs, ys, values, line_type="ChunkCombinedNan", **options)
    gap = np.full((1, 2), np.nan)
    traced: list[Any] = [tracer.lines(level)[0][0] for level in levels]
    x, y = np.vstack(
        [gap, *(part for line in traced if line is not None for part in (line, gap))]
    ).T
    return {"x": x.copy(), "y": y.copy()}


def _colour(scene: Scene, labels: Ints) -> np.ndarray:
    return (scene.slots % len(PALETTE)).astype(np.uint8)[labels]


def _colouring(scene: Scene) -> tuple[Colouring, np.ndarray | None]:
    """For the shown rows, and every row's code where that does not depend on the clusters."""
    data, kind, name = scene.data, scene.request.colour, scene.request.colour_column
    if kind == "depth":
        depth = scene.shown.depth
        return colouring.by_values("depth", depth, (0.0, ceiling(depth.max()))), None
    if kind == "membership":
        shares = membership_at(scene.found, scene.rows, scene.shown.labels)
        return colouring.by_membership(shares), None
    if kind == "outliers":
        whole = colouring.by_outlier_score(data)
    elif kind == "column" and name is not None and colouring.can_colour_by(data, name):
        whole = colouring.by_column(data, name)
    else:
        noise = None if scene.found.noise is None else scene.labels < 0
        return colouring.by_cluster(scene.slots[scene.shown.labels], noise), None
    return whole._replace(codes=whole.codes[scene.rows]), whole.codes


def _points(scene: Scene, drawn: Ints, tints: np.ndarray) -> Columns:
    shown = scene.shown
    return {
        "x": scene.xy[drawn, 0],
        "y": scene.xy[drawn, 1],
        "colour": _colour(scene, shown.labels[drawn]),
        "tint": tints[drawn],
        "row": scene.table_rows[drawn].astype(np.int32),
        "cluster": scene.labels[drawn].astype(np.int32),
        "depth": shown.depth[drawn].astype(np.float32),
    }


def shading_palette(scene: Scene, glyphs: Glyphs, theme: str) -> tuple[str, ...]:
    """Paler where it lies under every point, or would confuse their colours."""
    depth = 0.25 if glyphs.colouring.title else 0.33 if scene.is_smoothed else 1.0
    return _paled(theme, depth)


@cache
def _paled(theme: str, depth: float) -> tuple[str, ...]:
    shades = THEMES[theme].surface
    return tuple(shades[int(k * depth)] for k in range(len(shades)))


def join_alpha(scene: Scene) -> float:
    """The lines from merged summits to their modes are fainter where they cross the picture."""
    return 0.3 if scene.projection.kind in ("projected", "slice") else 1.0


def point_size(count: int) -> float:
    return 7 if count <= 400 else 4.5 if count <= 3000 else 3


def point_alpha(scene: Scene, glyphs: Glyphs, confidence: Floats | None) -> np.ndarray:
    """Points fade where confidence is low, and outside an isolated cluster."""
    alpha = np.full(len(glyphs.drawn), 0.9, np.float32)
    if confidence is not None:
        alpha[:] = 0.12 + 0.88 * np.nan_to_num(confidence[scene.rows[glyphs.drawn]]) ** 3
    if scene.isolated is not None:
        alpha[scene.labels[glyphs.drawn] != scene.isolated] = _FAINT
    return alpha


def _starts(scene: Scene, candidates: Ints) -> tuple[Ints, Ints]:
    """The rows whose paths can be drawn without a tangle, and the steps of those paths."""
    parent, side = scene.shown.parent, np.sqrt(np.prod(scene.request.size))
    lengths = np.hypot(*((scene.xy[parent] - scene.xy) * scene.pixels_per_unit).T)
    crossing = scene.projection.kind in ("projected", "slice")
    most = side * (MOST_CROSSING_INK if crossing else MOST_INK)
    return untangled(candidates, parent, np.minimum(lengths, side), most)


def _steps(scene: Scene, rows: Ints) -> tuple[Columns, Columns]:
    """The steps that these rows take, and arrowheads on the longer ones."""
    parent, xy = scene.shown.parent, scene.xy
    start, end, colour = xy[rows], xy[parent[rows]], _colour(scene, scene.shown.labels[rows])
    steps = {"x": start[:, 0], "y": start[:, 1], "x1": end[:, 0], "y1": end[:, 1], "colour": colour}
    dx, dy = ((end - start) * scene.pixels_per_unit).T
    long = spread_out(np.flatnonzero(np.hypot(dx, dy) > _SHORTEST_ARROW_PIXELS), _MOST_ARROWS)
    x, y = ((start[long] + end[long]) / 2).T
    angle = np.arctan2(dy[long], dx[long]) - np.pi / 2  # a triangle starts out pointing up
    return steps, {"x": x, "y": y, "angle": angle.astype(np.float32), "colour": colour[long]}


def _modes(scene: Scene) -> dict[str, Columns]:
    modes, labels = scene.shown.mode_indices, scene.shown.labels
    x, y = scene.xy[modes].T
    layers = {"modes": {"x": x, "y": y, "colour": _colour(scene, labels[modes])}}
    if len(modes) <= _MOST_NAMES:
        texts = [
            scene.short_name(k, _LONGEST_PATH if " / " in name else _LONGEST_NAME)
            for k, name in enumerate(scene.names)
        ]
        # Towards the middle, so that a long name is not cut by the frame.
        left, right = scene.window[:2]
        letters = np.array([len(text) for text in texts])
        leftward = (right - x) * scene.pixels_per_unit[0] < 30 + 13 * letters
        leftward &= (letters > 2) & (x > (left + right) / 2)
        sides = {"align": np.where(leftward, "right", "left").tolist(), "shift": 11 - 22 * leftward}
        layers["names"] = {"x": x, "y": y, "text": texts, **sides}
    if scene.summits is not scene.result:
        summits = np.setdiff1d(on_reference(scene.summits).mode_indices, modes)
        (x, y), (x1, y1) = scene.xy[summits].T, scene.xy[modes[labels[summits]]].T
        colour = _colour(scene, labels[summits])
        layers["summits"] = {"x": x, "y": y, "x1": x1, "y1": y1, "colour": colour}
    return layers


def _focus(scene: Scene) -> dict[str, Columns]:
    if (focus := scene.focus) is None:
        return {}
    path = scene.xy[focus.path]
    if focus.row is None:
        start = scene.projection.to_plot(focus.point)
        if scene.projection.kind == "line":
            start[1] = scene.shown.density_at([focus.point])[0]
        path = np.vstack([start, path])
    return {"focus": {"x": path[:, 0], "y": path[:, 1]}}


def _crowd(scene: Scene, shown: np.ndarray, whole: np.ndarray | None) -> Columns:
    left, right, bottom, _ = scene.window
    strip = (left, right, bottom / 2, 0.0)
    window = strip if scene.projection.kind == "line" else scene.window
    return image_of(crowd_image(scene, shown, whole), window)


def _basins(scene: Scene, basins: Ints, shape: tuple[int, ...]) -> dict[str, Columns]:
    left, right, bottom, top = scene.window
    colours = _colour(scene, basins)
    if scene.projection.kind == "line":
        intervals = image_of(colours, (left, right, bottom, 0.6 * bottom))
        return {"basins": image_of(colours, scene.window), "intervals": intervals}
    # Each coarse cell is centred on the fine cell that it was computed at.
    (rows, columns), (fine_rows, fine_columns) = basins.shape, shape
    dx, dy = (right - left) / fine_columns, (top - bottom) / fine_rows
    step = round(fine_columns / columns)
    left, bottom = left - dx * (step - 1) / 2, bottom - dy * (step - 1) / 2
    window = (left, left + step * dx * columns, bottom, bottom + step * dy * rows)
    return {"basins": image_of(colours, window)}


def _surface(scene: Scene) -> tuple[dict[str, Columns], float]:
    if (surface := scene.surface) is None:
        return {}, 1.0
    wanted, density = scene.request.layers, surface.density
    top = 1.0 if scene.is_smoothed else ceiling(density.max())
    layers = {} if scene.basins is None else _basins(scene, scene.basins, density.shape)
    if scene.projection.kind == "line":
        if "surface" in wanted:
            x = surface.grid.xs * scene.projection.spread[0] + scene.projection.offset[0]
            layers["curve"] = {"x": x, "y": density[0]}
        return layers, top
    shades = np.minimum(density, top) / top
    if "surface" in wanted:
        layers["surface"] = image_of((shades * 255.99).astype(np.uint8), scene.window)
    if "contours" in wanted:
        step = 1 if scene.request.draft or min(shades.shape) < 4 else 2
        count = _CONTOURS // 2 if scene.is_smoothed else _CONTOURS
        levels = np.arange(1, count + 1) / (count + 1)
        rows, columns = (size - size % step for size in shades.shape)
        cells = product(range(step), repeat=2)
        smooth = np.mean([shades[i:rows:step, j:columns:step] for i, j in cells], axis=0)
        left, right, bottom, high = scene.window
        right = left + (right - left) * columns / shades.shape[1]
        high = bottom + (high - bottom) * rows / shades.shape[0]
        layers["contours"] = contour_lines(smooth, (left, right, bottom, high), levels)
    return layers, top


def compute_glyphs(scene: Scene) -> Glyphs:
    wanted, draft = scene.request.layers, scene.request.draft
    layers, top = _surface(scene)
    notes = list(scene.surface.notes if scene.surface else ())
    colours, every_code = _colouring(scene)
    if colours.title:
        layers.pop("basins", None)
    left, right, bottom, high = scene.window
    x, y = scene.xy.T
    in_view = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= high))
    everything = np.flatnonzero(scene.projection.drawable[scene.rows])
    most = _MOST_DRAFT_POINTS if draft else _MOST_POINTS
    sampled = scene.shown is not scene.result
    most = _MOST_DRAFT_POINTS if sampled else most
    drawn = everything if len(everything) <= most else spread_out(in_view, most)
    if "points" in wanted:
        layers["points"] = _points(scene, drawn, colours.codes)
        if scene.projection.kind == "line":
            rug = np.full(len(drawn), 0.3 * bottom)
            layers["rug"] = {"x": x[drawn], "y": rug, "colour": layers["points"]["colour"]}
        if sampled:
            layers["crowd"] = _crowd(scene, colours.codes, every_code)
            tinted = "" if every_code is not None else ", tinted like the nearest sampled row"
            notes.append(f"{len(drawn):,} rows are drawn as points, and all as cells{tinted}.")
        elif len(drawn) < len(in_view):
            when = " until the sliders rest" if draft else ""
            notes.append(f"{len(drawn):,} of {len(in_view):,} points are drawn{when}.")
    if "paths" in wanted:
        own = (
            in_view if scene.isolated is None else in_view[scene.labels[in_view] == scene.isolated]
        )
        starts = spread_out(own, _MOST_DRAFT_STEPS if draft or sampled else _MOST_STEPS)
        starts, steps = _starts(scene, starts)
        layers["paths"], layers["arrows"] = _steps(scene, steps)
        if len(starts) < len(own):
            notes.append(f"Trajectories start from {len(starts):,} of the points.")
    if "modes" in wanted:
        layers |= _modes(scene)
    if hidden := len(scene.projection.xy) - np.count_nonzero(scene.projection.drawable):
        notes.append(f"{hidden:,} rows have no value on these axes: clustered, but not drawn.")
    notes += scene.projection.notes
    return Glyphs(layers | _focus(scene), drawn, top, tuple(notes), colours)

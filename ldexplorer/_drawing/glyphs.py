"""A scene as the columns that the plot's layers draw. Computed off the event loop.

Field names are fixed, so users' column names never reach a tooltip's template.
"""

from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import contourpy
import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._drawing import colouring
from ldexplorer._drawing.colouring import Colouring
from ldexplorer._drawing.colours import codes_of
from ldexplorer._drawing.crowd import crowd_image
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene, ceiling
from ldexplorer._drawing.theme import THEMES
from ldexplorer._drawing.trails import MOST_CROSSING_INK, MOST_INK, spread_out, untangled
from ldexplorer.analysis.internal import RowResults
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
    x, right, y, top = window
    return {"image": [values], "x": [x], "y": [y], "dw": [right - x], "dh": [top - y]}


def cropped(window: Window, across: float, up: float) -> Window:
    """These shares of a window's width and height, from its lower left corner."""
    left, right, bottom, top = window
    return left, left + (right - left) * across, bottom, bottom + (top - bottom) * up


def points_of(xy: Floats) -> Columns:
    return {"x": xy[:, 0].copy(), "y": xy[:, 1].copy()}


def segments_of(starts: Floats, ends: Floats) -> Columns:
    return {**points_of(starts), "x1": ends[:, 0], "y1": ends[:, 1]}


def with_gaps(lines: Iterable[Floats]) -> Columns:
    """Many lines as one, with a gap after each."""
    gap = np.full((1, 2), np.nan)
    return points_of(np.vstack([gap[:0], *(part for line in lines for part in (line, gap))]))


def arrowheads(scene: Scene, places: Floats, directions: Floats) -> Columns:
    across, up = (directions * scene.pixels_per_unit).T
    angle = np.arctan2(up, across) - np.pi / 2  # a triangle starts out pointing up
    return {**points_of(places), "angle": angle.astype(np.float32)}


def contour_lines(values: Floats, window: tuple[float, ...], levels: Any) -> Columns:
    """Level curves of an image over a window."""
    rows, columns = values.shape
    xs = window[0] + (np.arange(columns) + 0.5) * (window[1] - window[0]) / columns
    ys = window[2] + (np.arange(rows) + 0.5) * (window[3] - window[2]) / rows
    # Of contourpy's tracers, only this one lets other threads run meanwhile.
    options: dict[str, Any] = {"name": "threaded", "thread_count": 1}
    tracer = contourpy.contour_generator(xs, ys, values, line_type="ChunkCombinedNan", **options)
    traced: list[Any] = [tracer.lines(level)[0][0] for level in levels]
    return with_gaps([np.empty((0, 2)), *(line for line in traced if line is not None)])


def _colouring(scene: Scene) -> tuple[Colouring, np.ndarray | None]:
    """For the shown rows, and every row's code where that does not depend on the clusters."""
    data, kind, name = scene.data, scene.request.colour, scene.request.colour_column
    if kind == "depth":
        depth = scene.shown.depth
        return colouring.by_values("depth", depth, (0.0, ceiling(depth.max()))), None
    if kind == "membership":
        shares = RowResults(scene.found, scene.table_rows).membership
        return colouring.by_membership(shares), None
    if kind == "outliers":
        whole = colouring.by_outlier_score(data)
    elif kind == "column" and name is not None and colouring.can_colour_by(data, name):
        whole = colouring.by_column(data, name)
    else:
        noise = None if scene.found.noise is None else scene.labels < 0
        return colouring.by_cluster(scene.slots[scene.shown.labels], noise), None
    return whole.at(scene.rows), whole.codes


def _points(scene: Scene, drawn: Ints, tints: np.ndarray) -> Columns:
    return {
        **points_of(scene.xy[drawn]),
        "colour": scene.codes[drawn],
        "tint": tints[drawn],
        "row": scene.table_rows[drawn].astype(np.int32),
        "cluster": scene.labels[drawn].astype(np.int32),
        "depth": scene.shown.depth[drawn].astype(np.float32),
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


def _paths(scene: Scene, candidates: Ints) -> tuple[Ints, dict[str, Columns]]:
    """The rows whose paths can be drawn without a tangle; their steps, with some arrowheads."""
    parent, side = scene.shown.parent, np.sqrt(np.prod(scene.request.size))
    lengths = np.hypot(*((scene.xy[parent] - scene.xy) * scene.pixels_per_unit).T)
    crossing = scene.projection.kind in ("projected", "slice")
    most = side * (MOST_CROSSING_INK if crossing else MOST_INK)
    starts, rows = untangled(candidates, parent, np.minimum(lengths, side), most)
    start, end, colour = scene.xy[rows], scene.xy[parent[rows]], scene.codes[rows]
    long = spread_out(np.flatnonzero(lengths[rows] > _SHORTEST_ARROW_PIXELS), _MOST_ARROWS)
    arrows = arrowheads(scene, (start + end)[long] / 2, (end - start)[long])
    steps = segments_of(start, end) | {"colour": colour}
    return starts, {"paths": steps, "arrows": arrows | {"colour": colour[long]}}


def _modes(scene: Scene) -> dict[str, Columns]:
    modes, labels = scene.shown.mode_indices, scene.shown.labels
    x, y = scene.xy[modes].T
    layers = {"modes": {"x": x, "y": y, "colour": scene.codes[modes]}}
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
        joins = segments_of(scene.xy[summits], scene.xy[modes[labels[summits]]])
        layers["summits"] = joins | {"colour": scene.codes[summits]}
    return layers


def _basins(scene: Scene, basins: Ints, shape: tuple[int, ...]) -> dict[str, Columns]:
    left, right, bottom, top = scene.window
    colours = codes_of(scene.slots).astype(np.uint8)[basins]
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
            layers["curve"] = {"x": scene.projection.along(surface.grid), "y": density[0]}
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
        window = cropped(scene.window, columns / shades.shape[1], rows / shades.shape[0])
        layers["contours"] = contour_lines(smooth, window, levels)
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
    is_light = draft or scene.is_sampled
    most = _MOST_DRAFT_POINTS if is_light else _MOST_POINTS
    drawn = everything if len(everything) <= most else spread_out(in_view, most)
    if "points" in wanted:
        layers["points"] = _points(scene, drawn, colours.codes)
        if scene.projection.kind == "line":
            rug = np.full(len(drawn), 0.3 * bottom)
            layers["rug"] = {"x": x[drawn], "y": rug, "colour": layers["points"]["colour"]}
        if scene.is_sampled:
            strip = (left, right, bottom / 2, 0.0)
            window = strip if scene.projection.kind == "line" else scene.window
            layers["crowd"] = image_of(crowd_image(scene, colours.codes, every_code), window)
            tinted = "" if every_code is not None else ", tinted like the nearest sampled row"
            notes.append(f"{len(drawn):,} rows are drawn as points, and all as cells{tinted}.")
        elif len(drawn) < len(in_view):
            when = " until the sliders rest" if draft else ""
            notes.append(f"{len(drawn):,} of {len(in_view):,} points are drawn{when}.")
    if "paths" in wanted:
        own = in_view
        if scene.isolated is not None:
            own = in_view[scene.labels[in_view] == scene.isolated]
        candidates = spread_out(own, _MOST_DRAFT_STEPS if is_light else _MOST_STEPS)
        starts, paths = _paths(scene, candidates)
        layers |= paths
        if len(starts) < len(own):
            notes.append(f"Trajectories start from {len(starts):,} of the points.")
    if "modes" in wanted:
        layers |= _modes(scene)
    if hidden := len(scene.projection.xy) - np.count_nonzero(scene.projection.drawable):
        notes.append(f"{hidden:,} rows have no value on these axes: clustered, but not drawn.")
    if (focus := scene.focus) is not None:
        start = [focus.place] if focus.row is None else []
        layers["focus"] = points_of(np.vstack([*start, scene.xy[focus.path]]))
    return Glyphs(layers, drawn, top, (*notes, *scene.projection.notes), colours)

"""A scene as the columns that the plot's layers draw. Computed off the event loop.

Field names are fixed, so users' column names never reach a tooltip's template.
"""

from collections.abc import Iterable
from functools import cache
from itertools import product
from typing import Any

import contourpy
import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.palette import GREY, PALETTE
from ldexplorer._drawing import scales
from ldexplorer._drawing.colours import codes_of
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene, ceiling
from ldexplorer._drawing.theme import THEMES
from ldexplorer._drawing.trails import spread_out, untangled
from ldexplorer.engine import Surface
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
_CELL_PIXELS = 3
# Opacities in hexadecimal: for rows outside an isolated cluster, and for few and many rows.
_OPACITIES = ("14", "48", "88")

Columns = dict[str, Any]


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


def point_size(count: int) -> float:
    return 7 if count <= 400 else 4.5 if count <= 3000 else 3


class Glyphs:
    def __init__(self, scene: Scene) -> None:
        self.scene, wanted = scene, scene.request.layers
        self.layers: dict[str, Columns] = {}  # a layer that is left out is empty
        self.notes = list(scene.surface.notes if scene.surface else ())
        self.top = 1.0  # of the colour scale
        self.colouring = _colouring(scene)  # the points' "tint"; their "colour" is their cluster's
        in_view, is_light = np.flatnonzero(scene.in_view), scene.request.draft or scene.is_sampled
        most = _MOST_DRAFT_POINTS if is_light else _MOST_POINTS
        # Which of the scene's rows the points are.
        self.drawn = scene.drawable if len(scene.drawable) <= most else spread_out(in_view, most)
        if scene.surface is not None:
            self._add_surface(scene.surface)
            if scene.basins is not None:
                self._add_basins(scene.basins, scene.surface)
        if "points" in wanted:
            self._add_points(in_view)
        if "paths" in wanted:
            self._add_paths(in_view, _MOST_DRAFT_STEPS if is_light else _MOST_STEPS)
        if "modes" in wanted:
            self._add_modes()
        if (focus := scene.focus) is not None:
            start = [focus.place] if focus.row is None else []
            self.layers["focus"] = points_of(np.vstack([*start, scene.xy[focus.path]]))
        if count := np.count_nonzero(~scene.projection.drawable):
            note = f"{count:,} rows have no value on these axes: clustered, but not drawn."
            self.notes.append(note)
        self.notes += scene.projection.notes

    def palettes(self, theme: str) -> dict[str, tuple[str, ...]]:
        """The colours that the layers' codes stand for."""
        tints, is_recoloured = self.colouring.palette(theme), bool(self.colouring.title)
        # Shading is paler where it lies under every point, or would confuse their colours.
        depth = 0.33 if self.scene.is_smoothed else 1.0
        return {
            "shades": _paled(theme, 0.25 if is_recoloured else depth),
            # Trajectories and modes give up their hues when those mean something else.
            "clusters": (GREY,) * len(PALETTE) if is_recoloured else PALETTE,
            "tints": tints,
            "crowd": ("#00000000", *(tint + opacity for tint in tints for opacity in _OPACITIES)),
        }

    def point_alpha(self, confidence: Floats | None = None) -> np.ndarray:
        """Points fade where confidence is low, and outside an isolated cluster."""
        scene, alpha = self.scene, np.full(len(self.drawn), 0.9, np.float32)
        if confidence is not None:
            alpha[:] = 0.12 + 0.88 * np.nan_to_num(confidence[scene.rows[self.drawn]]) ** 3
        if scene.isolated is not None:
            alpha[scene.labels[self.drawn] != scene.isolated] = _FAINT
        return alpha

    def _add_surface(self, surface: Surface) -> None:
        scene, wanted, density = self.scene, self.scene.request.layers, surface.density
        self.top = 1.0 if scene.is_smoothed else ceiling(density.max())
        if scene.projection.is_line:
            if "surface" in wanted:
                self.layers["curve"] = {"x": scene.projection.along(surface.grid), "y": density[0]}
            return
        shades = np.minimum(density, self.top) / self.top
        if "surface" in wanted:
            self.layers["surface"] = image_of((shades * 255.99).astype(np.uint8), scene.window)
        if "contours" in wanted:
            step = 1 if scene.request.draft or min(shades.shape) < 4 else 2
            count = _CONTOURS // 2 if scene.is_smoothed else _CONTOURS
            levels = np.arange(1, count + 1) / (count + 1)
            rows, columns = (size - size % step for size in shades.shape)
            cells = product(range(step), repeat=2)
            smooth = np.mean([shades[i:rows:step, j:columns:step] for i, j in cells], axis=0)
            window = cropped(scene.window, columns / shades.shape[1], rows / shades.shape[0])
            self.layers["contours"] = contour_lines(smooth, window, levels)

    def _add_basins(self, basins: Ints, surface: Surface) -> None:
        left, right, bottom, top = window = self.scene.window
        colours = codes_of(self.scene.slots).astype(np.uint8)[basins]
        if self.scene.projection.is_line:
            self.layers["intervals"] = image_of(colours, (left, right, bottom, 0.6 * bottom))
        else:  # each coarse cell is centred on the fine cell that it was computed at
            (rows, columns), (fine_rows, fine_columns) = basins.shape, surface.density.shape
            dx, dy = (right - left) / fine_columns, (top - bottom) / fine_rows
            step = round(fine_columns / columns)
            left, bottom = left - dx * (step - 1) / 2, bottom - dy * (step - 1) / 2
            window = (left, left + step * dx * columns, bottom, bottom + step * dy * rows)
        if not self.colouring.title:
            self.layers["basins"] = image_of(colours, window)

    def _add_points(self, in_view: Ints) -> None:
        scene, drawn = self.scene, self.drawn
        left, right, bottom, _ = window = scene.window
        points = points_of(scene.xy[drawn]) | {"colour": scene.codes[drawn]}
        self.layers["points"] = points | {
            "tint": self.colouring.codes[drawn],
            "row": scene.table_rows[drawn].astype(np.int32),
            "cluster": scene.labels[drawn].astype(np.int32),
            "depth": scene.shown.depth[drawn].astype(np.float32),
        }
        if scene.projection.is_line:
            self.layers["rug"] = points | {"y": np.full(len(drawn), 0.3 * bottom)}
            window = (left, right, bottom / 2, 0.0)
        if scene.is_sampled:
            self.layers["crowd"] = image_of(self._crowd(), window)
            is_known = self.colouring.every_code is not None
            tinted = "" if is_known else ", tinted like the nearest sampled row"
            self.notes.append(f"{len(drawn):,} rows are drawn as points, and all as cells{tinted}.")
        elif len(drawn) < len(in_view):
            when = " until the sliders rest" if scene.request.draft else ""
            self.notes.append(f"{len(drawn):,} of {len(in_view):,} points are drawn{when}.")

    def _crowd(self) -> np.ndarray:
        """Every row of a large table, as small cells of colour under the points.

        Clusters are known only for the shown rows, so there a cell takes after the nearest of them.
        """
        scene, colours = self.scene, self.colouring
        window = scene.window[:2] if scene.projection.is_line else scene.window
        key = ("crowd", scene.projection.titles, window, scene.request.size, len(scene.rows))
        counts, rows, nearest = scene.data.cache.get(key, lambda: _count_in_cells(scene))
        cells = np.flatnonzero(counts)
        opacity = 1 + (counts.flat[cells] > np.sqrt(counts.max()))
        if scene.isolated is not None:
            opacity = opacity * (scene.labels[nearest] == scene.isolated)
        codes = colours.codes[nearest] if colours.every_code is None else colours.every_code[rows]
        image = np.zeros(counts.shape, np.uint8)
        image.flat[cells] = 1 + len(_OPACITIES) * codes + opacity
        return image

    def _add_paths(self, rows: Ints, most: int) -> None:
        """The steps of as many paths as can be drawn without a tangle, with some arrowheads."""
        scene, parent = self.scene, self.scene.shown.parent
        if scene.isolated is not None:
            rows = rows[scene.labels[rows] == scene.isolated]
        lengths = np.hypot(*((scene.xy[parent] - scene.xy) * scene.pixels_per_unit).T)
        sides = np.minimum(lengths / np.sqrt(np.prod(scene.request.size)), 1)
        starts = spread_out(rows, most)
        starts, steps = untangled(starts, parent, sides, scene.projection.is_partial)
        start, end, colour = scene.xy[steps], scene.xy[parent[steps]], scene.codes[steps]
        long = spread_out(np.flatnonzero(lengths[steps] > _SHORTEST_ARROW_PIXELS), _MOST_ARROWS)
        arrows = arrowheads(scene, (start + end)[long] / 2, (end - start)[long])
        self.layers["paths"] = segments_of(start, end) | {"colour": colour}
        self.layers["arrows"] = arrows | {"colour": colour[long]}
        if len(starts) < len(rows):
            self.notes.append(f"Trajectories start from {len(starts):,} of the points.")

    def _add_modes(self) -> None:
        scene, modes = self.scene, self.scene.shown.mode_indices
        x, y = scene.xy[modes].T
        self.layers["modes"] = {"x": x, "y": y, "colour": scene.codes[modes]}
        if len(modes) <= _MOST_NAMES:
            texts = [
                scene.short_name(k, _LONGEST_PATH if " / " in name else _LONGEST_NAME)
                for k, name in enumerate(scene.names)
            ]
            self.layers["names"] = {"x": x, "y": y, "text": texts}
        if scene.summits is not scene.result:
            summits = np.setdiff1d(on_reference(scene.summits).mode_indices, modes)
            joins = segments_of(scene.xy[summits], scene.xy[modes[scene.shown.labels[summits]]])
            self.layers["summits"] = joins | {"colour": scene.codes[summits]}


def _colouring(scene: Scene) -> scales.Colouring:
    data, kind, name = scene.data, scene.request.colour, scene.request.colour_column
    if kind == "depth":
        return scales.by_values("depth", scene.shown.depth, (0.0, ceiling(scene.shown.depth.max())))
    if kind == "membership":
        return scales.by_membership(scene.found, scene.table_rows)
    if kind == "outliers":
        return scales.by_outlier_score(data).at(scene.rows)
    if kind == "column" and name is not None and scales.can_colour_by(data, name):
        return scales.by_column(data, name).at(scene.rows)
    noise = None if scene.found.noise is None else scene.labels < 0
    return scales.by_cluster(scene.slots[scene.shown.labels], noise)


@cache
def _paled(theme: str, depth: float) -> tuple[str, ...]:
    shades = THEMES[theme].surface
    return tuple(shades[int(k * depth)] for k in range(len(shades)))


def _count_in_cells(scene: Scene) -> tuple[Ints, Ints, Ints]:
    """An image of counts; for each cell that holds any, one row and the shown row nearest to it."""
    from scipy.spatial import KDTree

    width, height = (max(1, side // _CELL_PIXELS) for side in scene.request.size)
    sides = np.array([width, 0 if scene.projection.is_line else height])
    places = (scene.projection.xy - scene.window[::2]) * (sides / np.diff(scene.window)[::2])
    height, (column, row) = max(1, int(sides[1])), places.T
    inside = np.flatnonzero((column >= 0) & (column < width) & (row >= 0) & (row < height))
    inside = inside if len(scene.drawable) else inside[:0]
    cells = row[inside].astype(np.int64) * width + column[inside].astype(np.int64)
    counts, one = np.bincount(cells, minlength=height * width), np.zeros(height * width, int)
    one[cells] = inside
    tree = KDTree(np.clip(places[scene.rows[scene.drawable]], -1e9, 1e9))
    rows = one[counts > 0]
    return counts.reshape(height, width), rows, scene.drawable[tree.query(places[rows])[1]]

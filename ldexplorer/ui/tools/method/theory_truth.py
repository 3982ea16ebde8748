"""The truth behind simulated data: the clustering errors, and a figure linked to the main plot."""

from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.recent import Recent
from ldexplorer._drawing import glyphs
from ldexplorer._drawing.colours import codes_of
from ldexplorer._drawing.figures import indexing
from ldexplorer._drawing.glyphs import Columns, image_of
from ldexplorer._drawing.scene import Scene, ceiling
from ldexplorer._drawing.theme import THEMES
from ldexplorer._theory.comparison import matched_slots
from ldexplorer._theory.truth import Known, Truth, coordinates_of, steps_along, truth_on
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.ui.canvas.marks import Chart, Mark
from ldexplorer.ui.widgets.controls import column
from ldexplorer.ui.widgets.markup import group, paragraphs, table
from ldexplorer.ui.widgets.view import View

_CELLS = 150  # along the longer side
_WIDTH = 325  # pixels of frame that the dock has room for


def _true_basins(scene: Scene) -> Ints:
    return scene.data.table.frame["basin"].to_numpy()[scene.table_rows].astype(np.int64)


def error_table(scene: Scene) -> Markup:
    """Both errors against the true basins; empty for real data."""
    if (example := scene.data.example) is None or example.density is None:
        return Markup()
    pair = _true_basins(scene), scene.shown.labels
    header = ["clusters found", "true", "Hausdorff", "in probability"]
    errors = (f"{error(*pair):.3f}" for error in (hausdorff_distance, probability_distance))
    words = table(header, [[scene.shown.n_clusters, len(example.density.modes), *errors]])
    note = "Each error is a share of the points; 0 is perfect."
    if scene.is_sampled:
        note = f"Each error is a share of the {len(scene.rows):,} reference rows; 0 is perfect."
    return group("errors", words) + paragraphs([note])


def why_unknown(scene: Scene) -> str:
    """Why the true density cannot be drawn, with the remedy; empty if it can."""
    if (example := scene.data.example) is None or example.density is None:
        return "Only simulated data has a known density. Choose one, such as Bimodal, as data set."
    if Known.of(scene.data) is None:
        names = ", ".join(coordinates_of(example.density))
        return f"The true density is that of {names}. Cluster just those columns to see it."
    if scene.projection.axes is None:
        return "An axis shows a column that is not clustered. Choose another to see the truth."
    return ""


def truth_layers(scene: Scene, cache: Recent[Any, Any]) -> dict[str, Columns]:
    """The truth over the scene's window. A projection gets a slice through the highest mode."""
    known, view, window = Known.of(scene.data), scene.projection, scene.window
    assert known is not None
    if view.kind == "projected":
        view = view.through(known.clustered(known.density.modes)[0])
    width, height = (max(2, _CELLS * s // max(scene.request.size)) for s in scene.request.size)
    grid = view.grid(window, (1, 4 * _CELLS) if view.kind == "line" else (height, width))
    truth: Truth = cache.get((scene.data, grid), lambda: truth_on(known, view, grid))
    slots = matched_slots(_true_basins(scene), scene.slots[scene.shown.labels], len(truth.modes))
    colours = codes_of(slots).astype(np.uint8)

    moving = [k for k, path in enumerate(truth.flows) if np.ptp(path, axis=0).any()]
    paths, tints = [truth.flows[k] for k in moving], colours[truth.flow_basins[moving]]
    starts, ends, path = steps_along(paths)
    # Each path has an arrowhead soon after its start.
    steps = np.array([path[(len(path) - 1) // 4 :][:2] for path in paths]).reshape(-1, 2, 2)
    arrows = glyphs.arrowheads(scene, steps[:, 0], steps[:, 1] - steps[:, 0])
    layers = {
        "flow": glyphs.segments_of(starts, ends) | {"colour": tints[path]},
        "arrows": arrows | {"colour": tints},
        "modes": glyphs.points_of(truth.modes) | {"colour": colours},
        "basins": image_of(colours[truth.basins], window),
    }
    if view.kind == "line":
        layers["curve"] = {"x": view.along(grid), "y": truth.density[0]}
    else:
        shades = truth.density / ceiling(truth.density.max())
        layers["surface"] = image_of((shades * 255.99).astype(np.uint8), window)
        layers["contours"] = glyphs.contour_lines(shades, window, np.arange(1, 7) / 7)
    return layers


class TruthFigure:
    def __init__(self, tool: View) -> None:
        self._session, colour = tool.session, transform("colour", indexing())
        self._shades = models.LinearColorMapper(["white"], low=0, high=255)
        arrow = {"marker": "triangle", "angle": "angle", "size": 7, "line_color": None}
        star = models.Scatter(marker="star", size=16, fill_color=colour)
        marks = [
            Mark("surface", models.Image(color_mapper=self._shades)),
            Mark("basins", models.Image(color_mapper=indexing(), global_alpha=0.2)),
            Mark("contours", models.Line(line_alpha=0.5, line_width=0.7), line_color="ink"),
            Mark("curve", models.Line(line_width=2), line_color="ink"),
            Mark("flow", models.Segment(x0="x", y0="y", line_color=colour, line_width=1.1)),
            Mark("arrows", models.Scatter(fill_color=colour, **arrow)),
            Mark("modes", star, line_color="ink"),
        ]
        ranges = {"x_range": models.Range1d(-1, 1), "y_range": models.Range1d(-1, 1)}
        self._chart = Chart(tool, marks, "true_", name="truth", height=260, min_border=4, **ranges)
        self._pan, self._zoom = models.PanTool(), models.WheelZoomTool(zoom_on_axis=False)
        plot = self._chart.figure
        plot.add_tools(self._pan, self._zoom)
        plot.toolbar.active_scroll = self._zoom
        plot.on_event(events.RangesUpdate, self._moved)
        tool.follow(tool.settings, ["theme"], self._reshade)
        # In a column, because a Bokeh pane ignores ``visible`` until it has been shown.
        self.pane = column(self._chart.pane, visible=False)

    def _reshade(self) -> None:
        self._shades.palette = THEMES[self._session.settings.theme].surface

    def _moved(self, event: Any) -> None:
        if None not in (window := (event.x0, event.x1, event.y0, event.y1)):
            self._session.settings.window = window

    def show(self, scene: Scene, layers: dict[str, Columns]) -> None:
        self._chart.look_at(scene.window)
        self._chart.show(dict.fromkeys(self._chart.sources) | layers)
        line, (width, height) = "curve" in layers, self._session.size
        self._pan.dimensions = self._zoom.dimensions = "width" if line else "both"
        # In the main plot's proportions, as nearly as the dock allows.
        tall = 170 if line else int(np.clip(25 + _WIDTH * height / width, 170, 295))
        side = 0 if line else int(np.clip(_WIDTH - (tall - 25) * width / height, 0, 120)) // 2
        self._chart.figure.update(height=tall, min_border_left=35 + side, min_border_right=4 + side)
        self.pane.visible = True

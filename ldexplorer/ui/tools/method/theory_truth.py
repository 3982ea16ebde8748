"""The truth behind simulated data: the clustering errors, and a figure linked to the main plot."""

from typing import Any, NamedTuple

import numpy as np
import panel as pn
from bokeh import events, models
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.recent import Recent
from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.figures import assign, new_figure
from ldexplorer._drawing.glyphs import Columns, contour_lines, image_of
from ldexplorer._drawing.scene import Scene, ceiling
from ldexplorer._drawing.theme import THEMES
from ldexplorer._theory.comparison import matched_slots
from ldexplorer._theory.truth import Truth, steps_along, truth_on
from ldexplorer.datasets import Density
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.controls import column, paragraphs, table
from ldexplorer.ui.widgets.view import View

_CELLS = 150  # along the longer side
_WIDTH = 325  # pixels of frame that the dock has room for
_IMAGE = ("image", "x", "y", "dw", "dh")
_FIELDS = {
    "surface": _IMAGE,
    "basins": _IMAGE,
    "contours": ("x", "y"),
    "curve": ("x", "y"),
    "flow": ("x", "y", "x1", "y1", "colour"),
    "arrows": ("x", "y", "angle", "colour"),
    "modes": ("x", "y", "colour"),
}


def _coordinates(density: Density) -> list[str]:
    return [f"x{j + 1}" for j in range(density.dimension)]


class Known(NamedTuple):
    """An example's density, seen from its columns as they are clustered: reordered and scaled."""

    density: Density
    order: list[int]  # the density's coordinate for each clustered column
    center: Floats
    spread: Floats

    @classmethod
    def of(cls, data: Data) -> "Known | None":
        density, features = data.example and data.example.density, data.features
        if not density or sorted(features.columns) != sorted(names := _coordinates(density)):
            return None
        order = [names.index(name) for name in features.columns]
        return cls(density, order, features.center, features.spread)

    def original(self, points: Floats) -> Floats:
        return (points * self.spread + self.center)[:, np.argsort(self.order)]

    def clustered(self, points: Floats) -> Floats:
        return (points[:, self.order] - self.center) / self.spread

    def pdf(self, points: Floats) -> Floats:
        return self.density.pdf(self.original(points)) * self.spread.prod()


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
    if scene.shown is not scene.result:
        note = f"Each error is a share of the {len(scene.rows):,} reference rows; 0 is perfect."
    return Markup('<div class="errors">{}</div>').format(words) + paragraphs([note])


def why_unknown(scene: Scene) -> str:
    """Why the true density cannot be drawn, with the remedy; empty if it can."""
    if (example := scene.data.example) is None or example.density is None:
        return "Only simulated data has a known density. Choose one, such as Bimodal, as data set."
    if Known.of(scene.data) is None:
        names = ", ".join(_coordinates(example.density))
        return f"The true density is that of {names}. Cluster just those columns to see it."
    if scene.projection.axes is None:
        return "An axis shows a column that is not clustered. Choose another to see the truth."
    return ""


def _flow(paths: list[Floats], colours: np.ndarray, per_unit: Floats) -> dict[str, Columns]:
    """Paths on the plot, each with an arrowhead soon after its start."""
    moving = [k for k, path in enumerate(paths) if np.ptp(path, axis=0).any()]
    paths, colours = [paths[k] for k in moving], colours[moving]
    steps = np.array([path[(len(path) - 1) // 4 :][:2] for path in paths]).reshape(-1, 2, 2)
    (x, y), (dx, dy) = steps[:, 0].T, ((steps[:, 1] - steps[:, 0]) * per_unit).T
    starts, ends, path = steps_along(paths)
    segments = dict(zip(("x", "y", "x1", "y1"), (*starts.T, *ends.T), strict=True))
    return {
        "flow": {**segments, "colour": colours[path]},
        "arrows": {"x": x, "y": y, "angle": np.arctan2(dy, dx) - np.pi / 2, "colour": colours},
    }


def truth_layers(scene: Scene, cache: Recent[Any, Any]) -> dict[str, Columns]:
    """The truth over the scene's window. A projection gets a slice through the highest mode."""
    known, view, window = Known.of(scene.data), scene.projection, scene.window
    assert known is not None
    modes, line = known.clustered(known.density.modes), view.kind == "line"
    if view.kind == "projected":
        view = view.through(modes[0])
    width, height = (max(2, _CELLS * s // max(scene.request.size)) for s in scene.request.size)
    grid = view.grid(window, (1, 4 * _CELLS) if line else (height, width))
    points = grid.points(scene.data.p)
    truth: Truth = cache.get(
        (scene.data, grid), lambda: truth_on(known.density, known.original(points), grid.shape)
    )
    density = truth.density * known.spread.prod()
    slots = matched_slots(_true_basins(scene), scene.slots[scene.shown.labels], len(modes))
    colours = (slots % len(PALETTE)).astype(np.uint8)

    def placed(points: Floats) -> Floats:
        xy = view.to_plot(points)
        return np.column_stack([xy[:, 0], known.pdf(points)]) if line else xy

    paths = [placed(known.clustered(path)) for path in truth.flows]
    layers = _flow(paths, colours[truth.flow_basins], scene.pixels_per_unit)
    x, y = placed(modes).T
    layers["modes"] = {"x": x, "y": y, "colour": colours}
    layers["basins"] = image_of(colours[truth.basins], window)
    if line:
        layers["curve"] = {"x": view.to_plot(points)[:, 0], "y": density[0]}
    else:
        shades = density / ceiling(density.max())
        layers["surface"] = image_of((shades * 255.99).astype(np.uint8), window)
        layers["contours"] = contour_lines(shades, window, np.arange(1, 7) / 7)
    return layers


class TruthFigure(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.sources = source = {
            name: models.ColumnDataSource({field: [] for field in fields}, name=f"true_{name}")
            for name, fields in _FIELDS.items()
        }
        ranges = {"x_range": models.Range1d(-1, 1), "y_range": models.Range1d(-1, 1)}
        self.figure = plot = new_figure(name="truth", height=260, min_border=4, **ranges)
        self._pan, self._zoom = models.PanTool(), models.WheelZoomTool(zoom_on_axis=False)
        plot.add_tools(self._pan, self._zoom)
        plot.toolbar.active_scroll = self._zoom
        plot.on_event(events.RangesUpdate, self._moved)
        clusters = models.LinearColorMapper(PALETTE, low=-0.5, high=len(PALETTE) - 0.5)
        colour = transform("colour", clusters)
        self._shades = models.LinearColorMapper(["white"], low=0, high=255)
        plot.image(*_IMAGE, source=source["surface"], color_mapper=self._shades)
        plot.image(*_IMAGE, source=source["basins"], color_mapper=clusters, global_alpha=0.2)
        self._inked = [
            plot.line(source=source["contours"], line_alpha=0.5, line_width=0.7).glyph,
            plot.line(source=source["curve"], line_width=2).glyph,
        ]
        plot.segment("x", "y", "x1", "y1", source=source["flow"], color=colour, line_width=1.1)
        arrow = {"marker": "triangle", "angle": "angle", "size": 7, "line_color": None}
        plot.scatter(source=source["arrows"], fill_color=colour, **arrow)
        stars = plot.scatter(source=source["modes"], marker="star", size=16, fill_color=colour)
        self._inked.append(stars.glyph)
        self.themed(plot)
        self.follow(self.settings, ["theme"], self._restyle)
        # In a column, because a Bokeh pane ignores ``visible`` until it has been shown.
        self.pane = column(
            pn.pane.Bokeh(plot, sizing_mode="stretch_width", margin=0), visible=False
        )

    def _restyle(self) -> None:
        theme = THEMES[self.settings.theme]
        self._shades.palette = theme.surface
        for glyph in self._inked:
            glyph.line_color = theme.ink

    def _moved(self, event: Any) -> None:
        if None not in (window := (event.x0, event.x1, event.y0, event.y1)):
            self.settings.window = window

    def show(self, scene: Scene, layers: dict[str, Columns]) -> None:
        self.figure.x_range.update(start=scene.window[0], end=scene.window[1])
        self.figure.y_range.update(start=scene.window[2], end=scene.window[3])
        for name, source in self.sources.items():
            assign(source, layers.get(name))
        line, (width, height) = "curve" in layers, self.session.size
        self._pan.dimensions = self._zoom.dimensions = "width" if line else "both"
        # In the main plot's proportions, as nearly as the dock allows.
        tall = 170 if line else int(np.clip(25 + _WIDTH * height / width, 170, 295))
        spare = 0 if line else int(np.clip(_WIDTH - (tall - 25) * width / height, 0, 120))
        self.figure.update(
            height=tall, min_border_left=35 + spare // 2, min_border_right=4 + spare // 2
        )

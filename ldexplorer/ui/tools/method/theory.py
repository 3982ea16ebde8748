"""The Theory tool: level sets, the confidence band, several τ, and the truth."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh import models
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.palette import GREY, PALETTE
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import counted
from ldexplorer._drawing import glyphs
from ldexplorer._drawing.colours import codes_of
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene, ceiling
from ldexplorer._drawing.theme import THEMES
from ldexplorer._drawing.titles import DEPTH_TITLES
from ldexplorer._theory import densities
from ldexplorer._theory.comparison import matched_slots
from ldexplorer._theory.densities import TAU_COLOURS, Known, LevelSet, Truth
from ldexplorer.engine import Surface
from ldexplorer.engine.internal import facts_of
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.ui.canvas.marks import Mark, Viewport, indexing
from ldexplorer.ui.canvas.overlay import Key, Overlay
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider
from ldexplorer.ui.widgets.markup import Text, element, group, paragraphs, swatch, table

_SETTINGS = ("level", "band", "truth", "taus")
_PAPER_TAUS = {"quadrimodal-1d": "0.5,1,2,4"}
_BOLD = "span { font-weight: 600 } input { margin-left: 0 }"
_SPECK = len(PALETTE)  # the colour of a component that holds no point
_OUTSIDE = 255
_MOST_LISTED = 8
_HOVER_STEP = 3
_TRUE_CELLS = 150  # along the longer side of the true density's grid
_DOCK_WIDTH = 325  # pixels of frame that the dock has room for
_LEVEL = Markup('<p class="level"><strong>{}</strong>{}, where f&nbsp;≥&nbsp;{}</p>')
_RELATIVE = "With this distance the density is only relative, so there is no {}. Choose Euclidean."
_BAND = Markup(
    "It is pointwise, and for f<sub>τ</sub> (the density smoothed at this τ), not for the true f. "
    "√f has standard error {:.2g} everywhere."
)


def _component_of_rows(scene: Scene, found: LevelSet) -> Ints:
    """The component under each shown row; -1 for none."""
    left, right, bottom, top = scene.window
    (rows, columns), (x, y) = found.components.shape, scene.xy.T
    column = (x - left) / (right - left) * columns
    row = np.zeros_like(x) if rows == 1 else (y - bottom) / (top - bottom) * rows
    inside = (column >= 0) & (column < columns) & (row >= 0) & (row < rows)
    under = np.full(len(x), -1)
    under[inside] = found.components[row[inside].astype(int), column[inside].astype(int)]
    return under


class Findings:
    """What the tool lays over the main plot, and says about it. Computed off the event loop."""

    def __init__(self, scene: Scene, wanted: Mapping[str, Any], cache: Recent[Any, Any]) -> None:
        self.scene, self._cache = scene, cache
        self.layers: dict[str, Columns] = {}
        self.words = {"errors": _error_table(scene)}  # for each of the tool's sections
        self.legend: list[Key] = []
        self.headroom = 0.0
        self._surface = scene.surface or self._surface_over(scene.window)
        self.words["band"] = paragraphs([self._add_band(wanted["band"])])
        if wanted["level"] is not None:
            self._add_level_set(wanted["level"])
        if scene.projection.is_line:
            self._add_curves(wanted["taus"], wanted["truth"])

    def _surface_over(self, window: Window) -> Surface:
        return self._cache.get((self.scene, window), partial(self.scene.surface_over, window))

    def _add_level_set(self, level: float) -> None:
        scene, view, whole = self.scene, self.scene.projection, self._surface
        if is_zoomed := scene.request.window is not None:  # zooming must not move the level
            whole = self._surface_over(view.fitted(None, scene.request.size))
        found = densities.superlevel_set(self._surface.density, level, float(whole.density.max()))
        under = _component_of_rows(scene, found)
        rows = np.argsort(-scene.shown.depth, kind="stable")
        rows = rows[under[rows] >= 0]
        held, first, sizes = np.unique(under[rows], return_index=True, return_counts=True)
        # A component takes the colour of its deepest point's cluster.
        colours = np.append(np.full(found.total, _SPECK), _OUTSIDE).astype(np.uint8)
        colours[held] = scene.codes[rows[first]]

        if view.is_line:
            left, right = scene.window[:2]
            starts, stops, components = densities.intervals(found.components[0], left, right)
            spans = {"left": starts, "right": stops, "top": np.full(len(starts), found.height)}
            self.layers["spans"] = spans | {"colour": colours[components]}
            self.layers["outline"] = {"x": np.array([left, right]), "y": np.full(2, found.height)}
        else:
            # Traced on the mask, so that every outline belongs to a counted component.
            mask = (found.components >= 0).astype(float)
            self.layers["outline"] = glyphs.contour_lines(mask, scene.window, [0.5])
            self.layers["set"] = glyphs.image_of(colours[found.components], scene.window)

        where = " in view" if is_zoomed else ""
        where += {"slice": " on this slice", "projected": " of the projection"}.get(view.kind, "")
        shares: list[str] = [
            swatch(PALETTE[code], f"{share:.0%}" if share >= 0.01 else "<1%")
            for code, share in zip(colours[held], sizes[:_MOST_LISTED] / len(under), strict=False)
        ]
        if len(held) > _MOST_LISTED:
            shares.append("…")
        if specks := found.total - len(held):
            shares.append(f"{specks:,} with none")
        words = _LEVEL.format(counted(found.total, "component"), where, f"{found.height:.3g}")
        points = [Markup("Points held: ") + Markup(" · ").join(shares)] if shares else []
        self.words["level"] = words + paragraphs(points)

    def _add_band(self, is_wanted: bool) -> str:
        """It returns what is to be said of the band, or of its absence."""
        result, view, density = self.scene.result, self.scene.projection, self._surface.density
        if not facts_of(result).has_volume:
            return _RELATIVE.format("band")
        if result.standard_error is None:
            return (
                f"{DEPTH_TITLES[result.depth_name]} depth has no band: it is a minimum, not an "
                "average over pairs or simplices, and the paper's limit theorem is for averages. "
                "Choose another depth under “Depth and r”."
            )
        meaning = _BAND.format(result.standard_error)
        if view.kind == "projected":
            return "Hover a point for its 95% interval, or the surface of a slice. " + meaning
        if view.is_line:
            if is_wanted:
                x, (lower, upper) = view.along(self._surface.grid), result.band(density[0])
                self.layers["band"] = {"x": x, "lower": lower, "upper": upper}
            return meaning
        if not self.scene.request.draft:
            # The middle cell of each block of cells, which is fine enough for a pointer.
            step = min(_HOVER_STEP, *density.shape)
            coarse = density[step // 2 :: step, step // 2 :: step].copy()
            up, across = np.multiply(coarse.shape, step) / density.shape
            image = glyphs.image_of(coarse, glyphs.cropped(self.scene.window, across, up))
            lower, upper = result.band(coarse)
            self.layers["hover"] = image | {"lower": [lower], "upper": [upper]}
        return "Hover the surface for a 95% interval. " + meaning

    def _add_curves(self, typed_taus: str, with_truth: bool) -> None:
        scene, data, grid, layers = self.scene, self.scene.data, self._surface.grid, self.layers
        try:
            taus = densities.checked_taus(typed_taus)
            if taus and scene.is_smoothed:
                raise ValueError(_RELATIVE.format("curve for another τ"))
        except ValueError as error:
            taus, self.words["taus"] = [], paragraphs([str(error)], "warning")
        x, curves = scene.projection.along(grid), []
        if taus:
            depth, beta = scene.request.method.depth, scene.request.method.beta
            estimate = partial(data.engine.surface, grid, depth=depth, beta=beta, seconds=1.0)
            key = (data, grid, depth, beta, *taus)
            surfaces = self._cache.get(key, lambda: [estimate(tau=tau) for tau in taus])
            notes = [note for surface in surfaces for note in surface.notes]
            notes += [] if data.features.scale == "none" else ["τ is in scaled units."]
            self.words["taus"] = paragraphs(dict.fromkeys(notes))
            curves, colours = [one.density[0] for one in surfaces], list(TAU_COLOURS[: len(taus)])
            layers["taus"] = {"xs": [x] * len(taus), "ys": list(curves), "colour": colours}
        if "band" in layers:
            curves.append(layers["band"]["upper"])
            self.legend.append(Key("95% band", "area"))
        if (taus or with_truth) and (known := Known.of(data)) is not None:
            layers["true"] = {"x": x, "y": known.pdf(grid.points(1))}
            curves.append(layers["true"]["y"])
            self.legend.append(Key("true density", "dashed"))
        self.legend += [Key(f"τ = {tau:g}", colour=TAU_COLOURS[k]) for k, tau in enumerate(taus)]
        if self.legend and "surface" in scene.request.layers:
            self.legend.insert(0, Key("estimate"))
        highest = max((curve.max() for curve in curves), default=0.0)
        # Zero while the plot is tall enough by itself, which spares it a second drawing.
        if highest > ceiling(1.1 * scene.shown.density.max()):
            self.headroom = ceiling(highest)


def _true_basins(scene: Scene) -> Ints:
    return scene.data.table.frame["basin"].to_numpy()[scene.table_rows].astype(np.int64)


def _error_table(scene: Scene) -> Markup:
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


def _why_unknown(scene: Scene) -> str:
    """Why the true density cannot be drawn, with the remedy; empty if it can."""
    if (example := scene.data.example) is None or example.density is None:
        return "Only simulated data has a known density. Choose one, such as Bimodal, as data set."
    if Known.of(scene.data) is None:
        names = ", ".join(densities.coordinates_of(example.density))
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
    size = scene.request.size
    width, height = (max(2, _TRUE_CELLS * side // max(size)) for side in size)
    grid = view.grid(window, (1, 4 * _TRUE_CELLS) if view.is_line else (height, width))
    truth: Truth = cache.get((scene.data, grid), lambda: Truth(known, view, grid))
    slots = matched_slots(_true_basins(scene), scene.slots[scene.shown.labels], len(truth.modes))
    colours = codes_of(slots).astype(np.uint8)

    moving = [k for k, path in enumerate(truth.flows) if np.ptp(path, axis=0).any()]
    paths, tints = [truth.flows[k] for k in moving], colours[truth.flow_basins[moving]]
    starts, ends, path = densities.steps_along(paths)
    # Each path has an arrowhead soon after its start.
    steps = np.array([path[(len(path) - 1) // 4 :][:2] for path in paths]).reshape(-1, 2, 2)
    arrows = glyphs.arrowheads(scene, steps[:, 0], steps[:, 1] - steps[:, 0])
    layers = {
        "flow": glyphs.segments_of(starts, ends) | {"colour": tints[path]},
        "arrows": arrows | {"colour": tints},
        "modes": glyphs.points_of(truth.modes) | {"colour": colours},
        "basins": glyphs.image_of(colours[truth.basins], window),
    }
    if view.is_line:
        layers["curve"] = {"x": view.along(grid), "y": truth.density[0]}
    else:
        shades = truth.density / ceiling(truth.density.max())
        layers["surface"] = glyphs.image_of((shades * 255.99).astype(np.uint8), window)
        layers["contours"] = glyphs.contour_lines(shades, window, np.arange(1, 7) / 7)
    return layers


class TruthFigure(Viewport):
    def __init__(self, tool: Tool) -> None:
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
        move = partial(setattr, tool.settings, "window")
        super().__init__(tool, marks, "true_", move, name="truth", height=260, min_border=4)
        # A Bokeh pane ignores ``visible`` until it has been shown.
        self.holder = controls.column(self.pane, visible=False)

    def restyle(self) -> None:
        super().restyle()
        self._shades.palette = THEMES[self._session.settings.theme].surface

    def show_truth(self, scene: Scene, layers: dict[str, Columns]) -> None:
        self.look_at(scene.window)
        self.show_only(layers)
        line, (width, height) = "curve" in layers, self._session.size
        self.fix_height(line)
        # In the main plot's proportions, as nearly as the dock allows.
        tall = 170 if line else int(np.clip(25 + _DOCK_WIDTH * height / width, 170, 295))
        side = 0 if line else int(np.clip(_DOCK_WIDTH - (tall - 25) * width / height, 0, 120)) // 2
        self.figure.update(height=tall, min_border_left=35 + side, min_border_right=4 + side)
        self.holder.visible = True


def _switch(label: str, help: str = "") -> Any:
    return controls.checkbox(label, help, stylesheets=[_BOLD])


def _marks() -> list[Mark]:
    colours = indexing([*PALETTE, GREY], high_color=(0, 0, 0, 0))
    fill = transform("colour", colours)
    spans = models.Quad(bottom=0, fill_color=fill, fill_alpha=0.4, line_color=None)
    band = models.VArea(y1="lower", y2="upper", fill_alpha=0.22)
    hidden = models.Image(color_mapper=indexing(["white"]), global_alpha=0)
    tips = [("density", "@image{n}"), ("95% interval", "@lower{n} to @upper{n}")]
    return [
        Mark("set", models.Image(color_mapper=colours, global_alpha=0.5), "under"),
        Mark("spans", spans, "under"),
        Mark("band", band, "under", fill_color="ink"),
        Mark("outline", models.Line(), line_color="ink", line_width=1.6),
        Mark("taus", models.MultiLine(line_color="colour"), line_width=2.2),
        Mark("true", models.Line(line_dash=[7, 4]), line_color="ink", line_width=2),
        Mark("hover", hidden, tips=tips),
    ]


class TheoryTool(Tool):
    with_plot = True

    def build(self) -> Any:
        self._cache: Recent[Any, Any] = Recent(4)
        self._truths: Recent[Any, Any] = Recent(2)
        self._overlaying = self.job("Computing", self._take, show_overtaken=True)
        self._figure = TruthFigure(self)
        self._finding = self.job("Finding the truth", lambda found: self._figure.show_truth(*found))
        self.overlay = Overlay(_marks())
        self._words = {name: Text() for name in ("band", "taus", "errors", "truth")}
        # Tall enough for its longest text, so that nothing below it jumps during a drag.
        self._words["level"] = Text(styles={"min-height": "3.6em"})
        self._band = self.bound(_switch("95% confidence band", "Around the estimate."), "band")
        self._interval = Text(element("h3", "Confidence interval"))
        truth = _switch("True density", "With its modes, basins and gradient flow.")
        self._truth, self._several = self.bound(truth, "truth"), self._tau_controls()
        self._no_truth = Text(element("h3", "True density"))
        self.follow(self.settings, _SETTINGS, self.refresh)
        section = partial(controls.column, styles={"gap": "0.25em"})
        band = section(self._band, self._interval, self._words["band"])
        about = (self._words["truth"], self._words["errors"])
        truth = section(self._truth, self._no_truth, self._figure.holder, *about)
        return controls.column(self._level_controls(), band, self._several, truth)

    def _optional(self, name: str, switch: Any, control: Any, off: Any, first: Any) -> Any:
        """A setting with a switch, and a control that shows while it is not ``off``."""
        settings = self.settings

        def show() -> None:
            value = getattr(settings, name)
            if value != off:
                control.value = value
            switch.value = holder.visible = value != off

        def toggle(event: Any) -> None:
            if event.new != (getattr(settings, name) != off):
                setattr(settings, name, first() if event.new else off)

        holder = controls.column(control, self._words[name])
        self.follow(settings, [name], show)
        switch.param.watch(toggle, "value")
        control.param.watch(lambda event: setattr(settings, name, event.new), "value")
        return controls.column(switch, holder, styles={"gap": "0.25em"})

    def _level_controls(self) -> Any:
        slider = Slider(label="level", start=0, end=1, value=0.5, help="A share of the peak.")
        switch = _switch("Level set", "Where the density is at least a given level.")
        return self._optional("level", switch, slider, None, lambda: slider.value)

    def _tau_controls(self) -> Any:
        def first() -> str:
            tau = self.session.scene.result.tau if self.session.scene else 1.0
            around = ",".join(f"{value:g}" for value in densities.taus_around(tau))
            return _PAPER_TAUS.get(self.settings.data, around)

        entry = controls.styled(pn.widgets.TextInput, label="Values of τ, with commas between")
        switch = _switch("Several τ at once", "Small is rough; large blurs modes together.")
        return self._optional("taus", switch, entry, "", first)

    def show(self, scene: Scene) -> None:
        wanted = {name: getattr(self.settings, name) for name in _SETTINGS}
        line, unknown = scene.projection.is_line, _why_unknown(scene)
        self._band.visible = line and scene.result.standard_error is not None
        self._interval.visible = not self._band.visible
        self._several.visible = line
        self._truth.visible, self._no_truth.visible = not unknown, bool(unknown)
        self._overlaying.submit(partial(Findings, scene, wanted, self._cache))
        notes = [unknown] if unknown else []
        if unknown or not wanted["truth"]:
            self._finding.cancel()
            self._figure.holder.visible = False
        else:
            if scene.projection.kind == "projected":
                notes = ["A slice through the highest true mode, on the main plot's axes."]
            self._finding.submit(lambda: (scene, truth_layers(scene, self._truths)))
        self._words["truth"].show(paragraphs(notes))

    def _take(self, found: Findings) -> None:
        self.draw(found.scene, found.layers, legend=found.legend, headroom=found.headroom)
        for name in ("level", "band", "taus", "errors"):
            self._words[name].show(found.words.get(name, ""))

    def closed(self) -> None:
        self._cache.clear()
        self._truths.clear()

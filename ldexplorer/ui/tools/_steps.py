"""The ascent one step at a time, all points flowing at once, and q played from small to large."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import param
from bokeh import models
from bokeh.palettes import interp_palette
from bokeh.transform import linear_cmap
from markupsafe import Markup

from ldexplorer._base.wording import counted
from ldexplorer.ui import _widgets as widgets
from ldexplorer.ui._colours import PALETTE
from ldexplorer.ui._glyphs import Columns
from ldexplorer.ui._scene import Scene
from ldexplorer.ui._theme import Theme, asset
from ldexplorer.ui._widgets import Component, Text
from ldexplorer.ui.tools._climb import Step, flow_routes, path_lengths, q_ladder, route, step_of
from ldexplorer.ui.tools._overlay import Arrows, OverlayTool, number, probe_name

_SLOPE_COLOURS = ("#2166ac", "#92c5de", "#c8c8c8", "#f4a582", "#d6221e")
_MOST_NEIGHBOURS, _LISTED = 400, 3
_STEP_PAUSE, _FRAME_PAUSE, _RUNGS = 0.9, 0.2, 32
_SCALE = Markup(
    '<div style="height: 0.6em; border-radius: 3px; background: linear-gradient(to right, {})">'
    '</div><p class="muted" style="display: flex; justify-content: space-between">'
    "<span>downhill</span><span>level</span><span>uphill</span></p>"
).format(", ".join(_SLOPE_COLOURS))
_ACCOUNT = Markup(
    '<div class="step" style="min-height: 18em"><h2>{}</h2>'
    '<p style="min-height: 4.05em">{}</p>{}{}<p class="muted">{}</p></div>'
)


class Metronome(Component):
    """Calls back once the browser has painted what was sent before, so play never outruns it."""

    beat = param.Integer(0)
    pause = param.Number(0.0)
    _esm = asset("metronome.js")

    def __init__(self) -> None:
        super().__init__(styles={"position": "absolute"})
        self._callback: Callable[[], None] | None = None

    def after_paint(self, pause: float, callback: Callable[[], None]) -> None:
        self._callback = callback
        self.param.update(pause=pause, beat=self.beat + 1)

    def stop(self) -> None:
        self._callback = None

    def _handle_msg(self, data: Any) -> None:
        if data == self.beat and (callback := self._callback) is not None:
            self._callback = None
            callback()


def _verdict(scene: Scene, step: Step) -> str:
    here = route(scene)[step.number - 1] if step.number else None
    name = probe_name(scene) if here is None else f"row {scene.table_rows[here]}"
    size, uphill = int(step.repeats.sum()), int(step.repeats[step.slopes > 0].sum())
    start = (
        f"At {name} the height is {number(step.height)}. Deeper neighbours: {uphill:,} of {size:,}."
    )
    if step.target is not None:
        row = f"row {scene.table_rows[step.target]}"
        return start + {
            "climb": f" The steepest is {row}, so the step goes there.",
            "plateau": f" This is a plateau, whose mode is {row}.",
            "nearest": f" So it joins its nearest data point, {row}.",
        }.get(step.kind, "")
    assert scene.focus is not None
    end = scene.focus.path[-1]
    label = scene.shown.labels[end]
    if end == scene.shown.mode_indices[label]:
        return f"{start} This is the mode of cluster {label}."
    return f"{start} This is a summit, merged into cluster {label}."


def account(scene: Scene, step: Step) -> Markup:
    title = f"Step {step.number + 1} of {step.total}"
    if step.target is None:
        title = f"The summit, after {counted(step.total, 'step')}"
    columns = (step.heights, step.distances, step.slopes)
    rows = [
        [scene.table_rows[row], *(number(column[k]) for column in columns)]
        for k, row in enumerate(step.rows[:_LISTED])
    ]
    root = scene.shown._depth.root
    height = {1: "depth", 2: "√depth"}.get(root, f"depth^(1/{root})")
    note = f"Height is {height}; slope is its rise ÷ distance. The winner is ringed."
    if scene.data.p > 2:
        note += f" Distances use all {scene.data.p} columns."
    if len(step.rows) > _MOST_NEIGHBOURS:
        note += f" The {_MOST_NEIGHBOURS} steepest neighbours are drawn."
    table = widgets.table(["steepest rows", "height", "distance", "slope"], rows)
    return _ACCOUNT.format(title, _verdict(scene, step), _SCALE, table, note)


def marks(scene: Scene, step: Step) -> dict[str, Columns]:
    rows, slopes = step.rows[:_MOST_NEIGHBOURS][::-1], step.slopes[:_MOST_NEIGHBOURS][::-1]
    (x, y), (x0, y0) = scene.xy[rows].T, np.tile(step.trail[-1], (len(rows), 1)).T
    # Each side has its own scale, or one close neighbour would wash out all the others.
    reach = np.where(slopes > 0, slopes.max(initial=0), -slopes.min(initial=0))
    shade = slopes / np.where(reach > 0, reach, 1)
    layers = {
        "step_veil": OverlayTool.veil(scene),
        "neighbours": {"x": x, "y": y, "x0": x0, "y0": y0, "shade": shade},
        "trail": {"x": step.trail[:, 0], "y": step.trail[:, 1]},
    }
    if step.target is not None:
        (x0, y0), (x1, y1) = step.trail[-1], scene.xy[step.target]
        layers["winner"] = {"x0": [x0], "y0": [y0], "x": [x1], "y": [y1]}
    return layers


def _study(scene: Scene, taken: int) -> tuple[Step, dict[str, Columns], Markup]:
    step = step_of(scene, taken)
    return step, marks(scene, step), account(scene, step)


def sweep_summary(seen: list[tuple[float, int]]) -> str:
    runs = [(count, next(run)[0]) for count, run in groupby(seen, lambda pair: pair[1])]
    return "Clusters: " + " → ".join(f"{count:,} (q = {q:g})" for count, q in runs[-6:])


class StepsTool(OverlayTool):
    def build(self) -> Any:
        self._taken = 0
        self._followed: object = None
        self._step: Step | None = None
        self._mode = "still"  # or "play", "flow" or "sweep"
        self._ladder: list[float] = []
        self._seen: list[tuple[float, int]] = []
        self._home_q = self.settings.q
        self._studying = self.job("Finding neighbours", self._take_step, show_overtaken=True)
        self._routing = self.job("Tracing paths", self._take_routes)
        self._add_marks()
        self._account, self._remark, self._metronome = Text(), Text(), Metronome()
        self._labels = {"play": "Play", "flow": "Flow", "sweep": "Play q"}
        helps = {"play": "To the top.", "flow": "All points climb.", "sweep": "Small to large."}
        self._toggles = {
            mode: widgets.button(label, partial(self._toggle, mode), helps[mode])
            for mode, label in self._labels.items()
        }
        back = widgets.button("Back", partial(self._move, -1), "One down.")
        onward = widgets.button("Step", partial(self._move, 1), "One up.", color="primary")
        zoom = self.label_zoom(widgets.button("Zoom in", self._zoom, "On this path."))
        self.follow(self.session, ["error"], self._stop_on_error)
        return widgets.column(
            widgets.row(back, onward, self._toggles["play"]),
            self._account,
            widgets.row(zoom, self._toggles["flow"], self._toggles["sweep"]),
            Arrows(self.session),
            self._remark,
            self._metronome,
        )

    def _add_marks(self) -> None:
        self.add_sources(
            step_veil=("x0", "x1"),
            neighbours=("x", "y", "x0", "y0", "shade"),
            trail=("x", "y"),
            winner=("x0", "y0", "x", "y"),
            routes=("x", "y", "parent", "colour"),
        )
        plot, source = self.plot.figure, self.sources
        self.add_veil("step_veil", 0.55)
        shade = linear_cmap("shade", interp_palette(_SLOPE_COLOURS, 65), -1, 1)
        spokes = plot.segment("x0", "y0", "x", "y", source=source["neighbours"], color=shade).glyph
        trail = plot.line(source=source["trail"], line_dash="dotted").glyph
        dots = plot.scatter(source=source["neighbours"], fill_color=shade, line_width=0.6).glyph
        head = models.VeeHead()
        arrow = models.Arrow(source=source["winner"], end=head, level="glyph")
        arrow.update(x_start="x0", y_start="y0", x_end="x", y_end="y")
        plot.renderers.append(arrow)
        ring = plot.scatter(source=source["winner"], fill_color=None).glyph
        stops = plot.scatter(source=source["trail"], line_width=2).glyph
        moving = models.ColumnDataSource({"x": [], "y": [], "colour": []}, name="moving")
        moving.syncable = False
        colour = linear_cmap("colour", PALETTE, -0.5, len(PALETTE) - 0.5)
        flowing = plot.scatter(source=moving, fill_color=colour, line_color=None, level="overlay")
        plot.scatter(source=source["routes"], visible=False)  # or it would not reach the browser
        args = {"routes": source["routes"], "moving": moving}
        args |= {"xs": plot.x_range, "ys": plot.y_range}
        source["routes"].js_on_change("data", models.CustomJS(args=args, code=asset("flow.js")))

        def restyle(theme: Theme, zoom: float) -> None:
            spokes.update(line_width=1.2 * zoom, line_alpha=0.8)
            dots.update(size=9 * zoom, line_color=theme.ink)
            trail.update(line_color=theme.ink, line_width=2.5 * zoom)
            arrow.update(line_color=theme.ink, line_width=3 * zoom)
            head.update(size=11 * zoom, fill_color=theme.ink, line_color=theme.ink)
            ring.update(size=18 * zoom, line_color=theme.ink, line_width=2 * zoom)
            stops.update(size=9 * zoom, fill_color=theme.paper, line_color=theme.ink)
            flowing.glyph.size = 6 * zoom

        self.restyled(restyle)

    def show(self, scene: Scene) -> None:
        if self._mode == "sweep":
            self._sweep_past(scene)
        if self._mode == "flow":
            self._routing.submit(lambda: (scene, flow_routes(scene)))
        elif scene.request.probe is None:
            self.draw({})
            self._account.show(_ACCOUNT.format("Steps", "Click on the plot to start.", "", "", ""))
            self.place_probe(scene, path_lengths(scene.shown.parent))
        else:
            if (followed := (id(scene.data), scene.request.probe)) != self._followed:
                self._followed, self._taken = followed, 0
            self._studying.submit(partial(_study, scene, self._taken))

    def closed(self) -> None:
        self._switch("still")
        super().closed()

    def _stop_on_error(self) -> None:
        if self.session.error:
            self._switch("still")

    def _take_step(self, study: tuple[Step, dict[str, Columns], Markup]) -> None:
        self._step, layers, words = study
        self.draw({} if self._mode == "sweep" else layers)
        self._account.show(words)
        if self._mode == "play" and self._step.number == min(self._taken, self._step.total):
            if self._step.target is None:
                self._switch("still")
            else:
                self._metronome.after_paint(_STEP_PAUSE, partial(self._move, 1, "play"))

    def _take_routes(self, found: tuple[Scene, Columns]) -> None:
        scene, routes = found
        self.draw({"step_veil": self.veil(scene), "routes": self.sources["routes"].data})
        # Whole, because the browser restarts on a new table but not on a changed column.
        self.sources["routes"].data = routes
        count, rows = len(routes["x"]), len(scene.data.features.rows)
        share = f"{count:,} of the {rows:,}" if count < rows else f"All {rows:,}"
        self._remark.show(f"{share} points are flowing to their summits.")

    def _move(self, by: int, mode: str = "still") -> None:
        with self.session.updating():
            self._switch(mode)
            last = self._step.total if self._step else 0
            self._taken = max(0, min(min(self._taken, last) + by, last))
            self.refresh()

    def _zoom(self) -> None:
        scene, step = self.session.scene, self._step
        if scene is not None and scene.focus is not None and step is not None:
            near = step.rows[step.rows < len(scene.rows)]
            self.zoom_to(np.vstack([step.trail[:1], scene.xy[scene.focus.path], scene.xy[near]]))

    def _switch(self, mode: str) -> None:
        self._metronome.stop()
        if mode != self._mode:
            self._routing.cancel()
            if mode == "flow":
                self._studying.cancel()
            if mode in ("flow", "sweep") or self._mode == "flow":
                self._remark.show("")
            self._mode = mode
            for name, toggle in self._toggles.items():
                toggle.label = "Stop" if name == mode else self._labels[name]

    def _toggle(self, mode: str) -> None:
        with self.session.updating():
            self._switch("still" if mode == self._mode else mode)
            if self._mode == "play" and self._step is not None and self._step.target is None:
                self._taken = 0
            if self._mode == "sweep":
                self._ladder, self._seen = q_ladder(self.settings.depth, _RUNGS), []
                self._home_q = self.settings.q
                self.settings.param.update(q=self._ladder[0])
            self.refresh()

    def _sweep_past(self, scene: Scene) -> None:
        q = self._ladder[0]
        if self.settings.q != q:  # the user has taken over
            self._switch("still")
        elif scene.request.method.q == q:
            self._seen.append((q, scene.result.n_clusters))
            self._remark.show(sweep_summary(self._seen))
            self._metronome.after_paint(_FRAME_PAUSE, self._sweep_on)

    def _sweep_on(self) -> None:
        with self.session.updating():
            shown, *self._ladder = self._ladder
            untouched = self.settings.q == shown
            if not (untouched and self._ladder):
                self._switch("still")
                self.refresh()
            if untouched:
                self.settings.param.update(q=self._ladder[0] if self._ladder else self._home_q)

"""The ascent one step at a time, all points flowing at once, and q played from small to large."""

from collections.abc import Callable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import param
from bokeh.models import Line, Scatter, Segment
from bokeh.palettes import interp_palette
from bokeh.transform import linear_cmap, transform
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.wording import counted
from ldexplorer._drawing.glyphs import Columns, arrowheads, points_of, segments_of
from ldexplorer._drawing.scene import ROUND_NUMBERS, Scene
from ldexplorer._drawing.trails import spread_out
from ldexplorer.engine.internal import facts_of
from ldexplorer.ui._shims import Component, asset
from ldexplorer.ui.canvas.marks import Mark, indexing
from ldexplorer.ui.canvas.overlay import Overlay, veil, veil_mark
from ldexplorer.ui.tools.teach.probe import Arrows, ProbeTool, number, probe_name
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, table

MOST_FLOWING = 3000
_SLOPE_COLOURS = ("#2166ac", "#92c5de", "#c8c8c8", "#f4a582", "#d6221e")
_MOST_NEIGHBOURS, _LISTED = 400, 3
_STEP_PAUSE, _FRAME_PAUSE = 0.9, 0.2
_SCALE = Markup(
    '<div style="height: 0.6em; border-radius: 3px; background: linear-gradient(to right, {})">'
    '</div><p class="muted" style="display: flex; justify-content: space-between">'
    "<span>downhill</span><span>level</span><span>uphill</span></p>"
).format(", ".join(_SLOPE_COLOURS))
_ACCOUNT = Markup(
    '<div class="step" style="min-height: 18em"><h3>{}</h3>'
    '<p style="min-height: 4.05em">{}</p>{}{}<p class="muted">{}</p></div>'
)
_LABELS = {"play": "Play", "flow": "Flow", "sweep": "Play q"}
_VERDICTS = {
    "climb": "The steepest is row {}, so the step goes there.",
    "plateau": "This is a plateau, whose mode is row {}.",
    "nearest": "So it joins its nearest data point, row {}.",
}


class Step:
    """Where the probe stands after so many steps, or at its end if it takes fewer.

    Rows index the scene's. Heights are depth^(1/k), and distances are as clustered.
    """

    def __init__(self, scene: Scene, taken: int, is_revealed: bool = True) -> None:
        assert scene.focus is not None
        shown, focus, path = scene.shown, scene.focus, scene.focus.path
        # The rows that the probe steps to. A move between identical rows is no step.
        route = path[(scene.X[path] != focus.point).any(axis=1) | (np.arange(len(path)) > 1)]
        self.scene, self.total, self._end = scene, len(route), path[-1]
        self.number = taken = min(taken, len(route))
        self.target = int(route[taken]) if taken < len(route) else None
        self.is_secret = self.target is not None and not is_revealed  # so that a class can guess
        self.trail = np.vstack([focus.place, scene.xy[route[:taken]]])  # the places so far
        self._name = f"row {scene.table_rows[route[taken - 1]]}" if taken else probe_name(scene)

        point = scene.X[route[taken - 1]] if taken else focus.point
        rows, repeats, distances, on_row = facts_of(shown).steps_from(point)
        depths = np.append(shown.depth[rows], shown.depth_at([point]))
        heights, (self.height,) = np.split(depths ** (1 / facts_of(shown).root), [-1])
        slopes = (heights - self.height) / distances
        self.kind = "summit"
        if self.target is not None:
            self.kind = "climb" if (slopes > 0).any() else "plateau" if on_row else "nearest"
        # The neighbours, steepest first. Identical rows appear once.
        order = np.lexsort((-slopes, (rows != self.target) | (self.kind != "climb")))
        self.rows, self.repeats, self.slopes = rows[order], repeats[order], slopes[order]
        self.heights, self.distances = heights[order], distances[order]

    def _verdict(self) -> str:
        if self.is_secret:
            return "Where does the step go? Press Reveal, or take it."
        if self.target is not None:
            return _VERDICTS[self.kind].format(self.scene.table_rows[self.target])
        label = self.scene.shown.labels[self._end]
        if self._end == self.scene.shown.mode_indices[label]:
            return f"This is the mode of cluster {label}."
        return f"This is a summit, merged into cluster {label}."

    def account(self) -> Markup:
        scene, title = self.scene, f"Step {self.number + 1} of {self.total}"
        if self.target is None:
            title = f"The summit, after {counted(self.total, 'step')}"
        size, uphill = int(self.repeats.sum()), int(self.repeats[self.slopes > 0].sum())
        said = f"At {self._name} the height is {number(self.height)}."
        said += f" Deeper neighbours: {uphill:,} of {size:,}. {self._verdict()}"
        figures = (map(number, column) for column in (self.heights, self.distances, self.slopes))
        rows = zip(scene.table_rows[self.rows[:_LISTED]], *figures, strict=False)
        root = facts_of(scene.shown).root
        height = {1: "depth", 2: "√depth"}.get(root, f"depth^(1/{root})")
        note = f"Height is {height}; slope is its rise ÷ distance."
        note += "" if self.is_secret or self.target is None else " The winner is ringed."
        if scene.data.p > 2:
            note += f" Distances use all {scene.data.p} columns."
        if len(self.rows) > _MOST_NEIGHBOURS:
            note += f" The {_MOST_NEIGHBOURS} steepest neighbours are drawn."
        header = ["steepest rows", "height", "distance", "slope"]
        listing = table(header, (["?"] * 4 if self.is_secret else row for row in rows))
        return _ACCOUNT.format(title, said, _SCALE, listing, note)

    def layers(self) -> dict[str, Columns]:
        rows, slopes = self.rows[:_MOST_NEIGHBOURS][::-1], self.slopes[:_MOST_NEIGHBOURS][::-1]
        scene, here = self.scene, self.trail[-1:]
        # Each side has its own scale, or one close neighbour would wash out all the others.
        reach = np.where(slopes > 0, slopes.max(initial=0), -slopes.min(initial=0))
        spokes = segments_of(scene.xy[rows], here.repeat(len(rows), axis=0))
        spokes["shade"] = slopes / np.where(reach > 0, reach, 1)
        layers = {"veil": veil(scene), "neighbours": spokes, "trail": points_of(self.trail)}
        if self.target is not None and not self.is_secret:
            target = scene.xy[[self.target]]
            layers["winner"] = segments_of(target, here)
            layers["head"] = arrowheads(scene, (here + target) / 2, target - here)
        return layers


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


class Metronome(Component):
    """Calls back once the browser has painted what was sent before, so play never outruns it."""

    beat = param.Integer(0)
    pause = param.Number(0.0)
    script = "metronome.js"

    def __init__(self) -> None:
        super().__init__(styles={"position": "absolute"})
        self._callback: Callable[[], None] | None = None

    def after_paint(self, pause: float, callback: Callable[[], None]) -> None:
        self._callback = callback
        self.param.update(pause=pause, beat=self.beat + 1)

    def stop(self) -> None:
        self._callback = None

    def receive(self, data: Any) -> None:
        if data == self.beat and (callback := self._callback) is not None:
            self._callback = None
            callback()


def _marks() -> list[Mark]:
    shade = linear_cmap("shade", interp_palette(_SLOPE_COLOURS, 65), -1, 1)
    spoke = partial(Segment, x0="x1", y0="y1", x1="x", y1="y")
    head = Scatter(marker="triangle", angle="angle", line_color=None)
    moving = Scatter(fill_color=transform("colour", indexing()), line_color=None)
    return [
        veil_mark(0.55),
        Mark("neighbours", spoke(line_color=shade, line_alpha=0.8), line_width=1.2),
        Mark("trail", Line(line_dash="dotted"), line_color="ink", line_width=2.5),
        Mark("neighbours", Scatter(fill_color=shade, line_width=0.6), size=9, line_color="ink"),
        Mark("winner", spoke(), line_color="ink", line_width=3),
        Mark("head", head, size=13, fill_color="ink"),
        Mark("winner", Scatter(fill_color=None), size=18, line_color="ink", line_width=2),
        Mark("trail", Scatter(line_width=2), size=9, fill_color="paper", line_color="ink"),
        # Invisible. Bokeh sends a data source to the browser only if some mark uses it.
        Mark("routes", Scatter(size=0, fill_color=None, line_color=None)),
        Mark("_moving", moving, "top", size=6),
    ]


class StepsTool(ProbeTool):
    def build(self) -> Any:
        self._taken = 0
        self._is_revealed = False
        self._followed: object = None
        self._step: Step | None = None
        self._mode = "still"  # or "play", "flow" or "sweep"
        self._ladder: list[float] = []
        self._seen: list[tuple[float, int]] = []
        self._q_before_sweep = self.settings.q
        self._studying = self.job("Finding neighbours", self._take_step, show_overtaken=True)
        self._routing = self.job("Tracing paths", self._take_routes)
        self.overlay = Overlay(_marks(), script=("routes", asset("flow.js")))
        self._account, self._remark, self._metronome = Text(), Text(), Metronome()
        helps = {"play": "To the top.", "flow": "All points climb.", "sweep": "Small to large."}
        self._toggles = {
            mode: controls.button(label, partial(self._toggle, mode), helps[mode])
            for mode, label in _LABELS.items()
        }
        back = controls.button("Back", partial(self._move, -1), "One step.")
        onward = controls.button("Step", partial(self._move, 1), "Uphill.", color="primary")
        zoom = self.zoom_button(self._zoom, "On this path.")
        reveal = controls.button("Reveal", self._reveal, "Next step.")
        self.follow(self.session, ["error"], self._stop_on_error)
        # Whatever is playing was about data or a lesson that has now been left.
        self.follow(self.session, ["data"], partial(self._switch, "still"))
        self.follow(self.settings, ["lesson"], partial(self._switch, "still"))
        return controls.column(
            controls.row(back, reveal, onward, self._toggles["play"]),
            self._account,
            controls.row(zoom, self._toggles["flow"], self._toggles["sweep"]),
            Arrows(self.session),
            self._remark,
            self._metronome,
        )

    def show(self, scene: Scene) -> None:
        followed = (id(scene.data), scene.request.probe)
        if self._mode == "flow" and followed != self._followed:
            self._switch("still")
        if self._mode == "sweep":
            self._sweep_past(scene)
        if self._mode == "flow":
            self._routing.submit(lambda: (scene, flow_routes(scene)))
        elif scene.request.probe is None:
            self.draw(scene, {})
            self._account.show(_ACCOUNT.format("Steps", "Click on the plot to start.", "", "", ""))
            self.place_probe(scene, path_lengths(scene.shown.parent))
        else:
            if followed != self._followed:
                self._followed, self._taken, self._is_revealed = followed, 0, False
            is_revealed = self._is_revealed or self._mode == "play"
            self._studying.submit(partial(Step, scene, self._taken, is_revealed))

    def closed(self) -> None:
        self._switch("still")
        super().closed()

    def _stop_on_error(self) -> None:
        if self.session.error:
            self._switch("still")

    def _take_step(self, step: Step) -> None:
        self._step = step
        if self._mode == "sweep":
            self.draw(step.scene, {})
        else:  # the scene's own paths would give the next steps away
            self.draw(step.scene, step.layers(), hidden=("focus", "paths", "arrows"))
        self._account.show(step.account())
        if self._mode == "play" and step.number == min(self._taken, step.total):
            if step.target is None:
                self._switch("still")
            else:
                self._metronome.after_paint(_STEP_PAUSE, partial(self._move, 1, "play"))

    def _take_routes(self, found: tuple[Scene, Columns]) -> None:
        scene, routes = found
        self.draw(scene, {})  # the browser restarts on a new table, but not on a changed column
        self.draw(scene, {"veil": veil(scene), "routes": routes})
        count, rows = len(routes["x"]), len(scene.data.features.rows)
        share = f"{count:,} of the {rows:,}" if count < rows else f"All {rows:,}"
        self._remark.show(f"{share} points are flowing to their summits.")

    def _move(self, by: int, mode: str = "still") -> None:
        with self.session.updating():
            self._switch(mode)
            self._is_revealed = False
            last = self._step.total if self._step else 0
            self._taken = max(0, min(min(self._taken, last) + by, last))
            self.refresh()

    def _reveal(self) -> None:
        self._is_revealed = True
        self._switch("still")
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
            self._mode, self.session.history.is_paused = mode, mode == "sweep"
            self.session.history.record()
            for name, toggle in self._toggles.items():
                toggle.label = "Stop" if name == mode else _LABELS[name]

    def _toggle(self, mode: str) -> None:
        with self.session.updating():
            self._switch("still" if mode == self._mode else mode)
            if self._mode == "play" and self._step is not None and self._step.target is None:
                self._taken = 0
            if self._mode == "sweep":
                self._ladder, self._seen = q_ladder(self.settings.depth), []
                self._q_before_sweep = self.settings.q
                self.settings.param.update(q=self._ladder[0])
            self.refresh()

    def _sweep_past(self, scene: Scene) -> None:
        q = self._ladder[0]
        if self.settings.q != q:  # the user has taken over
            self._switch("still")
        elif scene.request.method.q == q:
            self._seen.append((q, scene.result.n_clusters))
            runs = [next(run) for _, run in groupby(self._seen, lambda seen: seen[1])]
            counts = (f"{count:,} (q = {first:g})" for first, count in runs[-6:])
            self._remark.show("Clusters: " + " → ".join(counts))
            self._metronome.after_paint(_FRAME_PAUSE, self._sweep_on)

    def _sweep_on(self) -> None:
        with self.session.updating():
            shown, *self._ladder = self._ladder
            # What is set while other data loads would outrank its preset.
            untouched = self.settings.q == shown and not self.session.loader.is_loading
            if untouched and self._ladder:
                self.settings.q = self._ladder[0]
                return
            self._ladder = [shown]
            if untouched:
                self.settings.q = self._q_before_sweep
            self._switch("still")
            self.refresh()

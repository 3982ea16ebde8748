"""A probe, the regions that hold it, and its depth and density worked out from them."""

from itertools import combinations
from typing import Any

import numpy as np
from bokeh.models import Line, Patch, Scatter
from markupsafe import Markup

from ldexplorer._base.jit import Floats
from ldexplorer._common.wording import counted, listed
from ldexplorer._drawing.glyphs import Columns, points_of, with_gaps
from ldexplorer._drawing.scene import Scene
from ldexplorer.engine.internal import Holding, facts_of
from ldexplorer.ui.canvas.marks import Mark
from ldexplorer.ui.canvas.overlay import Overlay, veil, veil_mark
from ldexplorer.ui.tools.teach.probe import Arrows, ProbeTool, number, probe_name
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider
from ldexplorer.ui.widgets.markup import Text, paragraphs

_MOST_DRAWN, _MOST_MARKED = 30, 2000
_FEW = 12  # the count that a probe starts at, or near: enough to see, and few enough to tell apart
_SAMPLE = Markup('<p class="muted" style="min-height: 4.05em">{}</p>')
_FIGURES = ("divisor", "depth", "constant", "tau", "density")
_FORMULA = Markup(
    '<div class="formula" data-count="{count}"><h3>{title}</h3>'
    '<p style="min-height: 2.7em">{rule}</p>'
    '<div style="display: grid; grid-template-columns: auto 1fr; gap: 0.2em 0.6em; '
    'align-items: baseline">'
    "<span>depth</span><span>= count ÷ {divided}</span>"
    "<span></span><span>= <b>{count:,}</b> ÷ {divisor} = <b>{depth}</b></span>"
    "<span>density</span>{working}<span></span><span>= <b>{density}</b></span></div></div>"
)
_BY_VOLUME = Markup(
    "<span>= (depth ÷ Λ₁)<sup>1/k</sup> ÷ τ<sup>p</sup></span>"
    "<span></span><span>= ({depth} ÷ {constant})<sup>1/{root}</sup> ÷ {tau}<sup>{p}</sup></span>"
)
_RELATIVE = Markup("<span>= √depth: with this distance it is only relative</span>")


def _nouns(scene: Scene, shape: str) -> tuple[str, str]:
    """What one region is called, and several."""
    if scene.data.p == 1:
        return "interval", "intervals"
    if shape == "simplex":
        return ("triangle", "triangles") if scene.data.p == 2 else ("simplex", "simplices")
    words = {"lens": ("lens", "lenses"), "spherical": ("ball", "balls"), "cube": ("cube", "cubes")}
    return words.get(shape) or words.get(scene.request.method.depth, ("region", "regions"))


class Inspection:
    """The regions that hold the probe. Computed off the event loop."""

    def __init__(self, scene: Scene) -> None:
        assert scene.focus is not None
        self.scene, view = scene, scene.projection
        self.holding = holding = Holding(scene.shown, scene.focus.point, _MOST_DRAWN)
        self._is_cube = holding.shape == "cube"
        self._has_volume = facts_of(scene.shown).has_volume
        self._nouns = _nouns(scene, holding.shape)
        self.shapes = self._shapes()  # each region on the plot
        self.layers = {
            "veil": veil(scene),
            "regions": with_gaps(self.shapes),
            "vertices": self.vertices(slice(None)),
            "ball": points_of(self._ball()),
            "probe": points_of(scene.focus.place[None]),
        }
        self.notes = list(holding.notes)
        if holding.complete and holding.count and not self._is_cube:
            self.notes.append("Every one is drawn.")
        if len(self.layers["ball"]["x"]):
            self.notes.append(f"The dashed {'lines are' if view.is_line else 'ring is'} τ away.")
        if (p := scene.data.p) > 2:
            drawn = "its projection and its points" if self._is_cube else "lines between its points"
            self.notes.append(f"A region has {p} dimensions, so it is shown by {drawn}.")
        elif not self._has_volume:
            self.notes.append("With this distance, a region is shown by a line between its points.")

    def formula(self) -> Markup:
        scene, holding, (one, many) = self.scene, self.holding, self._nouns
        count = holding.count
        scaled = "" if scene.data.features.scale == "none" else " (scaled)"
        tau = f"τ = {number(holding.tau)}{scaled}"
        title = f"{count:,} {one + ' holds' if count == 1 else many + ' hold'} {probe_name(scene)}"
        divided = f"C({len(scene.rows):,}, {holding.root})"
        if self._is_cube:
            title, divided = f"{counted(count, 'point')} counted at {probe_name(scene)}", "n"
            rule = f"The fewest in any {one} of side {tau}, centred τ/2 from the probe."
            if scene.request.method.depth == "halfregion":
                rule = f"The fewer of those in the {many} of side {tau} below and above the probe."
        elif holding.shape == "pair":
            rule = f"Every two points at most {tau} apart span one {one}."
        else:
            rule = f"Any {holding.root} points at most {tau} apart span one {one}."
        if not self._is_cube and not scene.shown.exact and holding.root > 2:
            divided = "(their number, allowing for any sampling)"
        if scene.data.features.weights is not None:
            divided = "(all pairs, by weight)"
        figures = {name: number(getattr(holding, name)) for name in _FIGURES}
        if 1 <= holding.divisor < 1e12:
            figures["divisor"] = f"{holding.divisor:,.0f}"
        working = _BY_VOLUME if self._has_volume else _RELATIVE
        working = working.format(root=holding.root, p=scene.data.p, **figures)
        words = {"title": title, "rule": rule, "divided": divided, "working": working}
        return _FORMULA.format(count=count, **words, **figures)

    def caption(self, k: int) -> str:
        name, rows = f"{self._nouns[0].capitalize()} {k + 1}", self.holding.rows[k]
        if self._is_cube:
            return f"{name} holds {counted(len(rows), 'point')}."
        corners = self.holding.corners[k]
        diameter = number(np.linalg.norm(corners[:, None] - corners, axis=2).max())
        size = f", of diameter {diameter}" if self._has_volume else ""  # which is Euclidean
        return f"{name} has rows {listed(self.scene.table_rows[rows], 4)}{size}."

    def vertices(self, which: slice) -> Columns:
        if self.scene.projection.is_line and not self._is_cube:
            return points_of(np.vstack([np.empty((0, 2)), *self.shapes[which]]))
        rows = np.unique(np.concatenate([np.empty(0, np.int64), *self.holding.rows[which]]))
        return points_of(self.scene.xy[rows[:_MOST_MARKED]])

    def _shapes(self) -> list[Floats]:
        """Outlines of Euclidean regions that the plot shows whole; else edges between points."""
        scene, holding, view = self.scene, self.holding, self.scene.projection
        if view.kind == "plane" and self._has_volume:
            return [view.to_plot(np.vstack([line, line[:1]])) for line in holding.outlines()]
        if view.is_line and self._has_volume:
            ends = [view.to_plot(line[:, None])[:, 0] for line in holding.outlines()]
            heights = np.linspace(0, 0.8 * scene.window[3], len(ends) + 2)[1:-1]
            return [np.column_stack([x, [y, y]]) for x, y in zip(ends, heights, strict=True)]
        if not self._is_cube:
            return [scene.xy[np.ravel(list(combinations(rows, 2)))] for rows in holding.rows]
        if view.axes is None or scene.request.axes == "components":
            return [np.empty((0, 2)) for _ in holding.rows]
        sides = (view.to_plot(corners).T for corners in holding.corners)
        return [np.column_stack([x[[0, 1, 1, 0, 0]], y[[0, 0, 1, 1, 0]]]) for x, y in sides]

    def _ball(self) -> Floats:
        scene, holding, view = self.scene, self.holding, self.scene.projection
        if view.axes is None or not self._has_volume:
            return np.empty((0, 2))
        centre, radii = view.to_plot(holding.point), holding.tau * view.spread
        if view.is_line:
            x = centre[0] + radii[0] * np.array([-1, -1, np.nan, 1, 1])
            return np.column_stack([x, [*scene.window[2:], np.nan, *scene.window[2:]]])
        angles = np.linspace(0, 2 * np.pi, 121)
        return centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])


def _marks() -> list[Mark]:
    region, probe = Patch(fill_alpha=0.18), Scatter(marker="circle_cross", line_width=2)
    return [
        veil_mark(0.4),
        Mark("regions", Line(line_alpha=0.6), line_color="accent", line_width=1.1),
        Mark("ball", Line(line_dash="dashed"), line_color="ink", line_width=1.5),
        Mark("vertices", Scatter(line_color=None), fill_color="accent", size=6),
        Mark("region", region, line_color="warning", fill_color="warning", line_width=2.5),
        Mark("region_points", Scatter(), fill_color="warning", line_color="paper", size=10),
        Mark("probe", probe, line_color="ink", fill_color="paper", size=14),
    ]


class InspectTool(ProbeTool):
    def build(self) -> Any:
        self._found: Inspection | None = None
        self._job = self.job("Inspecting", self._take, show_overtaken=True)
        self._formula, self._caption, self._notes = Text(), Text(), Text()
        self._chosen = Slider(label="Highlight", start=1, end=_MOST_DRAWN, integer=True, value=1)
        self._chosen.help = "Go through the regions one by one."
        self.overlay = Overlay(_marks())
        self.follow(self._chosen, ["value"], self._highlight)
        zoom = controls.row(self.zoom_button(self._zoom, "On the probe. Click to move it."))
        about = (self._formula, self._chosen, self._caption)
        return controls.column(*about, Arrows(self.session), zoom, self._notes)

    def show(self, scene: Scene) -> None:
        if scene.request.probe is not None:
            self._job.submit(lambda: Inspection(scene))
            return
        self._job.cancel()
        self._found = None
        self.draw(scene, {})
        self._formula.show(Markup("<p>Click on the plot to place the probe.</p>"))
        self.place_probe(scene, -np.abs(facts_of(scene.shown).counts - _FEW))

    def closed(self) -> None:
        self._found = None
        super().closed()

    def _take(self, found: Inspection) -> None:
        self._found, count = found, len(found.shapes)
        self._formula.show(found.formula())
        self._notes.show(_SAMPLE.format(" ".join(found.notes)))
        value = min(self._chosen.value, max(1, count))
        self._chosen.param.update(end=max(2, count), disabled=count < 2, value=value)
        self._highlight()

    def _highlight(self) -> None:
        if (found := self._found) is None:
            return
        if not found.shapes:
            self._caption.show("Nothing holds it. Move it towards the points, or raise q.")
            self.draw(found.scene, found.layers)
            return
        k = min(round(self._chosen.value), len(found.shapes)) - 1
        shape, points = points_of(found.shapes[k]), found.vertices(slice(k, k + 1))
        self._caption.show(paragraphs([found.caption(k)], "warning"))
        self.draw(found.scene, {**found.layers, "region": shape, "region_points": points})

    def _zoom(self) -> None:
        if self._found is not None:
            layers = (self._found.layers[name] for name in ("regions", "ball", "probe"))
            self.zoom_to(np.vstack([np.column_stack([one["x"], one["y"]]) for one in layers]))

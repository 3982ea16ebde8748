"""The Compare tool: two methods on linked axes, or small multiples over q and s."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._common.wording import counted
from ldexplorer._drawing.colours import GREY, codes_of
from ldexplorer._drawing.figures import TOOLBAR_CSS, dress_axes, indexing
from ldexplorer._drawing.glyphs import point_size, points_of
from ldexplorer._drawing.projection import Projection
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.titles import DEPTH_TITLES, METHOD_TITLES
from ldexplorer._theory.comparison import PAPER_S, TOLD_THE_COUNT, paper_q, sample_note
from ldexplorer.ui.canvas.marks import Chart, Mark
from ldexplorer.ui.state.settings import NO_MERGING
from ldexplorer.ui.tools.method.compare_runs import MULTIPLE_SIZE, Comparison, Runs, window_of
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, group, paragraphs, table

_SIDES = ("left", "right")
_PATIENCE = 0.7  # seconds
_MODES = (
    ("Two methods", "Any two methods side by side, with their scores"),
    ("Small multiples", "The paper's grid of q and s"),
)
_CAPTION = Markup('<span class="{}"><strong>{}</strong> <span class="muted">{}</span></span>')
_NO_RESULT = Markup('<span class="warning">No result: see the note below.</span>')
_ONE_LINE = {"white-space": "nowrap", "overflow": "hidden", "height": "1.5em"}
_MULTIPLE = Markup(
    '<button data-value="{q} {s}" aria-pressed="{chosen}" title="{notes}"><span class="title">'
    "<span>q = {q:g}, s = {s}</span> <strong>{count}</strong></span>{picture}</button>"
)
_MULTIPLES_CSS = """
:host, .text, .multiples { height: 100%; min-height: 0; }
.multiples {
  display: grid; grid: repeat(3, minmax(7em, 1fr)) / auto-flow minmax(0, 1fr);
  gap: 0.5em;
}
.text .multiples button {
  display: flex; flex-direction: column; min-height: 0; padding: 0.2em 0.45em; overflow: hidden;
  color: var(--ldx-ink); background: var(--ldx-paper); text-align: left;
}
.text .multiples button[aria-pressed="true"] { box-shadow: inset 0 0 0 2px var(--ldx-accent); }
.title {
  display: flex; flex-wrap: wrap; justify-content: space-between;
  width: 100%; font-size: min(1em, 15px);
}
svg { flex: 1; width: 100%; min-height: 0; stroke-linecap: round; }
"""


def _multiples(runs: Runs, scene: Scene) -> Iterator[Markup]:
    """The paper's grid of settings, as buttons whose pictures come one value of q at a time."""
    method, slots, started = scene.request.method, runs.main_slots(scene), time.monotonic()
    qs = paper_q(method.depth, scene.data.p)

    def button(q: float, s: int, count: str = "…", notes: str = "", picture: str = "") -> Markup:
        chosen = str((q, s) == (method.q, method.s)).lower()
        return _MULTIPLE.format(q=q, s=s, chosen=chosen, count=count, notes=notes, picture=picture)

    buttons = {(q, s): button(q, s) for q in qs for s in PAPER_S}
    for q in qs:
        for s in PAPER_S:
            found, count, notes = runs.by_depth(scene, q=q, s=s), "", ""
            if not found.failed:
                notes = " ".join(found.notes)
                count = counted(found.n_clusters, "cluster") + ("*" if notes else "")
            buttons[q, s] = button(q, s, count, notes, runs.picture(scene.projection, found, slots))
        # Quick work is shown whole, so that pictures do not blink.
        if q == qs[-1] or time.monotonic() - started > _PATIENCE:
            yield group("multiples", *buttons.values())


def _score_table(found: Comparison) -> Markup:
    def cells(scores: tuple[float, ...] | None) -> list[str]:
        return ["–" if np.isnan(score) else f"{score:.3f}" for score in scores or [np.nan] * 3]

    classes = found.scene.data.settings["classes"]
    rows = [
        [f"{METHOD_TITLES[side.name]} against {classes}", *cells(side.scores)]
        for side in found.sides
        if classes is not None
    ]
    rows.append(["One method against the other", *cells(found.agreement)])
    header = ["", "adjusted Rand index", "Hausdorff distance", "distance in probability"]
    return group("scores", table(header, rows))


def _notes(found: Comparison) -> Markup:
    data = found.scene.data
    notes = ["Equal partitions have index 1 and distances 0.", sample_note(len(data.features.rows))]
    if data.settings["classes"] is None:
        notes.append("Choose a column of known classes under Table to score each method.")
    for side in found.sides:
        if side.name == "hdbscan":
            notes.append("The scores count noise as one more cluster.")
        if side.name in TOLD_THE_COUNT:
            source = "the main plot" if side.scores is None else "the known classes"
            notes.append(f"{METHOD_TITLES[side.name]} takes its number of clusters from {source}.")
        notes += [f"{METHOD_TITLES[side.name]}: {note}" for note in side.partition.notes]
    return paragraphs([" ".join(dict.fromkeys(filter(None, notes)))])


class CompareTool(Tool):
    place = "stage"

    def build(self) -> Any:
        self._runs: Runs | None = None
        self._view: Projection | None = None  # what the axes were fitted to
        self._zoomed = False
        self._comparing = self.job("Comparing", self._take, show_overtaken=True)
        self._ranges = {"x_range": models.Range1d(-1, 1), "y_range": models.Range1d(-1, 1)}
        self.charts = {side: self._chart(side) for side in _SIDES}
        self._captions = {side: Text("…", styles=_ONE_LINE) for side in _SIDES}
        both = partial(controls.column, sizing_mode="stretch_both")
        titles, sides = {title: method for method, title in METHOD_TITLES.items()}, []
        for side, chart in self.charts.items():
            menu = self.bound(controls.select(f"Method on the {side}", titles), side)
            half = {"gap": "0.2em", "flex": "1 1 0"}
            sides.append(both(menu, self._captions[side], chart.pane, styles=half))
        self._scores = Text(styles={"min-height": "6.8em"})
        self._notes = Text(styles={"height": "2.6em", "overflow-y": "auto"})
        # On a short stage the scores scroll out of sight before the plots shrink.
        room = {"gap": "1em", "min-height": "300px"}
        figures = controls.row(*sides, sizing_mode="stretch_both", styles=room)
        scrolling = {"gap": "0.2em", "min-height": "0", "flex": "1 1 0", "overflow": "hidden auto"}
        self._pair = both(figures, self._scores, self._notes, styles=scrolling)
        fill: Any = {"sizing_mode": "stretch_both", "styles": {"min-height": "0", "flex": "1 1 0"}}
        self._grid = Text(on_click=self._adopt, stylesheets=[_MULTIPLES_CSS], **fill)
        self._multiplying = self.job("Clustering at each setting", self._grid.show)
        self._modes = Text(on_click=lambda k: setattr(self.settings, "multiples", k == "1"))
        self.follow(self.settings, ["multiples"], self._arrange)
        self.follow(self.settings, [*_SIDES, "multiples"], self.refresh)
        self.follow(self.settings, ["theme", "present"], self._resize_marks)
        return both(self._modes, self._pair, self._grid, styles={"gap": "0.5em"})

    def _chart(self, side: str) -> Chart:
        colour = transform("colour", indexing(low_color=GREY))
        dot = partial(models.Scatter, fill_color=colour, fill_alpha=0.9, line_color=None)
        star = models.Scatter(marker="star", fill_color=colour, line_width=1.5)
        marks = [
            Mark("points", dot()),
            Mark("modes", dot(), fill_color="paper"),
            Mark("modes", star, line_color="ink"),
        ]
        frame: Any = {"name": side, "sizing_mode": "stretch_both", "min_border_left": 62}
        chart = Chart(self, marks, f"{side}_", **frame, **self._ranges)
        plot, zoom = chart.figure, models.WheelZoomTool(zoom_on_axis=False)
        plot.update(toolbar_location="right", toolbar_inner=True, reset_policy="event_only")
        plot.add_tools(models.PanTool(), zoom, models.ResetTool())
        plot.toolbar.update(active_scroll=zoom, stylesheets=[TOOLBAR_CSS])
        plot.on_event(events.Reset, lambda _: self._fit())
        plot.on_event(events.RangesUpdate, lambda _: setattr(self, "_zoomed", True))
        for length in ("inner_width", "inner_height"):
            plot.on_change(length, self._resized)
        return chart

    def _resize_marks(self) -> None:
        for chart in self.charts.values():
            sizes = (point_size(len(chart.sources["points"].data["x"])), 22, 19)
            for renderer, size in zip(chart.figure.renderers, sizes, strict=True):
                renderer.glyph.size = size * (1.5 if self.settings.present else 1.0)

    def _arrange(self) -> None:
        many = self.settings.multiples
        self._pair.visible, self._grid.visible = not many, many
        self._show_modes("")

    def _show_modes(self, note: str) -> None:
        chosen = self.settings.multiples
        buttons = (
            element("button", title, data_value=k, aria_pressed=k == chosen, title=help)
            for k, (title, help) in enumerate(_MODES)
        )
        self._modes.show(Markup(" ").join([*buttons, element("span", note, class_="muted")]))

    def show(self, scene: Scene) -> None:
        if self.has_changed("data", scene.data) or self._runs is None:
            self._runs = Runs(scene.data)
        if not self.settings.multiples:
            self._multiplying.cancel()
            self._show_modes("Depths follow the sliders. The two plots pan and zoom together.")
            names = (self.settings.left, self.settings.right)
            self._comparing.submit(partial(self._runs.compare, scene, names))
        elif not scene.request.draft:
            self._comparing.cancel()
            method = scene.request.method
            merged = ", merged" if any(getattr(method, name) for name in NO_MERGING) else ""
            self._show_modes(
                f"{DEPTH_TITLES[method.depth]} depth{merged}; dots are modes. Click one to adopt "
                f"its setting. {sample_note(len(scene.data.features.rows))}"
            )
            self._multiplying.submit(partial(_multiples, self._runs, scene))

    def _adopt(self, setting: str) -> None:
        q, s = setting.split()
        self.settings.param.update(q=float(q), s=int(s))

    def _take(self, found: Comparison) -> None:
        for name, side in zip(_SIDES, found.sides, strict=True):
            points, own = points_of(found.xy) | {"colour": codes_of(side.slots)}, side.partition
            modes = {field: values[own.modes] for field, values in points.items()}
            self.charts[name].show({"points": points, "modes": modes})
            caption = _CAPTION.format(name, counted(own.n_clusters, "cluster"), own.setting)
            self._captions[name].show(_NO_RESULT if own.failed else caption)
        self._scores.show(_score_table(found))
        self._notes.show(_notes(found))
        self._resize_marks()
        if self._view is None or self._view.xy is not found.scene.projection.xy:
            self._view = found.scene.projection
            self._fit()

    def _resized(self, _name: str, _old: Any, _new: Any) -> None:
        if not self._zoomed:
            self._fit()

    def _fit(self) -> None:
        self._zoomed = False
        if (view := self._view) is None:
            return
        plots = [chart.figure for chart in self.charts.values()]
        try:
            size = (plots[0].inner_width, plots[0].inner_height)
        except ValueError:  # the browser has not laid it out yet
            size = (0, 0)
        size = size if min(size) >= 40 else MULTIPLE_SIZE
        for plot in plots:
            dress_axes(plot, view, window_of(view, size), size)
            plot.yaxis.visible = view.kind != "line" and not view.is_map
        self.charts["left"].look_at(window_of(view, size))  # the two share their ranges

    def closed(self) -> None:
        self._runs = self._view = None

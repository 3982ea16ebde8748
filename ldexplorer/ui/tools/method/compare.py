"""The Compare tool: two methods on linked axes, or small multiples over q and s."""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh import events, models
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._base.jit import Floats
from ldexplorer._common.wording import counted
from ldexplorer._drawing.colours import PALETTE
from ldexplorer._drawing.figures import TOOLBAR_CSS, assign, dress_axes, new_figure
from ldexplorer._drawing.glyphs import Columns, point_size
from ldexplorer._drawing.projection import Window
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import THEMES
from ldexplorer._drawing.titles import DEPTH_TITLES, METHOD_TITLES
from ldexplorer._theory.comparison import NOISE, NOISE_COLOUR, TOLD_THE_COUNT, paper_q, sample_note
from ldexplorer._theory.strip import strip
from ldexplorer.ui.state.settings import NO_MERGING
from ldexplorer.ui.tools.method.compare_multiples import MULTIPLE_SIZE, MULTIPLES_CSS, multiples
from ldexplorer.ui.tools.method.compare_runs import Comparison, Runs, Side
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Text, paragraphs, table

_SIDES = ("left", "right")
_PATIENCE = 0.7  # seconds
_MODE = Markup('<button data-value="{}" aria-pressed="{}" title="{}">{}</button>')
_MODES = (
    ("Two methods", "Any two methods side by side, with their scores"),
    ("Small multiples", "The paper's grid of q and s"),
)
_ONE_LINE = {"white-space": "nowrap", "overflow": "hidden", "height": "1.5em"}


def _places(scene: Scene, xy: Floats) -> Floats:
    return strip(xy[:, 0]) if scene.projection.kind == "line" else xy


def _window(scene: Scene, size: tuple[int, int]) -> Window:
    window = scene.projection.fitted(None, size)
    return (*window[:2], -0.9, 0.9) if scene.projection.kind == "line" else window


def score_table(found: Comparison) -> Markup:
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
    return Markup('<div class="scores">{}</div>').format(table(header, rows))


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
        more = side.partition.notes if side.partition else [side.problem]
        notes += [f"{METHOD_TITLES[side.name]}: {note}" for note in more]
    return paragraphs([" ".join(dict.fromkeys(filter(None, notes)))])


class CompareTool(Tool):
    place = "stage"

    def build(self) -> Any:
        self._runs = Runs()
        self._framed: Scene | None = None  # the scene that the axes were fitted to
        self._zoomed = False
        self._comparing = self.job("Comparing", self._take, show_overtaken=True)
        self._ranges = {"x_range": models.Range1d(-1, 1), "y_range": models.Range1d(-1, 1)}
        self.sources: dict[str, Any] = {}
        self._figures: list[Any] = []
        self._marks: list[list[Any]] = []
        self._captions = [Text("…", styles=_ONE_LINE) for _ in _SIDES]
        both = partial(controls.column, sizing_mode="stretch_both")
        sides = [
            both(*self._side(name, caption), styles={"gap": "0.2em", "flex": "1 1 0"})
            for name, caption in zip(_SIDES, self._captions, strict=True)
        ]
        self._scores = Text(styles={"min-height": "6.8em"})
        self._notes = Text(styles={"height": "2.6em", "overflow-y": "auto"})
        # On a short stage the scores scroll out of sight before the plots shrink.
        room = {"gap": "1em", "min-height": "300px"}
        figures = controls.row(*sides, sizing_mode="stretch_both", styles=room)
        scrolling = {"gap": "0.2em", "min-height": "0", "flex": "1 1 0", "overflow": "hidden auto"}
        self._pair = both(figures, self._scores, self._notes, styles=scrolling)
        self._grid = Text(
            on_click=self._adopt,
            sizing_mode="stretch_both",
            stylesheets=[MULTIPLES_CSS],
            styles={"min-height": "0", "flex": "1 1 0"},
        )
        self._multiplying = self.job("Clustering at each setting", self._grid.show)
        self._modes = Text(on_click=lambda k: setattr(self.settings, "multiples", k == "1"))
        self.follow(self.settings, ["multiples"], self._arrange)
        self.follow(self.settings, [*_SIDES, "multiples"], self.refresh)
        self.follow(self.settings, ["theme", "present"], self._restyle)
        return both(self._modes, self._pair, self._grid, styles={"gap": "0.5em"})

    def _side(self, name: str, caption: Text) -> list[Any]:
        titles = {title: method for method, title in METHOD_TITLES.items()}
        menu = controls.select(f"Method on the {name}", titles)
        plot = new_figure(
            name=name,
            sizing_mode="stretch_both",
            toolbar_location="right",
            toolbar_inner=True,
            reset_policy="event_only",
            min_border_left=62,
            **self._ranges,
        )
        zoom = models.WheelZoomTool(zoom_on_axis=False)
        plot.add_tools(models.PanTool(), zoom, models.ResetTool())
        plot.toolbar.update(active_scroll=zoom, stylesheets=[TOOLBAR_CSS])
        plot.on_event(events.Reset, lambda _: self._fit())
        plot.on_event(events.RangesUpdate, lambda _: setattr(self, "_zoomed", True))
        for side in ("inner_width", "inner_height"):
            plot.on_change(side, self._resized)
        colours = models.LinearColorMapper(
            [NOISE_COLOUR, *PALETTE], low=NOISE - 0.5, high=len(PALETTE) - 0.5
        )
        points, modes = (
            models.ColumnDataSource({"x": [], "y": [], "colour": []}, name=f"{name}_{layer}")
            for layer in ("points", "modes")
        )
        self.sources |= {points.name: points, modes.name: modes}
        fill = {"fill_color": transform("colour", colours), "line_color": None}
        marks = ((points, "circle"), (modes, "circle"), (modes, "star"))
        self._marks.append([plot.scatter(source=s, marker=m, **fill).glyph for s, m in marks])
        self._figures.append(self.themed(plot))
        pane = pn.pane.Bokeh(plot, sizing_mode="stretch_both", margin=0)
        return [self.bound(menu, name), caption, pane]

    def _restyle(self) -> None:
        theme, zoom = THEMES[self.settings.theme], 1.5 if self.settings.present else 1.0
        size = point_size(len(self.sources["left_points"].data["x"]))
        for points, mounts, modes in self._marks:
            points.update(size=size * zoom, fill_alpha=0.9)
            mounts.update(size=22 * zoom, fill_color=theme.paper, fill_alpha=0.9)
            modes.update(size=19 * zoom, line_color=theme.ink, line_width=1.5)

    def _arrange(self) -> None:
        many = self.settings.multiples
        self._pair.visible, self._grid.visible = not many, many
        self._show_modes("")

    def _show_modes(self, note: str) -> None:
        buttons = (
            _MODE.format(k, str(k == self.settings.multiples).lower(), help, title)
            for k, (title, help) in enumerate(_MODES)
        )
        note = Markup(' <span class="muted">{}</span>').format(note)
        self._modes.show(Markup(" ").join(buttons) + note)

    def show(self, scene: Scene) -> None:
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
            self._multiplying.submit(partial(self._draw_multiples, scene))

    def _draw_multiples(self, scene: Scene) -> Iterator[Markup]:
        method, shown = scene.request.method, time.monotonic()
        xy = _places(scene, scene.projection.xy[self._runs.sample(scene)[0]])
        qs, window = paper_q(method.depth, scene.data.p), _window(scene, MULTIPLE_SIZE)
        for cells in self._runs.multiples(scene):
            # Quick work is shown whole, so that pictures do not blink.
            if cells[-1].q == qs[-1] or time.monotonic() - shown > _PATIENCE:
                yield multiples(qs, cells, xy, window, (method.q, method.s))

    def _adopt(self, setting: str) -> None:
        q, s = setting.split()
        self.settings.param.update(q=float(q), s=int(s))

    def _take(self, found: Comparison) -> None:
        scene, xy = found.scene, _places(found.scene, found.xy)
        for name, side, caption in zip(_SIDES, found.sides, self._captions, strict=True):
            self._show_side(name, side, xy, caption)
        self._scores.show(score_table(found))
        self._notes.show(_notes(found))
        self._restyle()
        if self._framed is None or self._framed.projection.xy is not scene.projection.xy:
            self._framed = scene
            self._fit()

    def _show_side(self, name: str, side: Side, xy: Floats, caption: Text) -> None:
        colour = np.where(side.slots < 0, NOISE, side.slots % len(PALETTE)).astype(np.int8)
        columns: Columns = {"x": xy[:, 0].copy(), "y": xy[:, 1].copy(), "colour": colour}
        assign(self.sources[f"{name}_points"], columns)
        if (found := side.partition) is None:
            assign(self.sources[f"{name}_modes"], None)
            caption.show(Markup('<span class="warning">No result: see the note below.</span>'))
            return
        assign(self.sources[f"{name}_modes"], {k: v[found.modes] for k, v in columns.items()})
        words = Markup('<span class="{}"><strong>{}</strong> <span class="muted">{}</span></span>')
        caption.show(words.format(name, counted(found.n_clusters, "cluster"), found.setting))

    def _resized(self, _name: str, _old: Any, _new: Any) -> None:
        if not self._zoomed:
            self._fit()

    def _fit(self) -> None:
        self._zoomed = False
        if self._framed is None:
            return
        try:
            size = (self._figures[0].inner_width, self._figures[0].inner_height)
        except ValueError:  # the browser has not laid it out yet
            size = (0, 0)
        view, size = self._framed.projection, size if min(size) >= 40 else MULTIPLE_SIZE
        left, right, bottom, top = window = _window(self._framed, size)
        for plot in self._figures:
            dress_axes(plot, view, window, size)
            plot.yaxis.visible = view.kind != "line" and not view.is_map
        self._ranges["x_range"].update(start=left, end=right)
        self._ranges["y_range"].update(start=bottom, end=top)

    def closed(self) -> None:
        self._runs, self._framed = Runs(), None

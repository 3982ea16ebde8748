"""The Compare tool: two methods on linked axes, or small multiples over q and s."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from bokeh import models
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.palette import GREY, PALETTE
from ldexplorer._common.recent import Recent
from ldexplorer._common.wording import counted
from ldexplorer._drawing.colours import codes_of
from ldexplorer._drawing.data import Data, engine_for
from ldexplorer._drawing.figures import dress_axes
from ldexplorer._drawing.glyphs import point_size, points_of
from ldexplorer._drawing.projection import Projection, Window
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.titles import DEPTH_TITLES, METHOD_TITLES
from ldexplorer._theory import comparison
from ldexplorer._theory.comparison import PAPER_S, TOLD_THE_COUNT, Partition, sample_note
from ldexplorer.analysis.internal import Keywords
from ldexplorer.engine import DepthEngine
from ldexplorer.tables.internal import spelled
from ldexplorer.ui.canvas.marks import Mark, Viewport, indexing
from ldexplorer.ui.state.settings import NO_MERGING
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, group, paragraphs, table

_MULTIPLE_SIZE = (480, 340)
_MOST_MODES = 60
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


class Side(NamedTuple):
    name: str
    partition: Partition
    slots: Ints  # each row's colour


def _window_of(view: Projection, size: tuple[int, int]) -> Window:
    window = view.fitted(None, size)
    return (*window[:2], -0.9, 0.9) if view.is_line else window


class Runs:
    """Clusters the compared rows, off the event loop. It remembers its recent results."""

    def __init__(self, data: Data) -> None:
        self._data, self.rows = data, comparison.compared_rows(len(data.features.rows))
        self._found: Recent[Any, Partition] = Recent(32)

    @cached_property
    def _engine(self) -> DepthEngine:
        data, rows = self._data, self.rows
        if len(rows) == len(data.features.rows):
            return data.engine
        if data.engine.metric == "precomputed":
            raise ValueError(f"Given distances are compared for up to {len(rows):,} rows.")
        space = {name: data.settings[name] for name in Keywords.SPACE}
        weights = None if data.features.weights is None else data.features.weights[rows]
        return engine_for(data.features.X[rows], data.settings["exact"], weights=weights, **space)

    def _main_slots(self, scene: Scene) -> Ints:
        """The colour that each compared row has on the main plot."""
        X, shown = self._engine.X, scene.shown
        return scene.slots[shown.predict(X) if scene.is_sampled else shown.labels[self.rows]]

    def _run(self, key: object, cluster: Callable[[], Partition]) -> Partition:
        try:
            return self._found.get(key, cluster)
        except ValueError as error:
            noise = np.full(len(self.rows), comparison.NOISE)
            return Partition(noise, "", notes=(str(error),), failed=True)

    def _by_depth(self, scene: Scene, **changes: Any) -> Partition:
        method = scene.request.method._replace(**changes)
        return self._run(method, lambda: comparison.by_depth(self._engine, method.climbing))

    @cached_property
    def _known(self) -> Any:
        known = self._data.known_classes()
        return None if known is None else known.iloc[self.rows].map(spelled, na_action="ignore")

    def _by_name(self, scene: Scene, name: str) -> Partition:
        if name not in comparison.BASELINES:
            return self._by_depth(scene, depth=name)
        cut = 0
        if name in TOLD_THE_COUNT:
            cut = comparison.class_count(self._known) or scene.shown.n_clusters
        return self._run((name, cut), lambda: comparison.by_baseline(name, self._engine.X, cut))

    def compare(self, scene: Scene, names: tuple[str, str]) -> list[Side]:
        """The left side takes the main plot's colours, and the right side the left's."""
        slots, sides = self._main_slots(scene), []
        for name in names:
            found = self._by_name(scene, name)
            sides.append(Side(name, found, comparison.row_slots(found.labels, slots)))
            slots = sides[-1].slots if found.n_clusters else slots
        return sides

    def scores(self, sides: list[Side]) -> Markup:
        def line(title: str, known: Any, *found: Partition) -> list[str]:
            failed = any(one.failed for one in found)
            scores = [np.nan] * 3 if failed else comparison.scores(known, found[-1].labels)
            return [title, *("–" if np.isnan(score) else f"{score:.3f}" for score in scores)]

        classes, (left, right) = self._data.settings["classes"], (one.partition for one in sides)
        rows = [
            line(f"{METHOD_TITLES[name]} against {classes}", self._known, found)
            for name, found, _ in sides
            if classes is not None
        ]
        rows.append(line("One method against the other", left.labels, left, right))
        header = ["", "adjusted Rand index", "Hausdorff distance", "distance in probability"]
        return group("scores", table(header, rows))

    def multiples(self, scene: Scene) -> Iterator[Markup]:
        """The paper's grid of settings, as buttons whose pictures come one q at a time."""
        method, slots, started = scene.request.method, self._main_slots(scene), time.monotonic()
        qs = comparison.paper_q(method.depth, scene.data.p)

        def button(q: float, s: int, count: str = "…", notes: str = "", svg: str = "") -> Markup:
            chosen = str((q, s) == (method.q, method.s)).lower()
            return _MULTIPLE.format(q=q, s=s, chosen=chosen, count=count, notes=notes, picture=svg)

        buttons = {(q, s): button(q, s) for q in qs for s in PAPER_S}
        for q in qs:
            for s in PAPER_S:
                found = self._by_depth(scene, q=q, s=s)
                notes = " ".join(found.notes)
                if found.failed:
                    buttons[q, s] = button(q, s, "", "", element("span", notes, class_="warning"))
                    continue
                count = counted(found.n_clusters, "cluster") + ("*" if notes else "")
                picture = self._picture(scene.projection, found, slots)
                buttons[q, s] = button(q, s, count, notes, picture)
            # Quick work is shown whole, so that pictures do not blink.
            if q == qs[-1] or time.monotonic() - started > _PATIENCE:
                yield group("multiples", *buttons.values())

    def _picture(self, view: Projection, found: Partition, main_slots: Ints) -> Markup:
        """One of the small multiples, as SVG."""
        left, right, bottom, top = _window_of(view, _MULTIPLE_SIZE)
        shares = (view.scattered(self.rows) - (left, top)) / (right - left, bottom - top)

        def dots(rows: np.ndarray, colour: str, width: float) -> str:
            places = (shares[rows] * _MULTIPLE_SIZE).round()
            places = places[np.isfinite(places).all(axis=1)].astype(int)
            path = "".join(f"M{x} {y}h0" for x, y in places.tolist())
            return f'<path d="{path}" stroke="{colour}" stroke-width="{width}"/>'

        codes = codes_of(comparison.row_slots(found.labels, main_slots))
        width, modes = 10 if len(shares) <= 400 else 6, found.modes[:_MOST_MODES]
        paths = [dots(codes == k, PALETTE[k], width) for k in np.unique(codes)]
        paths += [dots(modes, "var(--ldx-paper)", 24), dots(modes, "var(--ldx-ink)", 16)]
        box = f"0 0 {_MULTIPLE_SIZE[0]} {_MULTIPLE_SIZE[1]}"
        return Markup(f'<svg viewBox="{box}" aria-hidden="true">{"".join(paths)}</svg>')


def _compared(runs: Runs, scene: Scene, names: tuple[str, str]) -> tuple[Any, ...]:
    sides = runs.compare(scene, names)
    return scene, scene.projection.scattered(runs.rows), sides, runs.scores(sides)


def _notes(data: Data, sides: list[Side]) -> Markup:
    notes = ["Equal partitions have index 1 and distances 0.", sample_note(len(data.features.rows))]
    if data.settings["classes"] is None:
        notes.append("Choose a column of known classes under Table to score each method.")
    for side in sides:
        if side.name == "hdbscan":
            notes.append("The scores count noise as one more cluster.")
        if side.name in TOLD_THE_COUNT:
            source = "the main plot" if data.settings["classes"] is None else "the known classes"
            notes.append(f"{METHOD_TITLES[side.name]} takes its number of clusters from {source}.")
        notes += [f"{METHOD_TITLES[side.name]}: {note}" for note in side.partition.notes]
    return paragraphs([" ".join(dict.fromkeys(filter(None, notes)))])


class CompareTool(Tool):
    place = "stage"

    def build(self) -> Any:
        self._runs: Runs | None = None
        self._view: Projection | None = None  # what the axes were fitted to
        self._zoom: Window | None = None  # where the user has moved to since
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
        self._grid = Text(on_click=self._adopt, css=["multiples.css"], **fill)
        self._multiplying = self.job("Clustering at each setting", self._grid.show)
        self._modes = Text(on_click=lambda k: setattr(self.settings, "multiples", k == "1"))
        self.follow(self.settings, ["multiples"], self._arrange)
        self.follow(self.settings, [*_SIDES, "multiples"], self.refresh)
        return both(self._modes, self._pair, self._grid, styles={"gap": "0.5em"})

    def _chart(self, side: str) -> Viewport:
        colour = transform("colour", indexing(low_color=GREY))
        dot = partial(models.Scatter, fill_color=colour, fill_alpha=0.9, line_color=None)
        star = models.Scatter(marker="star", fill_color=colour, line_width=1.5)
        marks = [
            Mark("points", dot()),
            Mark("modes", dot(), fill_color="paper", size=22),
            Mark("modes", star, line_color="ink", size=19),
        ]
        frame = {"name": side, "sizing_mode": "stretch_both", "min_border_left": 62, **self._ranges}
        chart = Viewport(self, marks, f"{side}_", partial(setattr, self, "_zoom"), **frame)
        chart.add_toolbar(self._fit, lambda: None if self._zoom else self._fit())
        return chart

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
            self._comparing.submit(partial(_compared, self._runs, scene, names))
        elif not scene.request.draft:
            self._comparing.cancel()
            method = scene.request.method
            merged = ", merged" if any(getattr(method, name) for name in NO_MERGING) else ""
            self._show_modes(
                f"{DEPTH_TITLES[method.depth]} depth{merged}; dots are modes. Click one to adopt "
                f"its setting. {sample_note(len(scene.data.features.rows))}"
            )
            self._multiplying.submit(partial(self._runs.multiples, scene))

    def _adopt(self, setting: str) -> None:
        q, s = setting.split()
        self.settings.param.update(q=float(q), s=int(s))

    def _take(self, compared: tuple[Scene, Floats, list[Side], Markup]) -> None:
        scene, xy, sides, scores = compared
        for (name, chart), (_, found, slots) in zip(self.charts.items(), sides, strict=True):
            points = points_of(xy) | {"colour": codes_of(slots)}
            modes = {field: values[found.modes] for field, values in points.items()}
            chart.show({"points": points, "modes": modes})
            chart.marks[0].style["size"] = point_size(len(xy))
            chart.marks[0].restyle(self.settings)
            caption = _CAPTION.format(name, counted(found.n_clusters, "cluster"), found.setting)
            self._captions[name].show(_NO_RESULT if found.failed else caption)
        self._scores.show(scores)
        self._notes.show(_notes(scene.data, sides))
        if self._view is None or self._view.xy is not scene.projection.xy:
            self._view = scene.projection
            self._fit()

    def _fit(self) -> None:
        self._zoom = None
        if (view := self._view) is None:
            return
        size = self.charts["left"].size or _MULTIPLE_SIZE
        for chart in self.charts.values():
            dress_axes(chart.figure, view, _window_of(view, size), size)
            chart.figure.yaxis.visible = not (view.is_line or view.is_map)
        self.charts["left"].look_at(_window_of(view, size))  # the two share their ranges

    def closed(self) -> None:
        self._runs = self._view = None

"""Tune: the number of clusters at every q and s, and modes being born and merging."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from bokeh import events, models, palettes
from bokeh.core.properties import value
from bokeh.transform import log_cmap
from markupsafe import Markup
from scipy import ndimage

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.budget import MOST_EXACT_ROWS, REFERENCE_SIZE
from ldexplorer._common.palette import colours_of
from ldexplorer._drawing.data import Data, Method
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import FONT
from ldexplorer.clustering import mode_history, scan, stable_regions
from ldexplorer.ui.canvas.marks import Chart, Mark
from ldexplorer.ui.state.loading import Loaded, suggestion_in_place
from ldexplorer.ui.state.settings import NO_MERGING
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, paragraphs

_MOST_TRACKS = 14
_MOST_PAIRS = 8e6
_ABOUT_MAP = (
    "Darker is more. Stable regions are outlined, with their count. ◯ is the current setting, and "
    "☆ the suggestion with its merging. Click to go there."
)
_MAP_PIXELS, _STAR_PIXELS = (300, 220), 11
_REASON = Markup('<p class="muted"><button data-value="">☆ Use</button> {}</p>')
_Q_TICKS = [1e-8, 1e-6, 1e-4, 0.001, 0.01, 0.1, 0.5]


def _map_axes(data: Data, depth: str) -> tuple[Floats, Ints]:
    """Values of q and s, evenly spaced in logs, that are cheap enough to scan at this size."""
    n = len(data.features.rows)
    rows = n if n <= MOST_EXACT_ROWS else REFERENCE_SIZE
    top = min(0.7, _MOST_PAIRS / (rows * rows / 2))
    qs = np.geomspace(min(0.002, top / 100), top, 22)
    if depth == "simplicial":
        qs = qs**2  # a triangle is small when two of its sides are
    ss = np.geomspace(min(3, n - 1), min(150, max(2, n - 1)), 12)
    return np.array([float(f"{q:.2g}") for q in qs]), np.unique(ss.round().astype(np.int64))


def _edges_of(values: np.ndarray) -> Floats:
    """The borders of cells around values on a log scale."""
    middles = np.sqrt(values[1:] * values[:-1].astype(float))
    if not len(middles):
        return values[0] * np.array([0.7, 1.4])
    return np.concatenate([[values[0] ** 2 / middles[0]], middles, [values[-1] ** 2 / middles[-1]]])


def _map_layers(qs: Floats, ss: Ints, counts: Ints) -> dict[str, Columns]:
    """Cells, and the borders and names of stable regions. ``counts`` may lack its last rows."""
    x, y = _edges_of(qs), _edges_of(ss)
    i, j = (index.ravel() for index in np.indices(counts.shape))
    cells: Columns = {"left": x[i], "right": x[i + 1], "bottom": y[j], "top": y[j + 1]}
    cells |= {"q": qs[i], "s": ss[j], "clusters": counts.ravel()}
    regions = np.pad(stable_regions(counts), 1, constant_values=-1)
    a, b = np.nonzero(regions[1:, 1:-1] != regions[:-1, 1:-1])
    c, d = np.nonzero(regions[1:-1, 1:] != regions[1:-1, :-1])
    ends = zip((x[a], y[b], x[a], y[b + 1]), (x[c], y[d], x[c + 1], y[d]), strict=True)
    borders = dict(zip(("x0", "y0", "x1", "y1"), map(np.concatenate, ends), strict=True))
    hearts = [
        np.unravel_index(ndimage.distance_transform_edt(regions == k).argmax(), regions.shape)
        for k in range(regions.max() + 1)
    ]
    names = {
        "x": [qs[i - 1] for i, _ in hearts],
        "y": [ss[j - 1] for _, j in hearts],
        "text": [str(counts[i - 1, j - 1]) for i, j in hearts],
    }
    return {"cells": cells, "borders": borders, "names": names}


def lanes_of(parents: Sequence[int], kept: Sequence[int]) -> dict[int, int]:
    """A place for each kept node of a forest, with every subtree beside its parent."""
    children: dict[int, list[int]] = {}
    for node in kept:
        children.setdefault(parents[node] if parents[node] in kept else -1, []).append(node)
    order, waiting = [], children.get(-1, [])[::-1]
    while waiting:
        order.append(waiting.pop())
        waiting += children.get(order[-1], [])[::-1]
    return {node: lane for lane, node in enumerate(order)}


def _without(method: Method, *names: str) -> dict[str, Any]:
    return {name: value for name, value in method.climbing.items() if name not in names}


def _fill_map(data: Data, method: Method) -> Iterator[dict[str, Columns]]:
    qs, ss = _map_axes(data, method.depth)
    rows = []
    for row in scan(data.engine, qs, ss, **_without(method, "q", "s")):
        rows.append(row)
        if len(rows) % 3 == 1 or len(rows) == len(qs):
            yield _map_layers(qs, ss, np.array(rows))


def _history(data: Data, method: Method) -> tuple[Columns, int]:
    """The weightiest tracks as bands, thick by cluster size, each bending into its heir.

    With them comes the number of all the tracks.
    """
    n, qs = len(data.features.rows), _map_axes(data, method.depth)[0]
    tracks = mode_history(data.engine, qs, **_without(method, "q"))
    kept = sorted(range(len(tracks)), key=lambda k: -sum(tracks[k].sizes))[:_MOST_TRACKS]
    kept.sort(key=lambda k: tracks[k].q[-1])
    heirs = [-1 if track.flows_into is None else track.flows_into for track in tracks]
    lanes, borders = lanes_of(heirs, kept), dict(zip(qs, pairwise(_edges_of(qs)), strict=True))
    pieces = []
    for k, lane in lanes.items():
        track = tracks[k]
        for q, row, size in zip(track.q, track.mode_indices, track.sizes, strict=True):
            left, right = borders[q]
            pieces.append((left, lane, right, lane, 1.5 + 12 * size / n, row, q, size))
        if heirs[k] in lanes:
            pieces.append((right, lane, right, lanes[heirs[k]], 1.0, row, q, size))
    names = ("x", "y", "x1", "y1", "width", "row", "q", "size")
    return dict(zip(names, map(np.array, zip(*pieces, strict=True)), strict=True)), len(tracks)


def _map_marks() -> list[Mark]:
    colour = log_cmap("clusters", palettes.Viridis256[::-1], low=1, high=40)
    cells = models.Quad(fill_color=colour, line_color=colour, line_width=0.6)
    names = models.Text(text_color="black", text_font=value(FONT), text_font_size="12px")
    names.update(text_align="center", text_baseline="middle")
    names.update(background_fill_color="white", padding=(3, 0), border_radius=4)
    star = models.Scatter(marker="star", size=19, fill_color="white", line_width=1.5)
    ring = partial(models.Scatter, size=20, fill_color=None)
    return [
        Mark("cells", cells, tips=[("clusters", "@clusters"), ("q", "@q{%g}"), ("s", "@s")]),
        Mark("borders", models.Segment(line_color="white", line_width=2)),
        Mark("names", names, "top"),
        Mark("suggestion", star, "top"),
        Mark("here", ring(line_color="white", line_width=5), "top"),
        Mark("here", ring(line_color="black", line_width=2), "top"),
    ]


class TuneTool(Tool):
    def build(self) -> Any:
        ranges = {"x_range": models.Range1d(0.002, 0.7), "y_range": models.Range1d(3, 150)}
        self._map = self._chart(_map_marks(), "s", "tune-map", 270, y_axis_type="log", **ranges)
        plot = self._map.figure
        plot.yaxis.update(ticker=[1, 3, 10, 30, 100], formatter=models.BasicTickFormatter())
        plot.on_event(events.Tap, self._tapped)

        bands = models.Segment(x0="x", y0="y", line_color="colour", line_width="width")
        marks = [Mark("history", bands, tips=[("q", "@q{%g}"), ("size", "@size")])]
        self._history = self._chart(marks, "modes", "tune-modes", 190, x_range=plot.x_range)
        self._now, plot = self._history.add_rule("height"), self._history.figure
        plot.y_range.update(flipped=True, range_padding=1.4, range_padding_units="absolute")
        plot.yaxis.update(ticker=[])
        plot.on_event(events.Tap, partial(self._adopt, ("q",)))

        self._suggestion: Loaded | None = None
        self._scanning = self.job("Scanning q and s", self._map.show)
        self._following = self.job("Following modes", self._show_history)
        self._choosing = self.job("Choosing q and s", self._show_suggestion)
        self._map_title, self._history_title = Text(), Text()
        self._reason = Text(on_click=lambda _: self._take_suggestion())
        parts = (self._map_title, self._map.pane, self._reason, self._history_title)
        return controls.column(*parts, self._history.pane, styles={"gap": "0.3em"})

    def _chart(self, marks: list[Mark], up: str, name: str, height: int, **more: Any) -> Chart:
        frame = {"x_axis_type": "log", "min_border_left": 52, "min_border_right": 14}
        chart = Chart(self, marks, "tune-", ("q", up), name=name, height=height, **frame, **more)
        as_written = models.CustomJSTickFormatter(code="return `${tick}`")
        chart.figure.xaxis.update(ticker=_Q_TICKS, formatter=as_written)
        return chart

    def _tapped(self, event: Any) -> None:
        if (found := self._suggestion) is not None:
            plot = self._map.figure
            ranges = [(axis.start, axis.end) for axis in (plot.x_range, plot.y_range)]
            apart = np.log([event.x / found.settings["q"], event.y / found.settings["s"]])
            if np.hypot(*apart / np.diff(np.log(ranges)).ravel() * _MAP_PIXELS) <= _STAR_PIXELS:
                self._take_suggestion()
                return
        self._adopt(("q", "s"), event)

    def _take_suggestion(self) -> None:
        """With its merging, or the count would not be the one in its caption."""
        if (found := self._suggestion) is not None and found.data is self.session.data:
            self.settings.param.update(**found.settings)

    def _adopt(self, names: tuple[str, ...], event: Any) -> None:
        if (data := self.session.data) is not None:
            axes = _map_axes(data, self.settings.depth)
            chosen = (
                values[np.searchsorted(_edges_of(values)[1:-1], place)].item()
                for values, place in zip(axes, (event.x, event.y), strict=True)
            )
            self.settings.param.update(dict(zip(names, chosen, strict=False)))

    def show(self, scene: Scene) -> None:
        data, method, plot = scene.data, scene.request.method, self._map.figure
        self._map.show({"here": {"x": [method.q], "y": [method.s]}})
        self._now.location = method.q
        edges = map(_edges_of, _map_axes(data, method.depth))
        for axis, ends, now in zip((plot.x_range, plot.y_range), edges, method[:2], strict=True):
            axis.update(start=min(ends[0], now / 1.15), end=max(ends[-1], now * 1.15))
        if scene.request.draft:
            return
        merged = ", after merging" if scene.result is not scene.summits else ""
        title = element("h3", f"Clusters at each q and s{merged}")
        self._map_title.show(title + paragraphs([_ABOUT_MAP]))
        # What was found for other settings is taken away, so that it cannot be clicked.
        if self.has_changed("map", (data, _without(method, "q", "s"))):
            self._map.show(dict.fromkeys(("cells", "borders", "names")))
            self._scanning.submit(partial(_fill_map, data, method))
        if self.has_changed("history", (data, _without(method, "q"))):
            self._following.submit(partial(_history, data, method))
        if self.has_changed("suggestion", (data, _without(method, "q", "s", *NO_MERGING))):
            self._suggestion = None
            self._map.show({"suggestion": None})
            self._reason.show("")
            settings = {**data.settings, **method._asdict()}
            self._choosing.submit(partial(suggestion_in_place, data, settings))
        self._recolour()

    def _show_suggestion(self, found: Loaded) -> None:
        self._map.show({"suggestion": {"x": [found.settings["q"]], "y": [found.settings["s"]]}})
        self._suggestion = found
        self._reason.show(_REASON.format(" ".join(found.notes)))

    def _show_history(self, history: tuple[Columns, int]) -> None:
        columns, count = history
        self._history.show({"history": {**columns, "colour": ["grey"] * len(columns["x"])}})
        self._recolour()
        about = "Each line is a mode, until it joins another."
        if count > _MOST_TRACKS:
            about += f" The {_MOST_TRACKS} largest of {count:,} are shown."
        self._history_title.show(element("h3", "Modes as q grows") + paragraphs([about]))

    def _recolour(self) -> None:
        """Each mode takes the colour that its row has in the main plot."""
        scene = self.session.scene
        if len(rows := self._history.sources["history"].data.get("row", ())):
            places = np.minimum(np.searchsorted(scene.rows, rows), len(scene.rows) - 1)
            self._history.show({"history": {"colour": colours_of(scene.codes[places])}})

"""Tune: the number of clusters at every q and s, and modes being born and merging."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from bokeh import events, models, palettes
from bokeh.core.properties import value
from bokeh.transform import log_cmap
from markupsafe import Markup

from ldexplorer._drawing.colours import colours_of
from ldexplorer._drawing.data import Data, Method
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import FONT
from ldexplorer.clustering import mode_history, scan
from ldexplorer.ui.canvas.marks import Chart, Mark
from ldexplorer.ui.state.loading import CHOOSE_AGAIN, Loaded, reload_with
from ldexplorer.ui.state.settings import NO_MERGING
from ldexplorer.ui.tools.method import landscape
from ldexplorer.ui.tools.method.landscape import MOST_TRACKS, edges_of, map_axes
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, paragraphs

_ABOUT_MAP = (
    "Darker is more. Stable regions are outlined, with their count. ◯ is the current setting, and "
    "☆ the suggestion with its merging. Click to go there."
)
_MAP_PIXELS, _STAR_PIXELS = (300, 220), 11
_REASON = Markup('<p class="muted"><button data-value="">☆ Use</button> {}</p>')
_Q_TICKS = [1e-8, 1e-6, 1e-4, 0.001, 0.01, 0.1, 0.5]


def _without(method: Method, *names: str) -> dict[str, Any]:
    return {name: value for name, value in method.climbing.items() if name not in names}


def _fill_map(data: Data, method: Method) -> Iterator[dict[str, Columns]]:
    qs, ss = map_axes(len(data.features.rows), method.depth)
    rows = []
    for row in scan(data.engine, qs, ss, **_without(method, "q", "s")):
        rows.append(row)
        if len(rows) % 3 == 1 or len(rows) == len(qs):
            yield landscape.map_layers(qs, ss, np.array(rows))


def _history(data: Data, method: Method) -> tuple[Columns, int]:
    n = len(data.features.rows)
    qs = map_axes(n, method.depth)[0]
    tracks = mode_history(data.engine, qs, **_without(method, "q"))
    return landscape.history_layer(tracks, qs, n), len(tracks)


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
        Mark("names", names),
        Mark("suggestion", star),
        Mark("here", ring(line_color="white", line_width=5)),
        Mark("here", ring(line_color="black", line_width=2)),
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
            axes = map_axes(len(data.features.rows), self.settings.depth)
            chosen = (
                values[np.searchsorted(edges_of(values)[1:-1], place)].item()
                for values, place in zip(axes, (event.x, event.y), strict=True)
            )
            self.settings.param.update(dict(zip(names, chosen, strict=False)))

    def show(self, scene: Scene) -> None:
        data, method, plot = scene.data, scene.request.method, self._map.figure
        self._map.show({"here": {"x": [method.q], "y": [method.s]}})
        self._now.location = method.q
        edges = map(edges_of, map_axes(len(data.features.rows), method.depth))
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
            self._choosing.submit(partial(reload_with, data, settings, CHOOSE_AGAIN))
        self._recolour()

    def _show_suggestion(self, found: Loaded) -> None:
        self._map.show({"suggestion": {"x": [found.settings["q"]], "y": [found.settings["s"]]}})
        self._suggestion = found
        self._reason.show(_REASON.format(" ".join(found.notes)))

    def _show_history(self, history: tuple[Columns, int]) -> None:
        columns, count = history
        self._history.show({"history": {**columns, "colour": ["grey"] * len(columns["x"])}})
        self._recolour()
        some = f" The {MOST_TRACKS} largest of {count:,} are shown." if count > MOST_TRACKS else ""
        about = paragraphs([f"Each line is a mode, until it joins another.{some}"])
        self._history_title.show(element("h3", "Modes as q grows") + about)

    def _recolour(self) -> None:
        """Each mode takes the colour that its row has in the main plot."""
        scene = self.session.scene
        if len(rows := self._history.sources["history"].data.get("row", ())):
            places = np.minimum(np.searchsorted(scene.rows, rows), len(scene.rows) - 1)
            self._history.show({"history": {"colour": colours_of(scene.codes[places])}})

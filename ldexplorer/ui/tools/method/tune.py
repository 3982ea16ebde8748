"""Tune: the number of clusters at every q and s, and modes being born and merging."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh import events, models, palettes
from bokeh.core.properties import value
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._drawing.colours import colours_of
from ldexplorer._drawing.data import Data, Method
from ldexplorer._drawing.figures import assign, label_axes, new_figure
from ldexplorer._drawing.glyphs import Columns
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.theme import FONT, THEMES
from ldexplorer.clustering import mode_history, scan
from ldexplorer.ui.state.loading import CHOOSE_AGAIN, Loaded, reload_with
from ldexplorer.ui.state.settings import NO_MERGING
from ldexplorer.ui.tools.method.landscape import (
    MOST_TRACKS,
    edges_of,
    history_layer,
    map_axes,
    map_layers,
)
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls

_FIELDS = {
    "cells": ("left", "right", "bottom", "top", "q", "s", "clusters"),
    "borders": ("x", "y", "x1", "y1"),
    "names": ("x", "y", "text"),
    "here": ("x", "y"),
    "suggestion": ("x", "y"),
    "history": ("x", "y", "x1", "y1", "width", "row", "q", "size", "colour"),
}
_LAYERS_OF = {"map": ("cells", "borders", "names"), "history": (), "suggestion": ("suggestion",)}
_MAP_PIXELS, _STAR_PIXELS = (300, 220), 11
_REASON = Markup('<p class="muted"><button data-value="">☆ Use</button> {}</p>')
_Q_TICKS = [1e-8, 1e-6, 1e-4, 0.001, 0.01, 0.1, 0.5]


def _options(method: Method) -> dict[str, Any]:
    return {name: value for name, value in method.climbing.items() if name not in ("q", "s")}


def _fill_map(data: Data, method: Method) -> Iterator[dict[str, Columns]]:
    qs, ss = map_axes(len(data.features.rows), method.depth)
    rows = []
    for row in scan(data.engine, qs, ss, **_options(method)):
        rows.append(row)
        if len(rows) % 3 == 1 or len(rows) == len(qs):
            yield map_layers(qs, ss, np.array(rows))


def _suggested(data: Data, method: Method) -> Loaded:
    return reload_with(data, {**data.settings, **method._asdict()}, CHOOSE_AGAIN)


def _history(data: Data, method: Method) -> tuple[Columns, int]:
    n = len(data.features.rows)
    qs = map_axes(n, method.depth)[0]
    tracks = mode_history(data.engine, qs, method.s, **_options(method))
    return history_layer(tracks, qs, n), len(tracks)


class TuneTool(Tool):
    def build(self) -> Any:
        self._sources = {
            name: models.ColumnDataSource({field: [] for field in fields}, name=f"tune-{name}")
            for name, fields in _FIELDS.items()
        }
        self._asked: dict[str, Any] = {}
        self._suggestion: Loaded | None = None
        self._jobs_by_name = {
            "map": self.job("Scanning q and s", self._show_map),
            "history": self.job("Following modes", self._show_history),
            "suggestion": self.job("Choosing q and s", self._show_suggestion),
        }
        self._map = self._map_figure()
        self._history = self._history_figure()
        self._map_title, self._reason, self._history_title = (
            controls.Text(on_click=lambda _: self._take_suggestion()) for _ in range(3)
        )
        self.follow(self.settings, ["theme"], self._restyle)
        return controls.column(
            self._map_title,
            pn.pane.Bokeh(self._map, margin=0),
            self._reason,
            self._history_title,
            pn.pane.Bokeh(self._history, margin=0),
            styles={"gap": "0.3em"},
        )

    def _q_figure(self, **options: Any) -> Any:
        figure = new_figure(x_axis_type="log", min_border_left=52, min_border_right=14, **options)
        figure.xaxis.update(
            ticker=_Q_TICKS, formatter=models.CustomJSTickFormatter(code="return `${tick}`")
        )
        return figure

    def _map_figure(self) -> Any:
        ranges = {"x_range": models.Range1d(0.002, 0.7), "y_range": models.Range1d(3, 150)}
        figure = self._q_figure(name="tune-map", height=270, y_axis_type="log", **ranges)
        figure.yaxis.update(ticker=[1, 3, 10, 30, 100], formatter=models.BasicTickFormatter())
        source = self._sources
        shades = models.LogColorMapper(palettes.Viridis256[::-1], low=1, high=40)
        colour = transform("clusters", shades)
        cells = figure.quad(source=source["cells"], color=colour, fill_alpha=1, line_width=0.6)
        figure.segment("x", "y", "x1", "y1", source=source["borders"], color="white", line_width=2)
        text = {"text_align": "center", "text_baseline": "middle", "text_font": value(FONT)}
        badge = {"background_fill_color": "white", "padding": (3, 0), "border_radius": 4}
        figure.text(
            source=source["names"], text_color="black", text_font_size="12px", **text, **badge
        )
        marks = {"line_color": "black", "line_width": 1.5}
        figure.scatter(
            source=source["suggestion"], marker="star", size=19, fill_color="white", **marks
        )
        for ring, width in (("white", 5), ("black", 2)):
            figure.scatter(
                source=source["here"], size=20, fill_color=None, line_color=ring, line_width=width
            )
        tips = [("clusters", "@clusters"), ("q", "@q{%g}"), ("s", "@s")]
        figure.add_tools(
            models.HoverTool(renderers=[cells], tooltips=tips, formatters={"@q": "printf"})
        )
        figure.on_event(events.Tap, self._tapped)
        label_axes(figure, ("q", "s"))
        return self.themed(figure)

    def _history_figure(self) -> Any:
        figure = self._q_figure(name="tune-modes", height=190, x_range=self._map.x_range)
        figure.y_range.update(flipped=True, range_padding=1.4, range_padding_units="absolute")
        figure.yaxis.update(ticker=[])
        source = self._sources["history"]
        tracks = figure.segment(
            "x", "y", "x1", "y1", source=source, color="colour", line_width="width"
        )
        self._now = models.Span(dimension="height", location=0.05, line_dash="dashed")
        figure.add_layout(self._now)
        tips = [("q", "@q{%g}"), ("size", "@size")]
        figure.add_tools(
            models.HoverTool(
                renderers=[tracks], tooltips=tips, formatters={"@q": "printf"}, limit=1
            )
        )
        figure.on_event(events.Tap, partial(self._adopt, ("q",)))
        label_axes(figure, ("q", "modes"))
        return self.themed(figure)

    def _restyle(self) -> None:
        self._now.line_color = THEMES[self.settings.theme].ink

    def _tapped(self, event: Any) -> None:
        if (found := self._suggestion) is not None:
            ranges = [(axis.start, axis.end) for axis in (self._map.x_range, self._map.y_range)]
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

    def closed(self) -> None:
        self._asked.clear()

    def _ask(self, name: str, work: Any, data: Data, method: Method, *ignored: str) -> bool:
        """Start a job again if anything that it depends on has changed."""
        key = (data, [value for field, value in method.climbing.items() if field not in ignored])
        if self._asked.get(name) == key:
            return False
        self._asked[name] = key
        for layer in _LAYERS_OF[name]:  # what was found for other settings must not be clicked
            assign(self._sources[layer], None)
        if name == "suggestion":
            self._suggestion = None
            self._reason.show("")
        self._jobs_by_name[name].submit(partial(work, data, method))
        return True

    def show(self, scene: Scene) -> None:
        data, method = scene.data, scene.request.method
        assign(self._sources["here"], {"x": [method.q], "y": [method.s]})
        self._now.location = method.q
        qs, ss = map_axes(len(data.features.rows), method.depth)
        for axis, edges, now in zip(
            (self._map.x_range, self._map.y_range), map(edges_of, (qs, ss)), method[:2], strict=True
        ):
            axis.update(start=min(edges[0], now / 1.15), end=max(edges[-1], now * 1.15))
        if scene.request.draft:
            return
        merged = ", after merging" if scene.result is not scene.summits else ""
        self._map_title.show(
            Markup("<h3>Clusters at each q and s{}</h3>").format(merged)
            + controls.paragraphs(
                ["Darker is more. Stable regions are outlined, with their count. ◯ is the "
                 "current setting, and ☆ the suggestion with its merging. Click to go there."]
            )
        )  # fmt: skip
        self._ask("map", _fill_map, data, method, "q", "s")
        self._ask("history", _history, data, method, "q")
        self._ask("suggestion", _suggested, data, method, "q", "s", *NO_MERGING)
        self._recolour()

    def _show_map(self, layers: dict[str, Columns]) -> None:
        for name, columns in layers.items():
            assign(self._sources[name], columns)

    def _show_suggestion(self, found: Loaded) -> None:
        assign(
            self._sources["suggestion"], {"x": [found.settings["q"]], "y": [found.settings["s"]]}
        )
        self._suggestion = found
        self._reason.show(_REASON.format(" ".join(found.notes)))

    def _show_history(self, history: tuple[Columns, int]) -> None:
        columns, count = history
        assign(self._sources["history"], {**columns, "colour": ["grey"] * len(columns["x"])})
        self._recolour()
        some = f" The {MOST_TRACKS} largest of {count:,} are shown." if count > MOST_TRACKS else ""
        self._history_title.show(
            Markup("<h3>Modes as q grows</h3>")
            + controls.paragraphs([f"Each line is a mode, until it joins another.{some}"])
        )

    def _recolour(self) -> None:
        """Each mode takes the colour that its row has in the main plot."""
        scene, source = self.session.scene, self._sources["history"]
        if len(rows := source.data["row"]):
            places = np.minimum(np.searchsorted(scene.rows, rows), len(scene.rows) - 1)
            assign(source, {"colour": colours_of(scene.slots[scene.shown.labels[places]])})

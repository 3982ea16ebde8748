"""The Theory tool: level sets, the confidence band, several τ, and the truth."""

from functools import partial
from typing import Any

import panel as pn
from bokeh import models
from bokeh.transform import transform
from markupsafe import Markup

from ldexplorer._base.recent import Recent
from ldexplorer._theory.comparison import NOISE_COLOUR
from ldexplorer._theory.taus import TAU_COLOURS, taus_around
from ldexplorer.ui import _widgets as widgets
from ldexplorer.ui._colours import PALETTE
from ldexplorer.ui._scene import Scene
from ldexplorer.ui._theme import Theme
from ldexplorer.ui._widgets import Slider, Text, paragraphs
from ldexplorer.ui.tools._overlay import OverlayTool
from ldexplorer.ui.tools._theory_overlays import SPECK, Overlays, Wanted, compute_overlays
from ldexplorer.ui.tools._theory_truth import TruthFigure, truth_layers, why_unknown

_IMAGE = ("image", "x", "y", "dw", "dh")
_FIELDS = {
    "set": _IMAGE,
    "spans": ("left", "right", "top", "colour"),
    "outline": ("x", "y"),
    "band": ("x", "lower", "upper"),
    "hover": (*_IMAGE, "lower", "upper"),
    "taus": ("xs", "ys", "colour"),
    "true": ("x", "y"),
}
_PAPER_TAUS = {"quadrimodal-1d": "0.5,1,2,4"}
_BOLD = "span { font-weight: 600 } input { margin-left: 0 }"
_NUMBER = "return Number(value.toPrecision(3)).toString()"
_OFF_POINTS = "export default ({points}) => points.inspected.indices.length == 0"


def _switch(label: str, help: str = "") -> Any:
    return widgets.checkbox(label, help, stylesheets=[_BOLD])


class TheoryTool(OverlayTool):
    def build(self) -> Any:
        self._cache: Recent[Any, Any] = Recent(4)
        self._truths: Recent[Any, Any] = Recent(2)
        self._overlaying = self.job("Computing", self._take, show_overtaken=True)
        self._figure = TruthFigure(self.plot)
        self._finding = self.job("Finding the truth", self._take_truth)
        self._add_overlays()
        self._words = {name: Text() for name in ("band", "taus", "errors", "truth")}
        # Tall enough for its longest text, so that nothing below it jumps during a drag.
        self._words["level"] = Text(styles={"min-height": "3.6em"})
        self._band = self.bound(_switch("95% confidence band", "Around the estimate."), "band")
        self._interval = Text(Markup("<h3>Confidence interval</h3>"))
        truth = _switch("True density", "With its modes, basins and gradient flow.")
        self._truth, self._several = self.bound(truth, "truth"), self._tau_controls()
        self._no_truth = Text(Markup("<h3>True density</h3>"))
        self.follow(self.settings, Wanted._fields, self.refresh)
        section = partial(widgets.column, styles={"gap": "0.25em"})
        words = self._words
        return widgets.column(
            self._level_controls(),
            section(self._band, self._interval, words["band"]),
            self._several,
            section(
                self._truth, self._no_truth, self._figure.pane, words["truth"], words["errors"]
            ),
        )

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

        holder = widgets.column(control, self._words[name])
        self.follow(settings, [name], show)
        switch.param.watch(toggle, "value")
        control.param.watch(lambda event: setattr(settings, name, event.new), "value")
        return widgets.column(switch, holder, styles={"gap": "0.25em"})

    def _level_controls(self) -> Any:
        slider = Slider(label="level", start=0, end=1, value=0.5, help="A share of the peak.")
        switch = _switch("Level set", "Where the density is at least a given level.")
        return self._optional("level", switch, slider, None, lambda: slider.value)

    def _tau_controls(self) -> Any:
        def first() -> str:
            tau = self.session.scene.result.tau if self.session.scene else 1.0
            around = ",".join(f"{value:g}" for value in taus_around(tau))
            return _PAPER_TAUS.get(self.settings.data, around)

        entry = widgets.styled(pn.widgets.TextInput, label="Values of τ, with commas between")
        switch = _switch("Several τ at once", "Small is rough; large blurs modes together.")
        return self._optional("taus", switch, entry, "", first)

    def _add_overlays(self) -> None:
        plot = self.plot.figure
        self.add_sources(**_FIELDS)
        source = self.sources
        colours = models.LinearColorMapper(
            [*PALETTE, NOISE_COLOUR], low=-0.5, high=SPECK + 0.5, high_color=(0, 0, 0, 0)
        )
        earlier = list(plot.renderers)
        plot.image(*_IMAGE, source=source["set"], color_mapper=colours, global_alpha=0.5)
        fill = {"fill_color": transform("colour", colours), "fill_alpha": 0.4, "line_color": None}
        plot.quad("left", "right", "top", 0, source=source["spans"], **fill)
        band = plot.varea("x", "lower", "upper", source=source["band"], fill_alpha=0.22)
        under = plot.renderers[len(earlier) :]
        self._outline = plot.line(source=source["outline"]).glyph
        taus = plot.multi_line(source=source["taus"], line_color="colour")
        true = plot.line(source=source["true"], line_dash=[7, 4])
        hidden = models.LinearColorMapper(["white"], low=0, high=1)
        surface = plot.image(*_IMAGE, source=source["hover"], color_mapper=hidden, global_alpha=0)
        over = plot.renderers[len(earlier) + len(under) :]
        # Fills go above the main plot's images, and under its lines and points.
        cut = next(k for k, r in enumerate(earlier) if not isinstance(r.glyph, models.Image))
        plot.renderers = [*earlier[:cut], *under, *earlier[cut:], *over]

        number = models.CustomJSHover(code=_NUMBER)
        off_points = models.CustomJS(args={"points": self.plot.sources["points"]}, code=_OFF_POINTS)
        hover = models.HoverTool(
            renderers=[surface],
            tooltips=[("density", "@image{n}"), ("95% interval", "@lower{n} to @upper{n}")],
            formatters=dict.fromkeys(("@image", "@lower", "@upper"), number),
            filters={"@image": off_points},
            visible=False,
        )
        plot.add_tools(hover)

        curve = next(r for r in earlier if r.data_source is self.plot.sources["curve"])
        self._drawn = {"band": band, "true": true, "taus": taus, "curve": curve}
        self._legend = models.Legend(name="theory_legend", location="center", visible=False)
        self._legend.update(margin=2, padding=2, spacing=8, glyph_width=24, border_line_width=0)
        self._entries: list[tuple[str, str, int | None]] = []
        plot.add_layout(self._legend, "above")
        self.themed(plot)
        self.restyled(self._restyle)

    def _restyle(self, theme: Theme, zoom: float) -> None:
        ink = theme.ink
        self._legend.ncols = 3 if self.settings.present else 4
        self._outline.update(line_color=ink, line_width=1.6 * zoom)
        self._drawn["band"].glyph.fill_color = ink
        self._drawn["true"].glyph.update(line_color=ink, line_width=2 * zoom)
        self._drawn["taus"].glyph.line_width = 2.2 * zoom

    def show(self, scene: Scene) -> None:
        wanted = Wanted(*(getattr(self.settings, name) for name in Wanted._fields))
        line, unknown = scene.projection.kind == "line", why_unknown(scene)
        self._band.visible = line and scene.result.standard_error is not None
        self._interval.visible = not self._band.visible
        self._several.visible = line
        self._truth.visible, self._no_truth.visible = not unknown, bool(unknown)
        self._overlaying.submit(partial(compute_overlays, scene, wanted, self._cache))
        notes = [unknown] if unknown else []
        if unknown or not wanted.truth:
            self._finding.cancel()
            self._figure.pane.visible = False
        else:
            if scene.projection.kind == "projected":
                notes = ["A slice through the highest true mode, on the main plot's axes."]
            self._finding.submit(partial(truth_layers, scene, self._truths))
        self._words["truth"].show(paragraphs(notes))

    def _take_truth(self, layers: dict[str, Any]) -> None:
        self._figure.show(layers)
        self._figure.pane.visible = True

    def _take(self, overlays: Overlays) -> None:
        layers = dict(overlays.layers)
        if overlays.taus:
            layers["taus"] = {**layers["taus"], "colour": list(TAU_COLOURS[: len(overlays.taus)])}
        self.draw(layers)
        for name in ("level", "band", "taus", "errors"):
            self._words[name].show(overlays.words.get(name, ""))
        self._show_legend(overlays)
        self.session.headroom = overlays.headroom

    def _show_legend(self, overlays: Overlays) -> None:
        titles = {"band": "95% band", "true": "true density"}
        entries: list[tuple[str, str, int | None]] = [
            (title, name, None) for name, title in titles.items() if name in overlays.layers
        ]
        entries += [(f"τ = {tau:g}", "taus", k) for k, tau in enumerate(overlays.taus)]
        if entries and "surface" in self.settings.layers:
            entries.insert(0, ("estimate", "curve", None))
        if entries != self._entries:
            self._entries = entries
            items = [
                models.LegendItem(label=title, renderers=[self._drawn[name]], index=index)
                for title, name, index in entries
            ]
            self._legend.update(items=items, visible=bool(items))

    def closed(self) -> None:
        self._cache.clear()
        self._truths.clear()
        self._take(Overlays({}, {}, [], 0.0))

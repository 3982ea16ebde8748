"""The Theory tool: level sets, the confidence band, several τ, and the truth."""

from functools import partial
from typing import Any

import panel as pn
from bokeh import models
from bokeh.transform import transform

from ldexplorer._common.recent import Recent
from ldexplorer._drawing.colours import GREY, PALETTE
from ldexplorer._drawing.figures import indexing
from ldexplorer._drawing.scene import Scene
from ldexplorer._theory.taus import taus_around
from ldexplorer.ui.canvas.marks import Mark
from ldexplorer.ui.canvas.overlay import Overlay
from ldexplorer.ui.tools.method.theory_overlays import Findings, Wanted, findings_for
from ldexplorer.ui.tools.method.theory_truth import TruthFigure, truth_layers, why_unknown
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.controls import Slider
from ldexplorer.ui.widgets.markup import Text, element, paragraphs

_PAPER_TAUS = {"quadrimodal-1d": "0.5,1,2,4"}
_BOLD = "span { font-weight: 600 } input { margin-left: 0 }"


def _switch(label: str, help: str = "") -> Any:
    return controls.checkbox(label, help, stylesheets=[_BOLD])


def _marks() -> list[Mark]:
    colours = indexing([*PALETTE, GREY], high_color=(0, 0, 0, 0))
    fill = transform("colour", colours)
    spans = models.Quad(bottom=0, fill_color=fill, fill_alpha=0.4, line_color=None)
    band = models.VArea(y1="lower", y2="upper", fill_alpha=0.22)
    hidden = models.Image(color_mapper=indexing(["white"]), global_alpha=0)
    tips = [("density", "@image{n}"), ("95% interval", "@lower{n} to @upper{n}")]
    return [
        Mark("set", models.Image(color_mapper=colours, global_alpha=0.5), "under"),
        Mark("spans", spans, "under"),
        Mark("band", band, "under", fill_color="ink"),
        Mark("outline", models.Line(), line_color="ink", line_width=1.6),
        Mark("taus", models.MultiLine(line_color="colour"), line_width=2.2),
        Mark("true", models.Line(line_dash=[7, 4]), line_color="ink", line_width=2),
        Mark("hover", hidden, tips=tips),
    ]


class TheoryTool(Tool):
    with_plot = True

    def build(self) -> Any:
        self._cache: Recent[Any, Any] = Recent(4)
        self._truths: Recent[Any, Any] = Recent(2)
        self._overlaying = self.job("Computing", self._take, show_overtaken=True)
        self._figure = TruthFigure(self)
        self._finding = self.job("Finding the truth", lambda found: self._figure.show(*found))
        self.overlay = Overlay(_marks())
        self._words = {name: Text() for name in ("band", "taus", "errors", "truth")}
        # Tall enough for its longest text, so that nothing below it jumps during a drag.
        self._words["level"] = Text(styles={"min-height": "3.6em"})
        self._band = self.bound(_switch("95% confidence band", "Around the estimate."), "band")
        self._interval = Text(element("h3", "Confidence interval"))
        truth = _switch("True density", "With its modes, basins and gradient flow.")
        self._truth, self._several = self.bound(truth, "truth"), self._tau_controls()
        self._no_truth = Text(element("h3", "True density"))
        self.follow(self.settings, Wanted._fields, self.refresh)
        section = partial(controls.column, styles={"gap": "0.25em"})
        band = section(self._band, self._interval, self._words["band"])
        about = (self._words["truth"], self._words["errors"])
        truth = section(self._truth, self._no_truth, self._figure.pane, *about)
        return controls.column(self._level_controls(), band, self._several, truth)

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

        holder = controls.column(control, self._words[name])
        self.follow(settings, [name], show)
        switch.param.watch(toggle, "value")
        control.param.watch(lambda event: setattr(settings, name, event.new), "value")
        return controls.column(switch, holder, styles={"gap": "0.25em"})

    def _level_controls(self) -> Any:
        slider = Slider(label="level", start=0, end=1, value=0.5, help="A share of the peak.")
        switch = _switch("Level set", "Where the density is at least a given level.")
        return self._optional("level", switch, slider, None, lambda: slider.value)

    def _tau_controls(self) -> Any:
        def first() -> str:
            tau = self.session.scene.result.tau if self.session.scene else 1.0
            around = ",".join(f"{value:g}" for value in taus_around(tau))
            return _PAPER_TAUS.get(self.settings.data, around)

        entry = controls.styled(pn.widgets.TextInput, label="Values of τ, with commas between")
        switch = _switch("Several τ at once", "Small is rough; large blurs modes together.")
        return self._optional("taus", switch, entry, "", first)

    def show(self, scene: Scene) -> None:
        wanted = Wanted(*(getattr(self.settings, name) for name in Wanted._fields))
        line, unknown = scene.projection.kind == "line", why_unknown(scene)
        self._band.visible = line and scene.result.standard_error is not None
        self._interval.visible = not self._band.visible
        self._several.visible = line
        self._truth.visible, self._no_truth.visible = not unknown, bool(unknown)
        self._overlaying.submit(partial(findings_for, scene, wanted, self._cache))
        notes = [unknown] if unknown else []
        if unknown or not wanted.truth:
            self._finding.cancel()
            self._figure.pane.visible = False
        else:
            if scene.projection.kind == "projected":
                notes = ["A slice through the highest true mode, on the main plot's axes."]
            self._finding.submit(lambda: (scene, truth_layers(scene, self._truths)))
        self._words["truth"].show(paragraphs(notes))

    def _take(self, findings: Findings) -> None:
        scene, layers, legend = findings.scene, findings.layers, findings.legend
        self.draw(scene, layers, legend=legend, headroom=findings.headroom)
        for name in ("level", "band", "taus", "errors"):
            self._words[name].show(findings.words.get(name, ""))

    def closed(self) -> None:
        self._cache.clear()
        self._truths.clear()

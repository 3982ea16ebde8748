"""Stability: how well each cluster, and each point's place in it, survives resampling."""

from typing import Any

import numpy as np
import panel as pn
from markupsafe import Markup

from ldexplorer._drawing.colours import colours_of
from ldexplorer._drawing.scene import Scene
from ldexplorer.clustering import Stability, stability
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls

_MOST_LISTED = 40
_BAR = Markup('<meter value="{0:.3f}" style="width: 6em" aria-hidden="true"></meter> {0:.2f}')


def stability_table(scene: Scene, found: Stability) -> Markup:
    labels = scene.shown.labels
    doubtful = np.bincount(labels, found.confidence[scene.rows] < 0.8) / np.bincount(labels)
    colours = colours_of(scene.slots[:_MOST_LISTED])
    rows = (
        (
            controls.swatch(colour, scene.short_name(k, 24)),
            _BAR.format(found.clusters[k]),
            f"{doubtful[k]:.0%}",
        )
        for k, colour in enumerate(colours)
    )
    sentences = [
        f"Stability is a cluster's mean overlap with its best match in {found.replications} "
        "resamples: 1 is always the same rows, and under 0.5 it dissolves.",
        "A point's confidence is the share of resamples that keep it in its cluster; under 0.8 it "
        "counts as in doubt. Doubtful points fade, and exports include the confidence.",
        *found.notes,
    ]
    if scene.request.method.edits:
        sentences.append("Resamples are not edited, so a cluster made by hand may score low.")
    if len(found.clusters) > _MOST_LISTED:
        sentences.append(f"The {_MOST_LISTED} deepest clusters are listed.")
    header = ("cluster", "stability", "points in doubt")
    return controls.table(header, rows) + Markup("<p></p>") + controls.paragraphs(sentences)


class StabilityTool(Tool):
    def build(self) -> Any:
        self._job = self.job("Resampling", self._take)
        self._found: tuple[Scene, Stability] | None = None
        self._replications = controls.styled(
            pn.widgets.IntInput, "More is steadier, and slower.",
            label="Resamples", value=30, start=2, end=1000, step=10,
        )  # fmt: skip
        self._start = controls.button("Resample", self._run, "Cluster random 80% subsamples.")
        self._stop = controls.button("Stop", self._cancel, "Abandon this run.")
        self._readout = controls.Text()
        self.follow(self.session, ["busy", "error"], self._show_state)
        return controls.column(
            controls.Text(Markup("<h3>Which clusters are real?</h3>")),
            self._replications,
            controls.row(self._start, self._stop),
            self._readout,
        )

    def _run(self) -> None:
        if (scene := self.session.scene) is None:
            return
        replications, self._asked = self._replications.value or 30, scene

        def resample() -> tuple[Scene, Stability]:
            return scene, stability(scene.data.engine, scene.result, replications=replications)

        self._found = None
        self._job.submit(resample)
        self._show_state()

    def _cancel(self) -> None:
        self._job.cancel()
        self._show_state()

    def _is_current(self, scene: Scene) -> bool:
        now = self.session.scene
        return now.data is scene.data and now.request.method == scene.request.method

    def _take(self, found: tuple[Scene, Stability]) -> None:
        self._found = found
        self.refresh()

    def opened(self) -> None:
        self._fresh = True

    def show(self, scene: Scene) -> None:
        if self._job.running and not self._is_current(self._asked):
            self._job.cancel()
        if self._found is not None and not self._is_current(self._found[0]):
            self._found = None
        if self._found is not None and self.session.confidence is None:
            self.session.confidence = self._found[1].confidence
        self.draw(scene, {}, fade=self._found and self._found[1].confidence)
        fresh, self._fresh = self._fresh, False
        if fresh and self._found is None:
            self._run()
        self._show_state()

    def _show_state(self) -> None:
        running = self._job.running and self._found is None
        self._start.disabled, self._stop.disabled = running, not running
        if running:
            bar = Markup('<progress value="{:.2f}" style="width: 100%"></progress>')
            self._readout.show(bar.format(self._job.fraction))
        elif self._found is not None and self._is_current(self._found[0]):
            self._readout.show(stability_table(self.session.scene, self._found[1]))
        else:
            self._readout.show(controls.paragraphs(["Press Resample to test these clusters."]))

"""Stability: how well each cluster, and each point's place in it, survives resampling."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
from markupsafe import Markup

from ldexplorer._drawing.scene import Scene
from ldexplorer.clustering import Stability, stability
from ldexplorer.ui.tools.clusters.written import cluster_tag
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Text, element, paragraphs, table

_MOST_LISTED = 40
_BAR = Markup('<meter value="{0:.3f}" style="width: 6em" aria-hidden="true"></meter> {0:.2f}')


def stability_table(scene: Scene, found: Stability) -> Markup:
    labels = scene.shown.labels
    doubtful = np.bincount(labels, found.confidence[scene.rows] < 0.8) / np.bincount(labels)
    rows = (
        (cluster_tag(scene, k), _BAR.format(found.clusters[k]), f"{doubtful[k]:.0%}")
        for k in range(min(scene.result.n_clusters, _MOST_LISTED))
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
    return table(header, rows) + Markup("<p></p>") + paragraphs(sentences)


class StabilityTool(Tool):
    def build(self) -> Any:
        self._job = self.job("Resampling", self._take)
        self._found: Stability | None = None
        self._asked: tuple[Any, ...] = ()  # the data and method of the latest run
        entry: Any = {"label": "Resamples", "value": 30, "start": 2, "end": 1000, "step": 10}
        about = "More is steadier, and slower."
        self._replications = controls.styled(pn.widgets.IntInput, about, **entry)
        self._start = controls.button("Resample", self._run, "Cluster random 80% subsamples.")
        self._stop = controls.button("Stop", self._cancel, "Abandon this run.")
        self._readout = Text()
        self.follow(self.session, ["busy", "error"], self._show_state)
        return controls.column(
            Text(element("h3", "Which clusters are real?")),
            self._replications,
            controls.row(self._start, self._stop),
            self._readout,
        )

    def _run(self) -> None:
        if (scene := self.session.scene) is None:
            return
        self._asked, self._found = (scene.data, scene.request.method), None
        count = self._replications.value or 30
        self._job.submit(partial(stability, scene.data.engine, scene.result, replications=count))
        self._show_state()

    def _cancel(self) -> None:
        self._job.cancel()
        self._show_state()

    def _is_current(self) -> bool:
        return self._asked == (self.session.scene.data, self.session.scene.request.method)

    def _take(self, found: Stability) -> None:
        self._found = found
        self.refresh()

    def show(self, scene: Scene) -> None:
        if not self._is_current():
            self._job.cancel()
            self._found = None
        if self._found is not None and self.session.confidence is None:
            self.session.confidence = self._found.confidence
        self.draw(scene, {}, fade=None if self._found is None else self._found.confidence)
        if self.has_changed("opened", True) and self._found is None:
            self._run()
        self._show_state()

    def _show_state(self) -> None:
        running = self._job.running and self._found is None
        self._start.disabled, self._stop.disabled = running, not running
        if running:
            bar = Markup('<progress value="{:.2f}" style="width: 100%"></progress>')
            self._readout.show(bar.format(self._job.fraction))
        elif self._found is not None and self._is_current():
            self._readout.show(stability_table(self.session.scene, self._found))
        else:
            self._readout.show(paragraphs(["Press Resample to test these clusters."]))

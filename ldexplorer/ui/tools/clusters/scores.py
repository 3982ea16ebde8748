"""The clusters against known classes: three scores and a confusion table."""

from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer._drawing.colours import colours_of
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.tools.clusters.agreement import Agreement, agreement
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.assets import asset
from ldexplorer.ui.widgets.controls import Text, paragraphs, swatch
from ldexplorer.ui.widgets.menus import ColumnMenu

_SCORE = Markup(
    '<div class="score"><div>{}<div class="help">{}</div></div><b data-score="{}">{}</b></div>'
)
_SCORES = {
    "rand": ("Adjusted Rand index", "1 is a perfect match, 0 is chance."),
    "probability": ("Distance in probability", "Share of rows to move (η = 1)."),
    "hausdorff": ("Hausdorff distance", "Share wrong in the worst match."),
}
_COUNT = Markup('<span class="count" style="--share: {:.0%}">{:,}</span>')
_NO_CLASSES = (
    "Scores compare the clusters with classes that are already known. Choose the column that "
    "holds them, or a data set that has one, such as Iris."
)


def _report(scene: Scene) -> Markup:
    found = agreement(scene)
    scores = Markup().join(
        _SCORE.format(*words, name, f"{round(getattr(found, name), 3) + 0:.3f}".replace("-", "−"))
        for name, words in _SCORES.items()
    )
    heading = Markup("<h3>Rows in each class and cluster</h3>")
    return scores + heading + _confusion(found, scene) + paragraphs(found.notes, "note")


def _confusion(found: Agreement, scene: Scene) -> Markup:
    header: list[str] = list(map(swatch, colours_of(scene.slots[found.clusters]), found.clusters))
    header += ["others"] * (found.counts.shape[1] - len(header))
    rows = (
        [name, *(_COUNT.format(n / counts.sum(), n) if n else "·" for n in counts)]
        for name, counts in zip([*found.classes, "(others)"], found.counts, strict=False)
    )
    return Markup('<div class="confusion">{}</div>').format(
        controls.table(["class", *header], rows)
    )


class ScoresTool(Tool):
    def build(self) -> Any:
        self._classes = ColumnMenu(self.session, "classes")
        self._classes.show()
        self._report = Text(stylesheets=[asset("tables.css")])
        self._scoring = self.job(
            "Scoring", self._report.show, on_error=self._explain, show_overtaken=True
        )
        self._of: tuple[Any, ...] = (None,)
        return controls.column(self._classes.widget, self._report)

    def opened(self) -> None:
        self._of = (None,)

    def show(self, scene: Scene) -> None:
        of = (scene.data, scene.request.method, scene.slots.tobytes())
        if of == self._of:
            return
        if scene.data is not self._of[0]:
            self._scoring.cancel()
            self._classes.show()
        self._of = of
        if scene.data.settings["classes"] is None:
            self._report.show(paragraphs([_NO_CLASSES], ""))
        else:
            self._scoring.submit(partial(_report, scene))

    def _explain(self, reason: str) -> None:
        self._report.show(paragraphs([reason], "warning"))

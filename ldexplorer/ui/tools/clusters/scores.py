"""The clusters against known classes: three scores and a confusion table."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._base.jit import Ints
from ldexplorer._common.wording import counted, quoted
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.scene import Scene
from ldexplorer.tables.internal import spelled
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.choices import column_menu
from ldexplorer.ui.widgets.markup import Form, Text, element, group, paragraphs, swatch, table

MOST_CLASSES, MOST_CLUSTERS = 30, 8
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


class Agreement(NamedTuple):
    """``counts`` has a row for each class and a column for each cluster.

    Beyond the largest few, the rest share one last row or column. The scores never pool them.
    """

    rand: float
    hausdorff: float
    probability: float
    classes: list[str]
    clusters: Ints
    counts: Ints
    notes: list[str]


def _coded_classes(data: Data) -> tuple[Ints, Any]:
    """A code for each clustered row, -1 where it has no class, and the classes in order."""
    known = data.known_classes()
    try:
        return known.factorize(sort=True)
    except TypeError:  # values that cannot be ordered or hashed
        return known.map(spelled, na_action="ignore").factorize(sort=True)


def _pooled(codes: Ints, most: int) -> tuple[Ints, Ints, int]:
    """The commonest codes in order, each row's place among them, and how many are left over."""
    present, places, sizes = np.unique(codes, return_inverse=True, return_counts=True)
    if len(present) <= most:
        return present, places, 0
    kept = np.sort(np.argsort(-sizes, kind="stable")[: most - 1])
    new_place = np.full(len(present), len(kept))
    new_place[kept] = np.arange(len(kept))
    return present[kept], new_place[places], len(present) - len(kept)


def agreement(scene: Scene) -> Agreement:
    from ldexplorer._theory.comparison import scores  # brings in SciPy's optimisers

    data, name = scene.data, quoted(scene.data.settings["classes"])
    codes, values = data.cache.get("classes", lambda: _coded_classes(data))
    known = codes[scene.rows] >= 0
    true, found = codes[scene.rows][known], scene.shown.labels[known]
    if not len(true):
        raise ValueError(f"None of these rows has a class in {name}. Choose another column.")
    if len(values) > max(MOST_CLASSES, np.count_nonzero(codes >= 0) / 2):
        raise ValueError(f"Most values of {name} differ, unlike classes. Choose another column.")

    classes, rows, other_classes = _pooled(true, MOST_CLASSES)
    clusters, columns, other_clusters = _pooled(found, MOST_CLUSTERS)
    counts = np.zeros((rows.max() + 1, columns.max() + 1), np.int64)
    np.add.at(counts, (rows, columns), 1)
    notes = []
    if len(scene.rows) < len(codes):
        notes.append(
            f"Approximate: scored on the reference sample, {len(scene.rows):,} of the "
            f"{len(codes):,} rows."
        )
    if unknown := len(known) - len(true):
        notes.append(f"Not scored, for having no class: {counted(unknown, 'row')}.")
    for left_over, noun in ((other_classes, "classes"), (other_clusters, "clusters")):
        if left_over:
            notes.append(f"The table, but not the scores, pools the {left_over:,} smallest {noun}.")
    names = [spelled(values[code]) for code in classes]
    return Agreement(*scores(true, found), names, clusters, counts, notes)


def _report(scene: Scene) -> Markup:
    found = agreement(scene)
    scores = Markup().join(
        _SCORE.format(*words, name, f"{round(getattr(found, name), 3) + 0:.3f}".replace("-", "−"))
        for name, words in _SCORES.items()
    )
    header: list[str] = [swatch(scene.colours[k], k) for k in found.clusters]
    header += ["others"] * (found.counts.shape[1] - len(header))
    rows = (
        [name, *(_COUNT.format(n / counts.sum(), n) if n else "·" for n in counts)]
        for name, counts in zip([*found.classes, "(others)"], found.counts, strict=False)
    )
    confusion = group("confusion", table(["class", *header], rows))
    heading = element("h3", "Rows in each class and cluster")
    return scores + heading + confusion + paragraphs(found.notes, "note")


class ScoresTool(Tool):
    def build(self) -> Any:
        self._classes = Form({})
        self._report = Text(css=["tables.css"])
        show = self._report.show
        self._scoring = self.job("Scoring", show, on_error=self._explain, show_overtaken=True)
        return controls.column(self._classes, self._report)

    def show(self, scene: Scene) -> None:
        if self.has_changed("data", scene.data):
            self._scoring.cancel()
            self._classes.show(column_menu(self._classes, self.session, "classes"))
        if not self.has_changed("clusters", (scene.data, scene.request.method, scene.colours)):
            return
        if scene.data.settings["classes"] is None:
            self._report.show(paragraphs([_NO_CLASSES], ""))
        else:
            self._scoring.submit(partial(_report, scene))

    def _explain(self, reason: str) -> None:
        self._report.show(paragraphs([reason], "warning"))

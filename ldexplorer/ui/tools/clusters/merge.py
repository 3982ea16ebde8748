"""Merge: the cluster tree and the prominence diagram, the ways to join summits, and the edits."""

from functools import partial
from typing import Any

import numpy as np
import panel as pn
from bokeh import events, models
from markupsafe import Markup

from ldexplorer._drawing.glyphs import Columns, points_of
from ldexplorer._drawing.scene import Scene
from ldexplorer.analysis.internal import Details
from ldexplorer.clustering import cluster_tree
from ldexplorer.engine.internal import on_reference
from ldexplorer.ui.canvas.marks import Chart, Mark
from ldexplorer.ui.tools.method.tune import lanes_of
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.markup import Form, Text, action, element, group, number, paragraphs

_MOST_SUMMITS = 60
_ABOUT = (
    "A score is a summit's height above its pass, in standard errors of √f. It is not a p-value. "
    "Stars are modes, and diamonds are merged. Click one to find it.",
    "To merge any two clusters, click one in the list and choose Merge with.",
)


def tree_columns(scene: Scene) -> Columns:
    """One row for each of the most prominent summits."""
    tree, summits = cluster_tree(scene.summits), on_reference(scene.summits)
    strongest = np.argsort(-tree.prominence, kind="stable")[:_MOST_SUMMITS]
    kept = strongest[np.argsort(-tree.death[strongest], kind="stable")]
    lanes = lanes_of(tree.joins.tolist(), kept.tolist())
    rows = summits.mode_indices[kept]
    labels, is_mode = scene.shown.labels[rows], np.isin(rows, scene.shown.mode_indices)
    peak = tree.birth.max() or 1.0  # in many columns a density's own digits are unreadable
    chosen = -1 if scene.focus is None else scene.focus.path[-1]

    def lane_joined(summit: int) -> int:
        """The summit across the pass may itself have joined another by then."""
        other = tree.joins[summit]
        while other >= 0 and (other not in lanes or tree.death[other] > tree.death[summit]):
            other = tree.joins[other]
        return lanes.get(other, lanes[summit])

    return {
        "lane": np.array([lanes[summit] for summit in kept]),
        "joins": np.array([lane_joined(summit) for summit in kept]),
        "birth": tree.birth[kept] / peak,
        "death": tree.death[kept] / peak,
        "score": tree.prominence[kept],
        "size": tree.sizes[kept],
        "cluster": labels,
        "colour": [scene.colours[k] for k in labels],
        "marker": np.where(is_mode, "star", "diamond").tolist(),
        "mark": np.where(is_mode, 16, 10),
        **points_of(scene.xy[rows]),
        "ring": (rows == chosen).astype(float),
    }


def edit_list(scene: Scene) -> Markup:
    lines = []
    for k, outcome in enumerate(Details(scene.found).edited.outcomes):
        words = paragraphs([outcome.sentence], "" if outcome.applies else "warning")
        undo = action("remove", "×", k, aria_label=f"Take back edit {k + 1}", title="Take it back")
        lines.append(group("edit", words, undo))
    return group("profile", element("h3", "Edits"), *lines) if lines else Markup()


class MergeTool(Tool):
    def build(self) -> Any:
        self._job = self.job("Building the tree", self._show_tree, show_overtaken=True)
        self._count_to_reach: int | None = None
        branch = partial(models.Segment, x0="lane", y1="death", line_color="colour", line_width=2)
        branches = [branch(y0="birth", x1="lane"), branch(y0="death", x1="joins")]
        self._tree = self._chart("tree", 195, ("lane", "birth"), ("", "height"), branches)
        self._tree.figure.xaxis.visible = False
        self._tree.figure.x_range.update(range_padding=1.2, range_padding_units="absolute")
        titles = ("height, as a share of the highest", "score")
        zero = models.Scatter(x="birth", y=0, size=0)  # keeps 0 in view, with room for a marker
        self._diagram = self._chart("diagram", 200, ("birth", "score"), titles, [zero])
        self._threshold = self._diagram.add_rule("width")
        self._caption = Text()
        self._edits = Form({"remove": self._remove}, "explaining.css")
        return controls.column(
            self._edits,
            *self._controls(),
            Text(element("h3", "Cluster tree")),
            self._tree.pane,
            Text(element("h3", "Prominence scores")),
            self._diagram.pane,
            self._caption,
            styles={"gap": "0.3em"},
        )

    def _chart(
        self, name: str, height: int, xy: tuple[str, str], titles: tuple[str, str], lines: list[Any]
    ) -> Chart:
        """The summits at the columns ``xy`` of `tree_columns`, over any lines."""
        x, y = xy
        summit = models.Scatter(x=x, y=y, marker="marker", size="mark", fill_color="colour")
        ring = models.Scatter(x=x, y=y, size=24, fill_color=None, line_alpha="ring", line_width=2)
        tips = [("score", "@score{0.0}"), ("size", "@size"), ("cluster", "@cluster")]
        marks = [Mark("summits", line) for line in lines]
        marks.append(Mark("summits", summit, tips=tips, line_color="ink"))
        marks.append(Mark("summits", ring, line_color="ink"))
        chart = Chart(self, marks, "merge-", titles, name=f"merge-{name}", height=height)
        chart.figure.min_border_left = 62
        chart.figure.y_range.range_padding = 0.2
        chart.figure.on_event(events.Tap, partial(self._pick, x, y))
        return chart

    def _controls(self) -> list[Any]:
        threshold = controls.Slider(label="Prominence", start=0, end=8, limits=[0, 1e6])
        threshold.help = "Merge summits that score below this."
        entry = partial(controls.styled, pn.widgets.IntInput, start=0, end=10**9)
        target = entry("0 for no target", label="Number of clusters")
        least = entry("0 for any size", label="Minimum size", step=5)
        return [
            self.bound(threshold, "prominence", off=0, take=self._set_prominence),
            controls.row(
                self.bound(target, "n_clusters", off=0, take=self._set_count),
                self.bound(least, "min_cluster_size", off=0),
            ),
        ]

    def _set_prominence(self, prominence: float | None) -> None:
        self.settings.param.update(prominence=prominence, n_clusters=None)

    def _set_count(self, count: int | None) -> None:
        """A count sets the prominence aside. With too few summits, q and s are chosen for it."""
        self._count_to_reach = count
        self.settings.param.update(n_clusters=count, prominence=None)

    def _pick(self, x: str, y: str, event: Any) -> None:
        """Highlight the summit nearest to a click, here and in the main plot."""
        data = self._tree.sources["summits"].data
        if len(data[x]):
            across = (data[x] - event.x) / (np.ptp(data[x]) or 1)
            summit = np.hypot(across, (data[y] - event.y) / (data[y].max() or 1) / 2).argmin()
            place = (float(data["x"][summit]), float(data["y"][summit]))
            self.settings.probe = place if np.isfinite(place).all() else None

    def _remove(self, value: str) -> None:
        shown = self.session.scene.request.method.edits
        if shown == self.settings.edits and (position := number(value, 2**31)) is not None:
            self.session.editing.remove(position)

    def show(self, scene: Scene) -> None:
        self._edits.show(edit_list(scene))
        if (count := self._count_to_reach) and scene.request.method.n_clusters == count:
            self._count_to_reach = None
            if scene.result.n_clusters < count:
                self.session.loader.suggest(n_clusters=count)
        self._job.submit(lambda: (scene, tree_columns(scene)))

    def _show_tree(self, made: tuple[Scene, Columns]) -> None:
        scene, columns = made
        for chart in (self._tree, self._diagram):
            chart.show({"summits": columns})
        self._threshold.location = scene.request.method.prominence or 0
        sentences = list(_ABOUT)
        if (count := scene.summits.n_clusters) > _MOST_SUMMITS:
            sentences.append(f"The {_MOST_SUMMITS} most prominent of {count:,} summits are shown.")
        self._caption.show(paragraphs(sentences))

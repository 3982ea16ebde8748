"""The strangest rows, the columns that make them so, and marking them as noise."""

from typing import Any

from markupsafe import Markup

from ldexplorer._common.wording import figure, shortened
from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.tools.clusters.written import Actions, WrittenTool, cluster_tag
from ldexplorer.ui.widgets.choices import choice_menu
from ldexplorer.ui.widgets.markup import action, group, paragraphs

_LISTED, _MOST_LISTED = 10, 100
_ABOUT = (
    "A row scores about 1 if it lies as near its neighbours as they do to theirs, and 3 if three "
    "times as far. q and s play no part."
)
_ENTRY = Markup(
    '<span class="rank">{}</span><b>{}</b><span>{}</span><span class="score">{}</span>'
    '<span class="note">{}</span>'
)


class OutliersTool(WrittenTool):
    def actions(self) -> Actions:
        return {
            "point": self.point_at,
            "colour": self._toggle_colour,
            "more": self._show_more,
            "select": lambda _: self.settings.param.update(selection=sorted(self._rows)),
        }

    def reset(self) -> None:
        self._count, self._rows = _LISTED, list[int]()

    def page_options(self, scene: Scene) -> tuple[Any, ...]:
        coloured = scene.request.colour == "outliers"
        return self._count, self.pointed, coloured, choice_menu(self.form, self.session, "outliers")

    def write(self, scene: Scene, options: Any) -> tuple[Markup, list[int]]:
        count, pointed, coloured, noise = options
        outliers, entries = scene.found.outliers, []
        strangest = scene.data.cache.get(("strangest", count), lambda: outliers.strangest(count))
        for rank, line in enumerate(strangest.itertuples(), 1):
            tag = cluster_tag(scene, scene.cluster_of(line.row), 14)
            score = f"{line.score:.1f}" if line.score < 100 else figure(line.score)
            words = _ENTRY.format(rank, shortened(line.name), tag, score, line.reason)
            state = {"aria_pressed": line.row == pointed}
            reveal = line.row if line.row == pointed else None
            entries.append(action("point", words, line.row, data_reveal=reveal, **state))
        ends = [action("more", "More rows")] if len(entries) == count < _MOST_LISTED else []
        parts = (
            paragraphs([_ABOUT]),
            group("line", action("colour", "Colour by score", aria_pressed=coloured), noise),
            group("strangest", group("titles muted", "cluster, score"), *entries),
            group("line", *ends, action("select", "Select these")),
            paragraphs(outliers.notes),
        )
        return group("profile", *parts), strangest["row"].tolist()

    def take(self, more: list[int]) -> None:
        self._rows = more
        self.refresh()

    def show(self, scene: Scene) -> None:
        super().show(scene)
        self.ring({row: str(rank) for rank, row in enumerate(self._rows, 1)}, self.pointed)

    def _toggle_colour(self, _: str) -> None:
        self.settings.colour = "cluster" if self.settings.colour == "outliers" else "outliers"

    def _show_more(self, _: str) -> None:
        self._count = min(_MOST_LISTED, self._count + 2 * _LISTED)

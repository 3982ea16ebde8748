"""What marks each cluster or a selection, and naming, merging and splitting clusters."""

from functools import partial
from typing import Any

from markupsafe import Markup

from ldexplorer._drawing.scene import Scene
from ldexplorer.ui.canvas.pointing import isolate
from ldexplorer.ui.tools.clusters import profile_page
from ldexplorer.ui.tools.clusters.profile_page import LONGEST_NAME, TABS, ProfileOptions
from ldexplorer.ui.tools.clusters.shares import categories
from ldexplorer.ui.tools.clusters.written import Actions, WrittenTool
from ldexplorer.ui.widgets.markup import number

_MORE_COLUMNS = 5


class ProfileTool(WrittenTool):
    def actions(self) -> Actions:
        return {
            "tab": self._choose_tab,
            "isolate": lambda value: setattr(self.settings, "isolated", self._mode_row(value)),
            "name": self._rename,
            "against": lambda value: setattr(self, "_rival", self._mode_row(value)),
            "colour": self._colour_by,
            "point": self.point_at,
            "more": self._show_more,
            "rows": self._show_rows,
            "split": self._split,
            "merge": self._merge,
            "move": self._move,
            "by": self._choose_category,
            "tool": partial(setattr, self.settings, "tool"),
        }

    def reset(self) -> None:
        self._tab, self._columns = "overview", _MORE_COLUMNS
        self._rival: int | None = None  # a row of the cluster to compare with
        self._category: str | None = None
        self._seen: tuple[Any, Any] = (None, [])  # the isolated row and the selection

    def page_options(self, scene: Scene) -> ProfileOptions:
        # The page turns to whichever the user chose last.
        isolated, selection = scene.request.isolated, self.settings.selection
        if isolated != self._seen[0]:
            self.pointed = None
            if scene.isolated is not None:
                self._tab = "cluster"
            elif self._tab == "cluster":
                self._tab = "overview"
        elif selection and selection is not self._seen[1]:
            self._tab = "selection"
        self._seen = (isolated, selection)
        rival = None if self._rival is None else scene.cluster_of(self._rival)
        if self._tab == "selection":
            return ProfileOptions("selection", None, rival, tuple(selection), self._columns)
        rival = None if rival == scene.isolated else rival
        return ProfileOptions(self._tab, scene.isolated, rival, (), self._columns, self._category)

    def write(self, scene: Scene, options: ProfileOptions) -> tuple[Markup, None]:
        return profile_page.page_of(scene, options), None

    def show(self, scene: Scene) -> None:
        super().show(scene)
        self.ring()

    def clicked(self, row: int | None) -> None:
        if row is None or self._tab != "selection":
            isolate(self.session, None if row is None else self.session.scene.cluster_of(row))

    def _choose_tab(self, tab: str) -> None:
        self.overlay.drag = "lasso" if tab == "selection" else "pan"
        if tab == "cluster" and self.session.scene.isolated is None:
            isolate(self.session, 0)
        elif tab in TABS:
            self._tab = tab
            if tab != "cluster":
                isolate(self.session, None)

    def _mode_row(self, value: str) -> int | None:
        """Of a cluster as the page numbers it, which the plot may have left behind."""
        if self.scene is None or not self.is_current:
            return None
        cluster = number(value, self.scene.result.n_clusters)
        return None if cluster is None else self.scene.mode_row(cluster)

    def _rename(self, value: str) -> None:
        position, _, name = value.partition(":")
        if (row := self.row(position)) is not None and self.is_current:
            self.session.editing.rename(row, name.strip()[:LONGEST_NAME])

    def _colour_by(self, value: str) -> None:
        columns, settings = self.session.scene.data.table.frame.columns, self.settings
        if (k := number(value, len(columns))) is not None:
            again = (settings.colour, settings.colour_column) == ("column", columns[k])
            colour, column = ("cluster", None) if again else ("column", columns[k])
            settings.param.update(colour=colour, colour_column=column)

    def _show_more(self, _: str) -> None:
        self._columns += 2 * _MORE_COLUMNS

    def _show_rows(self, _: str) -> None:
        """Rows opens on the selection if there is one, and else on the isolated cluster."""
        dropped: Any = {"selection": []} if self._tab == "cluster" else {"isolated": None}
        self.settings.param.update(tool="rows", **dropped)

    def _split(self, value: str) -> None:
        if (row := self._mode_row(value)) is not None:
            self.session.editing.split(row)

    def _merge(self, value: str) -> None:
        own, other = self.settings.isolated, self._mode_row(value)
        if own is not None and other is not None:
            self.session.editing.merge([own, other])

    def _move(self, value: str) -> None:
        target = self._mode_row(value)
        if self.settings.selection and (target is not None or value == "new"):
            self.session.editing.assign(self.settings.selection, target)

    def _choose_category(self, value: str) -> None:
        names = categories(self.session.scene.data)
        self._category = None if (k := number(value, len(names))) is None else names[k]

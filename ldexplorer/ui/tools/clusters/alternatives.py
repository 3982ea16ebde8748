"""Alternatives: the automatic choice and a few really different groupings, each a click away."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from markupsafe import Markup

from ldexplorer._common.wording import counted, listed
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.scene import Scene
from ldexplorer._drawing.titles import DISTANCES
from ldexplorer.analysis import TableClustering
from ldexplorer.analysis.internal import Keywords
from ldexplorer.clustering.internal import metric_to_ask
from ldexplorer.engine.internal import on_reference
from ldexplorer.ui.state.loading import CHOOSE_AGAIN
from ldexplorer.ui.tools.tool import Tool
from ldexplorer.ui.widgets.markup import Text, choice, number, paragraphs

_PLAIN = {"depth": "lens", "r": 0.0}
_MOST_SHARES = 8


class ListItem(NamedTuple):
    """One grouping as the list shows it, with the settings that a click on it changes."""

    title: str
    reason: str
    changes: dict[str, Any]


def _changes_for(found: TableClustering) -> dict[str, Any]:
    settings = found.settings
    changes = {name: settings.get(name) for name in (*Keywords.SPACE, *CHOOSE_AGAIN)}
    return changes | {name: settings.get(name, usual) for name, usual in _PLAIN.items()}


def _list_item(found: TableClustering, remark: str, reason: str) -> ListItem:
    sizes = on_reference(found.result).sizes
    shares = (f"{share:.0%}" for share in sorted(sizes / sizes.sum(), reverse=True))
    if len(sizes) > 1:
        reason += f" Sizes: {listed(shares, _MOST_SHARES)}."
    title = f"{counted(found.n_clusters, 'cluster')}, {DISTANCES[found.metric][0]} distance{remark}"
    return ListItem(title, reason, _changes_for(found))


def groupings(data: Data) -> Iterator[list[ListItem]]:
    """They depend on the prepared columns alone, so trying one does not change the list."""
    changes = {"metric": metric_to_ask(data.engine.metric), **dict.fromkeys(Keywords.WALK)}
    best = data.opening.with_settings(**changes, **CHOOSE_AGAIN, **_PLAIN, edits=None)
    remark = f" (suggested, {best.verdict})" if best.n_clusters > 1 else " (suggested)"
    items = [_list_item(best, remark, " ".join(best.reasons))]
    yield list(items)
    for other in best.alternatives:
        items.append(_list_item(other.found, " (weak)" if other.weak else "", other.reason))
    yield items


class AlternativesTool(Tool):
    def build(self) -> Any:
        self._list = Text(on_click=self._choose)
        self._found: list[ListItem] = []
        self._job = self.job("Finding other groupings", self._show_list)
        return self._list

    def show(self, scene: Scene) -> None:
        data = scene.data
        if self.has_changed("columns", (data.features, metric_to_ask(data.engine.metric))):
            self._found = []
            self._job.submit(partial(groupings, data))
        self._show_list(self._found)

    def _show_list(self, found: list[ListItem]) -> None:
        self._found, now = found, _changes_for(self.session.scene.found)
        about = "Best first. Click one to switch to it." if self._found else "Looking…"
        entries = (
            choice(k, one.title, one.reason, one.changes == now) for k, one in enumerate(found)
        )
        self._list.show(paragraphs([about]) + Markup().join(entries))

    def _choose(self, position: str) -> None:
        if (k := number(position, len(self._found))) is not None:
            self.session.loader.change(self._found[k].changes, [self._found[k].reason])

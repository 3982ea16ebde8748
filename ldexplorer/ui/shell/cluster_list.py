"""The clusters as the sidebar lists them: the parts of a split stand under their parent."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from ldexplorer._common.wording import listed
from ldexplorer._drawing.data import Data, once_per_data
from ldexplorer._drawing.projection import is_wide
from ldexplorer._drawing.scene import MOST_DESCRIBED, Scene
from ldexplorer.analysis.internal import Details
from ldexplorer.ui.canvas.pointing import READING_TOOLS, isolate
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets.cells import breakable
from ldexplorer.ui.widgets.markup import Form, action, element, group, number, swatch
from ldexplorer.ui.widgets.view import View

_MOST_COLUMNS = 12
_TOOLS = Markup().join(
    action("tool", TOOLS[name].title, name, class_="link", title=TOOLS[name].help)
    for name in filter(None, READING_TOOLS)
)
_LEVELS = group(
    "switch",
    action("coarser", "Coarser", title="Put the closest clusters together"),
    action("finer", "Finer", title="Look for groups inside each cluster"),
)


class ClusterList(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        actions: dict[str, Any] = {
            "isolate": self._isolate,
            "tool": self._toggle,
            "coarser": lambda _: session.editing.coarser(),
            "finer": lambda _: session.editing.finer(),
        }
        self.pane = Form(actions, "bars.css")
        self.pane.css_classes = ["ldx-wide"]
        self.follow(session, ["scene", "blank"], self._show)

    def _show(self) -> None:
        scene = self.session.scene
        self.pane.show("" if scene is None or self.session.blank else cluster_list(scene))

    def _isolate(self, value: str) -> None:
        scene = self.session.scene
        cluster = number(value, scene.result.n_clusters)
        isolate(self.session, None if cluster == scene.isolated else cluster)

    def _toggle(self, tool: str) -> None:
        self.settings.tool = None if self.settings.tool == tool else tool


def cluster_list(scene: Scene) -> Markup:
    """A few columns are said by each mode's values, and many by what sets each cluster apart."""
    many = scene.result.n_clusters > MOST_DESCRIBED
    caption = f"The first {MOST_DESCRIBED}" if many else "Clusters"
    listing = _described(scene) if is_wide(scene.data) else _modes(scene)
    heading = group("line reading", element("h3", caption), _LEVELS)
    return heading + listing + group("line reading", _TOOLS)


class Branch(NamedTuple):
    """A line of the tree. A parent has several ``clusters``."""

    depth: int
    clusters: list[int]
    name: str  # without its parent's in front; "" if it has none

    @property
    def style(self) -> str | None:
        return f"--depth: {self.depth}" if self.depth else None

    @property
    def parent_title(self) -> Markup:
        return element("span", self.name or f"Clusters {listed(self.clusters, 4)}")


def _branches(scene: Scene) -> list[Branch]:
    lineage = Details(scene.found).edited.lineage[:MOST_DESCRIBED]

    def name_of(clusters: list[int]) -> str:
        if len(clusters) == 1:
            return scene.names[clusters[0]]
        name = Details(scene.named).names.of_union(clusters)
        return "" if any(name == scene.names[k] for k in clusters) or " + " in name else name

    def below(clusters: Sequence[int], step: int, depth: int, parent: str) -> Iterator[Branch]:
        groups = defaultdict(list)
        for k in clusters:
            groups[lineage[k][: step + 1] if step < len(lineage[k]) else k].append(k)
        if len(groups) == 1 < len(clusters) and step:
            yield from below(clusters, step + 1, depth, parent)
            return
        for own in groups.values():
            name = name_of(own)
            yield Branch(depth, own, name.removeprefix(f"{parent} / "))
            if len(own) > 1:
                yield from below(own, step + 1, depth + 1, name)

    return list(below(range(len(lineage)), 0, 0, ""))


def _described(scene: Scene) -> Markup:
    entries, colours = [], scene.colours
    for branch in _branches(scene):
        size, k = (
            element("span", scene.size_of(*branch.clusters), class_="size"),
            branch.clusters[0],
        )
        if len(branch.clusters) > 1:
            title = branch.parent_title
            entries.append(element("div", title, size, class_="parent", style=branch.style))
            continue
        title = swatch(colours[k], element("b", branch.name or scene.title_of(k)))
        parts = title + size + element("span", scene.descriptions[k], class_="note")
        entries.append(
            action("isolate", parts, k, aria_pressed=k == scene.isolated, style=branch.style)
        )
    return group("clusters", *entries)


def _modes(scene: Scene) -> Markup:
    features = scene.data.features
    names = sorted(features.names, key=lambda name: name not in scene.projection.titles)
    names = names[:_MOST_COLUMNS]
    columns = np.array([features.names.index(name) for name in names])
    places = scene.rows[scene.shown.mode_indices[:MOST_DESCRIBED]]
    modes = features.original[np.ix_(places, columns)]
    digits = _digits(scene.data)[columns]
    titles = (element("span", breakable(name), class_="wrapped") for name in names)
    rows = [element("tr", *(element("th", title) for title in ("cluster", "size", *titles)))]
    colours, is_dense = scene.colours, len(names) > 2
    for branch in _branches(scene):
        size, k = scene.size_of(*branch.clusters), branch.clusters[0]
        marks: dict[str, Any] = {"style": branch.style}
        if is_parent := len(branch.clusters) > 1:
            first, values = branch.parent_title, [""] * len(names)
            marks |= {"class_": "parent"}
        else:
            about = {"aria_pressed": k == scene.isolated, "aria_label": scene.title_of(k)}
            title = swatch(colours[k], branch.name or k)
            first = action("isolate", title, k, class_="link", **about)
            values = list(map(_rounded, modes[k], digits))
            marks |= {"data_action": "isolate", "data_value": k}
        cells = [element("td", value) for value in (size, *values)]
        heading: dict[str, Any] = {"class_": "name", "title": branch.name or None}
        if is_dense and (is_parent or branch.name):  # no room for a name beside the values
            whole_width = element("td", first, colspan=len(cells) + 1, **heading)
            rows.append(element("tr", whole_width, **marks))
            first, heading = Markup(), {}
        rows.append(element("tr", element("td", first, **heading), *cells, **marks))
    table = element("table", *rows, title="The values at each cluster's mode")
    return group("modes scroll dense" if is_dense else "modes scroll", table)


@once_per_data
def _digits(data: Data) -> np.ndarray:
    """For each column, enough to tell modes apart, however far from the origin they lie."""
    seen = data.features.original[:: max(1, len(data.features.rows) // 500)]
    extent, largest = np.ptp(seen, axis=0), np.abs(seen).max(0)
    return 3 + np.log10(np.maximum(1, largest / np.where(extent > 0, extent, np.inf))).round()


def _rounded(value: float, digits: float) -> str:
    return f"{float(f'{value:.{int(digits)}g}'):.15g}".replace("-", "−")

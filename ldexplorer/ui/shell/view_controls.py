"""The sidebar's tree of clusters, and its choice of layers."""

from typing import Any

import numpy as np
from markupsafe import Markup

from ldexplorer._common.wording import listed
from ldexplorer._drawing.colours import colours_of
from ldexplorer._drawing.columns import once_per_data
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.projection import is_wide
from ldexplorer._drawing.scene import MOST_DESCRIBED, Scene
from ldexplorer._drawing.titles import LAYER_TITLES
from ldexplorer.ui.canvas.pointing import READING_TOOLS, isolate
from ldexplorer.ui.shell.cluster_tree import Branch, branches
from ldexplorer.ui.state.catalogue import TOOLS
from ldexplorer.ui.state.session import Session
from ldexplorer.ui.widgets import controls
from ldexplorer.ui.widgets.cells import breakable
from ldexplorer.ui.widgets.controls import swatch
from ldexplorer.ui.widgets.form import Form, action, element, group, number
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


class ViewControls(View):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        actions: dict[str, Any] = {
            "isolate": self._isolate,
            "tool": self._toggle,
            "coarser": lambda _: session.editing.coarser(),
            "finer": lambda _: session.editing.finer(),
        }
        self._clusters = Form(actions, "bars.css")
        self._clusters.css_classes = ["ldx-wide"]
        self.follow(session, ["scene", "blank"], self._list_clusters)
        self.items = [self._clusters, controls.fold("Layers", self._layer_controls)]

    def _list_clusters(self) -> None:
        scene = self.session.scene
        self._clusters.show("" if scene is None or self.session.blank else cluster_list(scene))

    def _isolate(self, value: str) -> None:
        scene = self.session.scene
        cluster = number(value, scene.result.n_clusters)
        isolate(self.session, None if cluster == scene.isolated else cluster)

    def _toggle(self, tool: str) -> None:
        self.settings.tool = None if self.settings.tool == tool else tool

    def _layer_controls(self) -> list[Any]:
        titles = {title: name for name, title in LAYER_TITLES.items()}
        return [self.bound(controls.checkboxes(titles, "What the plot draws."), "layers")]


def cluster_list(scene: Scene) -> Markup:
    """A few columns are said by each mode's values, and many by what sets each cluster apart."""
    many = scene.result.n_clusters > MOST_DESCRIBED
    caption = f"The first {MOST_DESCRIBED}" if many else "Clusters"
    listing = _described(scene) if is_wide(scene.data) else _modes(scene)
    return (
        group("line reading", element("h3", caption), _LEVELS)
        + listing
        + group("line reading", _TOOLS)
    )


def _indent(branch: Branch) -> str | None:
    return f"--depth: {branch.depth}" if branch.depth else None


def _parent_title(branch: Branch) -> str:
    return branch.name or f"Clusters {listed(branch.clusters, 4)}"


def _described(scene: Scene) -> Markup:
    entries, colours = [], colours_of(scene.slots[:MOST_DESCRIBED])
    for branch in branches(scene):
        size, k = (
            element("span", scene.size_of(*branch.clusters), class_="size"),
            branch.clusters[0],
        )
        if len(branch.clusters) > 1:
            title = element("span", _parent_title(branch))
            entries.append(element("div", title, size, class_="parent", style=_indent(branch)))
            continue
        title = element("b", branch.name or scene.title_of(k))
        parts = (
            swatch(colours[k], title) + size + element("span", scene.descriptions[k], class_="note")
        )
        entries.append(
            action("isolate", parts, k, aria_pressed=k == scene.isolated, style=_indent(branch))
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
    rows = [element("tr", *_cells("th", ["cluster", "size", *map(_wrapping, names)]))]
    colours, is_dense = colours_of(scene.slots[:MOST_DESCRIBED]), len(names) > 2
    for branch in branches(scene):
        size, k = scene.size_of(*branch.clusters), branch.clusters[0]
        marks: dict[str, Any] = {"style": _indent(branch)}
        if is_parent := len(branch.clusters) > 1:
            first, values = element("span", _parent_title(branch)), [""] * len(names)
            marks |= {"class_": "parent"}
        else:
            about = {"aria_pressed": k == scene.isolated, "aria_label": scene.title_of(k)}
            title = swatch(colours[k], branch.name or k)
            first = action("isolate", title, k, class_="link", **about)
            values = list(map(_rounded, modes[k], digits))
            marks |= {"data_action": "isolate", "data_value": k}
        cells = _cells("td", [size, *values])
        heading: dict[str, Any] = {"class_": "name", "title": branch.name or None}
        if is_dense and (is_parent or branch.name):  # no room for a name beside the values
            rows.append(
                element("tr", element("td", first, colspan=len(cells) + 1, **heading), **marks)
            )
            first, heading = Markup(), {}
        rows.append(element("tr", element("td", first, **heading), *cells, **marks))
    return group(
        "modes scroll dense" if is_dense else "modes scroll",
        element("table", *rows, title="The values at each cluster's mode"),
    )


@once_per_data
def _digits(data: Data) -> np.ndarray:
    """For each column, enough to tell modes apart, however far from the origin they lie."""
    seen = data.features.original[:: max(1, len(data.features.rows) // 500)]
    extent, largest = np.ptp(seen, axis=0), np.abs(seen).max(0)
    return 3 + np.log10(np.maximum(1, largest / np.where(extent > 0, extent, np.inf))).round()


def _cells(tag: str, contents: list[Any]) -> list[Markup]:
    return [element(tag, content) for content in contents]


def _wrapping(name: str) -> Markup:
    return element("span", breakable(name), class_="wrapped")


def _rounded(value: float, digits: float) -> str:
    return f"{float(f'{value:.{int(digits)}g}'):.15g}".replace("-", "−")

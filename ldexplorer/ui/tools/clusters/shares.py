"""How the clusters share out groups of rows, as a bar for each group."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from markupsafe import Markup

from ldexplorer._common.wording import figure, shortened
from ldexplorer._drawing.data import Data, once_per_data
from ldexplorer._drawing.scene import MOST_DESCRIBED, Scene
from ldexplorer.tables.internal import is_vector, level_codes
from ldexplorer.ui.tools.clusters.written import cluster_tag
from ldexplorer.ui.widgets.markup import element, group, menu, paragraphs, table

_MOST_LEVELS, _MOST_BARS, _MOST_FIGURES = 200, 30, 6
_FIRST_ROWS = 5000  # enough to rule out most columns quickly
_SLICE = Markup('<i style="flex: {:.5f}; background: {}" title="{}: {:.1%}"></i>')


@once_per_data
def categories(data: Data) -> list[str]:
    """The columns with few enough values to be read as groups."""
    frame = data.table.frame
    most = min(_MOST_LEVELS, max(2, len(frame) // 3))

    def fits(cells: Any) -> bool:
        few = most if cells.dtype.kind not in "iuf" else min(most, _MOST_BARS)
        is_ruled_out = len(level_codes(cells.iloc[:_FIRST_ROWS])[1]) > few
        return not is_ruled_out and 1 < len(level_codes(cells)[1]) <= few

    names = [name for name, cells in frame.items() if not is_vector(cells) and fits(cells)]
    return sorted(names, key=lambda name: frame[name].dtype.kind in "iuf")


def share_bars(scene: Scene, groups: Iterable[tuple[str, str, Any]]) -> Markup:
    """For each group: its title, a remark, and its share in each cluster. Then the figures."""
    groups, colours = list(groups), scene.colours
    titles = [scene.title_of(k) for k in range(len(colours))]
    bars = []
    for title, remark, shares in groups:
        slices = (
            _SLICE.format(share, colour, name, share)
            for share, colour, name in zip(shares, colours, titles, strict=True)
            if share > 0
        )
        words = (element("b", shortened(title, 30)), element("span", remark, class_="muted"))
        bars.append(group("", group("line", *words), group("bar", *slices)))
    first = groups[:_MOST_FIGURES]
    lines = (
        (cluster_tag(scene, k), *(f"{one[2][k]:.0%}" for one in first))
        for k in range(min(len(colours), MOST_DESCRIBED))
    )
    figures = table(["", *(shortened(one[0], 10) for one in first)], lines)
    return group("shares", *bars) + group("figures dense", figures)


def shares_page(scene: Scene, chosen: str | None) -> list[Markup]:
    if not (names := categories(scene.data)):
        return [paragraphs(["This table has no column with only a few different values."], "")]
    name = chosen if chosen in names else names[0]
    codes, levels = level_codes(scene.data.table.frame[name])
    labels, count = scene.found.labels, scene.result.n_clusters
    counts = np.zeros((len(levels) + 1, count))  # the last line is for rows with no value
    features = scene.data.features
    rows, weights = features.rows, 1 if features.weights is None else features.weights
    np.add.at(counts, (codes[rows], labels[rows]), weights * (labels[rows] >= 0))
    sizes, titles = counts.sum(axis=1), [*levels, "no value"]
    present = int(np.count_nonzero(sizes))
    shown = np.sort(np.argsort(-sizes, kind="stable")[: min(_MOST_BARS, present)])
    groups = [("All rows", sizes.sum(), counts.sum(axis=0))]
    groups += [(titles[k], sizes[k], counts[k]) for k in shown]
    notes = [f"The {_MOST_BARS} commonest values are shown."] if len(shown) < present else []
    if len(groups) > _MOST_FIGURES:
        notes.append("Point at a bar for its figures.")
    entries = [(k, shortened(one)) for k, one in enumerate(names)]
    return [
        group("line", menu("by", "Clusters by", entries, names.index(name))),
        share_bars(scene, ((title, figure(size), own / size) for title, size, own in groups)),
        paragraphs(notes),
    ]

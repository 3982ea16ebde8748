"""The clusters as the sidebar lists them: the parts of a split stand under their parent."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ldexplorer._drawing.scene import MOST_DESCRIBED, Scene
from ldexplorer.analysis.internal import clusters_of, edited_of, group_names


class Branch(NamedTuple):
    """A line of the tree. A parent has several ``clusters``."""

    depth: int
    clusters: list[int]
    name: str  # without its parent's in front; "" if it has none


def branches(scene: Scene) -> list[Branch]:
    lineage = edited_of(scene.found).lineage[:MOST_DESCRIBED]
    by_row = scene.request.names
    cluster_of = clusters_of(by_row, scene.result, scene.data.features.rows)

    def name_of(clusters: list[int]) -> str:
        if len(clusters) == 1:
            return scene.names[clusters[0]]
        name = group_names(by_row, {r: int(k in clusters) for r, k in cluster_of.items()}, 2)[1]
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

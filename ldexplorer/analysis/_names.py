"""Names of clusters. A name is tied to a row, so it follows that row's cluster as settings move.

A name may be a path, "Gentoo / large". A cluster that holds every name under "Gentoo" is "Gentoo".
"""

from collections import defaultdict
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._common.rows import positions_in
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import Workings

_UNDER = " / "


def saved_names(saved: Mapping[str, Any]) -> dict[int, str]:
    """By row of the table. JSON has only text for keys."""
    names = saved.get("names")
    pairs = names.items() if isinstance(names, Mapping) else ()
    return {
        int(row): name
        for row, name in pairs
        if str(row).isdecimal() and len(str(row)) < 10 and isinstance(name, str)
    }


def clusters_of(by_row: Mapping[int, str], result: Clustering, clustered: Ints) -> dict[int, int]:
    """The cluster of each named row that is clustered."""
    rows = np.array([row for row, name in by_row.items() if name], np.int64)
    places = positions_in(clustered, rows)
    labels = Workings(result).labels_at(places[places >= 0])
    return dict(zip(rows[places >= 0].tolist(), labels.tolist(), strict=True))


def cluster_names(by_row: Mapping[int, str], result: Clustering, clustered: Ints) -> list[str]:
    """What each cluster is called, or "". Merged clusters bear all of their names."""
    return group_names(by_row, clusters_of(by_row, result, clustered), result.n_clusters)


def group_names(by_row: Mapping[int, str], group_of: Mapping[int, int], count: int) -> list[str]:
    """The same for any groups, given the group of each named row."""
    holders, below = defaultdict(set), defaultdict(list)
    for row, group in group_of.items():
        for head in _heads(by_row[row]):
            holders[head].add(group)
            below[head].append(by_row[row])
    names: list[dict[str, None]] = [{} for _ in range(count)]
    for row, group in group_of.items():
        whole = next((head for head in _heads(by_row[row]) if len(holders[head]) == 1), None)
        names[group][_shared(below[whole]) if whole is not None else by_row[row]] = None
    return [" + ".join(own) for own in names]


def renamed(
    by_row: Mapping[int, str], result: Clustering, clustered: Ints, names: Mapping[int, str]
) -> dict[int, str]:
    """A part keeps its parent's name in front, and a parent passes its new name to its parts."""
    count, modes = result.n_clusters, clustered[result.mode_indices].tolist()
    cluster_of = clusters_of(by_row, result, clustered)
    wanted, changed = group_names(by_row, cluster_of, count), dict(by_row)
    parents = [_shared([by_row[r] for r in cluster_of if cluster_of[r] == k]) for k in range(count)]
    heads = [_heads(name)[:-1] if " + " not in name else [] for name in wanted]
    for k, name in names.items():
        inherited = "" if parents[k] == wanted[k] else parents[k]
        parent = heads[k][-1] if heads[k] else inherited
        has_siblings = any(parent in _heads(by_row[r]) for r, j in cluster_of.items() if j != k)
        is_part = name and parent and has_siblings and _UNDER not in name
        wanted[k] = parent + _UNDER + name if is_part else name
        for row in (row for row, j in cluster_of.items() if j == k):
            if (rest := changed.pop(row).removeprefix(parents[k]).removeprefix(_UNDER)) and name:
                changed[row] = wanted[k] + _UNDER + rest
    # Where paths do not give the name that is wanted, the cluster takes it plainly.
    for _ in range(2):
        cluster_of = clusters_of(changed, result, clustered)
        for k, name in enumerate(group_names(changed, cluster_of, count)):
            if name != wanted[k]:
                changed = {row: text for row, text in changed.items() if cluster_of.get(row) != k}
                changed[modes[k]] = wanted[k]
    return {row: name for row, name in changed.items() if name}


def passed_down(
    by_row: Mapping[int, str], before: Clustering, after: Clustering, clustered: Ints
) -> dict[int, str]:
    """After a split, the parts of "Gentoo" that have no name are "Gentoo / 1", "Gentoo / 2"."""
    names, changed = cluster_names(by_row, before, clustered), dict(by_row)
    part_of = clusters_of(by_row, after, clustered)
    parents = Workings(before).labels_at(after.mode_indices)
    for parent in np.flatnonzero(np.bincount(parents) > 1):
        parts = np.flatnonzero(parents == parent).tolist()
        if len(named := set(part_of.values()) & set(parts)) == 1:
            changed = {row: name for row, name in changed.items() if part_of.get(row) not in named}
            named = set()
        for number, part in enumerate(parts, 1):
            if names[parent] and part not in named:
                changed[int(clustered[after.mode_indices[part]])] = f"{names[parent]} / {number}"
    return changed


def _heads(name: str) -> list[str]:
    """The name "a / b / c" gives "a", "a / b" and "a / b / c"."""
    steps = name.split(_UNDER)
    return [_UNDER.join(steps[: k + 1]) for k in range(len(steps))]


def _shared(names: list[str]) -> str:
    """The longest path that all start with."""
    steps = zip(*(name.split(_UNDER) for name in names), strict=False)
    return _UNDER.join(same[0] for same in takewhile(lambda step: len(set(step)) == 1, steps))

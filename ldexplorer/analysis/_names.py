"""Names of clusters. A name is tied to a row, so it follows that row's cluster as settings move.

A name may be a path, "Gentoo / large". A cluster that holds every name under "Gentoo" is "Gentoo".
"""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.rows import positions_in
from ldexplorer._common.wording import distinct_names
from ldexplorer.clustering.internal import Known
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import facts_of

_UNDER = " / "
_NUMBER = re.compile(r" \(\d+\)$")  # as `distinct_names` adds it


def saved_names(saved: Mapping[str, Any]) -> dict[int, str]:
    """By row of the table. JSON has only text for keys."""
    names = saved.get("names")
    pairs = names.items() if isinstance(names, Mapping) else ()
    return {
        int(row): name
        for row, name in pairs
        if str(row).isdecimal() and len(str(row)) < 10 and isinstance(name, str)
    }


@dataclass(frozen=True, eq=False)
class Names:
    """What the clusters of one result are called. Each change gives a new ``by_row``."""

    by_row: Mapping[int, str]  # each name, under a row of the table
    result: Clustering
    clustered: Ints  # the position in the table of each of the result's rows

    @cached_property
    def of_clusters(self) -> list[str]:
        """What each cluster is called, or "". Merged clusters bear all of their names."""
        return self._of_groups(self._cluster_of, self.result.n_clusters)

    def of_union(self, clusters: Collection[int]) -> str:
        """What some clusters would be called if they were one."""
        return self._of_groups({row: k in clusters for row, k in self._cluster_of.items()}, 2)[1]

    def renamed(self, names: Mapping[int, str]) -> dict[int, str]:
        """A part keeps its parent's name in front, and a parent passes a new name to its parts."""
        wanted, changed = list(self.of_clusters), dict(self.by_row)
        for k, name in names.items():
            own = {row: self.by_row[row] for row, j in self._cluster_of.items() if j == k}
            others = (self.by_row[row] for row in self._cluster_of if row not in own)
            shared, before = _shared(list(own.values())), self.of_clusters[k]
            parent = "" if shared == before else shared
            if _UNDER in before and " + " not in before:
                parent = _heads(before)[-2]
            has_siblings = any(parent in _heads(other) for other in others)
            is_part = name and parent and has_siblings and _UNDER not in name
            wanted[k] = parent + _UNDER + name if is_part else name
            for row in own:
                if (rest := changed.pop(row).removeprefix(shared).removeprefix(_UNDER)) and name:
                    changed[row] = wanted[k] + _UNDER + rest
        # Where paths do not give the name that is wanted, the cluster takes it plainly.
        for _ in range(2):
            now = replace(self, by_row=dict(changed))
            for k, name in enumerate(now.of_clusters):
                if name != wanted[k]:
                    changed = now._without(changed, {k}) | {self._modes[k]: wanted[k]}
        return {row: name for row, name in changed.items() if name}

    def after_split(self, before: "Names") -> dict[int, str]:
        """The parts of "Gentoo" that have no name are "Gentoo / 1", "Gentoo / 2" and so on."""
        changed, parents = dict(self.by_row), before._clusters_at(self._modes)
        for parent in np.flatnonzero(np.bincount(parents) > 1):
            parts = np.flatnonzero(parents == parent).tolist()
            if len(named := set(self._cluster_of.values()) & set(parts)) == 1:
                changed, named = self._without(changed, named), set()
            for number, part in enumerate(parts, 1):
                if (name := before.of_clusters[parent]) and part not in named:
                    changed[self._modes[part]] = f"{name}{_UNDER}{number}"
        return changed

    def after_move(self, before: "Names", rows: Ints, target: int | str) -> dict[int, str]:
        """A name that was tied to one of the moved rows stays with the cluster that they left."""
        changed, modes = dict(self.by_row), np.array(self._modes)
        for row, old in before._cluster_of.items():
            if row in rows and old != target:
                name = changed.pop(row)
                for mode in np.setdiff1d(modes[before._clusters_at(modes) == old], rows)[:1]:
                    changed.setdefault(int(mode), name)
        return changed

    def after_labels(self, known: Known, classes: list[str]) -> dict[int, str]:
        """A cluster with no name takes the class of most of its labelled rows.

        A second cluster of a class is numbered.
        """
        shared = np.zeros((self.result.n_clusters, len(classes)), np.int64)
        np.add.at(shared, (facts_of(self.result).labels_at(known.rows), known.classes), 1)
        most = shared.max(axis=1)
        free = [k for k in np.argsort(-most, kind="stable") if not self.of_clusters[k]]
        free = [k for k in free if 2 * most[k] > shared[k].sum()]
        names = distinct_names(classes[shared[k].argmax()] for k in free)
        return {**self.by_row, **dict(zip((self._modes[k] for k in free), names, strict=True))}

    @cached_property
    def _modes(self) -> list[int]:
        return self.clustered[self.result.mode_indices].tolist()

    @cached_property
    def _cluster_of(self) -> dict[int, int]:
        """The cluster of each named row that is clustered."""
        rows = np.array([row for row, name in self.by_row.items() if name], np.int64)
        rows = rows[positions_in(self.clustered, rows) >= 0]
        return dict(zip(rows.tolist(), self._clusters_at(rows).tolist(), strict=True))

    def _clusters_at(self, rows: Any) -> Ints:
        return facts_of(self.result).labels_at(positions_in(self.clustered, rows))

    def _without(self, by_row: Mapping[int, str], clusters: set[int]) -> dict[int, str]:
        return {r: name for r, name in by_row.items() if self._cluster_of.get(r) not in clusters}

    def _of_groups(self, group_of: Mapping[int, int], count: int) -> list[str]:
        """The names of any groups, given the group of each named row."""
        by_row, holders, below = self.by_row, defaultdict(set), defaultdict(list)
        for row, group in group_of.items():
            for head in _heads(by_row[row]):
                holders[head].add(group)
                below[head].append(by_row[row])
        names: list[dict[str, None]] = [{} for _ in range(count)]
        for row, group in group_of.items():
            whole = next((head for head in _heads(by_row[row]) if len(holders[head]) == 1), None)
            names[group][_shared(below[whole]) if whole is not None else by_row[row]] = None
        return [" + ".join(own) for own in names]


def without_classes(by_row: Mapping[int, str], classes: Collection[str]) -> dict[int, str]:
    """The names that labels of these classes would not give, and so are the user's."""
    return {
        row: name
        for row, name in by_row.items()
        if name not in classes and _NUMBER.sub("", name) not in classes
    }


def _heads(name: str) -> list[str]:
    """The name "a / b / c" gives "a", "a / b" and "a / b / c"."""
    steps = name.split(_UNDER)
    return [_UNDER.join(steps[: k + 1]) for k in range(len(steps))]


def _shared(names: list[str]) -> str:
    """The longest path that all start with."""
    steps = zip(*(name.split(_UNDER) for name in names), strict=False)
    return _UNDER.join(same[0] for same in takewhile(lambda step: len(set(step)) == 1, steps))

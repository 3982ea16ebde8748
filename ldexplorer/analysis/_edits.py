"""Edits as text, and what they do to a result. docs/saved-format.md describes the text.

An edit names a cluster by a row of the table, its mode, so it can be made again at any q and s.
"""

import re
import zlib
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._base.terrain import roots_of
from ldexplorer._common.rows import positions_in
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.engine import Clustering
from ldexplorer.engine.internal import regrouped, workings_of

NEW = -1  # in place of a mode: a cluster that does not exist yet, or noise among saved labels
_NUMBER, _RUN = r"\d{1,10}", r"\d{1,10}(?:-\d{1,10})?"
_PART = re.compile(rf"(new|{_NUMBER})(?::({_RUN}(?:,{_RUN})*+))?")
_VERBS = ("merge", "split", "assign", "coarser", "finer", "saved")
_MOST_ROWS = 10**8  # that one text may list
# What the exports say of the rows. A step to another level is not made by hand.
_BY_HAND = {"merge": "merged", "split": "split"}


class Part(NamedTuple):
    mode: int  # a row of the table, or NEW
    rows: Ints = np.empty(0, np.int64)  # rows of the table, rising


class Outcome(NamedTuple):
    edit: str  # its text
    sentence: str
    applies: bool


def with_edit(text: str | None, verb: str, groups: Sequence[Sequence[Part]]) -> str:
    """Each group is the clusters to merge, the parts of a cluster, or the rows to assign."""
    written = " | ".join(" ".join(map(_written, group)) for group in groups)
    return "; ".join([*_each(text), f"{verb} {written}"])


def _written(part: Part) -> str:
    mode, rows = "new" if part.mode == NEW else str(part.mode), part.rows
    if not len(rows):
        return mode
    breaks = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.append(0, breaks + 1)].tolist(), rows[np.append(breaks, -1)].tolist()
    runs = (f"{a}-{b}" if b > a else str(a) for a, b in zip(firsts, lasts, strict=True))
    return f"{mode}:{','.join(runs)}"


def without_edit(text: str | None, position: int) -> str | None:
    """The text of some edits, with one of them taken back."""
    return "; ".join(edit for k, edit in enumerate(_each(text)) if k != position) or None


def _each(text: str | None) -> list[str]:
    return [edit.strip() for edit in (text or "").split(";") if edit.strip()]


@lru_cache(maxsize=32)  # a dragged slider repeats the same edits
def _parsed(text: str) -> tuple[str, list[list[Part]]]:
    verb, _, rest = text.partition(" ")
    matches = [[_PART.fullmatch(word) for word in group.split()] for group in rest.split("|")]
    fault = ValueError(
        f"Cannot read the edit {quoted(text)}. Copy it whole from `settings`, or leave it out."
    )
    if verb not in _VERBS or not all(group and all(group) for group in matches):
        raise fault

    def part(match: Any) -> Part:
        runs = [run.split("-") for run in match[2].split(",")] if match[2] else []
        firsts, lasts = (np.array([run[end] for run in runs], np.int64) for end in (0, -1))
        if (lengths := lasts - firsts + 1).min(initial=1) < 1 or lengths.sum() > _MOST_ROWS:
            raise fault
        rows = np.repeat(lasts + 1 - lengths.cumsum(), lengths) + np.arange(lengths.sum())
        return Part(NEW if match[1] == "new" else int(match[1]), np.unique(rows))

    return verb, [list(map(part, group)) for group in matches]


def checksum(result: Clustering) -> int:
    """Tells one grouping of the reference rows from another."""
    return zlib.crc32(workings_of(result).reference_labels.astype("<i8").tobytes())


class Edited:
    """A result after its edits. Rows are counted among the ``clustered`` rows of the table.

    Clusters keep their numbers while the edits are made, and gaps are closed at the end.
    """

    def __init__(self, result: Clustering, clustered: Ints, text: Any) -> None:
        if not isinstance(text, str | None):
            raise ValueError(f"edits must be text, as in `settings`, but is {quoted(text)}.")
        self.result = result
        self.outcomes: list[Outcome] = []  # one for each edit
        # For each cluster: its number before any edit, then which part it became at each split.
        self.lineage: list[tuple[int, ...]] = [(k,) for k in range(result.n_clusters)]
        self.how: list[str | None] = [None] * result.n_clusters  # "merged", "split" or None
        self.assigned = np.empty(0, np.int64)  # the rows that a user put in a cluster
        self.noise: Ints | None = None  # the rows that were saved as noise, if those are to be used
        if edits := _each(text):
            self._start(clustered)
            self.outcomes = [self._apply(edit) for edit in edits]
            self._finish()

    @property
    def is_by_hand(self) -> bool:
        return any(self.how) or len(self.assigned) > 0

    def _start(self, clustered: Ints) -> None:
        self.workings, self.clustered = workings_of(self.result), clustered
        self.sites: Ints = self.workings.ascent.labels.copy()  # the cluster of each distinct row
        sample = self.result.reference_rows
        self.reference: Ints = np.arange(len(clustered)) if sample is None else sample
        self.site_of: Ints = self.workings.core.site_of_row  # for each of ``reference``
        # Rows that are in a cluster whatever their site is in, and that cluster.
        self.pinned, self.pinned_to = np.empty((2, 0), np.int64)
        self.modes: list[int] = self.result.mode_indices.tolist()

    def _apply(self, edit: str) -> Outcome:
        verb, given = _parsed(edit)
        first, how = given[0], _BY_HAND.get(verb)
        modes = listed(part.mode for part in first)
        groups = [self._located(group) for group in given]
        if verb in ("merge", "coarser"):
            done = [self._merge(group, how) for group in groups]
            what = f"Merged by hand the clusters of rows {modes}" if how else "Went a level coarser"
            why = "those rows are no longer in different clusters"
        elif verb in ("split", "finer"):
            done = [self._split(group, how) for group in groups]
            what = f"Split a cluster by hand, around rows {modes}" if how else "Went a level finer"
            why = "the parts' modes are no longer in one cluster"
        elif verb == "assign":
            done = [self._assign(part) for group in groups for part in group]
            target = "a new cluster" if first[0].mode == NEW else f"the cluster of row {modes}"
            rows = first[0].rows
            what = f"Assigned {counted(len(rows), 'row')} ({listed(rows)}) by hand to {target}"
            why = "those rows are not clustered"
        else:
            done = [self._restore(first[0].mode, groups[-1])]
            what = "Kept the saved labels, which differ from those computed now"
            why = "the settings have changed"
        if any(done):
            return Outcome(edit, f"{what}.", True)
        what = what[0].lower() + what[1:]
        return Outcome(edit, f"An edit no longer applies, as {why}: {what}.", False)

    def _finish(self) -> None:
        own = self._labels_at(self.reference)
        # A cluster whose rows were all assigned elsewhere is gone, and its sites go with them.
        kept = np.union1d(own, self.pinned_to)
        emptied = ~np.isin(self.sites[self.site_of], kept)
        self.sites[self.site_of[emptied]] = own[emptied]
        modes = np.array(self.modes)[kept]
        for k in np.flatnonzero(self._labels_at(modes) != kept):
            modes[k] = self._deepest(kept[k], own)
        sites, pinned_to = (np.searchsorted(kept, old) for old in (self.sites, self.pinned_to))
        pins = {"pinned": self.pinned, "pinned_labels": pinned_to}
        self.result = regrouped(self.result, sites, modes, **pins)
        self.lineage, self.how = [self.lineage[k] for k in kept], [self.how[k] for k in kept]

    def _merge(self, parts: Sequence[Part], how: str | None) -> bool:
        if len(clusters := np.unique(self._homes(parts))) < 2:
            return False
        kept = int(clusters[0])
        for labels in (self.sites, self.pinned_to):
            labels[np.isin(labels, clusters)] = kept
        self.how[kept] = how or next(filter(None, (self.how[k] for k in clusters)), None)
        return True

    def _split(self, parts: Sequence[Part], how: str | None) -> bool:
        """Divides every cluster that holds the modes of two parts or more."""
        parts = [part for part in parts if part.mode != NEW]
        homes = self._homes(parts)
        divided = np.flatnonzero(np.bincount(homes) > 1).tolist()
        for home in divided:
            own = [part for part, at in zip(parts, homes, strict=True) if at == home]
            path, done = self.lineage[home], how or self.how[home]
            numbers = [home, *(self._add(p.mode, (*path, k), done) for k, p in enumerate(own) if k)]
            self.modes[home], self.lineage[home], self.how[home] = own[0].mode, (*path, 0), done
            self._divide(self.sites == home, own, numbers)
            for number, part in zip(numbers, own, strict=True):
                self.pinned_to[np.isin(self.pinned, part.rows) & (self.pinned_to == home)] = number
        return bool(divided)

    def _divide(self, within: np.ndarray, parts: Sequence[Part], numbers: Sequence[int]) -> None:
        """Sites that no part lists go with the first listed one uphill, or else the first part."""
        known = np.full(len(self.sites), -1)
        for number, part in zip(numbers, parts, strict=True):
            at = positions_in(self.reference, part.rows)
            known[self.site_of[at[at >= 0]]] = number
        parent = self.workings.ascent.parent
        uphill = roots_of(np.where(known >= 0, np.arange(len(known)), parent))
        self.sites[within] = np.where(known[uphill] >= 0, known[uphill], numbers[0])[within]

    def _assign(self, part: Part) -> bool:
        if not len(part.rows):
            return False
        if part.mode == NEW:
            cluster = self._add(int(part.rows[0]), (len(self.modes),), None)
        else:
            cluster = int(self._homes([part])[0])
        self._pin(part.rows, cluster)
        self.assigned = np.union1d(self.assigned, part.rows)
        if part.mode == NEW:
            self.modes[cluster] = self._deepest(cluster, self._labels_at(self.reference))
        return True

    def _restore(self, computed: int, parts: Sequence[Part]) -> bool:
        """Give every row its saved label, if the rows are grouped as they were on opening."""
        if computed != checksum(self.result):
            return False
        self.noise = next((part.rows for part in parts if part.mode == NEW), np.empty(0, np.int64))
        if not (parts := [part for part in parts if part.mode != NEW]):
            return False
        before = zip(parts, self._homes(parts).tolist(), strict=True)
        numbers = [self._add(part.mode, (len(self.modes),), self.how[old]) for part, old in before]
        self._divide(np.ones(len(self.sites), bool), parts, numbers)
        self.pinned_to[:] = numbers[0]
        for number, part in zip(numbers, parts, strict=True):
            self._pin(part.rows, number)
        # A row needs a pin only if it has no site, or its site is in another cluster.
        at = positions_in(self.reference, self.pinned)
        needed = (at < 0) | (self.sites[self.site_of[at]] != self.pinned_to)
        needed |= np.isin(self.pinned, self.assigned)
        self.pinned, self.pinned_to = self.pinned[needed], self.pinned_to[needed]
        return True

    def _add(self, mode: int, path: tuple[int, ...], how: str | None) -> int:
        self.modes.append(mode)
        self.lineage.append(path)
        self.how.append(how)
        return len(self.modes) - 1

    def _pin(self, rows: Ints, cluster: int) -> None:
        self.pinned, latest = np.unique(np.append(rows, self.pinned), return_index=True)
        self.pinned_to = np.append(np.full(len(rows), cluster), self.pinned_to)[latest]

    def _located(self, parts: Sequence[Part]) -> list[Part]:
        """Counted among the clustered rows. Rows and modes that are left out are skipped."""
        located = []
        for part in parts:
            mode, rows = (positions_in(self.clustered, table_rows) for table_rows in part)
            if mode >= 0 or part.mode == NEW:
                located.append(Part(NEW if part.mode == NEW else int(mode), rows[rows >= 0]))
        return located

    def _homes(self, parts: Sequence[Part]) -> Ints:
        """The cluster that each part's mode is in now."""
        return self._labels_at(np.array([p.mode for p in parts if p.mode != NEW], np.int64))

    def _labels_at(self, rows: Ints) -> Ints:
        labels, at = self.sites[self.workings.sites_at(rows)], positions_in(self.pinned, rows)
        labels[at >= 0] = self.pinned_to[at[at >= 0]]
        return labels

    def _deepest(self, cluster: int, reference_labels: Ints) -> int:
        if not len(own := np.flatnonzero(reference_labels == cluster)):
            return int(self.pinned[self.pinned_to == cluster][0])
        counts = self.workings.ascent.terrain.counts[self.site_of[own]]
        return int(self.reference[own[counts.argmax()]])

"""Making edits: from cluster numbers and rows to the edit's text, and the names that follow."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._common.progress import as_step
from ldexplorer._common.wording import listed, quoted
from ldexplorer.analysis._edits import NEW, Edit, Edited, Part, checksum, edits_in, edits_text
from ldexplorer.analysis._levels import afresh, families, neighbouring
from ldexplorer.analysis._names import clusters_of, passed_down
from ldexplorer.engine.internal import Workings, checked_count, positions_in

Found = Any  # a TableClustering, whose module imports this one
_FEWEST_TO_SPLIT, _FEWEST_FOR_FINER = 4, 20  # rows


def edited_of(found: Found) -> Edited:
    return found._edited


def row_names(found: Found) -> dict[int, str]:
    """The clusters' names, each under a row of the table."""
    return dict(found._names)


def with_row_names(found: Found, names: Mapping[int, str]) -> Found:
    return found._with_edits(found._asked.get("edits"), names)


def checked_clusters(found: Found, clusters: Iterable[Any]) -> list[int]:
    clusters, count = list(clusters), found.n_clusters
    for cluster in clusters:
        if not isinstance(cluster, int | np.integer | float) or cluster not in range(count):
            raise ValueError(f"There is no cluster {cluster!r}. They run from 0 to {count - 1}.")
    return list(map(int, clusters))


def merged(found: Found, clusters: Iterable[int]) -> Found:
    chosen = sorted(set(checked_clusters(found, clusters if np.iterable(clusters) else [clusters])))
    if len(chosen) < 2:
        raise ValueError("Merging needs two different clusters or more, such as [0, 1].")
    return _after(found, Edit("merge", [_modes(found, chosen)]))


def split(found: Found, cluster: int, n_clusters: int | None) -> Found:
    (cluster,) = checked_clusters(found, [cluster])
    if n_clusters is not None:
        n_clusters = checked_count(n_clusters, "n_clusters", 2, "Use None to have it chosen.")
    parts = _parts(found, cluster, n_clusters, insist=True)
    if len(parts) < (n_clusters or 2):
        raise ValueError(
            f"Cluster {cluster} has too few rows or peaks to split into {n_clusters or 2}. "
            "Assign some of its rows to a new cluster instead."
        )
    return _after_split(found, Edit("split", [parts]))


def assigned(found: Found, positions: Any, cluster: int | str) -> Found:
    rows = _checked_rows(found, positions)
    if isinstance(cluster, str) and cluster and cluster in found.names:
        cluster = found.names.index(cluster)
    if isinstance(cluster, str):
        target, names = Part(NEW), {-1: cluster}
    else:
        (target,), names = _modes(found, checked_clusters(found, [cluster])), {}
    other = _after(found, Edit("assign", [[target._replace(rows=rows)]]))
    # A name that was tied to one of these rows stays with the cluster that they leave.
    by_row, clustered = dict(found._names), found.features.rows
    for row, old in clusters_of(by_row, found.result, clustered).items():
        if row in rows and old != cluster:
            name = by_row.pop(row)
            left = Workings(found.result).labels_at(other.result.mode_indices) == old
            for mode in np.setdiff1d(clustered[other.result.mode_indices[left]], rows)[:1]:
                by_row.setdefault(int(mode), name)
    other = with_row_names(other, by_row)
    return other.named({other.n_clusters - 1: names[-1]}) if names else other


def coarser(found: Found) -> Found | None:
    """None if there is no such level."""
    if (before := _before_step(found, "finer")) is not None:
        return before
    groups = families(found._edited.lineage) or neighbouring(found.result)
    return _after(found, Edit("coarser", [_modes(found, g) for g in groups])) if groups else None


def finer(found: Found) -> Found | None:
    """None if there is no such level."""
    if (before := _before_step(found, "coarser")) is not None:
        return before
    # Weights may count repeated rows, or be shares that add up to 1.
    groups, sizes = [], np.maximum(found.result.sizes, np.bincount(found.result.labels))
    for cluster in np.flatnonzero(sizes >= _FEWEST_FOR_FINER).tolist():
        with as_step(cluster / found.n_clusters, "Looking inside each cluster"):
            if len(parts := _parts(found, cluster, None, insist=False)) > 1:
                groups.append(parts)
    return _after_split(found, Edit("finer", groups)) if groups else None


def every_level(found: Found) -> list[Found]:
    """From coarse to fine. Below this one are those that it was reached from, and one more."""
    levels = [found]
    while (above := coarser(levels[0])) is not None:
        levels.insert(0, above)
    while (below := _before_step(levels[-1], "coarser")) is not None:
        levels.append(below)
    return levels if (below := finer(levels[-1])) is None else [*levels, below]


def as_saved(found: Found, labels: Any) -> Found:
    """With one more edit, which restores a file's labels, if they are not the ones computed."""
    rows = found.features.rows
    if np.shape(labels) != (len(found.table.frame),) or (labels == found.labels)[rows].all():
        return found
    own, is_mode = labels[rows], np.isin(np.arange(len(rows)), found.result.mode_indices)
    parts, noise = [Part(NEW, rows[own < 0])], np.flatnonzero(own < 0)
    for cluster in range(min(own.max() + 1, len(rows))):
        # A cluster that was all noise keeps its number by a row of noise.
        if not len(members := np.flatnonzero(own == cluster)):
            members, noise = noise[:1], noise[1:]
        if not len(members):
            continue
        modes = members[is_mode[members]]
        mode = modes[0] if len(modes) else _most_central(found.features.X, members)
        parts.append(Part(int(rows[mode]), rows[members]))
    return _after(found, Edit("saved", [[Part(checksum(found._fit.result))], parts]))


def _after(found: Found, edit: Edit) -> Found:
    return found._with_edits(edits_text([*edits_in(found._asked.get("edits")), edit]), found._names)


def _after_split(found: Found, edit: Edit) -> Found:
    other = _after(found, edit)
    names = passed_down(found._names, found.result, other.result, found.features.rows)
    return with_row_names(other, names)


def _before_step(found: Found, verb: str) -> Found | None:
    """Without the last edit, if that is a step to another level and still applies."""
    edits = edits_in(found._asked.get("edits"))
    if edits and edits[-1].startswith(verb) and found._edited.outcomes[-1].applies:
        return found._with_edits(edits_text(edits[:-1]), found._names)
    return None


def _modes(found: Found, clusters: Sequence[int]) -> list[Part]:
    return [Part(int(found.features.rows[found.result.mode_indices[k]])) for k in clusters]


def _parts(found: Found, cluster: int, count: int | None, *, insist: bool) -> list[Part]:
    """A cluster's rows clustered on their own. The part that holds its mode comes first."""
    result, X, rows = found.result, found.features.X, found.features.rows
    members = np.flatnonzero(result.labels == cluster)
    if len(members) < _FEWEST_TO_SPLIT or not np.ptp(X[members], axis=0).any():
        return []
    fitter = found._prepared.fitter_of_rows(found._asked, members)
    inner = afresh(fitter, found.metric, count, insist=insist)
    # Rows outside a reference sample follow the ones that they climb to, so need not be listed.
    at = np.arange(len(members))
    if result.reference_rows is not None:
        at = at[np.isin(members, np.union1d(result.reference_rows, found._edited.assigned))]
    labels, mode = Workings(inner).labels_at(at), result.mode_indices[cluster]
    parts = []
    for part in np.unique(labels):
        own = members[at[labels == part]]
        nearest = ((X[own] - X[members[inner.mode_indices[part]]]) ** 2).sum(axis=1).argmin()
        parts.append(Part(int(rows[own[nearest]]), rows[own]))
    return sorted(parts, key=lambda part: rows[mode] not in part.rows)


def _most_central(X: Any, rows: Ints) -> int:
    return int(rows[((X[rows] - X[rows].mean(axis=0)) ** 2).sum(axis=1).argmin()])


def _checked_rows(found: Found, positions: Any) -> Ints:
    rows, count = np.atleast_1d(np.asarray(positions)), len(found.table.frame)
    if rows.dtype == bool and rows.shape == (count,):
        rows = np.flatnonzero(rows)
    if not rows.size:
        raise ValueError("There are no rows to assign. Give their positions in the table.")
    if rows.ndim > 1 or rows.dtype.kind not in "iu" or rows.min() < 0 or rows.max() >= count:
        raise ValueError(
            f"positions must be whole numbers from 0 to {count - 1:,}, or a mask of the table's "
            f"rows, but is {quoted(positions)}."
        )
    rows = np.unique(rows).astype(np.int64)
    if len(left_out := rows[positions_in(found.features.rows, rows) < 0]):
        raise ValueError(
            f"These rows are left out of the clustering: {listed(left_out)}. "
            'Assign the others, or set gaps="fill".'
        )
    return rows

"""How far groupings of the same rows agree."""

from collections.abc import Iterable

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.clustering._choosing.borders import shared_pairs


def distinct_groupings(groupings: Iterable[Ints]) -> tuple[Ints, list[int]]:
    """Those that differ by more than their numbering, and where each of the given is among them."""
    seen: dict[bytes, tuple[int, Ints]] = {}
    places = []
    for labels in groupings:
        last_rows = np.empty(labels.max() + 1, np.int64)
        last_rows[labels] = np.arange(len(labels))
        places.append(seen.setdefault(last_rows[labels].tobytes(), (len(seen), labels))[0])
    return np.array([labels for _, labels in seen.values()]), places


def pairs_together(groupings: Ints) -> Floats:
    """For each two rows of ``groupings``, the pairs that both put in one cluster."""
    groupings, places = distinct_groupings(groupings)
    size, lower = int(groupings.max()) + 1, np.zeros((len(groupings),) * 2)
    shared_pairs(groupings, np.zeros((size, size), np.int64), lower)
    return np.maximum(lower, lower.T)[np.ix_(places, places)]


def rand_indices(together: Floats, rows: int) -> Floats:
    """The adjusted Rand index of each two groupings, from their `pairs_together`."""
    own = together.diagonal()
    return _adjusted(together, own[:, None], own, rows)


def agreement_with(labels: Ints, groupings: Ints) -> Floats:
    """The adjusted Rand index of one grouping with each row of ``groupings``."""

    def pairs(rows: Ints) -> Floats:
        size = int(rows.max()) + 1
        cells = (rows + size * np.arange(len(rows))[:, None]).ravel()
        cells, counts = np.unique(cells, return_counts=True)
        return np.bincount(cells // size, counts * (counts - 1), len(rows)) / 2

    together = pairs(labels * (groupings.max() + 1) + groupings)
    return _adjusted(together, pairs(labels[None]), pairs(groupings), len(labels))


def rand_index(labels: Ints, others: Ints) -> float:
    """The adjusted Rand index of two groupings."""
    return float(agreement_with(labels, others[None])[0])


def _adjusted(together: Floats, first: Floats, second: Floats, rows: int) -> Floats:
    chance = first * second / max(1, rows * (rows - 1) / 2)
    room = (first + second) / 2 - chance
    return np.where(room > 0, (together - chance) / np.where(room > 0, room, 1), 1.0)

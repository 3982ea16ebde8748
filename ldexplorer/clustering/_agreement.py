"""How far groupings of the same rows agree."""

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.clustering._borders import shared_pairs


def pairs_together(groupings: Ints) -> Floats:
    """For each two rows of ``groupings``, the pairs that both put in one cluster."""
    size, lower = int(groupings.max()) + 1, np.zeros((len(groupings),) * 2)
    groupings = np.ascontiguousarray(groupings)
    shared_pairs(groupings, np.zeros((size, size), np.int64), lower)
    return np.maximum(lower, lower.T)


def rand_indices(together: Floats, rows: int) -> Floats:
    """The adjusted Rand index of each two groupings, from their `pairs_together`."""
    own = together.diagonal()
    return _adjusted(together, own[:, None], own, rows)


def rand_index(labels: Ints, others: Ints) -> float:
    """The adjusted Rand index of two groupings."""
    both = labels * (others.max() + 1) + others
    sizes = (np.bincount(one) for one in (both, labels, others))
    together, first, second = (np.array(size @ (size - 1) / 2) for size in sizes)
    return float(_adjusted(together, first, second, len(labels)))


def _adjusted(together: Floats, first: Floats, second: Floats, rows: int) -> Floats:
    chance = first * second / max(1, rows * (rows - 1) / 2)
    room = (first + second) / 2 - chance
    return np.where(room > 0, (together - chance) / np.where(room > 0, room, 1), 1.0)

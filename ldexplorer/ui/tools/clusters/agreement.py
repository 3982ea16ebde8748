"""How well a scene's clusters agree with known classes. Computed off the event loop."""

from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._common.wording import counted, quoted
from ldexplorer._drawing.data import Data
from ldexplorer._drawing.scene import Scene
from ldexplorer.tables.internal import spelled

MOST_CLASSES, MOST_CLUSTERS = 30, 8


class Agreement(NamedTuple):
    """``counts`` has a row for each class and a column for each cluster.

    Beyond the largest few, the rest share one last row or column. The scores never pool them.
    """

    rand: float
    hausdorff: float
    probability: float
    classes: list[str]
    clusters: Ints
    counts: Ints
    notes: list[str]


def _coded_classes(data: Data) -> tuple[Ints, Any]:
    """A code for each clustered row, -1 where it has no class, and the classes in order."""
    known = data.known_classes()
    try:
        return known.factorize(sort=True)
    except TypeError:  # values that cannot be ordered or hashed
        return known.map(spelled, na_action="ignore").factorize(sort=True)


def _pooled(codes: Ints, most: int) -> tuple[Ints, Ints, int]:
    """The commonest codes in order, each row's place among them, and how many are left over."""
    present, places, sizes = np.unique(codes, return_inverse=True, return_counts=True)
    if len(present) <= most:
        return present, places, 0
    kept = np.sort(np.argsort(-sizes, kind="stable")[: most - 1])
    new_place = np.full(len(present), len(kept))
    new_place[kept] = np.arange(len(kept))
    return present[kept], new_place[places], len(present) - len(kept)


def agreement(scene: Scene) -> Agreement:
    from sklearn.metrics import adjusted_rand_score

    from ldexplorer.metrics import hausdorff_distance, probability_distance

    data, name = scene.data, quoted(scene.data.settings["classes"])
    codes, values = data.cache.get("classes", lambda: _coded_classes(data))
    known = codes[scene.rows] >= 0
    true, found = codes[scene.rows][known], scene.shown.labels[known]
    if not len(true):
        raise ValueError(f"None of these rows has a class in {name}. Choose another column.")
    if len(values) > max(MOST_CLASSES, np.count_nonzero(codes >= 0) / 2):
        raise ValueError(f"Most values of {name} differ, unlike classes. Choose another column.")

    classes, rows, other_classes = _pooled(true, MOST_CLASSES)
    clusters, columns, other_clusters = _pooled(found, MOST_CLUSTERS)
    counts = np.zeros((rows.max() + 1, columns.max() + 1), np.int64)
    np.add.at(counts, (rows, columns), 1)
    notes = []
    if len(scene.rows) < len(codes):
        notes.append(
            f"Approximate: scored on the reference sample, {len(scene.rows):,} of the "
            f"{len(codes):,} rows."
        )
    if unknown := len(known) - len(true):
        notes.append(f"Not scored, for having no class: {counted(unknown, 'row')}.")
    for left_over, noun in ((other_classes, "classes"), (other_clusters, "clusters")):
        if left_over:
            notes.append(f"The table, but not the scores, pools the {left_over:,} smallest {noun}.")
    return Agreement(
        float(adjusted_rand_score(true, found)),
        hausdorff_distance(true, found),
        probability_distance(true, found),
        [spelled(values[code]) for code in classes],
        clusters,
        counts,
        notes,
    )

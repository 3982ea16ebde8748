"""Choosing with the help of a few rows whose class is known."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.picking import even_sample
from ldexplorer._common.rows import dense
from ldexplorer.clustering._choosing.choice import Choice
from ldexplorer.clustering._choosing.geometry import Geometry
from ldexplorer.clustering._choosing.search import walk_metric
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import core_of
from ldexplorer.spaces import directions

# Added to a candidate's score for each known row that it puts with its class. Any value from 0.5
# to 2 does as well with 40 known rows, and the larger ones do better with 10.
_SCORE_PER_ROW = 2.0
_MOST_ROWS = 2000


class Known(NamedTuple):
    """Some of an engine's rows, and their classes, numbered from 0."""

    rows: Ints
    classes: Ints


def matched(classes: Ints, labels: Ints) -> int:
    """The most rows that are in their class's cluster, if each class has a cluster of its own."""
    from scipy.optimize import linear_sum_assignment  # slow to import

    shared = np.zeros((classes.max() + 1, labels.max() + 1), np.int64)
    np.add.at(shared, (classes, labels), 1)
    return int(shared[linear_sum_assignment(shared, maximize=True)].sum())


def guided(choice: Choice, table: DepthEngine, known: Known) -> Choice:
    """The choice, with each candidate's score raised by the known rows that it gets right."""
    if not choice.candidates:
        return choice
    some = even_sample(dense(table.X[known.rows]), _MOST_ROWS)
    points, classes = table.X[known.rows[some]], known.classes[some]
    stand_ins = {view: _nearest(choice, view, points) for view in dict.fromkeys(choice.views)}
    right = [
        matched(classes, candidate.labels[stand_ins[view]])
        for candidate, view in zip(choice.candidates, choice.views, strict=True)
    ]
    # In one cluster, only the commonest class is matched.
    has_groups = max(right) > np.bincount(classes).max()
    return choice.favouring(_SCORE_PER_ROW * np.array(right), has_groups=has_groups)


def _nearest(choice: Choice, view: Geometry, points: Floats) -> Ints:
    """The row of the choice's sample that is nearest to each point, in one view."""
    sample, metric = choice.sample, choice.sample.engine.metric
    if metric == "precomputed":
        return points[:, sample.table_rows].argmin(axis=1)
    if walk_metric(sample.engine, choice.search.scope):
        points = directions(dense(points)) if metric == "cosine" else dense(points)
        sites, nearest = view.sites, view.graph.nearest_to(view.graph.placed(points), 1).sites[:, 0]
    else:
        core, nearest = core_of(sample.engine), np.empty(points.shape[0], np.int64)
        sites = core.site_of_row[sample.own_rows]
        blocks = core.distinct.neighbours_of(core.placed(points), 1, 0.0)
        for first, starts, _, near, _, same in blocks:
            nearest[first : first + len(same)] = np.where(same >= 0, same, near[starts])
    row_at = np.zeros(max(sites.max(), nearest.max()) + 1, np.int64)
    row_at[sites] = np.arange(len(sites))
    return row_at[nearest]

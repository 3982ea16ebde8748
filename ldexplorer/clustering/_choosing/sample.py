"""The rows on which the automatic choice is made: a few thousand at most, and all different."""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import TIE, Floats, Ints
from ldexplorer._common.rows import is_sparse
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import core_of, without_lookahead
from ldexplorer.spaces import Graph

_SLACK = 1.25  # a table this much longer than the sample is taken whole
# Rows are often equal by chance if they usually lie within this many steps of a grid ...
_STEPS_APART = 5.0
# ... and that hides the density once the distinct rows are under this share, by dimension.
_DISTINCT_IN_FEW, _DISTINCT_IN_MANY, _FEW = 0.9, 0.5, 3
_MANY_COPIES = 5
_ISOLATION, _NEIGHBOURS = 3.0, 10  # this many times its neighbour's distance to its tenth


class ChoiceSample(NamedTuple):
    """A sample of a table, in an order that depends on the rows' values alone."""

    engine: DepthEngine  # holds the sample's rows, and no others
    own_rows: Ints  # their positions in that engine
    table_rows: Ints  # the rows of the table that they stand for
    growth: float = 1.0  # the table's rows for each of the sample's
    is_cut_short: bool = False  # the table has more distinct rows


def choice_sample(table: DepthEngine, size: int) -> ChoiceSample:
    """A copy of a row is no second observation, so each distinct row is taken once.

    There are two exceptions. On a coarse grid repeats are the density, so they are kept and spread
    over their cell. And a much repeated row that lies apart from all others is a group.
    """
    core = core_of(table)
    random = np.random.default_rng(0)
    sites = random.permutation(np.argsort(core.distinct.rank))
    rows, weights = core.distinct.rows[sites], core.distinct.weights[sites].astype(float)
    if is_relative := core.weights is not None and core.weights.dtype.kind == "f":
        weights = np.bincount(core.site_of_row, core.weights)[sites]
    is_cut_short = len(rows) > _SLACK * size
    if is_cut_short:
        rows, weights = rows[:size], weights[:size]
    if len(rows) == len(table.X) and table.weights is None:
        return ChoiceSample(without_lookahead(table), rows, rows)

    # A row that weighs less than most is kept with a chance in proportion.
    taken = np.flatnonzero(random.random(len(rows)) * np.median(weights) < weights)
    if len(taken) < 2:  # depth needs two rows: take all, and a lone one twice
        taken = np.resize(np.arange(len(rows)), max(2, len(rows)))
    X = core.metric.detached(core.X)[0] if table.metric == "precomputed" else core.X
    shifts: Floats | float = 0.0
    if table.metric in ("euclidean", "manhattan") and not (is_sparse(X) or is_relative):
        taken, shifts = _with_repeats(X[rows], weights, taken, size, random)
    rows = rows[taken]
    X = X[np.ix_(rows, rows)] if table.metric == "precomputed" else X[rows]
    X = X + shifts if np.any(shifts) else X
    engine = DepthEngine(X, metric=table.metric, lookahead=1)
    table_rows = rows if core.metric.rows is None else core.metric.rows[rows]
    counts = table.weights
    total = len(table.X) if counts is None or counts.dtype.kind == "f" else int(counts.sum())
    growth = total / len(rows)
    return ChoiceSample(engine, np.arange(len(rows)), table_rows, growth, is_cut_short)


def _with_repeats(
    X: Floats, counts: Floats, once: Ints, size: int, random: np.random.Generator
) -> tuple[Ints, Floats | float]:
    """Which distinct rows to take, some more than once, and how far to move each from its place."""
    if counts.max() == 1 or len(X) == 1:
        return once, 0.0
    graph = Graph(X, denoise=False)
    sites, distances = graph.nearest(_NEIGHBOURS)
    nearest = np.argsort(graph.site_of)[sites[graph.site_of, 0]]
    gaps = np.linalg.norm(X - X[nearest], axis=1)
    steps = np.diff(np.sort(X, axis=0), axis=0)
    steps = steps.min(axis=0, where=steps > 1e-9 * np.ptp(X, axis=0), initial=np.inf)
    steps[np.isinf(steps)] = 0
    most_distinct = _DISTINCT_IN_FEW if np.count_nonzero(steps) <= _FEW else _DISTINCT_IN_MANY
    is_grid = np.median(gaps) <= _STEPS_APART * np.linalg.norm(steps) * TIE
    if is_grid and len(X) < most_distinct * counts.sum():
        places = np.linspace(0, counts.sum(), int(min(counts.sum(), size)), endpoint=False)
        taken = random.permutation(counts.cumsum().searchsorted(places, "right"))
        return taken, steps * random.uniform(-0.5, 0.5, (len(taken), len(steps)))
    around = distances[sites[:, 0], min(_NEIGHBOURS, len(X) - 1) - 1]
    is_apart = (distances[:, 0] > _ISOLATION * around * TIE)[graph.site_of]
    copies = np.minimum(counts / np.median(counts), len(X)).astype(np.int64)
    extra = np.repeat(np.arange(len(X)), (copies - 1) * (is_apart & (copies >= _MANY_COPIES)))
    shifts = np.zeros((len(once) + len(extra), X.shape[1]))
    spreads = 0.02 * gaps[extra, None] / np.sqrt(X.shape[1])
    shifts[len(once) :] = spreads * random.normal(size=(len(extra), X.shape[1]))
    order = random.permutation(len(shifts))
    return np.append(once, extra)[order], shifts[order]

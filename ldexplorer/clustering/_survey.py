"""The prominences of the summits at a ladder of settings."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.progress import as_step
from ldexplorer.clustering._relief import Relief
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import Workings

# Half an octave apart, and round enough for a slider.
RUNGS = np.array([float(f"{0.5 * 2 ** (-step / 2):.2g}") for step in range(18, -1, -1)])

_LARGEST_Q = 0.18
_FEWEST_RUNGS = 4
# The mean number of rows within τ. Fewer give a depth that is mostly noise, and more take long.
_FEWEST_NEAR, _MOST_NEAR = 5, 500
# Short steps keep to thin and sparse shapes, and long ones stride over noise.
_STEPS = (5, 10, 20)
# Along a line, short steps get stuck at chance gaps.
_STEPS_ON_A_LINE = (15, 30)
_LINE_VARIANCE = 0.99
_ROWS_FOR_SHAPE = 500


class Survey(NamedTuple):
    """``prominences[i, j, k - 1]`` is that of the k-th summit at ``ss[i]`` and ``qs[j]``.

    The first summit's is infinite, and every setting's list ends in at least one zero.
    """

    qs: Floats
    ss: Ints
    prominences: Floats
    islands: Ints  # per s: the pieces that no neighbours connect


def q_ladder(rows: int) -> Floats:
    first = min(int(np.searchsorted(RUNGS, _FEWEST_NEAR / rows)), len(RUNGS) - _FEWEST_RUNGS)
    stop = int(np.searchsorted(RUNGS, min(_LARGEST_Q, _MOST_NEAR / rows), "right"))
    return RUNGS[first : max(stop, first + _FEWEST_RUNGS)]


def past_repeats(rungs: Floats, weights: Ints) -> Floats:
    """The q of each rung, counted from past the pairs of identical rows where those are many."""
    rows = weights.sum()
    share = (weights * (weights - 1)).sum() / (rows * (rows - 1))
    if share < rungs[0]:
        return rungs
    return np.array([float(f"{q:.3g}") for q in share + (1 - share) * rungs])


def on_a_line(points: Floats) -> bool:
    """``points`` must come in an order that depends on their values alone."""
    offsets = points[:: -(-len(points) // _ROWS_FOR_SHAPE)]
    variances = np.linalg.svd(offsets - offsets.mean(axis=0), compute_uv=False) ** 2
    return bool(variances[0] > _LINE_VARIANCE * variances.sum())


def s_ladder(points: Floats, longest: int) -> list[int]:
    return sorted({min(s, longest) for s in (_STEPS_ON_A_LINE if on_a_line(points) else _STEPS)})


def survey(
    engine: DepthEngine,
    qs: Sequence[float] | Floats,
    ss: Sequence[int],
    least: int,
    stage: str,
    **options: Any,
) -> Survey:
    """Both ladders rise. Clusters under ``least`` rows are merged; ``options`` go to the engine."""
    # The largest go first, so that distances and neighbours are found only once.
    cells = [(i, j) for i in reversed(range(len(ss))) for j in reversed(range(len(qs)))]
    results: dict[int, Clustering] = {}
    scores, islands = {}, np.zeros(len(ss), np.int64)
    for done, (i, j) in enumerate(cells):
        with as_step(done / len(cells), stage):
            if j in results:
                result = Workings(results[j]).with_s(ss[i])
            else:
                result = results[j] = engine.cluster(float(qs[j]), ss[i], **options)
            relief = Relief(result)
        _, scores[i, j], deaths = relief.rivals(least)
        if j == len(qs) - 1:
            islands[i] = 1 + np.count_nonzero(relief.passes.saddle[deaths] < 0)
    prominences = np.zeros((len(ss), len(qs), max(map(len, scores.values())) + 3))
    prominences[..., 0] = np.inf
    for cell, values in scores.items():
        prominences[cell][1 : 1 + len(values)] = values
    return Survey(np.array(qs), np.array(ss), prominences, islands)

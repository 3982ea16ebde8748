"""The ascent at one setting, ready to be merged to any count; and a ladder of such settings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.progress import as_step
from ldexplorer.clustering._merge_tree import merge_tree_of, score_scale
from ldexplorer.clustering._passes import unite
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import facts_of, in_metric, with_s

# Values of q, half an octave apart, and round enough for a slider.
RUNGS = np.array([float(f"{0.5 * 2 ** (-step / 2):.2g}") for step in range(18, -1, -1)])
# Short steps keep to thin and sparse shapes, and long ones stride over noise.
STEPS = (5, 10, 20)
# The mean number of rows within τ. Fewer give a depth that is mostly noise, and more take long.
FEWEST_NEAR, MOST_NEAR = 5, 500

_LARGEST_Q = 0.18
_FEWEST_RUNGS = 4
_USUAL_PROMINENCE = 2.0
# A count's fourth root times this is about in standard errors, in any number of columns.
_ERRORS_PER_ROOT = 3.0


class Distance(NamedTuple):
    """What counts as near, by the estimator's names."""

    metric: str
    neighbours: int | None = None
    diffusion_time: float | None = None
    diffusion_view: str | None = None

    @property
    def is_diffusion(self) -> bool:
        walks = self.metric == "cosine" and self.diffusion_view not in (None, "auto")
        return walks or self.metric == "diffusion"

    def with_any_view(self) -> "Distance":
        """The view left to be chosen, where this metric has views."""
        has_views = self.metric in ("auto", "diffusion", "cosine")
        return self._replace(diffusion_view="auto") if has_views else self

    def without_walk(self) -> "Distance":
        """The distance between the rows themselves, from which a walk's graph is built."""
        return Distance("euclidean" if self.metric in ("auto", "diffusion") else self.metric)

    def checked(self, base: DepthEngine) -> None:
        """Raise for a bad setting, whether or not it would come to be used."""
        metric = "euclidean" if self.metric == "auto" else self.metric
        view = None if self.diffusion_view == "auto" else self.diffusion_view
        self._replace(metric=metric, diffusion_view=view).engine(base)

    def engine(self, base: DepthEngine) -> DepthEngine:
        if self == (base.metric, base.neighbours, base.diffusion_time, base.diffusion_view):
            return base
        return in_metric(base, *self)


class Climb:
    """One unmerged result, with its clusters under ``min_cluster_size`` rows already absorbed.

    ``prominences[k - 1]`` is that of the k-th summit: infinite for the first, and 0 past the last.
    """

    def __init__(self, summits: Clustering, rows: Ints, min_cluster_size: int) -> None:
        self.summits, self.min_cluster_size, self._rows = summits, min_cluster_size, rows
        self._tree = merge_tree_of(summits)
        self._groups, scores, self._deaths = self._tree.ranked_passes(min_cluster_size)
        self.prominences: Floats = np.concatenate([[np.inf], scores, [0.0]])
        self._own: Ints | None = None

    def shows(self, count: int) -> bool:
        """Whether some threshold tells the last summit kept from the first one merged."""
        scores = self.prominences
        return count < len(scores) and scores[count - 1] > scores[count] + 1e-6

    def labels(self, count: int) -> Ints:
        """Those of the rows given, with all but the ``count`` most prominent summits merged."""
        if self._own is None:
            self._own = facts_of(self.summits).labels_at(self._rows)
        groups = unite(self._tree.passes, self._groups, self._deaths[count - 1 :])
        return ((groups == np.arange(len(groups))).cumsum() - 1)[groups][self._own]

    def count_at(self, threshold: float) -> int:
        """The clusters that a prominence leaves. Summits that tie stay or go together."""
        return int(np.count_nonzero(self.prominences[:-1] >= threshold))

    def threshold(self, count: int) -> float:
        """A round prominence that leaves that count, and is no higher than it need be."""
        if count >= len(self.prominences):
            return 0.0
        high, low = self.prominences[count - 1 : count + 1].tolist()
        aim = min((low + high) / 2, max(_USUAL_PROMINENCE, low + 1))
        rounded = (float(np.round(aim, digits)) for digits in range(1, 12))
        return next((value for value in rounded if low < value < high), aim)


class Survey:
    """Lens depth climbed over a ladder of q and s, in an engine's own distance.

    ``prominences[i, j, k - 1]`` is that of the k-th summit at ``ss[i]`` and ``qs[j]``, and
    ``heights`` has a column for every other q. Their scale ignores the number of columns.
    """

    def __init__(self, engine: DepthEngine, rows: Ints, ss: Sequence[int], least: int) -> None:
        self.qs, self.ss = q_ladder(len(rows)), ss
        self.climbs: dict[tuple[int, int], Climb] = {}
        heights = []
        # The largest go first, so that distances and neighbours are found only once.
        for done, j in enumerate(reversed(range(len(self.qs)))):
            with as_step(done / len(self.qs), "Counting clusters"):
                longest = engine.cluster(float(self.qs[j]), ss[-1])
                for i, s in enumerate(ss):
                    summits = longest if s == longest.s else with_s(longest, s)
                    self.climbs[i, j] = Climb(summits, rows, least)
            if done % 2 == 0:
                heights.append(_ERRORS_PER_ROOT * facts_of(longest).counts[rows] ** 0.25)
        self.heights: Floats = np.column_stack(heights)
        most = max(len(climb.prominences) for climb in self.climbs.values())
        self.prominences: Floats = np.zeros((len(ss), len(self.qs), most + 1))
        for cell, climb in self.climbs.items():
            scores = climb.prominences * (_ERRORS_PER_ROOT / score_scale(climb.summits))
            self.prominences[cell][: len(scores)] = scores

    def persistence(self, count: int | Ints) -> Floats:
        """Over how wide a range of q and of thresholds, on a log scale, a count holds."""
        spans = -np.diff(np.log(self.prominences.clip(0.25, 7))).sum(axis=1).mean(axis=0)
        return spans[np.minimum(count, len(spans)) - 1]


def q_ladder(rows: int) -> Floats:
    first = min(int(np.searchsorted(RUNGS, FEWEST_NEAR / rows)), len(RUNGS) - _FEWEST_RUNGS)
    stop = int(np.searchsorted(RUNGS, min(_LARGEST_Q, MOST_NEAR / rows), "right"))
    return RUNGS[first : max(stop, first + _FEWEST_RUNGS)]


def two_digits(value: float) -> float:
    return float(f"{value:.2g}")

"""Which of the candidate groupings of a table is best."""

import math
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Ints
from ldexplorer._base.lazy import cached_property
from ldexplorer._base.rows import dense, is_sparse
from ldexplorer.clustering._borders import (
    EVEN_CUT,
    NECK,
    NEIGHBOURS,
    Borders,
    Evidence,
)
from ldexplorer.clustering._groupings import (
    Ballot,
    Distance,
    Grouping,
    diffused_groupings,
    least_sizes,
)
from ldexplorer.clustering._survey import on_a_line
from ldexplorer.engine import DepthEngine
from ldexplorer.engine.internal import core_of, diffusion_of, reference_rows_of
from ldexplorer.spaces import Diffusion

# In this many columns, density can be estimated well, so the vote of the columns stands unless
# another grouping has far tighter borders.
_FEW_COLUMNS = 3
_HEAD_START, _HEAD_START_IN_FEW = 0.1, 0.3
_COST_OF_A_CLUSTER, _WORTH_OF_A_JUMP = 0.03, 2.0
# Tables with no groups seldom slow the walk this much.
_SLOWNESS_OF_NOISE = 1.6
_COUNTS = (*range(2, 17), 18, 20)
_ROWS_PER_CLUSTER, _COUNTS_AT_GAPS = 15, 3
_CLEAR_JUMP, _WORTH_OF_CLARITY = 2.5, 0.5
_HIGHEST_BUMP = 4.0  # in standard errors; a summit above it is not there by chance
_USUAL_BUMP = 2.5  # a setting that merges higher ones away is one at which chance makes summits
_FEWEST_SITES, _MOST_SITES = 20, 4000
# Past this many columns their own distance seldom wins, and in a long table it is slow to try.
_WIDE = 20
_SOUND = 0.8  # the share of a sound grouping that holds the walk


class Contender(NamedTuple):
    """A grouping with its evidence, if there are enough distinct rows to weigh any."""

    grouping: Grouping
    evidence: Evidence | None = None
    score: float = 0.0

    @property
    def is_sound(self) -> bool:
        return bool(self.evidence and self.evidence.held > _SOUND * self.evidence.information)


class Contest:
    """The groupings of one table under one distance, or under "auto" under two."""

    def __init__(
        self, base: DepthEngine, distance: Distance, target: int | None, least: int | None
    ) -> None:
        self._base, self.target = base, target
        self._walks: list[Distance] = []
        if distance.metric == "diffusion" or (distance.metric == "auto" and not is_sparse(base.X)):
            sizes = [distance.neighbours] if distance.neighbours else reversed(NEIGHBOURS)
            self._walks = [Distance("diffusion", size, distance.diffusion_time) for size in sizes]
        self._on_graph_alone = distance.metric == "diffusion"
        own = Distance("euclidean") if distance.metric == "auto" else distance
        self._engine = own.engine(base)
        self._leasts = least_sizes(self._engine, target, least)

    @cached_property
    def ballot(self) -> Ballot:
        ballot = Ballot(self._engine, self.target, self._leasts[0])
        if not self.target and self._times is not None and self._engine.metric == "euclidean":
            once = DepthEngine(self._engine.X[np.repeat(self.rows, self._times)], lookahead=1)
            ballot.count = Ballot(once, None, least_sizes(once, None, None)[0]).count
        return ballot

    @cached_property
    def winner(self) -> Contender:
        if self._vote_stands or not self.entries:
            return self._voted
        best = self.entries[0]
        if self.target:
            return best
        if self._few_columns:
            return next(filter(self._beats_the_vote, self.entries), self._voted)
        if not self.has_groups:
            return Contender(self.ballot.grouping(1, self.rows))
        return best if best.evidence and best.evidence.merit > 0 else self.best_split

    @cached_property
    def has_groups(self) -> bool:
        """Whether there is more to the table than to a cloud of the same covariance."""
        if self._vote_stands or self._few_columns:
            return self.winner.grouping.n_clusters > 1
        voted = (e.evidence for e in self.entries if e.grouping.voted and not self._on_graph_alone)
        return any(e and e.merit > 0 for e in voted) or self.slowness >= _SLOWNESS_OF_NOISE

    @property
    def clarity(self) -> int:
        """0 if chance could explain the winner, 1 if not, and 2 if its clusters are distinct."""
        _, bracket, _, count, _, voted = self.winner.grouping
        sound = self.winner.is_sound and not self._vote_stands
        high = voted and not self.judged_by_walk and bracket.up_to > _HIGHEST_BUMP
        if count > 1 and (sound or high):
            return 2
        return int(count > 1 and self.judged_by_walk and self.has_groups)

    @cached_property
    def slowness(self) -> float:
        assert self._borders is not None
        counts = {entry.grouping.n_clusters for entry in self.entries}
        return max(map(self._borders.slowness, counts), default=1.0)

    @property
    def judged_by_walk(self) -> bool:
        return not (self._vote_stands or self._few_columns or not self.entries)

    @property
    def rows(self) -> Ints:
        """The table's rows on which groupings are compared: one for each distinct row."""
        return self._sample[1]

    @cached_property
    def _sample(self) -> tuple[Diffusion, Ints]:
        engine = self._engine
        if self._walks or (engine.metric == "euclidean" and not is_sparse(engine.X)):
            engine = Distance("diffusion").engine(self._base)
            diffusion, rows = diffusion_of(engine), reference_rows_of(engine)
            rows = np.arange(len(engine.X)) if rows is None else rows
        else:
            # Euclidean distance between these points stands in for the engine's own.
            core, rows = core_of(engine), reference_rows_of(engine)
            kept = np.s_[:: -(-core.sample.n // _MOST_SITES)]
            diffusion = Diffusion(dense(core.points[kept]))
            rows = (core.sample.order if rows is None else rows[core.sample.order])[kept]
        return diffusion, rows[np.unique(diffusion.graph.site_of, return_index=True)[1]]

    @cached_property
    def _borders(self) -> Borders | None:
        diffusion = self._sample[0]
        return Borders(diffusion) if len(diffusion.graph) >= _FEWEST_SITES else None

    @property
    def _few_columns(self) -> bool:
        return self._borders is None or self._borders.graph.points.shape[1] <= _FEW_COLUMNS

    @cached_property
    def _vote_stands(self) -> bool:
        """The graph misses the repeats of coarse scales, and on a line breaks at chance gaps."""
        if self._borders is None:
            return True
        graph = self._borders.graph
        coarse = 2 * len(graph) < len(graph.site_of) and self._times is None
        return coarse or on_a_line(graph.points)

    @property
    def _times(self) -> Ints | None:
        return None if self._borders is None else self._borders.times

    @cached_property
    def _voted(self) -> Contender:
        return self._weighed(self.ballot.grouping(self.ballot.count, self.rows))

    def _beats_the_vote(self, rival: Contender) -> bool:
        voted = self._voted.grouping
        if rival.grouping.n_clusters < voted.n_clusters and voted.bracket.up_to > _HIGHEST_BUMP:
            return False
        # Among many settings, some find a chance neck in any ring or strip. To lead is not enough.
        distance, bracket = rival.grouping[:2]
        calm = distance.metric != "diffusion" and bracket.above < _USUAL_BUMP
        return (rival.is_sound or calm) and rival.score > self._voted.score

    @cached_property
    def best_split(self) -> Contender:
        """Where no grouping holds the walk, the coarse one that comes nearest to it."""
        fewest = min(entry.grouping.n_clusters for entry in self.entries)
        coarse = (entry for entry in self.entries if entry.grouping.n_clusters <= fewest + 1)
        return max(coarse, key=lambda entry: entry.evidence.held if entry.evidence else 0.0)

    @cached_property
    def entries(self) -> list[Contender]:
        """Every grouping of more than one cluster, best first."""
        if self._borders is None:
            others = self.ballot.groupings(range(2, self.ballot.count + 3), self.rows)
            return [Contender(grouping) for grouping in others]
        counts, rows, X = self._counts(self._borders), self.rows, self._engine.X
        entries, groupings = list[Contender](), list[Grouping]()
        if not (self._walks and X.shape[1] > _WIDE and len(X) > _MOST_SITES):
            voted = self._voted.grouping
            entries += [self._voted] * (
                voted.n_clusters > 1 and self.target in (None, voted.n_clusters)
            )
            groupings += self.ballot.groupings([k for k in counts if k != voted.n_clusters], rows)
            for least in self._leasts[1:]:
                again = Ballot(self._engine, self.target, least).groupings(counts, rows)
                groupings += [grouping._replace(voted=False) for grouping in again]
        if self._few_columns and not (self.target or self._on_graph_alone):
            # A tight neck shows as a jump in the spectrum. Without one, no walk is tried.
            gaps = self._borders.gaps
            counts = [k for k in counts if k < len(gaps) and gaps[k] > _CLEAR_JUMP * gaps[k - 1]]
        # The sparser graph is for small groups and thin shapes.
        every_walk = self._few_columns or len(rows) <= _MOST_SITES / 2
        for walk in self._walks if every_walk else self._walks[:1]:
            groupings += diffused_groupings(self._base, walk, counts, self._leasts, rows)
        distinct = {_signature(entry.grouping.labels) for entry in entries}
        for grouping in groupings:
            if (signature := _signature(grouping.labels)) not in distinct:
                distinct.add(signature)
                entries.append(self._weighed(grouping))
        return sorted(entries, key=lambda entry: -round(entry.score, 6))

    def _counts(self, borders: Borders) -> list[int]:
        """Those where the walk's spectrum has a gap; and in many columns, all the small ones."""
        if self.target:
            return [self.target] * (self.target > 1)
        most = max(3, len(borders.graph) // _ROWS_PER_CLUSTER)
        jumps = np.diff(np.log(borders.gaps[1 : most + 1] + 1e-4)).round(6)
        at_gaps = (2 + np.argsort(-jumps, kind="stable")[:_COUNTS_AT_GAPS]).tolist()
        small = _COUNTS[:2] if self._few_columns else _COUNTS
        return sorted({*at_gaps, *(count for count in small if count <= most)})

    def _weighed(self, grouping: Grouping) -> Contender:
        few, favoured = self._few_columns, grouping.voted and not self._on_graph_alone
        head_start = favoured * (_HEAD_START_IN_FEW if few else _HEAD_START)
        if self._borders is None or grouping.n_clusters == 1:
            return Contender(grouping, None, head_start)
        if self.target:
            evidence = self._borders.evidence(grouping.labels, EVEN_CUT if few else None)
            return Contender(grouping, evidence, evidence.held * (1 + head_start))
        if few:
            evidence = self._borders.evidence(grouping.labels, EVEN_CUT if grouping.voted else NECK)
            if not grouping.voted and grouping.n_clusters < self._voted.grouping.n_clusters:
                # The more clearly the vote's summits stand, the more it takes to merge them.
                _, _, above, up_to = self._voted.grouping.bracket
                head_start = -_WORTH_OF_CLARITY * math.log((1 + up_to) / (1 + above))
            return Contender(grouping, evidence, evidence.merit + head_start)
        evidence = self._borders.evidence(grouping.labels, NECK, valleys=True)
        count = grouping.n_clusters
        lean = _WORTH_OF_A_JUMP * self._borders.jump(count) - _COST_OF_A_CLUSTER * count
        return Contender(grouping, evidence, evidence.merit + head_start + lean)


def _signature(labels: Ints) -> bytes:
    """The same for any numbering of the same clusters."""
    _, first, numbers = np.unique(labels, return_index=True, return_inverse=True)
    return first[numbers].tobytes()

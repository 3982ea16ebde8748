"""What lies behind a result: the ascent over the distinct rows, and how other points join it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.space import spatial_order
from ldexplorer._base.terrain import Neighbours
from ldexplorer._common.arrays import Names
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.rows import frozen, positions_in
from ldexplorer.depths.internal import Depth
from ldexplorer.engine._ascent import Ascent, first_steps
from ldexplorer.engine._core import POINTS_PER_BATCH, Core


class Steps(NamedTuple):
    """Where one point may step, nearest first. Identical rows are listed once."""

    rows: Ints
    repeats: Ints
    distances: Floats
    on_row: bool  # the point is itself one of the rows


@dataclass(frozen=True, eq=False)
class Workings:
    """The facts about a result that it does not make public. A site is a distinct row.

    τ, r and distances are in the data's units. Where clusters were changed by hand, they are in no
    order of depth, a mode need not be a summit, and pinned rows keep their labels wherever they
    climb.
    """

    core: Core
    X: Floats  # every row
    names: Names  # of its columns
    weights: np.ndarray | None  # of every row
    reference_rows: Ints | None  # those of the core, unless it has them all
    depth_key: tuple[str, float]  # the depth's name and β
    tau: float
    s: int
    r: float
    ascent: Ascent
    approximations: tuple[str, ...]
    stand_in: Depth | None  # the depth of a provisional result
    # The rest are set where clusters are merged or edited.
    unmerged: Any = None  # the `Clustering` that they came from
    merging: Any = None
    mode_rows: Ints | None = None
    pinned: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # rows, rising
    pinned_labels: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def depth(self) -> Depth:
        return self.stand_in or self.core.depth(*self.depth_key)

    @property
    def provisional(self) -> bool:
        return self.stand_in is not None

    @property
    def has_volume(self) -> bool:
        """Whether surfaces, bands and the other depths can be had, and density is not relative."""
        return self.core.metric.has_volume

    @property
    def metric_settings(self) -> dict[str, Any]:
        """The distance, as keywords of `DepthEngine`."""
        return self.core.metric.settings

    @property
    def root(self) -> int:
        """k: the ascent climbs the k-th root of depth."""
        return self.depth.root

    @property
    def unit(self) -> float:
        """What a length is divided by for the core and the depth."""
        return self.core.sample.unit

    @property
    def total(self) -> float:
        """What a count is divided by to give a depth."""
        return self.depth.total(self.tau / self.unit)

    @property
    def n_rows(self) -> int:
        """The rows of the table, each as often as a whole weight repeats it."""
        if (weights := self.weights) is None:
            return len(self.X)
        return int(weights.sum() if weights.dtype.kind == "i" else np.count_nonzero(weights))

    @property
    def site_rows(self) -> Ints:
        """The first row of the table at each site."""
        rows = self.core.distinct.rows
        return rows if self.reference_rows is None else self.reference_rows[rows]

    @property
    def mode_indices(self) -> Ints:
        return self.site_rows[self.ascent.modes] if self.mode_rows is None else self.mode_rows

    @cached_property
    def counts(self) -> Ints:
        """The regions that hold each row."""
        if self.reference_rows is None:
            return self.ascent.terrain.counts[self.core.site_of_row]
        return self.core.counts_at(self.depth, self.X, self.tau / self.unit, table=True)

    def checked(self, points: Any) -> Any:
        return self.core.checked(points, self.names)

    def counts_at(self, points: Any) -> Ints:
        return self.core.counts_at(self.depth, self.checked(points), self.tau / self.unit)

    def density_of(self, counts: np.ndarray) -> Floats:
        return self.depth.density(counts, self.tau)

    def neighbours(self) -> Iterator[Neighbours]:
        """The sites' own lists, at this s and r."""
        return self.core.distinct.neighbours(self.s, self.r / self.unit)

    def steps_from(self, point: Any) -> Steps:
        core = self.core
        placed = core.placed(self.checked(point))
        lists = next(core.distinct.neighbours_of(placed, self.s, self.r / self.unit))
        part = slice(lists.starts[0], lists.stops[0])
        sites, distances = lists.sites[part], lists.distances[part] * self.unit
        repeats = core.distinct.weights[sites]
        return Steps(self.site_rows[sites], repeats, distances, bool(lists.same[0] >= 0))

    def join(self, points: Any, *, labels_only: bool) -> Ints:
        """The site that each checked point steps to; with ``labels_only``, any in its cluster."""
        core, depth = self.core, self.depth

        def join_batch(placed: Floats) -> Ints:
            order = slice(None) if core.sample.ruler else spatial_order(placed)
            batch, sites = placed[order], np.empty(len(placed), np.int64)

            def heights_at(rows: Ints) -> Floats:
                return depth.heights(depth.counts_at(batch[rows], self.tau / self.unit))

            blocks = core.distinct.neighbours_of(batch, self.s, self.r / self.unit)
            sites[order] = first_steps(self.ascent, blocks, len(batch), heights_at, labels_only)
            return sites

        table = points is self.X and self.reference_rows is not None
        return core.by_batch(points, join_batch, POINTS_PER_BATCH, "Labelling rows", table)

    def row_sites(self, *, labels_only: bool = True) -> Ints:
        """Each row's own site, or outside a reference sample, the site that it joins."""
        if self.reference_rows is None:
            return self.core.site_of_row.copy()
        sites = self.join(self.X, labels_only=labels_only)
        sites[self.reference_rows] = self.core.site_of_row
        return sites

    def sites_at(self, rows: Ints, *, labels_only: bool = False) -> Ints:
        """The same for some rows."""
        if self.reference_rows is None:
            return self.core.site_of_row[rows]
        sites = self.core.site_of_row[at := positions_in(self.reference_rows, rows)]
        if len(outside := np.flatnonzero(at < 0)):
            sites[outside] = self.join(self.X[rows[outside]], labels_only=labels_only)
        return sites

    @cached_property
    def labels(self) -> Ints:
        if len(self.ascent.modes) == 1:  # spares the rows outside a reference sample their search
            return frozen(np.zeros(len(self.X), np.int64))
        labels = self.ascent.labels[self.row_sites()]
        labels[self.pinned] = self.pinned_labels
        return frozen(labels)

    def labels_at(self, rows: Ints) -> Ints:
        """The labels of some rows, without labelling all that lie outside a reference sample."""
        if self.reference_rows is None or "labels" in vars(self):
            return self.labels[rows]
        labels = self.ascent.labels[self.sites_at(rows, labels_only=True)]
        at = positions_in(self.pinned, rows)
        labels[at >= 0] = self.pinned_labels[at[at >= 0]]
        return labels

    def predict(self, points: Any) -> Ints:
        """A checked point goes with its nearest row if that is pinned, and otherwise climbs."""
        labels = self.ascent.labels[self.join(points, labels_only=True)]
        if not len(self.pinned):
            return labels
        pinned = self._pinned_sites[replace(self, s=1, r=0.0).join(points, labels_only=True)]
        if self.reference_rows is not None:
            # A copy of a row outside the sample is nearer to that row than to any site.
            keys, own = _as_keys(points), _as_keys(self.X[self.pinned])
            alike = self.X[np.isin(self.X[:, 0], points[pinned >= 0, 0])]
            pinned[np.isin(keys, _as_keys(alike))] = -1
            order = np.argsort(own)
            at = positions_in(own[order], keys)
            pinned[at >= 0] = self.pinned_labels[order[at[at >= 0]]]
        return np.where(pinned >= 0, pinned, labels)

    @cached_property
    def _pinned_sites(self) -> Ints:
        """The label of each site all of whose rows are pinned, and -1 for the others."""
        site_of_row = self.core.site_of_row
        rows = np.arange(len(site_of_row)) if self.reference_rows is None else self.reference_rows
        at, labels = positions_in(self.pinned, rows), np.empty_like(self.ascent.labels)
        labels[site_of_row] = self.pinned_labels[at]
        labels[site_of_row[at < 0]] = -1
        return labels

    @property
    def reference_labels(self) -> Ints:
        """The labels of the rows that depth was taken against, which cost nothing."""
        return self.on_reference().labels

    def on_reference(self) -> "Workings":
        """The same clusters, in a table of the reference rows alone."""
        if self.reference_rows is None:
            return self
        at = positions_in(self.reference_rows, self.pinned)
        pins = dict(zip(at[at >= 0].tolist(), self.pinned_labels[at >= 0].tolist(), strict=True))
        modes = positions_in(self.reference_rows, self.mode_indices)
        # A cluster whose mode is outside the sample borrows the nearest row, so that none is empty.
        for cluster in np.flatnonzero(modes < 0).tolist():
            distances = ((self.core.X - self.X[self.mode_indices[cluster]]) ** 2).sum(axis=1)
            distances[modes[modes >= 0]] = np.inf
            modes[cluster] = distances.argmin()
            pins[int(modes[cluster])] = cluster
        rows, labels = np.array(sorted(pins.items()), np.int64).reshape(-1, 2).T
        own = replace(self, X=self.core.X, weights=self.core.weights, reference_rows=None)
        return replace(own, mode_rows=modes, pinned=rows, pinned_labels=labels)


def _as_keys(X: Floats) -> np.ndarray:
    """Each row as one value, which can be sorted and compared."""
    return np.ascontiguousarray(X, np.float64).view(f"V{8 * X.shape[1]}").ravel()

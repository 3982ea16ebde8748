"""A result whose clusters were changed by hand."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.rows import frozen, positions_in
from ldexplorer.engine._result import Clustering


def _as_keys(X: Floats) -> np.ndarray:
    """Each row as one value, which can be sorted and compared."""
    return np.ascontiguousarray(X, np.float64).view(f"V{8 * X.shape[1]}").ravel()


@dataclass(frozen=True, eq=False, kw_only=True)
class Regrouped(Clustering):
    """Its ascent's sites bear the new labels, and pinned rows keep theirs wherever they climb.

    Clusters are in no order of depth, and a mode need not be a summit.
    """

    _mode_rows: Ints = field(repr=False)
    _pinned: Ints = field(repr=False)  # rows, rising
    _pinned_labels: Ints = field(repr=False)

    @cached_property
    def labels(self) -> Ints:
        labels = self._ascent.labels[self._sites(labels_only=True)]
        labels[self._pinned] = self._pinned_labels
        return frozen(labels)

    @cached_property
    def mode_indices(self) -> Ints:
        return frozen(self._mode_rows)

    def predict(self, points: Any) -> Ints:
        """A new point goes with its nearest row if that is pinned, and otherwise climbs."""
        labels = super().predict(points)
        if not len(self._pinned):
            return labels
        points, one_step = self._checked(points), (self._scaled_tau, 1, 0.0)
        nearest = self._core.join(self._ascent, self._depth, points, one_step, labels_only=True)
        pinned = self._pinned_sites[nearest]
        if self.reference_rows is not None:
            # A copy of a row outside the sample is nearer to that row than to any site.
            keys, own = _as_keys(points), _as_keys(self._X[self._pinned])
            alike = self._X[np.isin(self._X[:, 0], points[pinned >= 0, 0])]
            pinned[np.isin(keys, _as_keys(alike))] = -1
            order = np.argsort(own)
            at = positions_in(own[order], keys)
            pinned[at >= 0] = self._pinned_labels[order[at[at >= 0]]]
        return np.where(pinned >= 0, pinned, labels)

    @cached_property
    def _pinned_sites(self) -> Ints:
        """The label of each site all of whose rows are pinned, and -1 for the others."""
        site_of_row = self._core.site_of_row
        rows = np.arange(len(site_of_row)) if self.reference_rows is None else self.reference_rows
        at, labels = positions_in(self._pinned, rows), np.empty_like(self._ascent.labels)
        labels[site_of_row] = self._pinned_labels[at]
        labels[site_of_row[at < 0]] = -1
        return labels

    def _on_reference(self) -> Clustering:
        assert self.reference_rows is not None
        at = positions_in(self.reference_rows, self._pinned)
        pins = dict(zip(at[at >= 0].tolist(), self._pinned_labels[at >= 0].tolist(), strict=True))
        modes = positions_in(self.reference_rows, self._mode_rows)
        # A cluster whose mode is outside the sample borrows the nearest row, so that none is empty.
        for cluster in np.flatnonzero(modes < 0).tolist():
            distances = ((self._core.X - self._X[self._mode_rows[cluster]]) ** 2).sum(axis=1)
            distances[modes[modes >= 0]] = np.inf
            modes[cluster] = distances.argmin()
            pins[int(modes[cluster])] = cluster
        rows, labels = np.array(sorted(pins.items()), np.int64).reshape(-1, 2).T
        edited = replace(self, _mode_rows=modes, _pinned=rows, _pinned_labels=labels)
        return Clustering._on_reference(edited)

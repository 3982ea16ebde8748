"""Filling gaps from the nearest rows."""

import numpy as np

from ldexplorer._common.picking import even_sample

_MOST_DONORS = 1000  # rows in the sample that values are copied from
NEIGHBOURS = 5
# A row that lacks more of its values copies its one nearest neighbour. A median pulls towards the
# middle, which in a few columns would pile such rows up into a ridge.
_SHARE_FOR_MEDIAN = 0.2
_BATCH = 1000


class NeighbourImputer:
    """Fills a row's gaps from its nearest rows in a sample, whose own gaps are filled first."""

    def __init__(self, X: np.ndarray) -> None:
        rows = X[even_sample(X, _MOST_DONORS)]
        known = ~np.isnan(rows)
        for j in np.flatnonzero(~known.any(0)):
            rows[:, j], known[:, j] = np.nanmedian(X[:, j]), True
        self._middle = np.nanmedian(rows, axis=0)
        offsets = np.abs(rows - self._middle)[known]
        self._step = float(np.quantile(offsets[offsets > 0], 0.75)) / 2048 if offsets.any() else 1.0
        self._rows = self._completed(rows, known)
        grid = self._on_grid(self._rows)
        self._terms = np.vstack([(grid * grid).T, -2 * grid.T])

    def _on_grid(self, rows: np.ndarray) -> np.ndarray:
        """Whole numbers, whose sums of products are exact: rounding then decides no tie."""
        with np.errstate(over="ignore"):
            steps = np.rint((rows - self._middle) / self._step)
        return np.nan_to_num(np.clip(steps, -(2**19), 2**19))

    def _completed(self, rows: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Each gap filled from the nearest rows that have the value, on the columns both have."""
        grid, has = self._on_grid(rows), known.astype(np.float64)
        squares, shared = (grid * grid) @ has.T, has @ has.T
        total = squares + squares.T - 2 * grid @ grid.T
        apart = np.where(shared > 0, total / np.maximum(shared, 1), np.inf)
        completed, sparse = rows.copy(), (~known).mean(1) > _SHARE_FOR_MEDIAN
        for j in np.flatnonzero(~known.all(0)):
            lacking, having = np.flatnonzero(~known[:, j]), np.flatnonzero(known[:, j])
            offered = rows[having[_nearest(apart[lacking][:, having])], j]
            completed[lacking, j] = _taken(offered, sparse[lacking])
        return completed

    def fill(self, X: np.ndarray) -> None:
        """Replace each NaN of ``X``, in place."""
        gappy = np.flatnonzero(np.isnan(X).any(1))
        for start in range(0, len(gappy), _BATCH):
            batch = gappy[start : start + _BATCH]
            gaps = np.isnan(X[batch])
            nearest = _nearest(np.hstack([~gaps, self._on_grid(X[batch])]) @ self._terms)
            row, column = np.nonzero(gaps)
            offered = self._rows[nearest[row], column[:, None]]
            X[batch[row], column] = _taken(offered, (gaps.mean(1) > _SHARE_FOR_MEDIAN)[row])


def _nearest(apart: np.ndarray) -> np.ndarray:
    """The places of each row's smallest values, smallest first; of equals, the earliest."""
    nearest = np.empty((len(apart), min(NEIGHBOURS, apart.shape[1])), np.int64)
    for k in range(nearest.shape[1]):
        nearest[:, k] = apart.argmin(1)
        apart[np.arange(len(apart)), nearest[:, k]] = np.inf
    return nearest


def _taken(offered: np.ndarray, sparse: np.ndarray) -> np.ndarray:
    """Always a value that some row has, so that none falls between two groups."""
    return np.where(sparse, offered[:, 0], np.sort(offered, axis=1)[:, offered.shape[1] // 2])

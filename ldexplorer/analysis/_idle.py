"""Columns that can hide groups, but cannot hold any.

If a column has one peak and is independent of the others, the density has the same modes without
it. All that it does is blur the distances.
"""

from statistics import NormalDist

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.rows import is_sparse, lexicographic_order
from ldexplorer.tables import Features
from ldexplorer.tables.internal import FEWEST_CONTINUOUS_LEVELS

_COLUMNS = range(4, 301)  # tables of other widths are skipped: too few to blur, or too slow
_FEWEST_ROWS = 50
_MOST_ROWS = (500, 3000)  # the first often shows already that most columns are related
_LEAST_SHARE = 1 / 3
_DEGREE = 3  # of the polynomials in the ranks whose correlations show a dependence
_CHANCE = 0.01  # the probability that any unrelated pair of columns is taken to be related
_BINS, _CLEAR_VALLEY = (8, 16, 32), 4.5  # in standard errors


@serial_blas()
def idle_columns(features: Features) -> list[str]:
    """The single-peaked columns that are unrelated to every other.

    None are given if they are too few to matter, or if that is all of the columns.
    """
    X = features.X
    if is_sparse(X) or X.shape[1] not in _COLUMNS or len(X) < _FEWEST_ROWS:
        return []
    order = lexicographic_order(X)
    sources = np.array([features.columns.index(name) for name in features.sources])
    for most in _MOST_ROWS:
        rows = order[:: -(-len(X) // most)]
        values = np.where(features.filled[rows], np.nan, X[rows])
        terms = _polynomials(values)
        telling = (_related(terms) & (sources[:, None] != sources)).any(axis=1)
        if np.mean(~telling) < _LEAST_SHARE:
            return []
    levels = features.to_original(values)  # without their jitter
    for j in np.flatnonzero(~telling):
        # With few levels, any peaks belong to the scale and not to groups.
        many = len(np.unique(levels[:, j])) > FEWEST_CONTINUOUS_LEVELS
        whole = features.prepared[features.sources[j]].transform == "embedding"
        telling[j] = whole or (many and _has_valley(values[:, j]))
    idle = ~np.isin(sources, sources[telling])
    firsts = np.unique(sources[idle], return_index=True)[1]
    if not _LEAST_SHARE <= idle.mean() < 1 or _share_a_pattern(terms[0, idle][firsts].T):
        return []
    return [features.columns[k] for k in sources[idle][firsts]]


def _polynomials(values: Floats) -> Floats:
    """Orthonormal polynomials in each column's ranks, from degree 1. A gap is 0 in all of them.

    The axes are the degree, the column and the row.
    """
    known, ranks = ~np.isnan(values.T), np.zeros(values.T.shape)
    for j, column in enumerate(values.T):
        _, level, counts = np.unique(column[known[j]], return_inverse=True, return_counts=True)
        ranks[j, known[j]] = (counts.cumsum() - counts / 2)[level] / len(level) - 0.5
    terms: list[Floats] = []
    for _ in range(1 + _DEGREE):
        term = terms[-1] * ranks if terms else known.astype(float)
        for earlier in terms[-2:]:  # the three-term recurrence
            term -= earlier * np.einsum("ij,ij->i", earlier, term)[:, None]
        lengths = np.sqrt(np.einsum("ij,ij->i", term, term))
        # With k levels, no polynomial of degree k or more is left.
        terms.append(term / np.where(lengths > 1e-9, lengths, np.inf)[:, None])
    return np.array(terms[1:], np.float32)


def _related(terms: Floats) -> np.ndarray:
    """For each pair of columns, by a χ² test of all their polynomials' correlations."""
    _, p, n = terms.shape
    flat, freedom = terms.reshape(-1, n), _DEGREE**2
    statistics = n * np.square(flat @ flat.T).reshape(_DEGREE, p, _DEGREE, p).sum(axis=(0, 2))
    # Wilson and Hilferty's approximation of the quantile.
    z, variance = NormalDist().inv_cdf(1 - _CHANCE / (p * (p - 1) / 2)), 2 / (9 * freedom)
    return statistics > freedom * (1 - variance + z * variance**0.5) ** 3


def _has_valley(column: Floats) -> bool:
    """Whether some histogram dips between two peaks. A count's root has a standard error of ½."""
    levels, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    # Each value is spread up to its neighbours, or rounding would give the histogram teeth.
    borders, below = (levels[1:] + levels[:-1]) / 2, counts.cumsum()[:-1]
    low, high = np.interp(np.array([0.005, 0.995]) * counts.sum(), below, borders)
    for bins in _BINS:
        heights = np.diff(np.interp(np.linspace(low, high, bins + 1), borders, below))
        roots = np.sqrt(heights + 3 / 8)
        rims = np.minimum(np.maximum.accumulate(roots), np.maximum.accumulate(roots[::-1])[::-1])
        if (rims - roots).max() > _CLEAR_VALLEY * 0.5**0.5:
            return True
    return False


def _share_a_pattern(ranks: Floats) -> bool:
    """Many columns can each hold too little to notice: the Marchenko–Pastur edge shows the sum."""
    n, p = ranks.shape
    edge = (1 + (p / n) ** 0.5) ** 2
    return bool(np.linalg.eigvalsh(ranks.T @ ranks)[-1] > edge * (1 + 2 / n**0.5))

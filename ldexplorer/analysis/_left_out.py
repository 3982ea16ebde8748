"""Columns that the automatic choice leaves out.

A derived column is a linear function of others: a length given again in inches, or a total. It
holds nothing new, and would count twice in every distance.

An idle column has one peak and is independent of the others, so the density has the same modes
without it. It can hide groups by blurring the distances, but cannot hold any.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.picking import even_sample
from ldexplorer._common.rows import is_sparse, lexicographic_order
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables import Features, Table
from ldexplorer.tables.internal import FEWEST_CONTINUOUS_LEVELS

_FEWEST_ROWS, _MOST_ROWS = 20, 1000
_MOST_COPIED, _MOST_COMBINED = 5000, 300  # columns; more take long to compare
# What a relation may leave unexplained, as a share of the column's standard deviation: its
# rounding error, but within these limits.
_LEAST_ERROR, _MOST_ERROR = 1e-5, 0.02
_FEW_TERMS = 3
_MOST_LISTED = 8

_IDLE_WIDTHS = range(4, 301)  # fewer columns hardly blur, and more take too long
_FEWEST_IDLE_ROWS = 50
_IDLE_SAMPLES = (500, 3000)  # the first often shows already that most columns are related
_LEAST_SHARE = 1 / 3
_DEGREE = 3  # of the polynomials in the ranks whose correlations show a dependence
_CHANCE = 0.01  # the probability that any unrelated pair of columns is taken to be related
_BINS, _CLEAR_VALLEY = (8, 16, 32), 4.5  # in standard errors


class Derived(NamedTuple):
    """``repeated`` are copies, totals and the like, with the columns that each is made of.

    ``mixed`` are other combinations. Each needs all the rest, as coordinates do after a rotation.
    """

    repeated: dict[str, list[str]]
    mixed: list[str]
    columns: int  # how many were compared

    @property
    def are_coordinates(self) -> bool:
        """So many columns are mixtures that a transform of each would bend the rows' shape."""
        return len(self.mixed) >= max(2, self.columns / 4)

    def sentences(self, *, left_out: bool) -> tuple[str, ...]:
        parts = [
            f"{quoted(name)} is a {'copy' if len(terms) == 1 else 'linear combination'} of "
            + listed(map(quoted, terms), _MOST_LISTED)
            for name, terms in list(self.repeated.items())[:_MOST_LISTED]
        ]
        if len(self.repeated) > _MOST_LISTED:
            parts.append("and so on")
        columns = counted(len(self.repeated), "column")
        lead = f"Left out {columns} with nothing new" if left_out else "Some columns count twice"
        said = [f"{lead}: {'; '.join(parts)}."] if parts else []
        if self.mixed:
            said.append(
                f"The rows fill only {self.columns - len(self.repeated) - len(self.mixed):,} "
                f"dimensions: {listed(map(quoted, self.mixed), _MOST_LISTED)} can be written as a "
                "linear combination of the other columns."
            )
        return tuple(said)


@serial_blas()
def derived_columns(table: Table, names: list[str]) -> Derived:
    """Of two columns that hold the same, the later is the derived one."""
    types = table.frame.dtypes
    names = [name for name in names if name in types and types[name].kind in "iuf"]
    if not 2 <= len(names) <= _MOST_COPIED:
        return Derived({}, [], len(names))
    values = _sampled(table, names)
    spreads = values.std(axis=0) if len(values) >= _FEWEST_ROWS else np.zeros(len(names))
    varied = np.flatnonzero((spreads > 0) & np.isfinite(spreads))
    names, values, spreads = [names[j] for j in varied], values[:, varied], spreads[varied]
    if len(names) < 2:
        return Derived({}, [], len(names))
    steps = np.diff(np.sort(values, axis=0), axis=0)
    errors = (steps.min(axis=0, where=steps > 0, initial=np.inf) / spreads).clip(
        _LEAST_ERROR, _MOST_ERROR
    )
    standard = (values - values.mean(axis=0)) / (spreads * np.sqrt(len(values)))
    correlations = standard.T @ standard
    is_copy = np.tril(1 - correlations**2 <= np.maximum(errors, errors[:, None]) ** 2, -1)
    repeated = {names[j]: [names[is_copy[j].argmax()]] for j in np.flatnonzero(is_copy.any(axis=1))}
    others, mixed = np.flatnonzero(~is_copy.any(axis=1)), []
    if len(others) <= min(_MOST_COMBINED, len(values) // 2):
        combinations = _combinations(correlations[np.ix_(others, others)], errors[others])
        for at, weights in combinations.items():
            terms = np.flatnonzero(np.abs(weights) > 10 * errors[others[at]] / np.sqrt(len(values)))
            sizes = np.abs(weights[terms] / spreads[others[terms]])
            is_total = np.ptp(sizes) <= 0.02 * sizes.max()
            if is_total or len(terms) <= min(_FEW_TERMS, len(others) - len(combinations) - 1):
                repeated[names[others[at]]] = [names[j] for j in others[terms]]
            else:
                mixed.append(names[others[at]])
    found = Derived(repeated, mixed, len(names))
    # If many columns are mixtures of others, some look like copies or totals only by chance.
    return Derived({}, [*repeated, *mixed], len(names)) if found.are_coordinates else found


def _sampled(table: Table, names: list[str]) -> Floats:
    """Complete rows if there are enough. Otherwise a gap takes the mean, as a copy's gap does."""
    columns = table.frame[names]
    few = columns.iloc[:, :: -(-len(names) // 8)].to_numpy(np.float64, na_value=np.nan)
    rows = even_sample(np.nan_to_num(few), _MOST_ROWS if len(names) <= _MOST_COMBINED else 100)
    values = columns.iloc[rows].to_numpy(np.float64, na_value=np.nan).clip(-1e150, 1e150)
    known = ~np.isnan(values)
    if (complete := known.all(axis=1)).sum() >= max(_FEWEST_ROWS, 2 * len(names)):
        return values[complete]
    return np.where(known, values, np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1))


def _combinations(correlations: Floats, errors: Floats) -> dict[int, Floats]:
    """The columns that earlier ones explain, with their standardised regression weights."""
    found, residuals = {}, correlations.copy()
    weights = np.zeros_like(correlations)  # of each later column on the columns kept so far
    for j in range(len(residuals)):
        rounding = min(
            errors[j] ** 2 + (weights[j] * errors) @ (weights[j] * errors), _MOST_ERROR**2
        )
        if residuals[j, j] <= rounding:
            found[j] = weights[j]
            continue
        slopes, own = residuals[j + 1 :, j] / residuals[j, j], -weights[j]
        own[j] = 1
        weights[j + 1 :] += np.outer(slopes, own)
        residuals[j + 1 :, j + 1 :] -= np.outer(slopes, residuals[j, j + 1 :])
    return found


@serial_blas()
def idle_columns(features: Features) -> list[str]:
    """The single-peaked columns that are unrelated to every other.

    None are given if they are too few to matter, or if that is all of the columns.
    """
    X = features.X
    if is_sparse(X) or X.shape[1] not in _IDLE_WIDTHS or len(X) < _FEWEST_IDLE_ROWS:
        return []
    order = lexicographic_order(X)
    sources = np.array([features.columns.index(name) for name in features.sources])
    for most in _IDLE_SAMPLES:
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

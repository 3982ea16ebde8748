"""Columns that are linear functions of others, and so hold nothing new.

A length given again in inches, or a total, would count twice in every distance.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.picking import even_sample
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables import Table

_FEWEST_ROWS, _MOST_ROWS = 20, 1000
_MOST_COPIED, _MOST_COMBINED = 5000, 300  # columns; more take long to compare
# What a relation may leave unexplained, as a share of the column's standard deviation: its
# rounding error, but within these limits.
_LEAST_ERROR, _MOST_ERROR = 1e-5, 0.02
_FEW_TERMS = 3
_MOST_LISTED = 8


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
                f"dimensions: {listed(map(quoted, self.mixed), _MOST_LISTED)} can be had as a "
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

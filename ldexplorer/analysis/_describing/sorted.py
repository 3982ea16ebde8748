"""Some rows of a table with each column sorted, and the figures of any grouping of them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer.analysis._describing.contrast import contrast_levels, contrast_numbers, level_counts
from ldexplorer.tables import Features, Table
from ldexplorer.tables.internal import FEWEST_CONTINUOUS_LEVELS, kind_of

# Kuiper's distance between random halves is about this, times the root of 1/m + 1/n.
_CHANCE = 1.1


class Columns(NamedTuple):
    """The columns to describe, with a cell for every row of the table."""

    numbers: Mapping[str, np.ndarray]
    categories: Mapping[str, tuple[Callable[[Ints], np.ndarray], list[str]]]
    """For some rows, their levels as `level_counts` takes them; and the levels' names."""
    used: frozenset[str]
    table: Table

    @property
    def names(self) -> list[str]:
        return [*self.numbers, *self.categories]


class Figures(NamedTuple):
    """Arrays of groups by `Columns.names`. `Profile.describe` explains most."""

    typical: Floats
    others: Floats
    low: Floats
    high: Floats
    effect: Floats
    separation: Floats
    beyond_chance: Floats
    inside: Floats
    level: Floats


class SortedRows:
    def __init__(self, columns: Columns, features: Features, places: Ints) -> None:
        self.columns, self.features, self.places = columns, features, places
        rows = features.rows[places]
        # Rows that are repeated to imitate fractional weights do not make the sample larger.
        relative = features.weights is not None and features.weights.dtype.kind == "f"
        self._doubt = np.sqrt(len(places) / len(np.unique(places))) if relative else 1.0
        self.values = np.empty((len(columns.numbers), len(rows)))
        for j, cells in enumerate(columns.numbers.values()):
            self.values[j] = cells[rows]
        self.values[np.isinf(self.values)] = np.nan
        self.order = np.argsort(self.values, axis=1).astype(np.int32)
        self.ordered = np.take_along_axis(self.values, self.order, 1)
        # The median of a few distinct values is too coarse to show a difference.
        steps = (self.ordered[:, 1:] > self.ordered[:, :-1]).sum(1)
        self.coarse = steps < min(FEWEST_CONTINUOUS_LEVELS - 1, len(rows) / 4)
        self.codes = [(codes(rows), levels) for codes, levels in columns.categories.values()]

    @cached_property
    def X(self) -> Floats:
        return self.features.X[self.places]

    def figures(self, labels: Ints, groups: int) -> Figures:
        """``labels`` has one for each row of the features."""
        labels, p = labels[self.places], len(self.values)
        out = Figures(*np.full((len(Figures._fields), groups, p + len(self.codes)), np.nan))
        numbers = contrast_numbers(self.order, self.ordered, labels, groups)
        with np.errstate(divide="ignore"):
            chance = _CHANCE * np.sqrt(1 / numbers.rows + 1 / numbers.others)
        out.typical[:, :p] = np.where(self.coarse, numbers.mean, numbers.median)
        out.others[:, :p] = np.where(self.coarse, numbers.mean_of_others, numbers.median_of_others)
        for name in ("low", "high", "effect", "separation", "inside"):
            getattr(out, name)[:, :p] = getattr(numbers, name)
        out.beyond_chance[:, :p] = numbers.separation - chance * self._doubt
        for j, name in enumerate(self.columns.categories, p):
            codes, levels = self.codes[j - p]
            counts = level_counts(codes, len(levels), labels, groups)
            # A cluster may be described by a level that it lacks, but not by a word that it lacks.
            lack = kind_of(self.columns.table, name) != "text"
            shares = contrast_levels(*counts, several=codes.ndim == 2, lack=lack)
            out.typical[:, j], out.others[:, j] = shares.share, shares.share_of_others
            out.effect[:, j] = shares.share - shares.share_of_others
            out.separation[:, j], out.level[:, j] = shares.separation, shares.level
            out.beyond_chance[:, j] = shares.separation - shares.chance * self._doubt
        return out

    def bins(self, j: int, most: int) -> tuple[Ints, Floats, bool]:
        """Each row's bin in a column of numbers, or -1; the edges; whether they grow by a ratio.

        The outer bins take in the outer 0.5% of the values, however far out those lie.
        """
        known = self.ordered[j][~np.isnan(self.ordered[j])]
        if not len(known):
            return np.full(len(self.places), -1), np.array([0.0, 1.0]), False
        levels = np.unique(known)
        low, middle, high = known[[len(known) // 200, len(known) // 2, -1 - len(known) // 200]]
        low, high = (low, high) if high > low else (levels[0], levels[-1])
        logged = bool(low > 0 and high - middle > 4 * (middle - low) and high > 10 * low)
        whole = high - low < 20 * most and abs(low) < 1e15 and (levels == np.rint(levels)).all()
        if logged := logged and not (whole and high - low < most):
            edges = np.geomspace(low, high, most + 1)
        elif whole:  # bins that held unequally many whole numbers would draw a comb
            step = (high - low) // most + 1
            edges = low - 0.5 + step * np.arange((high - low) // step + 2)
        else:
            edges = np.linspace(low, high, most + 1)
        bins = np.searchsorted(edges[1:-1], self.values[j], side="right")
        return np.where(np.isnan(self.values[j]), -1, bins), edges, logged

"""Some rows of a table with each column sorted, and the figures of any grouping of them."""

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer.analysis._describing import contrast
from ldexplorer.analysis._describing.columns import Columns
from ldexplorer.tables import Features
from ldexplorer.tables.internal import FEWEST_CONTINUOUS_LEVELS, kind_of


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
        # By place among `Columns.names`.
        categories = dict(enumerate(columns.categories.values(), len(self.values)))
        self.codes = {j: codes(rows) for j, (codes, _) in categories.items()}
        self.levels = {j: levels for j, (_, levels) in categories.items()}

    @cached_property
    def X(self) -> Floats:
        return self.features.X[self.places]

    def figures(self, labels: Ints, groups: int) -> contrast.Figures:
        """``labels`` has one for each row of the features."""
        names, own = self.columns.names, labels[self.places]
        out = np.full((len(names), groups, len(contrast.Figures._fields)), np.nan)
        contrast.contrast_numbers(self.order, self.ordered, self.coarse, own, out)
        for j, codes in self.codes.items():
            shares = contrast.level_shares(codes, len(self.levels[j]), own, groups)
            # A cluster may be described by a level that it lacks, but not by a word that it lacks.
            lack = kind_of(self.columns.table, names[j]) != "text"
            contrast.contrast_levels(shares, codes.ndim == 2, lack, contrast.Figures(*out[j].T))
        figures = contrast.Figures(*out.T)
        return figures._replace(chance=figures.chance * self._doubt)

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

"""What sets each cluster apart."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.wording import figure, quoted, shortened
from ldexplorer.analysis._describing.cells import figure_for
from ldexplorer.analysis._describing.columns import SortedRows
from ldexplorer.analysis._describing.contrast import level_shares, tally
from ldexplorer.tables.internal import DATES, kind_of

# Separation beyond chance below which a column is not worth a word.
_WORTH_SAYING = 0.15
_MOST_WORDS = 4
_PAIR_CANDIDATES, _PAIR_CLUSTERS = 8, 50


class Distribution(NamedTuple):
    """One column in one cluster and in the others, as shares of their rows, for a small plot."""

    own: Floats
    others: Floats
    edges: Floats | None
    """For numbers: the bins' edges in the table's units. Draw the bins equally wide."""
    logged: bool
    """Whether the edges grow by a ratio, as on a log axis."""
    levels: list[str] | None
    """For a category: its levels."""
    shown: Callable[[float, float], str] = figure
    """Writes a value of the column, such as an edge, so that it differs from a second one."""


class Profile:
    """Each cluster of one grouping against the others. `Profiler` makes it.

    Attributes
    ----------
    sizes : ndarray
        The rows in each cluster; with weights, the sum of theirs.
    columns : list of str
        The columns described.
    notes : tuple of str
        Sentences on any sampling.
    """

    def __init__(
        self,
        sample: SortedRows,
        own_samples: Mapping[int, SortedRows],
        labels: Ints,
        sizes: np.ndarray,
        notes: tuple[str, ...],
    ) -> None:
        self._sample, self._own_samples, self._labels = sample, own_samples, labels
        self.sizes, self.notes, self.columns = sizes, notes, sample.columns.names
        self._table = sample.columns.table
        self._figures = figures = sample.figures(labels, len(sizes))
        for cluster, rows in own_samples.items():
            for whole, own in zip(figures, rows.figures(labels, len(sizes)), strict=True):
                whole[cluster] = own[cluster]
        # Of two columns that separate equally, one that is simply high or low is easier to read.
        merit = figures.separation - figures.chance + 0.05 * np.abs(figures.effect)
        self._merit = np.nan_to_num(merit, nan=-np.inf)
        self._ranking = np.argsort(-self._merit, axis=1, kind="stable")

    def describe(self, most: int | None = None) -> pd.DataFrame:
        """A line for each cluster and column; within a cluster, the most telling column first.

        Parameters
        ----------
        most : int, optional
            The most columns to list for a cluster.

        Returns
        -------
        DataFrame
            ``cluster``, ``column``, and:

            - ``level``: of a category, the level that marks the cluster, by excess or lack; of
              several answers, the option; of free text, the word.
            - ``typical``, ``others``, ``difference``: the median in the cluster and in the other
              clusters, in the table's units; the mean of a rating; the share of a level.
              Dates are in days since 1970, and durations in seconds.
            - ``low``, ``high``: the cluster's quartiles.
            - ``effect``: from -1, all lower than the others, to 1, all higher.
            - ``separation``: from 0, spread as the others are, to 1, no overlap.
            - ``used``: whether the column was clustered.
            - ``size``, ``text``: the cluster's rows, and the line in words.
        """
        ranking = self._ranking[self.sizes > 0, :most]
        cluster, j = np.repeat(np.flatnonzero(self.sizes), ranking.shape[1]), ranking.ravel()
        figures, pairs = self._figures, list(zip(cluster.tolist(), j.tolist(), strict=True))
        names = [self.columns[k] for k in j]
        return pd.DataFrame(
            {
                "cluster": cluster,
                "column": names,
                "level": [self._level(*pair) for pair in pairs],
                "typical": figures.typical[cluster, j],
                "others": figures.others[cluster, j],
                "difference": figures.typical[cluster, j] - figures.others[cluster, j],
                "low": figures.low[cluster, j],
                "high": figures.high[cluster, j],
                "effect": figures.effect[cluster, j],
                "separation": figures.separation[cluster, j],
                "used": [name in self._sample.columns.used for name in names],
                "size": self.sizes[cluster],
                "text": [self._phrase(*pair) for pair in pairs],
            }
        )

    def description(self, cluster: int, most: int = 3) -> str:
        """One line on a cluster.

        Parameters
        ----------
        cluster : int
        most : int
            The most columns to mention.

        Returns
        -------
        str
            Plain text: escape it for a web page.
        """
        if not self.sizes[cluster]:
            return "no rows"
        if self.sizes[cluster] == self.sizes.sum():
            return "the only cluster, with none to compare it with"
        best = self._ranking[cluster, :most]
        merits = self._merit[cluster, best]
        said = best[merits >= max(_WORTH_SAYING, merits.max(initial=0) / 2)]
        phrases = ", ".join(self._phrase(cluster, j) for j in said)
        if phrases or max(self.sizes[cluster], np.count_nonzero(self._labels == cluster)) >= 5:
            return phrases or "no single column sets it apart"
        return "too few rows to describe"

    def telling_columns(self, most: int | None = None) -> list[str]:
        """The columns that best tell the clusters apart: each cluster's best, then its next.

        Parameters
        ----------
        most : int, optional
            The most columns to give.

        Returns
        -------
        list of str
        """
        return [self.columns[j] for j in self._telling(most)]

    def heat_map(self, most: int | None = 20) -> pd.DataFrame:
        """How high or low each cluster lies in each of the `telling_columns`.

        Parameters
        ----------
        most : int, optional
            The most columns to give.

        Returns
        -------
        DataFrame
            Clusters by columns, as ``effect`` from -1 to 1. A category has a column, "name =
            level", for each level that marks some cluster.
        """
        cells = {}
        for j in self._telling(most):
            name, levels = self.columns[j], self._sample.levels.get(j)
            if levels is None:
                cells[name] = self._figures.effect[:, j]
                continue
            marked = self._merit[:, j] >= min(_WORTH_SAYING, self._merit[:, j].max(initial=-1))
            excess = self._excess(self._sample, j)
            for cluster, rows in self._own_samples.items():
                excess[cluster] = self._excess(rows, j)[cluster]
            shown = list(dict.fromkeys(self._figures.level[marked, j].astype(int)))
            for level in shown[:1] if len(levels) == 2 else shown:
                cells[f"{name} = {levels[level]}"] = excess[:, level]
        frame = pd.DataFrame(cells, index=pd.RangeIndex(len(self.sizes), name="cluster"))
        is_compared = self.sizes.max(initial=0) < self.sizes.sum()
        return frame.iloc[:, :most] if is_compared else frame * np.nan

    def distribution(self, cluster: int, column: str, bins: int = 20) -> Distribution:
        """A column's histogram in a cluster and in the others.

        Parameters
        ----------
        cluster : int
        column : str
        bins : int
            The most bins to use.

        Returns
        -------
        Distribution
            The shares ``own`` and ``others``. Numbers have ``edges``, which grow by a ratio if
            ``logged``. A category has ``levels``.
        """
        if column not in self.columns:
            raise ValueError(f"The profile has no column {column!r}.")
        rows, j = self._own_samples.get(cluster, self._sample), self.columns.index(column)
        levels = rows.levels.get(j)
        codes, edges, logged = (rows.codes[j], None, False) if levels else rows.bins(j, bins)
        width = len(levels or ()) if edges is None else len(edges) - 1
        shares = level_shares(codes, width, self._labels[rows.places], len(self.sizes))
        own, others = (np.nan_to_num(share[cluster]) for share in shares[:2])
        return Distribution(own, others, edges, logged, levels, figure_for(self._table, column))

    def typical_rows(self, cluster: int, count: int = 5) -> Ints:
        """The rows nearest a cluster's median; those with gaps last.

        Parameters
        ----------
        cluster : int
        count : int
            How many rows to give.

        Returns
        -------
        ndarray
            Positions in the table.
        """
        rows = self._own_samples.get(cluster, self._sample)
        members = np.flatnonzero(self._labels[rows.places] == cluster)
        if not len(members):
            return members
        X, places = rows.X[members], rows.places[members]
        # The sample is in random order, so its start gives the median closely enough.
        apart = np.abs(X - np.median(X[:1000], axis=0)).sum(1)
        order = np.lexsort((apart, rows.features.filled[places].any(1)))
        return rows.features.rows[list(dict.fromkeys(places[order].tolist()))[:count]]

    def telling_pair(self) -> tuple[str, str] | None:
        """The two columns of numbers whose scatter plot best shows the clusters, if there are two.

        The plot is cut into a grid by rank, and the pair with the purest cells wins.

        Returns
        -------
        tuple of str, or None
        """
        rows = self._sample
        numbers = [j for j in self._telling(None) if j not in rows.levels]
        labels = self._labels[rows.places][:4000]
        labels = np.where(labels < _PAIR_CLUSTERS, labels, -1)
        groups, side = min(len(self.sizes), _PAIR_CLUSTERS), int(np.clip(len(labels) ** 0.3, 2, 10))
        cuts = (np.arange(1, side) * len(rows.places)) // side
        cells = {
            j: np.searchsorted(rows.ordered[j, cuts], rows.values[j, : len(labels)])
            for j in numbers[:_PAIR_CANDIDATES]
        }

        def purity(pair: tuple[int, int]) -> float:
            counts = tally(cells[pair[0]] * side + cells[pair[1]], side * side, labels, groups)
            return float((np.square(counts).sum(0) / np.maximum(1, counts.sum(0))).sum())

        best = max(combinations(cells, 2), key=purity, default=None)
        return best and (self.columns[best[0]], self.columns[best[1]])

    def _telling(self, most: int | None) -> list[int]:
        by_size = np.argsort(-self.sizes, kind="stable")[: np.count_nonzero(self.sizes)]
        return list(dict.fromkeys(self._ranking[by_size, :most].T.ravel().tolist()))[:most]

    def _excess(self, rows: SortedRows, j: int) -> Floats:
        """Clusters by a category's levels: the share in the cluster, less that in the others."""
        own, others, _ = rows.shares(j, self._labels, len(self.sizes))
        return own - others

    def _telling_words(self, cluster: int, j: int) -> str:
        """Those that the cluster uses most beyond the others, from the one that marks it."""
        rows = self._own_samples.get(cluster, self._sample)
        excess = np.nan_to_num(self._excess(rows, j)[cluster])
        first, *later = np.argsort(-excess, kind="stable")[:_MOST_WORDS]
        best = [first, *(k for k in later if excess[k] > excess[first] / 2)]
        return ", ".join(quoted(rows.levels[j][k]) for k in best)

    def _level(self, cluster: int, j: int) -> str | None:
        levels = self._sample.levels.get(j)
        return levels[int(self._figures.level[cluster, j])] if levels else None

    @cached_property
    def _short_names(self) -> list[str]:
        return [shortened(name, among=self.columns) for name in self.columns]

    def _phrase(self, cluster: int, j: int) -> str:
        column, name, level = self.columns[j], self._short_names[j], self._level(cluster, j)
        kind, figure = kind_of(self._table, column), figure_for(self._table, column)
        own, others, low, high, effect, separation, _, inside, _ = (
            float(array[cluster, j]) for array in self._figures
        )
        if np.isnan(own):
            return f"{name} missing"
        if level is not None:
            against = "" if np.isnan(others) else f" against {others:.0%}"
            if kind == "text":
                return f"{name} mentions {self._telling_words(cluster, j)} ({own:.0%}{against})"
            sign = "includes" if kind == "answers" else "="
            level = shortened(level, among=self._sample.levels[j])
            return f"{'less often ' * (own < others)}{name} {sign} {level} ({own:.0%}{against})"
        if np.isnan(others):
            return f"{name} {figure(own, np.nan)}"
        against = f"({figure(own, others)} against {figure(others, own)})"
        if self._merit[cluster, j] < _WORTH_SAYING and separation < 1:
            return f"{name} {against}"
        if abs(effect) >= separation / 2 and effect * (own - others) > 0:
            ends = ("early", "late") if kind in DATES else ("low", "high")
            return f"{ends[effect > 0]} {name} {against}"
        middle_half = figure(low, high) + ("" if low == high else f" to {figure(high, low)}")
        return f"{'middling' if inside else 'widely spread'} {name} (mostly {middle_half})"

"""The columns that profiles describe, as numbers or as levels. Free text gives its words."""

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.lazy import cached_property
from ldexplorer.analysis._describing import contrast
from ldexplorer.tables import Features, PreparedColumn, Table
from ldexplorer.tables.internal import (
    DATES,
    FEWEST_CONTINUOUS_LEVELS,
    KINDS,
    Options,
    Use,
    as_block,
    as_days,
    as_floats,
    folded,
    is_vector,
    kind_of,
    level_codes,
    meant,
)

_MOST_COLUMNS, _MOST_LEVELS = 1_000, 50
_MOST_WORDS, _MOST_CELLS, _MOST_LETTERS, _FEWEST_USES = 300, 5_000, 2_000, 3
_WORD = re.compile(r"[^\W\d_]{3,}")
_FILLERS = re.compile(
    "the|and|for|was|were|are|but|with|this|that|have|has|had|you|your|they|their|them|there|from|"
    "very|too|its|our|all|any|can|will|would|could|been|just|than|then|when|what|which|also|about"
)
# For some rows, their levels as `level_shares` takes them; and the levels' names.
_Levels = tuple[Callable[[Ints], np.ndarray], list[str]]


class Columns:
    """Those worth describing, with a cell for every row of the table."""

    def __init__(self, table: Table, features: Features) -> None:
        frame, used = table.frame, features.prepared
        self.table, self.used = table, set(used)
        self.numbers: dict[str, Floats] = {}
        self.categories: dict[str, _Levels] = {}
        row_names = None if table.kinds.get(table.row_names or "") == "text" else table.row_names
        uses = {name: KINDS[kind_of(table, name)].use for name in frame.columns}
        others = (name for name in uses if name not in used and name != row_names)
        names = [*used, *(name for name in others if uses[name] is not Use.IGNORE)]
        # Where there is no room for all, the unused columns are likelier to be worth reading.
        self.left_out = max(0, len(names) - _MOST_COLUMNS)
        for name in names[self.left_out :]:
            if not is_vector(frame[name]):
                self._add(name, used.get(name))
        self.categories = {name: own for name, own in self.categories.items() if len(own[1]) > 1}
        if not self.numbers and not self.categories:
            # An embedding's numbers say little, but more than nothing.
            for name in (name for name in used if is_vector(frame[name])):
                block = as_block(frame[name])[:, :_MOST_COLUMNS]
                self.numbers |= {f"{name}[{k}]": block[:, k] for k in range(block.shape[1])}
            self.used = set(self.numbers)
        self.names = [*self.numbers, *self.categories]

    def _add(self, name: str, prepared: PreparedColumn | None) -> None:
        cells, kind = meant(self.table, name), kind_of(self.table, name)
        is_class = name == self.table.classes and prepared is None
        if kind in DATES:
            self.numbers[name] = as_days(cells)
        elif kind == "text":
            words = _common_words(cells)
            self.categories[name] = partial(_words_used, words, cells), words
        elif kind == "answers":
            with suppress(ValueError):  # if hardly any rows share an answer
                options = Options(name, cells)
                self.categories[name] = partial(_ticked, options.read, cells), list(options.levels)
        elif prepared and prepared.levels:
            order = prepared.levels if prepared.transform == "ordinal" else ()
            self.categories[name] = _one_level(cells, order)
        elif cells.dtype.kind in "iuf" and not (is_class or _is_yes_or_no(cells)):
            self.numbers[name] = as_block(cells)[:, 0]
        elif _few_levels(cells):
            self.categories[name] = _one_level(cells, ())


class SortedRows:
    """Some clustered rows with each column sorted, and the figures of any grouping of them."""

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
        names = self.columns.names
        out = np.full((len(names), groups, len(contrast.Figures._fields)), np.nan)
        contrast.contrast_numbers(self.order, self.ordered, self.coarse, labels[self.places], out)
        for j, codes in self.codes.items():
            # A cluster may be described by a level that it lacks, but not by a word that it lacks.
            lack = kind_of(self.columns.table, names[j]) != "text"
            contrast.contrast_levels(
                self.shares(j, labels, groups), codes.ndim == 2, lack, contrast.Figures(*out[j].T)
            )
        figures = contrast.Figures(*out.T)
        return figures._replace(chance=figures.chance * self._doubt)

    def shares(self, j: int, labels: Ints, groups: int) -> tuple[Floats, ...]:
        """The `level_shares` of a category."""
        return contrast.level_shares(
            self.codes[j], len(self.levels[j]), labels[self.places], groups
        )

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


def _one_level(cells: pd.Series, order: tuple[str, ...]) -> _Levels:
    """A scale's levels are shown in their own ``order``."""
    codes, levels = level_codes(cells)
    if order:
        steps = {folded(level): step for step, level in enumerate(order)}
        codes = np.array([*(steps.get(folded(level), -1) for level in levels), -1])[codes]
    return codes.__getitem__, list(order or levels)


def _ticked(read: Callable[[pd.Series], np.ndarray], cells: pd.Series, rows: Ints) -> np.ndarray:
    return read(cells.iloc[rows]) > 0


def _is_yes_or_no(cells: pd.Series) -> bool:
    values = as_floats(cells)
    return all((np.isin(part, (0, 1)) | np.isnan(part)).all() for part in (values[:50], values))


def _few_levels(cells: pd.Series) -> bool:
    most = min(_MOST_LEVELS, max(2, len(cells) // 2))
    return all(len(level_codes(part)[1]) <= most for part in (cells.iloc[:2000], cells))


def _words_in(cell: object) -> set[str]:
    return set(_WORD.findall(cell[:_MOST_LETTERS].casefold())) if isinstance(cell, str) else set()


def _common_words(cells: pd.Series) -> list[str]:
    """The words that most cells use."""
    cells = cells.dropna()
    sample = cells.iloc[:: len(cells) // _MOST_CELLS + 1]
    uses = Counter(word for cell in sample for word in _words_in(cell))
    words = [w for w in sorted(uses) if uses[w] >= _FEWEST_USES and not _FILLERS.fullmatch(w)]
    return sorted(words, key=uses.__getitem__, reverse=True)[:_MOST_WORDS]


def _words_used(words: list[str], cells: pd.Series, rows: Ints) -> np.ndarray:
    """Rows by words: whether the row's cell uses the word."""
    places = {word: place for place, word in enumerate(words)}
    used = np.zeros((len(rows), len(places)), bool)
    for row, cell in enumerate(cells.iloc[rows]):
        used[row, [places[word] for word in _words_in(cell) if word in places]] = True
    return used

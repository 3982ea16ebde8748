"""A table to the scaled array that is clustered, with notes on what was done."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ldexplorer._common.arrays import checked_weights
from ldexplorer._common.rows import frozen
from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._preparing import coding
from ldexplorer.tables._preparing.choosing import choose, scale_by_spreads, seam_notes
from ldexplorer.tables._preparing.features import Features, PreparedColumn
from ldexplorer.tables._preparing.gaps import NeighbourImputer
from ldexplorer.tables._preparing.plan import plan_columns, set_aside, skipped_blocks
from ldexplorer.tables._preparing.recipe import JITTERED, Recipe, fit_curves, lattices_for
from ldexplorer.tables._preparing.summary import ColumnFigures
from ldexplorer.tables._shared.columns import DATES, as_floats
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.reading import read_table

SCALES = ("auto", "none", "standard", "robust")
GAPS = ("fill", "drop")

_DONE = {
    "log": "Took logarithms of {}, to even out the skew.",
    "sqrt": "Took square roots of {}, to even out the skew.",
    "asinh": "Shortened the long tails of {} (asinh).",
    "longitude": "Made {} wrap round where there are no rows, so that no group is cut in two.",
    "category": "Used as categories, in which rows either agree or differ: {}.",
    "ordinal": "Used as steps on a scale: {}.",
    "answers": "Split the several answers in each cell of {} into a yes or no for each option.",
    "tick": "Used as tick boxes, in which empty means no: {}.",
    "date": "Used as days, counted from 1970: {}.",
    "jitter": "Jittered each value of {} over its step, so that no value becomes a cluster.",
    "embedding": "Expanded {} into columns that share a unit.",
}

_MOST_REPEATED_CELLS = 10_000_000  # beyond this, the repeats are thinned in proportion
_SELDOM_A_COUNT = 20  # for the rarest row of a table


def prepare(
    table: Any,
    columns: Sequence[str] | None = None,
    *,
    scale: str = "auto",
    transforms: str | Mapping[str, str] | None = None,
    gaps: str = "drop",
    weights: str | None = None,
) -> Features:
    """Turn a table's columns into the numbers that are clustered.

    Parameters
    ----------
    table : Table, or anything that `read_table` takes
    columns : sequence of str, optional
        By default, the table's features. With `transforms`, categories can be chosen too, and are
        by default where the table has few measurements.
    scale : {"auto", "none", "standard", "robust"}
        "standard" uses the mean and standard deviation, and "robust" the median and interquartile
        range. "auto" standardises if one column's standard deviation is over five times another's.
        With `transforms`, it ignores wild values and leaves alone columns that share a unit.
    transforms : str or mapping, optional
        One of ``TRANSFORMS`` for all columns, or a mapping from column to transform, in which "*"
        stands for the columns not named (by default "auto"). Left out, nothing is transformed.
    gaps : {"drop", "fill"}
        Leave out rows with a missing or infinite value, or fill it from the nearest rows.
    weights : str, optional
        A column of row weights, which is then no feature. Whole weights are prepared as repeated
        rows would be. A row whose weight is 0 or missing is left out.

    Returns
    -------
    Features

    Examples
    --------
    >>> table = {"age": [31, 45, None, 52], "spend": [10.0, 100.0, 90.0, 1000.0]}
    >>> prepare(table).rows
    array([0, 1, 3])
    >>> features = prepare(table, transforms={"spend": "log"}, gaps="fill")
    >>> features.original[2].round(6)
    array([45., 90.])
    """
    for name, value, choices in (("scale", scale, SCALES), ("gaps", gaps, GAPS)):
        if value not in choices:
            raise ValueError(f"{name} must be one of {', '.join(choices)}, not {value!r}.")
    table = read_table(table)
    if weights is not None:
        options: Any = {"columns": columns, "scale": scale, "transforms": transforms, "gaps": gaps}
        return _with_weights(*set_aside(table, weights, "weights", options), weights)
    coders, wanted = plan_columns(table, columns, transforms)
    fit = _Fit(table, coders, gaps)
    chosen, best, reasons = fit.choose(wanted, scale, only_scale=transforms is None)
    scale, reasons = (best, reasons) if scale == "auto" else (scale, [])
    if yes_no := [name for name, kind in chosen.items() if kind == "category"]:
        # Start again as if these had been asked for, so that the settings give the same X.
        coders |= {name: coding.Category(name, table.frame[name]) for name in yes_no}
        fit = _Fit(table, coders, gaps)
    fit.bend(chosen, one_unit=scale == "none")
    fit.scale(scale)
    if transforms is not None:
        fit.jitter(wanted)
    return fit.features(scale, [*reasons, *seam_notes(table, fit.summaries, chosen)])


class _Fit:
    """Reads the columns into X. Each later stage fits a step of the recipe, and applies it to X."""

    def __init__(self, table: Table, coders: Mapping[str, coding.Coder], gaps: str) -> None:
        self.table, self.gaps, self.notes = table, gaps, list[str]()
        self.recipe = recipe = Recipe(coders.values())
        recipe.recoded = [n for n in coders if table.kinds.get(n) in ("answers", "tick", *DATES)]
        X = recipe.read(table.frame)
        if gaps == "fill":
            self._fit_skips(X)
        self.rows, self.missing = _kept_rows(recipe.fill_skipped(X), recipe.places, gaps)
        self.X = coding.keep_rows(X, self.rows)
        self._note_gaps()
        # The columns of numbers: each one's column of X, and its figures.
        plain = (name for name, coder in coders.items() if coder.kind in ("number", "date"))
        self.numbers = {name: recipe.places[name].start for name in plain}
        self.figures = ColumnFigures(self.X)
        self.summaries = self.figures.summaries(self.numbers)
        self.flat = {name for name, summary in self.summaries.items() if summary.constant}
        self._moments: tuple[np.ndarray, np.ndarray] | None = None  # if they were needed early

    def _fit_skips(self, X: np.ndarray) -> None:
        for question, block, is_most in skipped_blocks(self.table, list(self.recipe.places)):
            places = np.r_[tuple(self.recipe.places[name] for name in block)]
            middle = None if is_most else np.nanquantile(X[:, places], 0.5, 0, method="lower")
            self.recipe.skips.append((places, middle))
            rows = counted(int(np.isnan(X[:, places]).all(1).sum()), "row")
            fate = "they get no cluster" if is_most else "they count as the middle answer"
            names = listed(map(quoted, block))
            self.notes.append(f"After {quoted(question)}, {rows} skipped {names}: {fate}.")

    def _note_gaps(self) -> None:
        total, self.filled = len(self.table.frame), np.broadcast_to(False, self.X.shape)
        if lost := total - len(self.rows):
            why = "with no value at all"
            if self.gaps == "drop":
                why = f"for missing or infinite values: {_by_column(self.missing)}"
            elif self.recipe.skips:
                why = "that skipped most questions or have no value"
            self.notes.append(f"Left out {counted(lost, 'row')} of {total:,} {why}.")
        # Under "fill", a row that is left out has a gap in every column.
        self.must_fill = self.gaps == "fill" and max(self.missing.values()) > lost
        if self.must_fill:
            self.filled = np.isnan(self.X)
            counts = _by_column({name: count - lost for name, count in self.missing.items()})
            self.notes.append(
                f"Filled gaps in {counted(int(self.filled.any(1).sum()), 'row')} of {total:,} "
                f"from similar rows, for clustering only: {counts}."
            )

    def choose(
        self, wanted: Mapping[str, str], scale: str, only_scale: bool
    ) -> tuple[dict[str, str], str, list[str]]:
        """The transform of each column of numbers, the scale that suits them, and the reasons."""
        embeddings = sum(coder.kind == "embedding" for coder in self.recipe.coders)
        if embeddings or not only_scale:
            return choose(self.table, self.summaries, wanted, embeddings)
        spreads = {}
        if scale == "auto":
            self._moments = self.figures.moments()
            spreads = {
                n: self._moments[1][j] for n, j in self.numbers.items() if n not in self.flat
            }
        return dict.fromkeys(self.numbers, "none"), *scale_by_spreads(spreads)

    def bend(self, chosen: Mapping[str, str], one_unit: bool) -> None:
        bent = {name: chosen[name] for name in self.numbers if chosen[name] != "none"}
        for name, curve in fit_curves(bent, self.summaries, one_unit).items():
            self.recipe.curves[self.numbers[name]] = curve
        self.clipped = self.recipe.bend(self.X)

    def scale(self, scale: str) -> None:
        X, recipe, widths = self.X, self.recipe, []
        words = {c.column: c.spread for c in recipe.coders if isinstance(c, coding.Words)}
        if scale == "none" and not words:
            return
        middles, spreads = self._moments or self.figures.moments(robust=scale == "robust")
        for name, place in recipe.places.items():
            if name not in words:
                width = 0.0 if name in self.flat else _root_mean_square(spreads[place])
                widths += [width] if width else []
                if scale != "none":
                    recipe.center[place], recipe.spread[place] = middles[place], width or 1.0
        typical = _root_mean_square(np.array(widths)) if widths and scale == "none" else 1.0
        for name, spread in words.items():
            recipe.spread[recipe.places[name]] = spread / typical
        recipe.standardise(X)
        for name in self.flat if scale != "none" else ():
            X[:, self.numbers[name]] = np.abs(X[:, self.numbers[name]] * 0)  # which keeps the gaps
        if (recipe.spread != 1).any() and np.isinf([np.nanmin(X), np.nanmax(X)]).any():
            raise ValueError(
                "The values are too large to scale. Divide them by a power of ten first."
            )

    def jitter(self, wanted: Mapping[str, str]) -> None:
        recipe, summaries = self.recipe, {j: self.summaries[n] for n, j in self.numbers.items()}
        asked = {j: wanted[name] for name, j in self.numbers.items()}
        recipe.lattices = lattices_for(self.X, summaries, asked, recipe.curves, recipe.spread)
        recipe.jitter(self.X, self.table.frame, self.rows)

    def features(self, scale: str, reasons: list[str]) -> Features:
        """Fills the gaps, which is the last stage."""
        recipe, imputers = self.recipe, []
        if self.must_fill:
            imputers.append(NeighbourImputer(self.X))
            imputers[0].fill(self.X)
        prepared = {coder.column: self._account(coder) for coder in recipe.coders}
        return Features(
            X=frozen(self.X),
            columns=list(prepared),
            rows=frozen(self.rows),
            scale=scale,
            gaps=self.gaps,
            center=frozen(recipe.center),
            spread=frozen(recipe.spread),
            filled=frozen(self.filled),
            prepared=prepared,
            notes=(*self.notes, *_column_notes(prepared, recipe.coders), *reasons),
            _recipe=recipe,
            _frame=self.table.frame.copy(deep=False),
            _donors=imputers,
        )

    def _account(self, coder: coding.Coder) -> PreparedColumn:
        name, kind, j = coder.column, coder.kind, self.recipe.places[coder.column].start
        if kind == "number":
            kind = self.recipe.curves[j].kind if j in self.recipe.curves else "none"
        if j in self.recipe.lattices:
            kind = next(both for both, first in JITTERED.items() if first == kind)
        constant = name in self.flat or (kind == "category" and len(coder.levels) + coder.rare == 1)
        return PreparedColumn(
            kind, self.missing[name], int(self.clipped[j]), coder.levels, constant
        )


def _kept_rows(
    values: np.ndarray, places: Mapping[str, slice], gaps: str
) -> tuple[np.ndarray, dict[str, int]]:
    """The rows that get a cluster, and the count of gaps in each column."""
    kept, counts = np.ones(len(values), bool), np.zeros(len(places), np.int64)
    starts = [place.start for place in places.values()]
    for batch in coding.row_batches(*values.shape):
        if (absent := np.isnan(values[batch])).any():
            kept[batch] = ~(absent.all(1) if gaps == "fill" else absent.any(1))
            counts += np.logical_or.reduceat(absent, starts, axis=1).sum(0)
    by_name = dict(zip(places, counts.tolist(), strict=True))
    if not kept.any() or len(values) in counts:
        raise ValueError(
            f"Every row has a missing or infinite value ({_by_column(by_name)}). "
            "Leave out the emptiest columns."
        )
    return np.flatnonzero(kept), by_name


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.hypot.reduce(values) / np.sqrt(len(values)))


def _by_column(counts: Mapping[str, int]) -> str:
    worst = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
    return listed(f"{counts[name]:,} in {quoted(name)}" for name in worst)


def _column_notes(prepared: Mapping[str, PreparedColumn], coders: list[coding.Coder]) -> list[str]:
    notes = []
    if flat := [name for name, column in prepared.items() if column.constant]:
        names = listed(map(quoted, flat))
        notes.append(f"The same in every row, so no help in telling clusters apart: {names}.")
    for kind, sentence in _DONE.items():
        if given := [name for name in prepared if kind in prepared[name].transform.split("+")]:
            every = len(given) == len(prepared) > 5
            names = f"all {len(given):,} columns" if every else listed(map(quoted, given))
            notes.append(sentence.format(names))
    if wild := _by_column({name: column.clipped for name, column in prepared.items()}):
        notes.append(f"Clipped wild values, so that they do not decide the distances: {wild}.")
    if rare := _by_column({coder.column: coder.rare for coder in coders}):
        notes.append(f"Values too rare to count, treated as equally far from the others: {rare}.")
    return notes


def _with_weights(table: Table, options: dict[str, Any], name: str) -> Features:
    """Whole weights are prepared as repeated rows, and each row then takes its first copy."""
    weights = _weights_in(table, name)
    kept, whole = np.flatnonzero(weights), weights.dtype.kind == "i"
    thinning = max(1.0, weights.sum() * table.frame.shape[1] / _MOST_REPEATED_CELLS)
    copies = np.ceil(weights[kept] / thinning).astype(np.int64) if whole else 1
    source = kept.repeat(copies)
    frame = table.frame.iloc[source].reset_index(drop=True)
    repeated = prepare(replace(table, frame=frame, as_typed={}), **options)
    rows, first = np.unique(source[repeated.rows], return_index=True)
    arrays = {"X": frozen(repeated.X[first]), "filled": frozen(repeated.filled[first])}
    arrays |= {"rows": frozen(rows), "weights": frozen(weights[rows])}
    meaning = "stands for that many identical rows" if whole else "counts in proportion"
    notes = [f"Weighted by {quoted(name)}: each row {meaning}, and sizes are sums of weights."]
    if whole and weights[kept].min() >= _SELDOM_A_COUNT:
        notes[0] += " If these are a survey's weights and not counts, divide them by their mean."
    if lost := len(weights) - len(kept):
        notes.append(f"Left out {counted(lost, 'row')} whose weight is 0 or missing.")
    own = {"notes": (*notes, *repeated.notes), "_frame": table.frame, "_weights_column": name}
    return replace(repeated, original=None, **arrays, **own)  # type: ignore[arg-type]


def _weights_in(table: Table, name: str) -> np.ndarray:
    if table.frame[name].dtype.kind not in "iufb":
        raise ValueError(f"The weights, {quoted(name)}, are not numbers. Choose another column.")
    values = as_floats(table.frame[name])
    values = np.where(np.isnan(values), 0.0, values)
    weights = checked_weights(values, len(values), f"The column of weights, {quoted(name)},")
    return np.ones(len(values), np.int64) if weights is None else weights

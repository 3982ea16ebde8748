"""A table to the scaled array that is clustered."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ldexplorer._common.rows import frozen
from ldexplorer.tables._shared.kinds import DATES
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing import _coding as coding
from ldexplorer.tables.preparing._choosing import choose, scale_by_spreads, seam_notes
from ldexplorer.tables.preparing._curves import JITTERED, fit_curves
from ldexplorer.tables.preparing._features import Features, PreparedColumn
from ldexplorer.tables.preparing._gaps import NeighbourImputer
from ldexplorer.tables.preparing._jitter import lattices_for
from ldexplorer.tables.preparing._notes import by_column, column_notes, gap_notes
from ldexplorer.tables.preparing._plan import fit_skips, plan_columns
from ldexplorer.tables.preparing._recipe import Recipe, bend
from ldexplorer.tables.preparing._summary import ColumnFigures
from ldexplorer.tables.preparing._weights import set_aside, with_weights
from ldexplorer.tables.reading import read_table

SCALES = ("auto", "none", "standard", "robust")
GAPS = ("fill", "drop")
_Words = coding.Category | coding.Options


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
        table, options = set_aside(table, weights, "weights", options)
        return with_weights(table, weights, lambda repeated: prepare(repeated, **options))
    coders, wanted = plan_columns(table, columns, transforms)
    frame, places = table.frame.copy(deep=False), coding.spans(coders.values())
    X = coding.read_all(coders.values(), frame)
    skips = fit_skips(table, places, X) if gaps == "fill" else []
    for skip in skips:
        skip.apply(X)
    rows, missing = _kept_rows(X, places, gaps)
    X = coding.keep_rows(X, rows)
    # Under "fill", a row that is left out has a gap in every column.
    to_fill = gaps == "fill" and max(missing.values()) > len(frame) - len(rows)
    filled = np.isnan(X) if to_fill else np.broadcast_to(False, X.shape)

    recoded = [name for name in coders if table.kinds.get(name) in ("answers", "tick", *DATES)]
    fit = _Fit(X, table, rows, coders, wanted)
    scale, reasons = fit.choose(scale, only_scale=transforms is None)
    recipe = fit.bend_and_scale(scale)._replace(skips=skips, recoded=recoded)
    recipe = recipe if transforms is None else fit.jitter(recipe)
    prepared = {name: fit.account(name, missing[name]) for name in coders}
    imputers = [NeighbourImputer(X)] if to_fill else []
    for imputer in imputers:
        imputer.fill(X)
    filled_rows = int(filled.any(1).sum()) if to_fill else 0
    return Features(
        X=frozen(X),
        columns=list(coders),
        rows=frozen(rows),
        scale=scale,
        gaps=gaps,
        center=frozen(recipe.center),
        spread=frozen(recipe.spread),
        filled=frozen(filled),
        prepared=prepared,
        notes=(
            *(skip.note for skip in skips),
            *gap_notes(missing, gaps, len(frame), len(rows), filled_rows, bool(skips)),
            *column_notes(prepared, recipe.coders),
            *reasons,
            *seam_notes(table, fit.summaries, fit.transforms),
        ),
        _recipe=recipe,
        _frame=frame,
        _donors=imputers,
    )


@dataclass
class _Fit:
    """Settles what the plan leaves open, and applies it to X in place, a stage at a time."""

    X: np.ndarray
    table: Table
    rows: np.ndarray
    coders: dict[str, coding.Coder]
    wanted: Mapping[str, str]

    def __post_init__(self) -> None:
        self.places = coding.spans(self.coders.values())
        self._survey()
        self.flat = {name for name, summary in self.summaries.items() if summary.constant}
        self.transforms = dict.fromkeys(self.summaries, "none")  # of the columns of numbers
        self._moments: tuple[np.ndarray, np.ndarray] | None = None  # if they were needed early

    def _survey(self) -> None:
        self.numbers = {  # each one's column of X
            name: self.places[name].start
            for name, coder in self.coders.items()
            if isinstance(coder, coding.Number)
        }
        self.figures = ColumnFigures(self.X)
        self.summaries = self.figures.summaries(self.numbers)

    def choose(self, scale: str, only_scale: bool) -> tuple[str, list[str]]:
        """Settle the transforms. Gives the scale, and the reasons for it if it was open."""
        embeddings = sum(isinstance(coder, coding.Embedding) for coder in self.coders.values())
        if embeddings or not only_scale:
            self.transforms, best, why = choose(self.table, self.summaries, self.wanted, embeddings)
            self._recode([name for name, kind in self.transforms.items() if kind == "category"])
            return (best, why) if scale == "auto" else (scale, [])
        if scale != "auto":
            return scale, []
        _, spreads = self._moments = self.figures.moments()
        varied = (name for name in self.numbers if name not in self.flat)
        return scale_by_spreads({name: spreads[self.numbers[name]] for name in varied})

    def _recode(self, yes_no: list[str]) -> None:
        """As if they had been asked for, so that the settings give the same X to the last bit."""
        for name in yes_no:
            coder = self.coders[name] = coding.category_of(name, self.table.frame[name])
            cells, own = coder.read(self.table.frame[name])[self.rows], self.X[:, self.places[name]]
            skipped = np.isnan(cells) & ~np.isnan(own)  # these have been given the middle answer
            own[:] = np.where(skipped, own == np.nanmax(own), cells)
        if yes_no:
            self._survey()

    def bend_and_scale(self, scale: str) -> Recipe:
        X, coders = self.X, list(self.coders.values())
        bent = {n: kind for n, kind in self.transforms.items() if kind not in ("none", "category")}
        fitted = fit_curves(bent, self.summaries, one_unit=scale == "none")
        curves = {self.numbers[name]: curve for name, curve in fitted.items()}
        self.clipped = bend(X, curves)
        recipe = Recipe(coders, curves, *self._center_and_spread(scale), {})
        recipe.standardise(X)
        for name in self.flat if scale != "none" else ():
            X[:, self.places[name]] = np.abs(X[:, self.places[name]] * 0)  # which keeps the gaps
        if (recipe.spread != 1).any() and np.isinf([np.nanmin(X), np.nanmax(X)]).any():
            raise ValueError(
                "The values are too large to scale. Divide them by a power of ten first."
            )
        return recipe

    def _center_and_spread(self, scale: str) -> tuple[np.ndarray, np.ndarray]:
        """What to subtract from each column, and what to divide it by."""
        center, spread = np.zeros(self.X.shape[1]), np.ones(self.X.shape[1])
        words = {name: coder for name, coder in self.coders.items() if isinstance(coder, _Words)}
        if scale == "none" and not words:
            return center, spread
        middles, spreads = self._moments or self.figures.moments(robust=scale == "robust")
        widths = []
        for name, place in self.places.items():
            if name not in words:
                width = 0.0 if name in self.flat else _root_mean_square(spreads[place])
                widths += [width] if width else []
                if scale != "none":
                    center[place], spread[place] = middles[place], width or 1.0
        # Two rows differ in a measurement by √2 standard deviations, in the mean square. So do two
        # levels of a category, and two random steps of a scale.
        typical = _root_mean_square(np.array(widths)) if widths and scale == "none" else 1.0
        for name, coder in words.items():
            own = np.sqrt(0.5)
            if isinstance(coder, coding.Category) and (coder.ordered or len(coder.levels) > 2):
                own = np.arange(len(coder.levels)).std() if coder.ordered else 1.0
            spread[self.places[name]] = own / typical
        return center, spread

    def jitter(self, recipe: Recipe) -> Recipe:
        summaries = {j: self.summaries[name] for name, j in self.numbers.items()}
        wanted = {j: self.wanted[name] for name, j in self.numbers.items()}
        if lattices := lattices_for(self.X, summaries, wanted, recipe.curves, recipe.spread):
            recipe = recipe._replace(lattices=lattices)
            recipe.jitter(self.X, coding.keep_rows(recipe.read(self.table.frame), self.rows))
        with_jitter = {first: both for both, first in JITTERED.items()}
        for name in (name for name, j in self.numbers.items() if j in lattices):
            self.transforms[name] = with_jitter[self.transforms[name]]
        return recipe

    def account(self, name: str, gaps: int) -> PreparedColumn:
        if isinstance(coder := self.coders[name], coding.Options):
            return PreparedColumn("answers", gaps, 0, coder.levels, False)
        if isinstance(coder, coding.Category):
            kind = "ordinal" if coder.ordered else "tick" if coder.ticks else "category"
            return PreparedColumn(kind, gaps, 0, coder.levels, len(coder.levels) + coder.rare == 1)
        kind = "date" if isinstance(coder, coding.Date) else self.transforms.get(name, "embedding")
        clipped = int(self.clipped[self.places[name].start])
        return PreparedColumn(kind, gaps, clipped, (), name in self.flat)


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
            f"Every row has a missing or infinite value ({by_column(by_name)}). "
            "Leave out the emptiest columns."
        )
    return np.flatnonzero(kept), by_name


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.hypot.reduce(values) / np.sqrt(len(values)))

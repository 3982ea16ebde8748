"""A table to the scaled array that is clustered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer.tables._shared.columns import block_width, is_vector
from ldexplorer.tables.preparing._asking import asked_transforms, chosen_columns
from ldexplorer.tables.preparing._choosing import choose, choose_lattices, seam_notes
from ldexplorer.tables.preparing._coding import (
    Category,
    Coder,
    Embedding,
    Number,
    category_of,
    read_all,
    spans,
)
from ldexplorer.tables.preparing._curves import JITTERED, fit_curves
from ldexplorer.tables.preparing._features import OTHERS, Features, PreparedColumn
from ldexplorer.tables.preparing._gaps import Donors
from ldexplorer.tables.preparing._notes import by_column, column_notes, gap_notes
from ldexplorer.tables.preparing._recipe import Recipe, bend
from ldexplorer.tables.preparing._summary import Summary
from ldexplorer.tables.preparing._survey import ColumnFigures, keep_rows, row_batches
from ldexplorer.tables.preparing._units import scale_by_spreads
from ldexplorer.tables.reading import read_table

if TYPE_CHECKING:
    import pandas as pd

SCALES = ("auto", "none", "standard", "robust")
GAPS = ("fill", "drop")


def prepare(
    table: Any,
    columns: Sequence[str] | None = None,
    *,
    scale: str = "auto",
    transforms: str | Mapping[str, str] | None = None,
    gaps: str = "drop",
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
    asked = None if transforms is None else asked_transforms(table, transforms)
    names = chosen_columns(table, columns, asked)
    frame = table.frame.copy(deep=False)
    wanted = {name: asked.get(name, asked[OTHERS]) if asked else "none" for name in names}
    numeric = set(table.numeric)
    coders = [_coder(name, frame[name], name in numeric, wanted[name]) for name in names]
    places = dict(zip(names, spans(coders), strict=True))
    X = read_all(coders, frame)
    rows, missing = _kept_rows(X, places, gaps)
    X = keep_rows(X, rows)
    # Under "fill", a row that is left out has a gap in every column.
    to_fill = gaps == "fill" and max(missing.values()) > len(frame) - len(rows)
    filled = np.isnan(X) if to_fill else None

    survey, summaries = _surveyed(X, coders)
    numbers = list(summaries)
    flat = {name for name in numbers if summaries[name].constant}
    embeddings, measured = sum(isinstance(coder, Embedding) for coder in coders), None
    if asked is None and not embeddings:
        kinds, suited, reasons = dict.fromkeys(numbers, "none"), "none", list[str]()
        if scale == "auto":
            measured = survey.moments()
            spreads = {n: measured[1][places[n].start] for n in numbers if n not in flat}
            suited, reasons = scale_by_spreads(spreads)
    else:
        kinds, suited, reasons = choose(table, summaries, wanted, embeddings)
    scale, reasons = (suited, reasons) if scale == "auto" else (scale, [])

    if yes_no := [k for k, name in enumerate(names) if kinds.get(name) == "category"]:
        for k in yes_no:
            coders[k] = category_of(names[k], frame[names[k]])
            X[:, places[names[k]]] = coders[k].read(frame[names[k]])[rows]
        # As if they had been asked for, so that the settings give the same X to the last bit.
        survey, summaries = _surveyed(X, coders)
    bent = {name: kind for name, kind in kinds.items() if kind not in ("none", "category")}
    fitted = fit_curves(bent, summaries, one_unit=scale == "none")
    curves = {places[name].start: curve for name, curve in fitted.items()}
    clipped = bend(X, curves)
    if measured is None and (scale != "none" or any(isinstance(c, Category) for c in coders)):
        measured = survey.moments(robust=scale == "robust")
    recipe = Recipe(coders, curves, *_center_and_spread(coders, flat, scale, measured), {})
    recipe.standardise(X)
    for name in flat if scale != "none" else ():
        X[:, places[name]] = np.abs(X[:, places[name]] * 0)  # which keeps the gaps
    if (recipe.spread != 1).any() and np.isinf([np.nanmin(X), np.nanmax(X)]).any():
        raise ValueError("The values are too large to scale. Divide them by a power of ten first.")
    if asked and (lattices := choose_lattices(X, recipe, summaries, kinds, wanted)):
        recipe = recipe._replace(lattices=lattices)
        recipe.jitter(X, keep_rows(read_all(coders, frame), rows))
        words = {first: both for both, first in JITTERED.items()}
        kinds |= {name: words[kinds[name]] for name in numbers if places[name].start in lattices}
    prepared = {
        name: _account(coder, kinds, missing[name], int(clipped[places[name].start]), name in flat)
        for name, coder in zip(names, coders, strict=True)
    }
    donors = []
    if filled is not None:
        donors.append(Donors(X))
        donors[0].fill(X)
    filled_rows = 0 if filled is None else int(filled.any(1).sum())
    filled = np.broadcast_to(False, X.shape) if filled is None else filled
    for array in (X, rows, recipe.center, recipe.spread, filled):
        array.flags.writeable = False
    return Features(
        X=X,
        columns=names,
        rows=rows,
        scale=scale,
        gaps=gaps,
        center=recipe.center,
        spread=recipe.spread,
        filled=filled,
        prepared=prepared,
        notes=(
            *gap_notes(missing, gaps, len(frame), len(rows), filled_rows),
            *column_notes(prepared, coders),
            *reasons,
            *seam_notes(table, summaries, kinds),
        ),
        _recipe=recipe,
        _frame=frame,
        _donors=donors,
    )


def _coder(name: str, cells: pd.Series, numeric: bool, wanted: str) -> Coder:
    if numeric and is_vector(cells):
        return Embedding(name, block_width(cells))
    return Number(name) if numeric and wanted != "category" else category_of(name, cells, wanted)


def _kept_rows(
    values: np.ndarray, places: Mapping[str, slice], gaps: str
) -> tuple[np.ndarray, dict[str, int]]:
    """The rows that get a cluster, and the count of gaps in each column."""
    kept, counts = np.ones(len(values), bool), np.zeros(len(places), np.int64)
    starts = [place.start for place in places.values()]
    for batch in row_batches(*values.shape):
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


def _surveyed(
    values: np.ndarray, coders: Sequence[Coder]
) -> tuple[ColumnFigures, dict[str, Summary]]:
    places = zip(coders, spans(coders), strict=True)
    numbers = {coder.column: place.start for coder, place in places if isinstance(coder, Number)}
    survey = ColumnFigures(values)
    return survey, dict(zip(numbers, survey.summaries(list(numbers.values())), strict=True))


def _center_and_spread(
    coders: Sequence[Coder],
    flat: set[str],
    scale: str,
    measured: tuple[np.ndarray, np.ndarray] | None,
) -> tuple[np.ndarray, np.ndarray]:
    """What to subtract from each column and divide it by, given its own centre and spread."""
    places = spans(coders)
    center, spread = np.zeros(places[-1].stop), np.ones(places[-1].stop)
    if measured is None:
        return center, spread
    widths = []
    for coder, place in zip(coders, places, strict=True):
        if not isinstance(coder, Category):
            width = 0.0 if coder.column in flat else _root_mean_square(measured[1][place])
            widths += [width] if width else []
            if scale != "none":
                center[place], spread[place] = measured[0][place], width or 1.0
    # Two rows differ in a measurement by √2 standard deviations, in the mean square. So do two
    # levels of a category, and two random steps of a scale.
    typical = _root_mean_square(np.array(widths)) if widths and scale == "none" else 1.0
    for coder, place in zip(coders, places, strict=True):
        if isinstance(coder, Category):
            k = len(coder.levels)
            own = np.arange(k).std() if coder.ordered else np.sqrt(0.5) if k <= 2 else 1.0
            spread[place] = own / typical
    return center, spread


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.hypot.reduce(values) / np.sqrt(len(values)))


def _account(
    coder: Coder, kinds: Mapping[str, str], gaps: int, clipped: int, constant: bool
) -> PreparedColumn:
    if isinstance(coder, Category):
        kind = "ordinal" if coder.ordered else "category"
        return PreparedColumn(kind, gaps, 0, coder.levels, len(coder.levels) + coder.rare == 1)
    return PreparedColumn(kinds.get(coder.column, "embedding"), gaps, clipped, (), constant)

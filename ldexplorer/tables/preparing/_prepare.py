"""A table to the scaled array that is clustered."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ldexplorer._base.wording import quoted
from ldexplorer.tables._shared.columns import block_width, is_vector
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing._asking import asked_transforms, chosen_columns
from ldexplorer.tables.preparing._coding import (
    Category,
    Coder,
    Embedding,
    Number,
    category_of,
    read_all,
    spans,
)
from ldexplorer.tables.preparing._curves import NEEDS_POSITIVE, Curve, fit_curves
from ldexplorer.tables.preparing._features import OTHERS, Features, PreparedColumn, Recipe
from ldexplorer.tables.preparing._gaps import Donors
from ldexplorer.tables.preparing._notes import by_column, column_notes, gap_notes
from ldexplorer.tables.preparing._places import crosses_the_seam, latitude_longitude
from ldexplorer.tables.preparing._summary import Summary, moments, robust_moments, summarise
from ldexplorer.tables.preparing._units import (
    choose_curves,
    choose_scale,
    scale_by_spreads,
    shared_unit,
)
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
    rows, missing = _kept_rows(coders, frame, gaps)
    summaries = {
        coder.column: summarise(_ordered(coder, frame, rows))
        for coder in coders
        if isinstance(coder, Number)
    }
    kinds, scale, reasons = _choose(table, summaries, wanted, scale, coders, asked is not None)
    coders = [
        category_of(coder.column, frame[coder.column])
        if kinds.get(coder.column) == "category"
        else coder
        for coder in coders
    ]
    bent = {name: kind for name, kind in kinds.items() if kind not in ("none", "category")}
    curves = fit_curves(bent, summaries, one_unit=scale == "none")
    X = read_all(coders, frame, rows)
    recipe, prepared = _fit(coders, X, summaries, curves, scale, missing)
    filled = np.isnan(X) if gaps == "fill" and any(missing.values()) else None
    recipe.scale(X)
    if scale != "none":
        for name, place in zip(names, spans(coders), strict=True):
            if prepared[name].constant:
                X[:, place] *= 0
    if np.isinf([np.nanmin(X), np.nanmax(X)]).any():
        raise ValueError("The values are too large to scale. Divide them by a power of ten first.")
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
        ),
        _recipe=recipe,
        _frame=frame,
        _donors=donors,
    )


def _coder(name: str, cells: pd.Series, numeric: bool, wanted: str) -> Coder:
    if numeric and is_vector(cells):
        return Embedding(name, block_width(cells))
    return Number(name) if numeric and wanted != "category" else category_of(name, cells)


def _kept_rows(
    coders: Sequence[Coder], frame: pd.DataFrame, gaps: str
) -> tuple[np.ndarray, dict[str, int]]:
    """The rows that get a cluster, and the count of gaps in each column."""
    per_row, counts = np.zeros(len(frame), np.int32), {}
    for coder in coders:
        missing = coder.missing(frame[coder.column])
        counts[coder.column] = int(np.count_nonzero(missing))
        if counts[coder.column]:
            per_row += missing
    rows = np.flatnonzero(per_row < len(coders) if gaps == "fill" else per_row == 0)
    if not len(rows) or len(frame) in counts.values():
        raise ValueError(
            f"Every row has a missing or infinite value ({by_column(counts)}). "
            "Leave out the emptiest columns."
        )
    return rows, counts


def _ordered(coder: Number, frame: pd.DataFrame, rows: np.ndarray) -> np.ndarray:
    values = coder.read(frame[coder.column])[:, 0]
    return _finite_sorted(values if len(rows) == len(values) else values[rows])


def _finite_sorted(values: np.ndarray) -> np.ndarray:
    """Sorted, so that sums do not depend on the order of the rows."""
    ordered = np.sort(values)
    return ordered[np.searchsorted(ordered, -np.inf, "right") : np.searchsorted(ordered, np.inf)]


def _choose(
    table: Table,
    summaries: Mapping[str, Summary],
    wanted: Mapping[str, str],
    scale: str,
    coders: Sequence[Coder],
    judge_units: bool,
) -> tuple[dict[str, str], str, list[str]]:
    """Each column of numbers' transform, the scale, and the reasons."""
    place = latitude_longitude(table, list(summaries)) or ()
    shared = shared_unit(list(summaries.values())) if judge_units else None
    if len(place) == len(summaries) == 2:
        shared = "are degrees of latitude and longitude"
    kinds = {name: wanted[name] for name in summaries}
    if "auto" in kinds.values():
        chosen = choose_curves(summaries, shared) | dict.fromkeys(place, "none")
        if place and crosses_the_seam(summaries[place[1]]):
            chosen[place[1]] = "longitude"
        kinds = {name: chosen[name] if kind == "auto" else kind for name, kind in kinds.items()}
    for name, kind in kinds.items():
        if kind in NEEDS_POSITIVE and summaries[name].low < 0:
            raise ValueError(
                f"Column {quoted(name)} goes down to {summaries[name].low:g}, so it has no {kind}. "
                "The transform 'asinh' takes negative values."
            )
    reasons: list[str] = []
    blocks = sum(isinstance(coder, Embedding) for coder in coders)
    if scale == "auto" and blocks and blocks + len(summaries) > 1:
        scale, reasons = "standard", ["The columns were standardised, each embedding as a whole."]
    elif scale == "auto" and judge_units:
        scale, reasons = choose_scale(summaries, kinds, shared)
    elif scale == "auto":
        spreads = {name: 0.0 if s.constant else s.sd for name, s in summaries.items()}
        scale, reasons = scale_by_spreads(spreads)
    if not shared and any(summary.levels > 2 for summary in summaries.values()):
        # Standardised, a rare "yes" would lie ten standard deviations from the "no".
        two = [name for name, s in summaries.items() if s.levels == 2 and wanted[name] == "auto"]
        kinds |= dict.fromkeys(two, "category")
    if place and kinds[place[1]] != "longitude" and crosses_the_seam(summaries[place[1]]):
        reasons.append(
            f"Places lie at both ends of {quoted(place[1])}, so a group across that meridian is "
            "split. Give the column the transform 'longitude', or use the haversine distance."
        )
    return kinds, scale, reasons


def _fit(
    coders: Sequence[Coder],
    values: np.ndarray,
    summaries: Mapping[str, Summary],
    curves: Mapping[str, Curve],
    scale: str,
    missing: Mapping[str, int],
) -> tuple[Recipe, dict[str, PreparedColumn]]:
    """The centre and spread of each column of ``values``, which are in the table's own units."""
    center, spread = np.zeros(values.shape[1]), np.ones(values.shape[1])
    measure = robust_moments if scale == "robust" else moments
    places, prepared, measured = spans(coders), {}, []
    weighing = any(isinstance(coder, Category) for coder in coders)
    for coder, place in zip(coders, places, strict=True):
        name, clipped = coder.column, 0
        if isinstance(coder, Category):
            constant = len(coder.levels) + coder.rare == 1
            prepared[name] = PreparedColumn("category", missing[name], 0, coder.levels, constant)
            continue
        if isinstance(coder, Embedding):
            prepared[name] = PreparedColumn("embedding", missing[name], 0, (), False)
            if scale == "none" and not weighing:
                continue
            middle, widths = np.array([measure(_finite_sorted(x)) for x in values[:, place].T]).T
            width = _root_mean_square(widths)
        else:
            summary, curve = summaries[name], curves.get(name)
            middle, width = summary.mean, summary.sd
            if curve or scale == "robust":
                ordered = _finite_sorted(values[:, place.start])
                if curve:
                    free = np.sort(curve.forward(ordered, clip=False))
                    ordered = np.clip(free, curve.low, curve.high)
                    clipped = int(np.count_nonzero(ordered != free))
                middle, width = measure(ordered)
            width = 0.0 if summary.constant else width
            kind = curve.kind if curve else "none"
            prepared[name] = PreparedColumn(kind, missing[name], clipped, (), summary.constant)
        measured += [width] if width else []
        if scale != "none":
            center[place], spread[place] = middle, width or 1.0
    # Two rows differ in a measurement by √2 standard deviations, in the mean square; so do two
    # levels of a category.
    typical = _root_mean_square(np.array(measured)) if measured and scale == "none" else 1.0
    for coder, place in zip(coders, places, strict=True):
        if isinstance(coder, Category):
            spread[place] = 1 / typical / (np.sqrt(2) if len(coder.levels) <= 2 else 1)
    by_place = {
        p.start: curves[c.column] for c, p in zip(coders, places, strict=True) if c.column in curves
    }
    return Recipe(coders, by_place, center, spread), prepared


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.hypot.reduce(values) / np.sqrt(len(values)))

"""From the columns' kinds and what was asked: the columns used, and how each becomes numbers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables._shared.answers import skipped_after
from ldexplorer.tables._shared.columns import block_width, holds_numbers, is_vector, require_columns
from ldexplorer.tables._shared.kinds import DATES, kind_of
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing import _coding as coding
from ldexplorer.tables.preparing._curves import OTHERS, TRANSFORMS
from ldexplorer.tables.preparing._summary import FEWEST_CONTINUOUS_LEVELS

# Each category splits every cluster by its levels, so a few beside measurements are left out.
_CATEGORIES_PER_MEASUREMENT = 3
_CATEGORIES_PER_LIST = 2  # what a column of several answers counts as
_FEWEST_ITEMS = 3  # of a scale, to be clustered beside any number of measurements


def plan_columns(
    table: Table, columns: Sequence[str] | None, transforms: str | Mapping[str, str] | None
) -> tuple[dict[str, coding.Coder], dict[str, str]]:
    """Each chosen column's coder, and its transform as that was asked for, which may be "auto"."""
    asked = None if transforms is None else _asked_transforms(table, transforms)
    names, numeric = _chosen_columns(table, columns, asked), set(table.numeric)
    wanted = {name: asked.get(name, asked[OTHERS]) if asked else "none" for name in names}
    coders = {name: _coder(table, name, name in numeric, wanted[name]) for name in names}
    return coders, wanted | {n: "none" for n in names if isinstance(coders[n], coding.Date)}


def _coder(table: Table, name: str, numeric: bool, wanted: str) -> coding.Coder:
    cells, kind = table.frame[name], table.kinds.get(name)
    if numeric and is_vector(cells):
        return coding.Embedding(name, block_width(cells))
    if wanted == "category" or (kind == "category" and wanted in ("auto", "none")):
        return coding.category_of(name, cells)
    if kind == "tick":
        return coding.Category(name, ("False", "True"), 0, ticks=True)
    if kind == "answers":
        return coding.options_of(name, cells)
    if numeric:
        return coding.Number(name)
    if kind in DATES:
        return coding.Date(name, day_first=kind != "date")
    return coding.category_of(name, cells, wanted)


def _asked_transforms(table: Table, transforms: str | Mapping[str, str]) -> dict[str, str]:
    """``transforms`` as a checked mapping, with an entry for the columns that it does not name."""
    given = transforms if isinstance(transforms, Mapping) else {OTHERS: transforms}
    asked = {OTHERS: "auto", **{str(name): kind for name, kind in given.items()}}
    require_columns(table.frame, (name for name in asked if name != OTHERS))
    for kind in asked.values():
        if not isinstance(kind, str) or kind not in TRANSFORMS:
            raise ValueError(f"A transform must be one of {', '.join(TRANSFORMS)}, not {kind!r}.")
    return asked


def default_columns(table: Table) -> list[str]:
    """The features and scales; and other answers too, where they are most of the table.

    That is, where there are three of them for each measurement, and one for each rating.
    """
    frame, chosen = table.frame, set(table.features)
    kinds = {name: kind_of(table, name) for name in table.categories if name not in chosen}
    scales = [name for name, kind in kinds.items() if kind == "scale"]
    if len(scales) >= min(_FEWEST_ITEMS, len(chosen) + 1):
        chosen.update(scales)
    answers = [name for name, kind in kinds.items() if name not in chosen and kind != "filter"]
    answers += [
        name
        for name in table.numeric
        if name not in chosen and name not in kinds and name != table.classes
        if kind_of(table, name) in ("codes", "classes", "measurement") and _levels(table, name) == 2
    ]
    count = sum(_CATEGORIES_PER_LIST if kinds.get(name) == "answers" else 1 for name in answers)
    if count >= len(chosen):
        coarse = [
            name in scales or _levels(table, name) < FEWEST_CONTINUOUS_LEVELS for name in chosen
        ]
        if count >= sum(1 if is_coarse else _CATEGORIES_PER_MEASUREMENT for is_coarse in coarse):
            chosen.update(answers)
    # Those who skipped a small part of the questions are told apart by the reason for it.
    chosen.update(q for q, _, most in _blocks_among(table, list(chosen)) if q in kinds and not most)
    return [name for name in frame.columns if name in chosen]


def _levels(table: Table, name: str) -> float:
    return table.frame[name].nunique() if holds_numbers(table.frame[name]) else float("inf")


def _chosen_columns(
    table: Table, columns: Sequence[str] | None, asked: Mapping[str, str] | None
) -> list[str]:
    """``asked`` is None where only numbers may be used."""
    if columns is not None:
        names = list(dict.fromkeys(map(str, [columns] if isinstance(columns, str) else columns)))
    elif asked is None:
        names = list(table.features)
    else:
        names = default_columns(table) if asked[OTHERS] == "auto" else list(table.features)
        # Naming a column's transform chooses the column.
        names = list(dict.fromkeys([*names, *(name for name in asked if name != OTHERS)]))
        names = names or default_columns(table)
    numeric = set(table.numeric)
    if not numeric and not names:
        raise ValueError(
            f"No column holds numbers (found {listed(map(quoted, table.frame.columns))}). Check "
            "the delimiter, decimal and header options, or choose another table."
        )
    if not names and columns is None:
        why = listed(f"{quoted(name)}: {table.unselected[name]}" for name in table.numeric)
        raise ValueError(f"No column looks like a measurement ({why}). Choose the columns.")
    if not names:
        raise ValueError("No column is chosen. Choose at least one column of numbers.")
    for name in names:
        require_columns(table.frame, [name])
        if name in numeric or kind_of(table, name) in DATES:
            continue
        if asked is None or asked.get(name, "auto") not in ("auto", "none", "category", "ordinal"):
            others = f"choose from {listed(map(quoted, table.numeric), 20)}"
            raise ValueError(
                f"Column {quoted(name)} does not hold numbers. Give it the transform 'category', "
                f"or {others if numeric else 'check the delimiter, decimal and header options'}."
            )
    return names


class Skip(NamedTuple):
    """A block of questions that some were not asked, so that its gaps must not be filled in."""

    places: np.ndarray
    """The block's columns of X."""
    neutral: np.ndarray | None
    """What stands for its answers. None if too little else is clustered to place such a row."""
    note: str

    def apply(self, values: np.ndarray) -> None:
        """To rows in the table's units, in place."""
        rows = np.flatnonzero(np.isnan(values[:, self.places]).all(1))
        if self.neutral is None:
            values[rows] = np.nan
        else:
            values[np.ix_(rows, self.places)] = self.neutral


def _blocks_among(table: Table, columns: list[str]) -> Iterator[tuple[str, list[str], bool]]:
    """Each filter question, the ``columns`` that depend on it, and if they are half or more."""
    for question in (name for name, kind in table.kinds.items() if kind == "filter"):
        if block := [name for name in skipped_after(table.frame, question) if name in columns]:
            yield question, block, 2 * len(block) >= len(set(columns) - {question})


def fit_skips(table: Table, spans: Mapping[str, slice], values: np.ndarray) -> list[Skip]:
    skips = []
    for question, block, is_most in _blocks_among(table, list(spans)):
        places = np.r_[tuple(spans[name] for name in block)]
        rows = counted(int(np.isnan(values[:, places]).all(1).sum()), "row")
        note = f"After {quoted(question)}, {rows} skipped {listed(map(quoted, block))}: "
        if is_most:
            skips.append(Skip(places, None, note + "they get no cluster."))
        else:
            middle = np.nanquantile(values[:, places], 0.5, axis=0, method="lower")
            skips.append(Skip(places, middle, note + "they count as the middle answer."))
    return skips

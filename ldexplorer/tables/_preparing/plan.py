"""From the columns' kinds and what was asked: the columns used, and how each becomes numbers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ldexplorer._common.wording import listed, quoted
from ldexplorer.tables._preparing import coding
from ldexplorer.tables._preparing.recipe import OTHERS, TRANSFORMS
from ldexplorer.tables._preparing.summary import FEWEST_CONTINUOUS_LEVELS
from ldexplorer.tables._shared.answers import skipped_after
from ldexplorer.tables._shared.columns import (
    DATES,
    holds_numbers,
    is_vector,
    kind_of,
    require_columns,
)
from ldexplorer.tables._shared.table import Table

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
    return coders, wanted | {n: "none" for n in names if coders[n].kind == "date"}


def _coder(table: Table, name: str, numeric: bool, wanted: str) -> coding.Coder:
    cells, kind = table.frame[name], table.kinds.get(name)
    if numeric and is_vector(cells):
        return coding.Embedding(name, [f"{name}[{k}]" for k in range(len(cells.dropna().iloc[0]))])
    if wanted == "category" or (kind == "category" and wanted in ("auto", "none")):
        return coding.Category(name, cells)
    if kind == "tick":
        return coding.Ticks(name)
    if kind == "answers":
        return coding.Options(name, cells)
    if numeric:
        return coding.Coder(name)
    if kind in DATES:
        return coding.Date(name, day_first=kind != "date")
    return coding.Category(name, cells, wanted)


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
    chosen.update(
        q for q, _, most in skipped_blocks(table, list(chosen)) if q in kinds and not most
    )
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


def skipped_blocks(table: Table, columns: list[str]) -> Iterator[tuple[str, list[str], bool]]:
    """Each filter question, the ``columns`` that depend on it, and if they are half or more."""
    for question in (name for name, kind in table.kinds.items() if kind == "filter"):
        if block := [name for name in skipped_after(table.frame, question) if name in columns]:
            yield question, block, 2 * len(block) >= len(set(columns) - {question})


def set_aside(
    table: Table, name: str, setting: str, options: Mapping[str, Any]
) -> tuple[Table, dict[str, Any]]:
    """The table and the keywords of `prepare`, such that the column of a setting is no feature."""
    if not isinstance(name, str):
        raise ValueError(f"{setting} must be a column's name. Add the column to the table first.")
    require_columns(table.frame, [name])
    options = dict(options)
    if not isinstance(columns := options.get("columns"), str | None):
        options["columns"] = [column for column in columns if column != name]
    if isinstance(transforms := options.get("transforms"), Mapping):
        options["transforms"] = {k: kind for k, kind in transforms.items() if k != name}
    table = replace(
        table,
        features=[column for column in table.features if column != name],
        categories=[column for column in table.categories if column != name],
        unselected={**table.unselected, name: f"given as {setting}"},
        kinds={**table.kinds, name: "weight"},  # which is never chosen by default
    )
    return table, options

"""Which columns are used, and what was asked for each."""

from collections.abc import Mapping, Sequence

from ldexplorer._base.wording import listed, quoted
from ldexplorer.tables._shared.columns import holds_numbers, require_column
from ldexplorer.tables._shared.table import Table
from ldexplorer.tables.preparing._curves import TRANSFORMS
from ldexplorer.tables.preparing._features import OTHERS

# Each category splits every cluster by its levels, so a few beside measurements are left out.
_CATEGORIES_PER_MEASUREMENT = 3
_MOST_CODES = 11


def asked_transforms(table: Table, transforms: str | Mapping[str, str]) -> dict[str, str]:
    """``transforms`` as a checked mapping, with an entry for the columns that it does not name."""
    given = transforms if isinstance(transforms, Mapping) else {OTHERS: transforms}
    asked = {OTHERS: "auto", **{str(name): kind for name, kind in given.items()}}
    for name, kind in asked.items():
        if name != OTHERS:
            require_column(table, name)
        if not isinstance(kind, str) or kind not in TRANSFORMS:
            raise ValueError(f"A transform must be one of {', '.join(TRANSFORMS)}, not {kind!r}.")
    return asked


def default_columns(table: Table) -> list[str]:
    """The features; and the categories and yes/no columns too, where they are most of the table.

    That is, where there are three of them for each measurement, and one for each rating.
    """
    frame, chosen = table.frame, set(table.features)
    spare = [name for name in table.numeric if name not in chosen and name != table.classes]
    categories = [name for name in table.categories if name not in chosen]
    categories += [n for n in spare if holds_numbers(frame[n]) and frame[n].nunique() == 2]
    if len(categories) >= len(chosen):
        coarse = [holds_numbers(frame[n]) and frame[n].nunique() <= _MOST_CODES for n in chosen]
        if len(categories) >= sum(1 if c else _CATEGORIES_PER_MEASUREMENT for c in coarse):
            chosen.update(categories)
    return [name for name in frame.columns if name in chosen]


def chosen_columns(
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
        require_column(table, name)
        if name in numeric:
            continue
        if asked is None or asked.get(name, "auto") not in ("auto", "none", "category", "ordinal"):
            others = f"choose from {listed(map(quoted, table.numeric), 20)}"
            raise ValueError(
                f"Column {quoted(name)} does not hold numbers. Give it the transform 'category', "
                f"or {others if numeric else 'check the delimiter, decimal and header options'}."
            )
    return names

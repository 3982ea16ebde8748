"""Which columns are used, and what was asked for each."""

from collections.abc import Mapping, Sequence

from ldexplorer._base.wording import listed, quoted
from ldexplorer.tables._table import Table
from ldexplorer.tables.preparing._coding import embedding_of, level_codes
from ldexplorer.tables.preparing._curves import TRANSFORMS
from ldexplorer.tables.preparing._features import OTHERS

# Each category splits every cluster by its levels, so a few beside measurements are left out.
_CATEGORIES_PER_MEASUREMENT = 3


def require_column(table: Table, name: str) -> None:
    if name not in table.frame.columns:
        known = listed(map(quoted, table.frame.columns), 20)
        raise ValueError(f"There is no column {quoted(name)}. Choose from {known}.")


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
    """The measurements; and the categories too, where there are three for each measurement."""
    chosen = set(table.features)
    categories = [name for name in _categories(table) if name not in chosen]
    if len(categories) > 1 or chosen:
        categories = [name for name in categories if name != table.classes]
    if len(categories) >= _CATEGORIES_PER_MEASUREMENT * len(chosen):
        chosen.update(categories)
    return [name for name in table.frame.columns if name in chosen]


def _categories(table: Table) -> list[str]:
    found = []
    for name, reason in table.unselected.items():
        if reason in ("not numbers", "a few whole numbers, like classes"):
            if embedding_of(name, table.frame[name]):
                continue
            codes, levels = level_codes(table.frame[name])
            if 2 <= len(levels) <= min(50, len(codes) / 2) and (codes >= 0).mean() >= 0.5:
                found.append(name)
    return found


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
        if name in numeric or embedding_of(name, table.frame[name]):
            continue
        if asked is None or asked.get(name, "auto") not in ("auto", "none", "category"):
            others = f"choose from {listed(map(quoted, table.numeric), 20)}"
            raise ValueError(
                f"Column {quoted(name)} does not hold numbers. Give it the transform 'category', "
                f"or {others if numeric else 'check the delimiter, decimal and header options'}."
            )
    return names

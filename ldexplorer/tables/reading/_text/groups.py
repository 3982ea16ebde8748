"""Headers of several rows, whose upper rows name groups of columns as merged cells do."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from ldexplorer.tables.reading._text.notation import is_number, is_word, rough_value, stands_out

_MOST_LEVELS = 4
_LAST_START = 12


def find_grouped_header(rows: list[list[str]], numeric: list[int], width: int) -> range | None:
    """The rows of a header whose last row does not name the columns without those above."""
    rows = [row + [""] * (width - len(row)) for row in rows]
    for last in range(1, min(_LAST_START, len(rows) - 1)):
        for first in range(last - 1, max(last - _MOST_LEVELS, -1), -1):
            if _are_levels(rows[first : last + 1], rows[last + 1 :], numeric):
                return range(first, last + 1)
        if all(any(is_number(row[j]) for j in numeric) for row in rows[last - 1 : last + 2]):
            break
    return None


def _carried(levels: Sequence[list[str]]) -> list[tuple[str, ...]]:
    """For each column, its group at each level. A group runs on until another starts."""
    paths, path = [], [""] * len(levels)
    for cells in zip(*levels, strict=False):
        changed = [k for k, cell in enumerate(cells) if cell and cell != path[k]]
        if changed:
            path[changed[0] :] = cells[changed[0] :]
        paths.append(tuple(path))
    return paths


def _are_levels(header: list[list[str]], data: list[list[str]], numeric: list[int]) -> bool:
    *upper, names = header
    if any(not any(row[1:]) or row[0].startswith("#") for row in upper):
        return False
    paths = _carried(upper)
    runs = [list(run) for path, run in groupby(numeric, paths.__getitem__) if any(path)]
    groups = [[names[j] for j in run if names[j]] for run in runs]
    grouped = [j for run, group in zip(runs, groups, strict=True) if len(group) > 1 for j in run]
    spanned, grouped = grouped, [j for j in grouped if names[j]]
    members = [names[j] for j in grouped]
    distinct = len({(paths[j], names[j]) for j in grouped}) == len(members)
    if not distinct or len(members) <= 0.75 * len(spanned):
        return False
    repeats = len(set(members)) < len(members)
    if all(map(is_word, members)):
        return repeats
    worded = any(is_word(cell) for j in grouped for cell in paths[j])
    if not worded and (not repeats or all(upper[-1][j] for j in grouped)):
        return False
    # Numbers are names, and no row of data under a careless header, on two signs out of four.
    numbers = [j for j in grouped if is_number(names[j])]
    signs = [
        repeats and len({tuple(group) for group in groups if len(group) > 1}) == 1,
        all(names[j].isdigit() and 1800 <= (rough_value(names[j]) or 0) <= 2100 for j in numbers),
        sum(stands_out(names[j], [row[j] for row in data]) for j in numbers) * 2 >= len(grouped),
        (not names[0] or not upper[0][0] or names[0] == upper[0][0]) and 0 not in grouped,
    ]
    return bool(numbers) and sum(signs) >= 2


def has_group_names(above: list[str], row: list[str]) -> bool:
    """Whether `above` names groups of columns, as merged cells do, and `row` their members."""
    gaps = [j for j, cell in enumerate(above[: len(row)]) if not cell and any(row[j:])]
    return len(gaps) > 0 and gaps[-1] > 0 and all(row[j] for j in gaps)


def joined_names(header: Sequence[list[str]]) -> list[str]:
    """Each name after as many of its groups as it takes to mean something."""
    width = max(map(len, header))
    *upper, names = [row + [""] * (width - len(row)) for row in header]
    paths = _carried(upper)
    for level in reversed(range(len(upper))):
        counts = Counter(names)
        names = [
            f"{path[level]} {name}".strip()
            if name and name != path[level] and (counts[name] > 1 or is_number(name))
            else name or own
            for name, path, own in zip(names, paths, upper[level], strict=True)
        ]
    return names

"""What ``prepare`` did, in sentences."""

from collections.abc import Mapping, Sequence

from ldexplorer._common.wording import counted, listed, quoted
from ldexplorer.tables.preparing._coding import Category, Coder, Options
from ldexplorer.tables.preparing._features import PreparedColumn

_DONE = {
    "log": "Took logarithms of {}, to even out the skew.",
    "sqrt": "Took square roots of {}, to even out the skew.",
    "asinh": "Drew in the long tails of {} (asinh).",
    "longitude": "Cut the globe open where it is emptiest, so that {} splits no group at its ends.",
    "category": "Used as categories, in which rows either agree or differ: {}.",
    "ordinal": "Used as steps on a scale: {}.",
    "answers": "Split the several answers in each cell of {} into a yes or no for each option.",
    "tick": "Used as tick boxes, in which empty means no: {}.",
    "date": "Used as days, counted from 1970: {}.",
    "jitter": "Spread each value of {} over its step, so that the steps do not become clusters.",
    "embedding": "Expanded {} into columns that share a unit.",
}


def by_column(counts: Mapping[str, int]) -> str:
    worst = sorted((name for name in counts if counts[name]), key=lambda name: -counts[name])
    return listed(f"{counts[name]:,} in {quoted(name)}" for name in worst)


def gap_notes(
    gaps: Mapping[str, int], how: str, total: int, kept: int, filled_rows: int, skipped: bool
) -> list[str]:
    notes = []
    if kept < total:
        left_out = f"Left out {counted(total - kept, 'row')} of {total:,}"
        why = "that skipped most questions or have no value" if skipped else "with no value at all"
        why = why if how == "fill" else f"for missing or infinite values: {by_column(gaps)}"
        notes.append(f"{left_out} {why}.")
    if filled_rows:
        filled = {name: count - (total - kept) for name, count in gaps.items()}
        notes.append(
            f"Filled gaps in {counted(filled_rows, 'row')} of {total:,} from similar rows, for "
            f"clustering only: {by_column(filled)}."
        )
    return notes


def column_notes(prepared: Mapping[str, PreparedColumn], coders: Sequence[Coder]) -> list[str]:
    notes = []
    if flat := [name for name, column in prepared.items() if column.constant]:
        names = listed(map(quoted, flat))
        notes.append(f"The same in every row, so no help in telling clusters apart: {names}.")
    for kind, sentence in _DONE.items():
        if given := [name for name in prepared if kind in prepared[name].transform.split("+")]:
            every = len(given) == len(prepared) > 5
            names = f"all {len(given):,} columns" if every else listed(map(quoted, given))
            notes.append(sentence.format(names))
    if wild := by_column({name: column.clipped for name, column in prepared.items()}):
        notes.append(f"Pulled in wild values, so that they do not decide the distances: {wild}.")
    if rare := by_column({c.column: c.rare for c in coders if isinstance(c, Category | Options)}):
        notes.append(f"Levels too rare to count, put equally far from the others: {rare}.")
    return notes

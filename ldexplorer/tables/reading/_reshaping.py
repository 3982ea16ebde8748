"""Changing a table's shape: transposing it, and spreading a long one wide."""

from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from ldexplorer._common.wording import counted, distinct_names, listed, quoted
from ldexplorer.tables._shared.columns import as_matrix, holds_numbers, is_vector, spelled
from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.record import Reading, name_columns
from ldexplorer.tables._shared.table import Roles
from ldexplorer.tables.reading._kinds import names
from ldexplorer.tables.reading._text.notation import words_of

_MOST_KEYS, _MOST_ROWS, _FEWEST_SUBJECTS = 8, 200_000, 5
# A genome has more genes than a file may have columns, and they need no parsing here.
_MORE_COLUMNS = 5


def transposed(frame: pd.DataFrame, roles: Roles, reading: Reading) -> pd.DataFrame:
    """As when genes are in rows. The row names become the header, and the header a column."""
    titles = roles.row_names
    if titles is None and not holds_numbers(frame.iloc[:, 0]):
        titles = frame.columns[0]
    kept = [
        name
        for name, kind in frame.dtypes.items()
        if kind.kind in "iufb" and name != titles
        if not (name in roles.unselected and names.ID.fullmatch(words_of(name)))
    ]
    if not kept:
        raise ValueError(
            "No column holds numbers, so there is nothing to transpose. Check the file."
        )
    limits = replace(reading.limits, columns=_MORE_COLUMNS * reading.limits.columns)
    enforce_shape(limits, len(kept), len(frame))
    if others := [name for name in frame.columns.difference(kept, sort=False) if name != titles]:
        reading.notes.append(f"Left out on transposing: {listed(map(quoted, others))}.")
    cells = [None] * len(frame) if titles is None else frame[titles].tolist()
    header = name_columns(("" if pd.isna(cell) else spelled(cell) for cell in cells), reading)
    result = pd.DataFrame(as_matrix(frame, kept).T, columns=header, copy=True)
    as_typed = {}
    if typed := {i: reading.as_typed[n] for i, n in enumerate(kept) if n in reading.as_typed}:
        for row, texts in pd.concat(typed).groupby(level=1):
            name, texts = header[row], texts.droplevel(1)
            if np.isnan(result[name]).all():  # A row of words among the rows of numbers.
                result[name] = texts
            else:
                as_typed[name] = texts
    reading.forget_columns()
    reading.as_typed = as_typed
    if reading.detected.get("header") != "none" and kept[0] != "x1":
        (reading.row_names,) = distinct_names(["row"], header)
        result = pd.concat([pd.DataFrame({reading.row_names: kept}), result], axis=1)
    reading.notes.append("The table was transposed: each of its columns of numbers is now a row.")
    return result


class Long(NamedTuple):
    """The columns of a long table, which has a row for each subject and quantity."""

    subject: str
    quantity: str
    value: str


def long_layout(frame: pd.DataFrame, roles: Roles) -> Long | None:
    """One column holds the values, and two others name a cell of a fairly full grid."""
    numbers = [name for name in roles.features[:_MOST_KEYS] if holds_numbers(frame[name])]
    named = [name for name in numbers if names.VALUE.fullmatch(words_of(name))]
    kinds, head = roles.kinds or {}, frame.head(_MOST_ROWS)
    keys = [name for name in frame.columns[: 2 * _MOST_KEYS] if not is_vector(frame[name])]
    words = [n for n in keys if kinds[n] in ("category", "classes") and n not in roles.numeric]
    if not (words and (named or 0 < len(numbers) <= _MOST_KEYS / 2)):
        return None
    value, sizes, found = (named or numbers)[-1], head[keys].nunique(), []
    for subject, quantity in product(keys, words):
        subjects, quantities = sizes[subject], sizes[quantity]
        if subject not in (value, quantity) and _FEWEST_SUBJECTS <= subjects < len(head) / 1.5:
            cells = len(head[[subject, quantity]].drop_duplicates())
            says = bool(names.QUANTITY.search(words_of(quantity)))
            # Where it is not named so, the table must be just a grid, with one column that varies.
            least = 0.3 if says else 0.9 if named else 1.0
            if cells >= max(max(1.5, quantities / 2) * subjects, least * len(head)) and (
                named or head.groupby(subject)[numbers[:-1]].nunique().le(1).all(axis=None)
            ):
                found.append((says, cells, subjects, Long(subject, quantity, value)))
    return max(found)[-1] if found else None


def offer_wide(frame: pd.DataFrame, roles: Roles, reading: Reading) -> None:
    if long := long_layout(frame, roles):
        subject, quantity, value = map(quoted, long)
        reason = (
            f"The table is long: {value} holds a value for each {subject} and {quantity}. "
            f"Spread wide, it would have a row for each {subject}."
        )
        reading.offer("wide", reason, False, True)


def spread_wide(frame: pd.DataFrame, roles: Roles, reading: Reading) -> pd.DataFrame:
    """A row for each subject, with its own columns and then one for each quantity."""
    if (long := long_layout(frame, roles)) is None:
        raise ValueError(
            "The table is not long, so it cannot be spread wide. That needs a column of subjects, "
            "one of words that name the quantities, and one of values."
        )
    frame = frame.dropna(subset=[long.subject, long.quantity])
    enforce_shape(reading.limits, frame[long.subject].nunique(), frame[long.quantity].nunique())
    subjects = frame.groupby(long.subject, sort=False, observed=True)
    others = [name for name in frame.columns if name not in long]
    own = [n for n in others if not is_vector(frame[n]) and subjects[n].nunique().max() <= 1]
    cells = frame.groupby([long.subject, long.quantity], sort=False, observed=True)[long.value]
    # In pandas 2.2, unstack(sort=False) puts values in the wrong cells.
    kept, values = subjects[own].first(), cells.mean().unstack()
    values = values.reindex(columns=frame[long.quantity].unique())
    values.columns = distinct_names(map(spelled, values.columns), [long.subject, *own])
    reading.forget_columns()
    reading.row_names = long.subject
    note = f"The table was spread wide, with a column for each {quoted(long.quantity)}."
    if repeats := int((cells.size() > 1).sum()):
        note += f" Repeated values were averaged in {counted(repeats, 'cell')}."
    if lost := [name for name in others if name not in own]:
        note += f" Left out, as they vary within a subject: {listed(map(quoted, lost))}."
    reading.notes.append(note)
    return kept.join(values).reset_index()

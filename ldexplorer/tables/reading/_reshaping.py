"""Long tables, which have a row for each subject and quantity, and spreading them wide."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING, NamedTuple

from ldexplorer._common.wording import counted, distinct_names, listed, quoted
from ldexplorer.tables._shared.columns import holds_numbers, is_vector, spelled
from ldexplorer.tables._shared.limits import enforce_shape
from ldexplorer.tables._shared.record import Reading
from ldexplorer.tables._shared.table import Roles
from ldexplorer.tables.reading._kinds import names
from ldexplorer.tables.reading._text.notation import words_of

if TYPE_CHECKING:
    import pandas as pd

_MOST_KEYS, _MOST_ROWS, _FEWEST_SUBJECTS = 8, 200_000, 5


class Long(NamedTuple):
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
    kept, values = subjects[own].first(), cells.mean().unstack(sort=False)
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

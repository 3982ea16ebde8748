"""Long tables, which have a row for each subject and quantity, and spreading them wide."""

from __future__ import annotations

from itertools import permutations
from typing import TYPE_CHECKING, NamedTuple

from ldexplorer._base.wording import counted, distinct_names, listed, quoted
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
    numbers = [name for name in roles.features if holds_numbers(frame[name])]
    named = [name for name in numbers[:_MOST_KEYS] if names.VALUE.fullmatch(words_of(name))]
    if len(values := named or numbers) != 1:
        return None
    kinds, head = roles.kinds or {}, frame.head(_MOST_ROWS)
    keys = [name for name in frame.columns if name != values[0] and not is_vector(frame[name])]
    sizes = {name: head[name].nunique() for name in keys[:_MOST_KEYS]}
    found = []
    for subject, quantity in permutations(sizes, 2):
        subjects, quantities = sizes[subject], sizes[quantity]
        in_words = kinds[quantity] in ("category", "classes") and not holds_numbers(head[quantity])
        if in_words and quantities > 1 and _FEWEST_SUBJECTS <= subjects < len(head) / 1.5:
            cells = len(head[[subject, quantity]].drop_duplicates())
            is_grid = cells >= max(max(1.5, quantities / 2) * subjects, 0.3 * len(head))
            says = bool(names.QUANTITY.search(words_of(quantity)))
            if is_grid and (says or cells == len(head) or (named and cells > 0.9 * len(head))):
                found.append((says, cells, subjects, Long(subject, quantity, values[0])))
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

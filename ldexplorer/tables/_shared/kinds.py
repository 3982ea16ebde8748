"""The kinds of column: what each is used for, what its cells mean, and how a value is shown.

`reading/_kinds` guesses each column's kind, and `preparing/_plan.py` turns kinds into steps.
"""

from __future__ import annotations

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ldexplorer.tables._shared.answers import as_ticks
from ldexplorer.tables._shared.dates import as_dates, date_text, duration_text
from ldexplorer.tables._shared.table import Table

if TYPE_CHECKING:
    import pandas as pd


class Use(Enum):
    """What becomes of a column that nobody has chosen."""

    MEASURE = auto()  # clustered
    ANSWER = auto()  # clustered where such columns are much of the table, and else described
    DESCRIBE = auto()  # only described in profiles
    IGNORE = auto()


class Kind(NamedTuple):
    use: Use
    reason: str = ""
    """Why it is not among the measurements."""
    meaning: Callable[[pd.Series], pd.Series] | None = None
    """From the cells to what they stand for, where that differs."""
    shown: Callable[[float, float], str] | None = None
    """A value as text that tells it from a second one, where a plain number would not do."""


KINDS = {
    "measurement": Kind(Use.MEASURE),
    "bounded": Kind(Use.MEASURE),
    "duration": Kind(Use.MEASURE, shown=duration_text),
    "embedding": Kind(Use.MEASURE),
    "scale": Kind(Use.ANSWER, "a scale in words"),
    "category": Kind(Use.ANSWER, "a category"),
    "answers": Kind(Use.ANSWER, "several answers in a cell"),
    "tick": Kind(Use.ANSWER, "a tick box", as_ticks),
    "filter": Kind(Use.ANSWER, "decides who is asked later questions"),
    "date": Kind(Use.DESCRIBE, "dates or times", as_dates, date_text),
    "day-first date": Kind(
        Use.DESCRIBE, "dates or times", partial(as_dates, day_first=True), date_text
    ),
    "text": Kind(Use.DESCRIBE, "free text"),
    "codes": Kind(Use.DESCRIBE, "a few whole numbers, like classes"),
    "classes": Kind(Use.DESCRIBE, "looks like known classes"),
    "weight": Kind(Use.DESCRIBE, "a survey's weights"),
    "sparse": Kind(Use.DESCRIBE, "mostly empty"),
    "identifier": Kind(Use.IGNORE, "an identifier"),
    "bookkeeping": Kind(Use.IGNORE, "bookkeeping"),
    "constant": Kind(Use.IGNORE, "constant"),
}
DATES = ("date", "day-first date")


def kind_of(table: Table, name: str) -> str:
    """A `Table` that a program made itself may name no kinds."""
    return table.kinds.get(name) or ("measurement" if name in table.numeric else "category")


def meant(table: Table, name: str) -> pd.Series:
    """A column as what it stands for: dates as datetime64, and ticks as booleans."""
    meaning = KINDS[kind_of(table, name)].meaning
    return table.frame[name] if meaning is None else meaning(table.frame[name])

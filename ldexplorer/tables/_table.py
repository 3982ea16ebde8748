"""A table as it was read, and the record kept while reading it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ldexplorer._base.wording import distinct_names, listed, quoted
from ldexplorer.tables._limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    import pandas as pd

    from ldexplorer.tables.reading._roles import Roles

_SIGN_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", ".": "point"}


@dataclass(frozen=True, kw_only=True)
class Detected:
    """How a source was read. A field is None where the format has no such thing."""

    format: str
    """One of text, xlsx, xls, ods, parquet, arff, npy, ldx, array and frame."""
    compression: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | str | None = None
    """The line of the column names, counted from 1, or "none"."""
    sheet: str | None = None
    sheets: tuple[str, ...] = ()

    def __str__(self) -> str:
        parts = {
            "compression": self.compression,
            "sheet": self.sheet and quoted(self.sheet),
            "encoding": self.encoding,
            "delimiter": _SIGN_NAMES.get(self.delimiter or "", self.delimiter),
            "decimal": _SIGN_NAMES.get(self.decimal or ""),
            "header": f"on line {self.header}" if isinstance(self.header, int) else self.header,
        }
        return ", ".join(
            [self.format, *(f"{key} {value}" for key, value in parts.items() if value)]
        )


@dataclass(frozen=True)
class Ambiguity:
    """A choice that the file leaves open: pass ``option=choice`` to `read_table` to settle it."""

    option: str
    reason: str
    choices: tuple[Any, ...]
    """Values for the option. The first is the one that was used."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Table:
    """The result of `read_table`."""

    frame: pd.DataFrame
    """Every row and column. Names are distinct strings, and the index counts from 0."""
    features: list[str]
    """The columns to cluster unless others are chosen."""
    numeric: list[str]
    """Every column that can be chosen."""
    unselected: Mapping[str, str]
    """Why each other column is not among the features."""
    classes: str | None
    """A column that seems to hold known classes."""
    notes: tuple[str, ...]
    """Sentences on whatever was skipped, repaired or guessed, the ambiguities included."""
    ambiguities: tuple[Ambiguity, ...]
    detected: Detected
    name: str | None
    options: Mapping[str, Any]
    """The overrides that `read_table` was given."""
    settings: Mapping[str, Any]
    """The settings of a saved exploration; empty for any other source."""
    as_typed: Mapping[str, pd.Series]
    """By column, then row: the text of cells that `frame` simplifies. Exports restore it."""

    def __repr__(self) -> str:
        rows, columns = self.frame.shape
        return f"Table({rows:,} rows, {columns:,} columns, features={self.features})"


@dataclass
class Reading:
    """The overrides for one source, and what its readers have found so far."""

    options: dict[str, Any] = field(default_factory=dict)
    limits: Limits = DEFAULT_LIMITS
    detected: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ambiguities: list[Ambiguity] = field(default_factory=list)
    as_typed: dict[str, pd.Series] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    row_names: str | None = None
    roles: Roles | None = None

    def offer(self, option: str, reason: str, *choices: Any) -> None:
        """Record an open choice, unless the user has made it."""
        if option not in self.options:
            self.ambiguities.append(Ambiguity(option, reason, choices))
            self.notes.append(f"{reason} Set the {option} option to change this.")


def name_columns(names: Iterable[str], reading: Reading) -> list[str]:
    """Give every column its own name: x1, x2, ... where it has none."""
    given = list(names)
    named = [name for name in given if name]
    distinct = distinct_names(named)
    if renamed := [new for old, new in zip(named, distinct, strict=True) if old != new]:
        reading.notes.append(
            f"Repeated column names were numbered: {listed(map(quoted, renamed))}."
        )
    made = distinct_names((f"x{i + 1}" for i, name in enumerate(given) if not name), distinct)
    own, others = iter(distinct), iter(made)
    return [next(own if name else others) for name in given]

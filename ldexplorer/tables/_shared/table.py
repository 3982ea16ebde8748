"""A table as it was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ldexplorer._base.wording import quoted

if TYPE_CHECKING:
    import pandas as pd

_SIGN_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", ".": "point"}


@dataclass(frozen=True, kw_only=True)
class Detected:
    """How a source was read. A field is None where the format has no such thing."""

    format: str
    """One of text, xlsx, xls, ods, parquet, feather, json, arff, stata, spss, sas, libsvm,
    matrixmarket, npy, npz, ldx, array and frame."""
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
    categories: list[str] = field(default_factory=list)
    """Columns of a few repeated words, other than `classes`, that could be clustered too."""
    row_names: str | None = None
    """A column that names the rows."""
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
    originals: Mapping[str, pd.Series] = field(default_factory=dict)
    """Columns as the source typed them, where `frame` holds a simpler type. Exports use these."""

    def __repr__(self) -> str:
        rows, columns = self.frame.shape
        return f"Table({rows:,} rows, {columns:,} columns, features={self.features})"


class Roles(NamedTuple):
    """The fields of a `Table` that say what each column is for."""

    features: list[str]
    numeric: list[str]
    unselected: dict[str, str]
    classes: str | None
    categories: list[str]
    row_names: str | None

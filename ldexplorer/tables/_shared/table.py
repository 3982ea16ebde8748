"""A table as it was read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ldexplorer._common.wording import quoted

if TYPE_CHECKING:
    import pandas as pd

_SIGN_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", ".": "point"}


@dataclass(frozen=True, kw_only=True)
class Detected:
    """How a source was read. A field is None where the format has no such thing.

    Attributes
    ----------
    format
        One of text, xlsx, xls, ods, parquet, feather, json, arff, stata, spss, sas, libsvm,
        matrixmarket, npy, npz, ldx, array and frame.
    compression
        One of gzip, bzip2, xz and zip.
    encoding, delimiter, decimal, sheet
        As the options of `read_table` take them.
    header
        The line of the column names, counted from 1, or "none". The last, if there are several.
    sheets
        Every sheet of a workbook, or every table of a JSON object.
    """

    format: str
    compression: str | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | str | None = None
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
        found = (f"{key} {value}" for key, value in parts.items() if value)
        return ", ".join([self.format, *found])


@dataclass(frozen=True)
class Ambiguity:
    """A choice that the file leaves open: pass ``option=choice`` to `read_table` to settle it.

    Attributes
    ----------
    option
        The name of the keyword.
    reason
        A sentence for the user.
    choices
        Values for the option. The first is the one that was used.

    Examples
    --------
    >>> from ldexplorer import read_table
    >>> data = b"a;b\\n1,234;2\\n5,678;3\\n"
    >>> (open_choice,) = read_table(data).ambiguities
    >>> open_choice.option, open_choice.choices
    ('decimal', (',', '.'))
    >>> read_table(data, decimal=".").frame["a"].tolist()
    [1234, 5678]
    """

    option: str
    reason: str
    choices: tuple[Any, ...]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Table:
    """The result of `read_table`.

    Attributes
    ----------
    frame
        Every row and column. Names are distinct strings, and the index counts from 0. Each cell
        of an embedding is an array.
    features
        The columns to cluster unless others are chosen.
    numeric
        Every column of numbers or embeddings.
    unselected
        Why each other column is not among the features.
    kinds
        Each column's kind, one of ``KINDS``. The other roles follow from it.
    units
        The unit of a column whose cells were written with one, such as "kg"; "s" for durations.
    classes
        A column that seems to hold known classes.
    categories
        Categories, scales in words and other answers, but not `classes`, that could be clustered.
    row_names
        A column that names the rows.
    notes
        Sentences on whatever was skipped, repaired or guessed, the ambiguities included.
    ambiguities
        The choices that the file leaves open.
    detected
        How it was read.
    name, options
        The file's name, and the options that `read_table` was given.
    settings
        The settings of a saved exploration; empty for any other source.
    saved_options
        The options with which a saved exploration's table was first read.
    saved_labels
        The cluster of each row when an exploration was saved, if its file has them.
    index
        The source's own index, if it was a DataFrame whose index does not just count its rows.
    as_typed
        By column, then row: the text of cells that `frame` simplifies. Exports restore it.
    originals
        Columns in the source's own type, where `frame` holds a simpler one. Exports use these.
    """

    frame: pd.DataFrame
    features: list[str]
    numeric: list[str]
    unselected: Mapping[str, str]
    classes: str | None
    categories: list[str] = field(default_factory=list)
    row_names: str | None = None
    notes: tuple[str, ...]
    ambiguities: tuple[Ambiguity, ...]
    detected: Detected
    name: str | None
    options: Mapping[str, Any]
    settings: Mapping[str, Any]
    as_typed: Mapping[str, pd.Series]
    originals: Mapping[str, pd.Series] = field(default_factory=dict)
    kinds: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    saved_options: Mapping[str, Any] = field(default_factory=dict)
    index: pd.Index | None = None
    saved_labels: Any = None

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
    kinds: dict[str, str] | None = None
    """None for an exploration that was saved without them."""

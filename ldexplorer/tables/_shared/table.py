"""A table as it was read, and the record that is kept while reading it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ldexplorer._common.wording import distinct_names, listed, quoted
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, Limits

if TYPE_CHECKING:
    import pandas as pd

_SIGN_NAMES = {",": "comma", ";": "semicolon", "\t": "tab", ".": "point"}

_OF_COLUMNS = ("columns", "classes", "weights", "known", "transforms", "x", "y", "colour_column")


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


@dataclass
class Reading:
    """The overrides for one source, and what its readers have found so far."""

    options: dict[str, Any] = field(default_factory=dict)
    limits: Limits = DEFAULT_LIMITS
    detected: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    ambiguities: list[Ambiguity] = field(default_factory=list)
    as_typed: dict[str, pd.Series] = field(default_factory=dict)
    originals: dict[str, pd.Series] = field(default_factory=dict)
    row_names: str | None = None
    declared: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The kind of a column that the source itself sets apart from the measurements, and why."""
    kinds: dict[str, str] = field(default_factory=dict)
    """How to read a column's cells: as the user or a fitted table says, or as they were spelled."""
    units: dict[str, str] = field(default_factory=dict)
    index: pd.Index | None = None
    no_answer: dict[str, list[float]] = field(default_factory=dict)
    """By column, the codes that the file labels as no answer."""
    lacks_kinds: bool = False
    """Whether the source is an exploration that was saved before columns had kinds."""
    as_in_0_2: bool = False
    """Leave out the rules that release 0.2.0 lacked, to get the table that its work was made on."""

    def missing_in(self, column: str) -> list[str]:
        """The missing option's entries that hold in a column: "9" in all, "q1=9" in q1 alone."""
        return [entry.removeprefix(f"{column}=") for entry in self.options.get("missing", ())]

    def table(self, frame: pd.DataFrame) -> Table:
        """The frame with what was found out about it. No column has a role yet."""
        return Table(
            frame=frame,
            features=[],
            numeric=[],
            unselected={},
            classes=None,
            row_names=self.row_names,
            notes=tuple(self.notes),
            ambiguities=tuple(self.ambiguities),
            detected=Detected(**self.detected),
            name=None,
            options=self.options,
            settings={},
            as_typed=self.as_typed,
            originals=self.originals,
            units=self.units,
            index=self.index,
        )

    def offer(self, option: str, reason: str, *choices: Any) -> None:
        """Record an open choice, unless the user has made it."""
        if option not in self.options:
            self.ambiguities.append(Ambiguity(option, reason, choices))
            self.notes.append(f"{reason} Set the {option} option to change this.")

    def name_columns(self, names: Iterable[str]) -> list[str]:
        """Give every column its own name: x1, x2, ... where it has none."""
        given = list(names)
        named = [name for name in given if name]
        distinct = distinct_names(named)
        if renamed := [quoted(new) for old, new in zip(named, distinct, strict=True) if old != new]:
            self.notes.append(f"Repeated column names were numbered: {listed(renamed)}.")
        made = distinct_names((f"x{i + 1}" for i, name in enumerate(given) if not name), distinct)
        own, others = iter(distinct), iter(made)
        return [next(own if name else others) for name in given]


def renamed_settings(settings: Mapping[str, Any], names: Mapping[str, str]) -> dict[str, Any]:
    """Keywords of `cluster_table` and of the dashboard, for columns that have new names."""
    return {k: with_names(names, v) if k in _OF_COLUMNS else v for k, v in settings.items()}


def with_names(names: Mapping[str, str], part: Any) -> Any:
    """A column's name, a list of them or a mapping from them, with the new names."""
    if isinstance(part, Mapping):
        return {names.get(name, name): value for name, value in part.items()}
    if isinstance(part, list):
        return [with_names(names, name) for name in part]
    return names.get(part, part) if isinstance(part, str) else part

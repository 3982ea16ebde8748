"""A user's file, kept so that it can be read again in another way."""

import hashlib
import json
import os
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._common.lazy import cached_property
from ldexplorer.tables import Detected, Features, Table, read_table
from ldexplorer.tables.internal import DEFAULT_LIMITS, as_block, is_vector, read_like, read_path

_OF_COLUMNS = ("rename", "kinds")  # options that revise a table, and do not make another


@dataclass(frozen=True, eq=False)
class Source:
    """Call it to read it. It holds bytes, so nothing that a visitor sends can open a file."""

    name: str | None  # None for pasted text
    content: bytes = field(repr=False)
    options: Mapping[str, Any] = field(default_factory=dict)  # for read_table
    path: str | None = None  # only to be quoted in code, for the user who gave it
    copy: bytes | None = field(default=None, repr=False)  # its table as once read, as an .ldx

    @property
    def title(self) -> str:
        return self.name or "Pasted text"

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:24]

    @property
    def key(self) -> str:
        return reading_key(self.digest, self.options)

    def __call__(self) -> Table:
        table = read_table(self.content, name=self.title, **self.options)
        return _SourcedTable(**vars(table), source=self, fingerprint=_fingerprint(table))

    def like(self, features: Features, fitted: Table) -> Table:
        """As new rows for a fitted table, read with that table's options."""
        table = read_like(features, fitted, self.content)
        return _SourcedTable(**vars(replace(table, name=self.title)), source=self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _SourcedTable(Table):
    source: Source
    fingerprint: str = ""


class Refusal(NamedTuple):
    """Why a file is not on show. It has a table if it was read but could not be clustered."""

    reason: str
    source: Source | None = None
    table: Table | None = None
    columns: Sequence[str] = ()  # those that were tried


def naming_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that tell two readings of a file apart: all but columns' names and kinds."""
    return {name: value for name, value in options.items() if name not in _OF_COLUMNS}


def reading_key(digest: str, options: Mapping[str, Any]) -> str:
    """Each way to read a file gives another table, which has settings and names of its own."""
    options = naming_options(options)
    written = json.dumps(options, sort_keys=True).encode()
    return f"{digest}-{hashlib.sha256(written).hexdigest()[:12]}" if options else digest


def new_key() -> str:
    """For a table that has no file."""
    return secrets.token_hex(12)


def digest_in(key: str) -> str:
    return key.partition("-")[0]


def source_of(table: Table | None) -> Source | None:
    return table.source if isinstance(table, _SourcedTable) else None


def fingerprint_of(table: Table | None) -> str | None:
    """The number of rows, then a digest of the names, kinds and cells. None if it has no file."""
    return table.fingerprint if isinstance(table, _SourcedTable) else None


def _fingerprint(table: Table) -> str:
    digest = hashlib.sha256(json.dumps(sorted(table.kinds.items())).encode())
    for _, cells in table.frame.items():
        digest.update(cell_hashes(cells).tobytes())
    return f"{len(table.frame)}-{digest.hexdigest()[:24]}"


def cell_hashes(cells: Any) -> np.ndarray:
    from pandas.util import hash_array, hash_pandas_object

    if is_vector(cells):
        return hash_array(as_block(cells).ravel())
    return hash_pandas_object(cells, index=False).to_numpy()


def has_rows_of(one: Table | None, other: Table) -> bool:
    """Whether two readings of a file differ at most in what they make of its cells."""
    first, second = source_of(one), source_of(other)
    if one is None or not (first and second) or first.digest != second.digest:
        return False
    names = {*first.options, *second.options} - {"decimal", "encoding", "missing", *_OF_COLUMNS}
    same_way = all(first.options.get(name) == second.options.get(name) for name in names)
    return len(one.frame) == len(other.frame) and (same_way or one.frame.equals(other.frame))


def file_source(path: str | os.PathLike[str], /, **parts: Any) -> Source:
    return Source(os.path.basename(path), read_path(path, DEFAULT_LIMITS), **parts)


def read_given(given: Any) -> Table:
    """As ``read_table``, but a file can afterwards be read again with overrides."""
    if isinstance(given, str | os.PathLike):
        return file_source(given, path=os.fspath(given))()
    return read_table(given)


def with_rows(table: Table, rows: Any, name: str | None) -> Table:
    """Some of a table's rows, in rising order, as a table that no longer has a file."""

    def renumbered(cells: Any) -> Any:
        cells = cells[cells.index.isin(rows)]
        return cells.set_axis(np.searchsorted(rows, cells.index))

    parts: dict[str, Any] = {item.name: getattr(table, item.name) for item in fields(Table)}
    typed = {column: renumbered(cells) for column, cells in table.as_typed.items()}
    parts |= {
        "frame": table.frame.iloc[rows].reset_index(drop=True),
        "as_typed": {column: cells for column, cells in typed.items() if len(cells)},
        "originals": {k: v.iloc[rows].reset_index(drop=True) for k, v in table.originals.items()},
        "detected": Detected(format="frame"),
        "index": None,
    }
    parts |= {"name": name, "notes": (), "ambiguities": (), "options": {}, "settings": {}}
    return Table(**parts)

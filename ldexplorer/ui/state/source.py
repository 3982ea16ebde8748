"""A user's file, kept so that it can be read again in another way."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ldexplorer.tables import Table, read_table
from ldexplorer.tables.internal import DEFAULT_LIMITS, read_path


@dataclass(frozen=True, eq=False)
class Source:
    """Call it to read it. It holds bytes, so nothing that a visitor sends can open a file."""

    name: str | None  # None for pasted text
    content: bytes = field(repr=False)
    options: Mapping[str, Any] = field(default_factory=dict)  # for read_table
    path: str | None = None  # only to be quoted in code, for the user who gave it

    @property
    def title(self) -> str:
        return self.name or "Pasted text"

    def __call__(self) -> Table:
        table = read_table(self.content, name=self.title, **self.options)
        return _SourcedTable(**vars(table), source=self)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _SourcedTable(Table):
    source: Source


class Refusal(NamedTuple):
    """Why a file is not on show. It has a table if it was read but could not be clustered."""

    reason: str
    source: Source | None = None
    table: Table | None = None
    columns: Sequence[str] = ()  # those that were tried


def source_of(table: Table | None) -> Source | None:
    return table.source if isinstance(table, _SourcedTable) else None


def file_source(path: str | os.PathLike[str], /, **fields: Any) -> Source:
    return Source(os.path.basename(path), read_path(path, DEFAULT_LIMITS), **fields)


def read_given(given: Any) -> Table:
    """As ``read_table``, but a file can afterwards be read again with overrides."""
    if isinstance(given, str | os.PathLike):
        return file_source(given, path=os.fspath(given))()
    return read_table(given)

"""The memory that visitors' tables may take between them, so that one more cannot stop a server."""

import threading
from typing import ClassVar
from weakref import WeakKeyDictionary

import psutil

from ldexplorer.tables import Table
from ldexplorer.ui.state.source import source_of
from ldexplorer.ui.state.state import State

_BYTES_PER_FILE_BYTE = 6  # a file is held as it came, and reading it makes a few copies
_MOST_ENGINE_BYTES = 700_000_000


class Allowance:
    """One visitor's part. A visitor who is alone is bound only by the limits on any table."""

    limit: ClassVar[float] = psutil.virtual_memory().total / 2  # bytes, for this process's visitors
    claims: ClassVar["WeakKeyDictionary[Allowance, float]"] = WeakKeyDictionary()  # bytes, of each
    _lock = threading.Lock()

    def __init__(self, state: State) -> None:
        self._state = state

    def expect(self, file_bytes: int) -> None:
        """Make room for a file that is about to arrive, or raise ``ValueError``."""
        self._claim(self._bytes_shelved() + _BYTES_PER_FILE_BYTE * file_bytes)

    def admit(self, table: Table) -> Table:
        """Make room to cluster a table, or raise ``ValueError``."""
        self._claim(self._bytes_shelved(table) + _bytes_held(table) + _bytes_to_cluster(table))
        return table

    def settle(self) -> None:
        """Note what the visitor does hold."""
        data, new_rows = self._state.data, self._state.new_rows
        working = _bytes_to_cluster(data.table) if data and not data.example else 0
        size = self._bytes_shelved() + working + (_bytes_held(new_rows) if new_rows else 0)
        with self._lock:
            self.claims[self] = size

    def _claim(self, size: float) -> None:
        with self._lock:
            limit, claims = self.limit, self.claims
            others = sum(held for other, held in claims.items() if other is not self)
            if others and size > claims.get(self, 0) and others + size > limit:
                raise ValueError(
                    f"The server is too full for this table: it needs about {size / 1e6:,.0f} MB, "
                    f"and other users' tables leave {max(0, limit - others) / 1e6:,.0f} MB. Try "
                    "again when some have left, or upload fewer rows."
                )
            claims[self] = size

    def _bytes_shelved(self, but: Table | None = None) -> float:
        tables = (entry.table for entry in self._state.shelf.entries.values())
        return sum(_bytes_held(table) for table in tables if table and table is not but)


def _bytes_held(table: Table) -> float:
    """Roughly: the cells, and the file that they came from."""
    source = source_of(table)
    return float(table.frame.memory_usage().sum()) + (len(source.content) if source else 0)


def _bytes_to_cluster(table: Table) -> float:
    """The prepared columns, and the pairs at a q of a quarter."""
    rows = len(table.frame)
    return 24 * rows * len(table.features) + min(_MOST_ENGINE_BYTES, 3 * rows * rows)

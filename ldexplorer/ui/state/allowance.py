"""The memory that visitors' tables may take between them, so that one more cannot stop a server."""

import threading
from weakref import WeakKeyDictionary

import psutil

from ldexplorer.tables import Table
from ldexplorer.ui.state.source import source_of

# A file is held as it came, and reading it makes a few copies.
BYTES_PER_FILE_BYTE = 6
_MOST_ENGINE_BYTES = 700_000_000


class Allowance:
    """One for each process. A visitor who is alone is bound only by the limits on any table."""

    def __init__(self) -> None:
        self.limit: float = psutil.virtual_memory().total / 2
        self._claims: WeakKeyDictionary[object, float] = WeakKeyDictionary()
        self._lock = threading.Lock()

    def claim(self, visitor: object, size: float) -> None:
        """Raise a visitor's claim to ``size`` bytes in all, or refuse."""
        with self._lock:
            others = sum(held for who, held in self._claims.items() if who is not visitor)
            if others and size > self._claims.get(visitor, 0) and others + size > self.limit:
                free = max(0, self.limit - others)
                raise ValueError(
                    f"The server is too full for this table: it needs about {size / 1e6:,.0f} MB, "
                    f"and other users' tables leave {free / 1e6:,.0f} MB. Try again when some have "
                    "left, or upload fewer rows."
                )
            self._claims[visitor] = size

    def settle(self, visitor: object, size: float) -> None:
        """Note what a visitor does hold."""
        with self._lock:
            self._claims[visitor] = size


def bytes_held(table: Table) -> float:
    """Roughly: the cells, and the file that they came from."""
    source = source_of(table)
    return float(table.frame.memory_usage().sum()) + (len(source.content) if source else 0)


def bytes_to_cluster(table: Table) -> float:
    """The prepared columns, and the pairs at a q of a quarter."""
    rows = len(table.frame)
    return 24 * rows * len(table.features) + min(_MOST_ENGINE_BYTES, 3 * rows * rows)


allowance = Allowance()

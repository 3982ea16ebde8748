"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.tables._limits import DEFAULT_LIMITS, Limits, enforce
from ldexplorer.tables._saved import exploration_bytes
from ldexplorer.tables.preparing._prepare import require_column
from ldexplorer.tables.reading._packing import read_path
from ldexplorer.tables.reading._roles import as_floats
from ldexplorer.tables.writing._export import FORMATS, format_of, table_bytes
from ldexplorer.tables.writing._snippet import python_snippet
from ldexplorer.tables.writing._writers import csv_pieces, spelled

__all__ = [
    "DEFAULT_LIMITS",
    "FORMATS",
    "Limits",
    "as_floats",
    "csv_pieces",
    "enforce",
    "exploration_bytes",
    "format_of",
    "python_snippet",
    "read_path",
    "require_column",
    "spelled",
    "table_bytes",
]

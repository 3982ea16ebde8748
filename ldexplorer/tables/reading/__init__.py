"""A file, frame or array to a `Table`."""

from ldexplorer.tables.reading._packing import read_path
from ldexplorer.tables.reading._read import read_table

__all__ = ["read_path", "read_table"]

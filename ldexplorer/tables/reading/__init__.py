"""A file, frame or array to a `Table`."""

from ldexplorer.tables.reading._earlier import read_as_in_0_2
from ldexplorer.tables.reading._overrides import renamed_settings
from ldexplorer.tables.reading._packing import read_path
from ldexplorer.tables.reading._read import OPTIONS, checked_options, read_source, read_table

__all__ = [
    "OPTIONS",
    "checked_options",
    "read_as_in_0_2",
    "read_path",
    "read_source",
    "read_table",
    "renamed_settings",
]

"""Reading, preparing and exporting users' tables."""

from ldexplorer.tables._shared.limits import Limits
from ldexplorer.tables._shared.saved import save_exploration
from ldexplorer.tables._shared.table import Ambiguity, Detected, Table
from ldexplorer.tables.preparing import SCALES, Features, prepare
from ldexplorer.tables.reading import read_table
from ldexplorer.tables.writing import label_table, write_table

__all__ = [
    "SCALES",
    "Ambiguity",
    "Detected",
    "Features",
    "Limits",
    "Table",
    "label_table",
    "prepare",
    "read_table",
    "save_exploration",
    "write_table",
]

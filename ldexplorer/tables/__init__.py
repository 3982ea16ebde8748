"""Reading, preparing and exporting users' tables."""

from ldexplorer.tables._limits import Limits
from ldexplorer.tables._saved import save_exploration
from ldexplorer.tables._table import Ambiguity, Detected, Table
from ldexplorer.tables.preparing._prepare import SCALES, Features, prepare
from ldexplorer.tables.reading._read import read_table
from ldexplorer.tables.writing._export import label_table, write_table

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

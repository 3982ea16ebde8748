"""Reading, preparing and exporting users' tables."""

from ldexplorer.tables._export import label_table, write_table
from ldexplorer.tables._limits import Limits
from ldexplorer.tables._prepare import SCALES, Features, prepare
from ldexplorer.tables._read import read_table
from ldexplorer.tables._saved import save_exploration
from ldexplorer.tables._table import Ambiguity, Detected, Table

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

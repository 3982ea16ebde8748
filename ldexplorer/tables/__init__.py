"""Reading, preparing and exporting users' tables."""

from ldexplorer.tables._preparing.features import Features, PreparedColumn
from ldexplorer.tables._preparing.fitting import GAPS, SCALES, prepare
from ldexplorer.tables._preparing.recipe import TRANSFORMS
from ldexplorer.tables._shared import columns as _columns
from ldexplorer.tables._shared.limits import Limits
from ldexplorer.tables._shared.saved import save_exploration
from ldexplorer.tables._shared.table import Ambiguity, Detected, Table
from ldexplorer.tables.reading import read_table
from ldexplorer.tables.writing import label_table, write_table

KINDS = tuple(_columns.KINDS)

__all__ = [
    "GAPS",
    "KINDS",
    "SCALES",
    "TRANSFORMS",
    "Ambiguity",
    "Detected",
    "Features",
    "Limits",
    "PreparedColumn",
    "Table",
    "label_table",
    "prepare",
    "read_table",
    "save_exploration",
    "write_table",
]

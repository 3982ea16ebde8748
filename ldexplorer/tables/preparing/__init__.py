"""A `Table` to the numbers that are clustered."""

from ldexplorer.tables.preparing._coding import level_codes
from ldexplorer.tables.preparing._curves import TRANSFORMS
from ldexplorer.tables.preparing._features import Features, PreparedColumn
from ldexplorer.tables.preparing._places import latitude_longitude
from ldexplorer.tables.preparing._prepare import GAPS, SCALES, prepare

__all__ = [
    "GAPS",
    "SCALES",
    "TRANSFORMS",
    "Features",
    "PreparedColumn",
    "latitude_longitude",
    "level_codes",
    "prepare",
]

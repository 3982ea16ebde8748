"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.tables._shared.columns import (
    as_block,
    as_floats,
    block_width,
    is_vector,
    require_column,
    spelled,
)
from ldexplorer.tables._shared.limits import DEFAULT_LIMITS, Limits, enforce
from ldexplorer.tables._shared.saved import exploration_bytes
from ldexplorer.tables.preparing import latitude_longitude, level_codes
from ldexplorer.tables.reading import read_path
from ldexplorer.tables.writing import FORMATS, csv_pieces, format_of, table_bytes

__all__ = [
    "DEFAULT_LIMITS",
    "FORMATS",
    "Limits",
    "as_block",
    "as_floats",
    "block_width",
    "csv_pieces",
    "enforce",
    "exploration_bytes",
    "format_of",
    "is_vector",
    "latitude_longitude",
    "level_codes",
    "read_path",
    "require_column",
    "spelled",
    "table_bytes",
]

"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.tables._shared.answers import folded
from ldexplorer.tables._shared.columns import (
    as_block,
    as_floats,
    is_vector,
    require_columns,
    spelled,
)
from ldexplorer.tables._shared.dates import as_days
from ldexplorer.tables._shared.kinds import DATES, KINDS, Use, kind_of, meant
from ldexplorer.tables._shared.limits import (
    DEFAULT_LIMITS,
    damaged_as_error,
    enforce,
    open_zip,
    read_member,
)
from ldexplorer.tables._shared.record import renamed_settings
from ldexplorer.tables._shared.saved import exploration_bytes
from ldexplorer.tables.preparing import (
    FEWEST_CONTINUOUS_LEVELS,
    default_columns,
    latitude_longitude,
    level_codes,
    options_of,
    read_like,
    set_aside,
    unseen_levels,
)
from ldexplorer.tables.reading import OPTIONS, read_as_in_0_2, read_path
from ldexplorer.tables.writing import csv_pieces, format_of, table_bytes

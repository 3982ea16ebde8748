"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.tables._preparing.choosing import latitude_longitude
from ldexplorer.tables._preparing.coding import Options, level_codes
from ldexplorer.tables._preparing.features import read_like, unseen_levels
from ldexplorer.tables._preparing.plan import default_columns, set_aside
from ldexplorer.tables._preparing.summary import FEWEST_CONTINUOUS_LEVELS
from ldexplorer.tables._shared.answers import folded
from ldexplorer.tables._shared.columns import (
    DATES,
    KINDS,
    Use,
    as_block,
    as_floats,
    is_vector,
    kind_of,
    meant,
    require_columns,
    spelled,
)
from ldexplorer.tables._shared.dates import as_days
from ldexplorer.tables._shared.limits import (
    DEFAULT_LIMITS,
    damaged_as_error,
    enforce,
    open_zip,
    read_member,
)
from ldexplorer.tables._shared.saved import exploration_bytes
from ldexplorer.tables._shared.table import renamed_settings
from ldexplorer.tables.reading import OPTIONS, read_as_in_0_2, read_path
from ldexplorer.tables.writing import csv_pieces, format_of, table_bytes

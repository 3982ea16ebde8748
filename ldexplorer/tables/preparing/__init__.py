"""A `Table` to the numbers that are clustered. The imports are what this offers to `tables`."""

from ldexplorer.tables.preparing._choosing import latitude_longitude
from ldexplorer.tables.preparing._coding import level_codes, options_of
from ldexplorer.tables.preparing._curves import TRANSFORMS
from ldexplorer.tables.preparing._features import Features, PreparedColumn
from ldexplorer.tables.preparing._new_rows import read_like, unseen_levels
from ldexplorer.tables.preparing._plan import default_columns
from ldexplorer.tables.preparing._prepare import GAPS, SCALES, prepare
from ldexplorer.tables.preparing._summary import FEWEST_CONTINUOUS_LEVELS
from ldexplorer.tables.preparing._weights import set_aside

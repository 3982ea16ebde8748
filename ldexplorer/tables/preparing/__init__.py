"""A `Table` to the numbers that are clustered."""

from ldexplorer.tables.preparing._prepare import SCALES, Features, prepare

__all__ = ["SCALES", "Features", "prepare"]

"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.engine._checks import checked_count, checked_q, checked_r, checked_s, is_number
from ldexplorer.engine._engine import MOST_EXACT_ROWS, REFERENCE_SIZE
from ldexplorer.engine._inspect import Holding, outlines, regions_holding
from ldexplorer.engine._result import density_from

__all__ = [
    "MOST_EXACT_ROWS",
    "REFERENCE_SIZE",
    "Holding",
    "checked_count",
    "checked_q",
    "checked_r",
    "checked_s",
    "density_from",
    "is_number",
    "outlines",
    "regions_holding",
]

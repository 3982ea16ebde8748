"""What is used beside the public names. It may change in any release."""

from ldexplorer.studies._baselines import shift_to_modes
from ldexplorer.studies._published import published

__all__ = ["published", "shift_to_modes"]

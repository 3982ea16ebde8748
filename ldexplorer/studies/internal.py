"""What is used beside the public names. It may change in any release."""

from ldexplorer.studies._bandwidth import bias_form, plug_in_bandwidth
from ldexplorer.studies._baselines import shift_to_modes
from ldexplorer.studies._journal import Journal
from ldexplorer.studies._published import published

__all__ = ["Journal", "bias_form", "plug_in_bandwidth", "published", "shift_to_modes"]

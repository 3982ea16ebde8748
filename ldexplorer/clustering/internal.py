"""What the packages above use beside the public names. It may change in any release."""

from ldexplorer.clustering._fit import Fit, Setting, fit

__all__ = ["Fit", "Setting", "fit"]

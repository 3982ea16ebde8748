"""One column drawn where there is no curve to stand on."""

import numpy as np

from ldexplorer._base.jit import Floats


def strip(x: Floats) -> Floats:
    """Rows of (x, y), with fixed heights from -0.5 to 0.5 that only keep the points apart."""
    return np.column_stack([x, np.arange(len(x)) * 0.6180339887498949 % 1 - 0.5])

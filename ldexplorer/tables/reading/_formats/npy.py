"""NumPy's npy."""

import io
import math

import numpy as np

from ldexplorer.tables._shared.guards import damaged_as_error
from ldexplorer.tables._shared.limits import RefusedError, enforce, enforce_shape
from ldexplorer.tables._shared.record import Reading


def read_npy(data: bytes, reading: Reading) -> np.ndarray:
    with damaged_as_error("npy"):
        stream = io.BytesIO(data)
        if np.lib.format.read_magic(stream) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
        if dtype.hasobject:
            raise RefusedError(
                "This npy file holds pickled objects, which could run code and are never loaded. "
                "Save an array of numbers instead."
            )
        enforce_shape(reading.limits, math.prod(shape[:1]), math.prod(shape[1:]))
        enforce(reading.limits, unpacked_bytes=math.prod(shape) * dtype.itemsize)
        return np.load(io.BytesIO(data), allow_pickle=False)

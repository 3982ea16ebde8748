"""Writing a few rows at a time, since text takes several times the room of numbers."""

from collections.abc import Iterator

import pandas as pd

_CELLS = 1_000_000


def batches(frame: pd.DataFrame) -> Iterator[slice]:
    step = _CELLS // max(frame.shape[1], 1) + 1
    return (slice(start, min(start + step, len(frame))) for start in range(0, len(frame), step))

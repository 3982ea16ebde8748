"""Changes to a table that should not change its clusters.

Each takes the frame, its `TableClustering` and a generator, and gives the rows kept and a frame.
"""

import numpy as np
import pandas as pd


def _numbers(frame, found):
    return frame[[name for name in found.features.columns if frame[name].dtype.kind in "if"]]


def without_a_tenth(frame, found, random):
    rows = np.sort(random.permutation(len(frame))[: len(frame) * 9 // 10])
    return rows, frame.iloc[rows]


def in_other_units(frame, found, random):
    some = _numbers(frame, found).iloc[:, :20]
    again = some * random.choice([0.01, 2.54, 1000], some.shape[1]) + 32
    return slice(None), frame.join(again.add_suffix(" again"))


def with_sum_and_difference(frame, found, random):
    if (numbers := _numbers(frame, found)).shape[1] < 2:
        return slice(None), frame
    first, second = numbers.iloc[:, 0], numbers.iloc[:, 1]
    return slice(None), frame.assign(together=first + second, apart=first - second)


def rotated(frame, found, random):
    """The prepared columns, since the preparation of mixed units cannot survive a rotation."""
    X = found.features.X
    turn = np.linalg.qr(random.normal(size=(X.shape[1] + 4, X.shape[1])))[0].T
    return found.features.rows, pd.DataFrame(X @ turn).add_prefix("c")


CHANGES = {
    change.__name__: change
    for change in (without_a_tenth, in_other_units, with_sum_and_difference, rotated)
}

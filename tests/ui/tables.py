"""Tables for the dashboard's tests."""

import numpy as np
import pandas as pd

AWKWARD_NAMES = ["$$x$$", "a}b", "<img src=x>", "![x](y)", "cluster", "0"]


def blobs(n=120, names=("x", "y")):
    """Two groups that lie well apart in every column: the even rows and the odd ones."""
    values = np.random.default_rng(0).normal(size=(n, len(names)))
    values[1::2] += 9
    return pd.DataFrame(values.round(4), columns=list(names))


def as_csv(frame, **options):
    return frame.to_csv(index=False, **options).encode()

"""How much 40 rows of known class help the automatic choice, judged on the other rows.

LDEXPLORER_DATA names a folder with real/, of CSV files with a ``label`` column.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.measure import show
from ldexplorer import cluster_table

KNOWN_ROWS = 40  # or half of a smaller table
SEEDS = (100, 101)  # the score for each known row was set on seeds below these


def scores(frame: pd.DataFrame) -> dict[str, float]:
    truth, found = frame.pop("label"), []
    unguided = cluster_table(frame).labels
    for seed in SEEDS:
        order = np.random.default_rng(seed).permutation(len(frame))
        others = order >= min(KNOWN_ROWS, len(frame) // 2)
        guided = cluster_table(frame.join(truth.mask(others)), known="label").labels
        found.append(
            [adjusted_rand_score(truth[others], one[others]) for one in (guided, unguided)]
        )
    return dict(zip(("ldexplorer", "with no labels"), np.mean(found, axis=0), strict=True))


if __name__ == "__main__":
    paths = sorted(Path(os.environ.get("LDEXPLORER_DATA", ""), "real").glob("*.csv*"))
    if "LDEXPLORER_DATA" in os.environ and paths:
        rows = {path.name.partition(".")[0]: scores(pd.read_csv(path)) for path in paths}
        show(f"Adjusted Rand index with {KNOWN_ROWS} known rows", rows, mean=0.64)
    else:
        print("Skipped: LDEXPLORER_DATA names no folder with real/.")

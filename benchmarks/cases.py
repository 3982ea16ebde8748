"""The tables on which the automatic choice is fitted, each reduced to its candidates' measures.

They take about ten minutes of one core, and are kept in build/cases until the source changes.
"""

import hashlib
import os
import warnings
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

import joblib
import numpy as np
import pandas as pd

from benchmarks import simulated
from ldexplorer import DepthEngine
from ldexplorer.clustering._agreement import rand_index
from ldexplorer.clustering._choice import SAMPLE, Choice
from ldexplorer.clustering._climbs import Distance
from ldexplorer.clustering._sample import choice_sample
from ldexplorer.tables import prepare

FOLDS = 5
FOLDERS = ("real", "shapes", "labelled")
_ROOT = Path(__file__).parents[1]
_GROUPED, _SINGLE, _PARTS = 840, 640, 10
_FEWEST_ROWS = 35


class Case(NamedTuple):
    """One table. The arrays have an entry for each candidate."""

    kind: str
    fold: int
    groups: int
    dimension: float
    index: np.ndarray  # the adjusted Rand index against the true groups
    counts: np.ndarray
    views: np.ndarray
    agreement: np.ndarray
    measures: dict[str, np.ndarray]
    evidence: list[dict[str, float]]


def has_outside_data() -> bool:
    return all(map(paths_in, FOLDERS))


def paths_in(folder: str) -> list[Path]:
    root = os.environ.get("LDEXPLORER_DATA")
    return sorted(Path(root, folder).glob("*.csv*")) if root else []


def fold_of(path: Path) -> int:
    """By name, so that a table in two folders is in one fold."""
    return zlib.crc32(path.name.split(".")[0].encode()) % FOLDS


def labelled_table(path: Path) -> tuple[pd.DataFrame, np.ndarray]:
    """The columns, and the classes from 0. Among the shapes, label 0 is noise and becomes -1."""
    frame = pd.read_csv(path)
    labels = frame.pop("label")
    return frame, pd.factorize(labels.mask((labels == 0) & (path.parent.name == "shapes")))[0]


def _prepared(frame: pd.DataFrame, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    features = prepare(frame.reset_index(drop=True), transforms="auto", gaps="fill")
    return features.X, truth[features.rows]


def _part(frame: pd.DataFrame, truth: np.ndarray, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Some of a table's classes, some of their rows, and sometimes only some columns."""
    random, classes = np.random.default_rng([seed, len(truth)]), truth.max() + 1
    kept = random.choice(classes, random.integers(2, min(classes, 40) + 1), replace=False)
    rows = random.permutation(np.flatnonzero(np.isin(truth, kept)))
    rows = rows[: int(min(len(rows) * random.uniform(0.6, 1), np.exp(random.uniform(5, 7.2))))]
    columns = np.arange(p := frame.shape[1])
    if random.random() < 0.4 and p > 6:
        columns = np.sort(random.choice(p, int(p * random.uniform(0.5, 0.9)), replace=False))
    return frame.iloc[rows, columns], truth[rows]


def _case(kind: str, fold: int, X: np.ndarray, truth: np.ndarray) -> Case | None:
    choice = Choice(
        choice_sample(DepthEngine(X), SAMPLE), Distance("auto").with_any_view(), None, None
    )
    if not choice.candidates:
        return None
    truth, distances = truth[choice.sample.table_rows], [one.distance for one in choice.candidates]
    known = truth >= 0
    return Case(
        kind,
        fold,
        len(np.unique(truth[known])),
        choice.plain.dimension,
        np.array([rand_index(truth[known], one.labels[known]) for one in choice.candidates]),
        choice.counts,
        np.array(["sparse" if d.neighbours == 8 else d.diffusion_view or "own" for d in distances]),
        choice.agreement.astype(np.float32),
        choice.measures,
        [choice.evidence(k) for k in range(len(distances))],
    )


def _cases_of(source: Path | tuple[str, int]) -> Iterator[Case | None]:
    if isinstance(source, Path):
        frame, truth = labelled_table(source)
        yield _case(source.parent.name, fold_of(source), *_prepared(frame, truth))
        for seed in range(_PARTS * (source.parent.name == "real")):
            if len((part := _part(frame, truth, seed))[1]) >= _FEWEST_ROWS:
                yield _case("part", fold_of(source), *_prepared(*part))
    elif source[0] == "grouped":
        kind, X, truth = simulated.grouped(source[1])
        yield _case(kind, source[1] // len(simulated.KINDS) % FOLDS, X, truth)
    else:  # half come as the estimator gets them, and half as cluster_table prepares them
        turn, X = source[1] // len(simulated.SINGLE_KINDS), simulated.single(source[1])[1]
        table = X, np.zeros(len(X), int)
        yield _case(
            "single", turn % FOLDS, *(_prepared(pd.DataFrame(X), table[1]) if turn % 2 else table)
        )


def _kept(source: Path | tuple[str, int], folder: Path) -> list[Case]:
    name = (
        f"{source.parent.name}-{source.name}"
        if isinstance(source, Path)
        else "{}-{}".format(*source)
    )
    if not (path := folder / f"{name}.cases").exists():
        with warnings.catch_warnings(action="ignore"):
            joblib.dump(list(filter(None, _cases_of(source))), path)
    return joblib.load(path)


@cache
def all_cases() -> list[Case]:
    code = [*_ROOT.glob("ldexplorer/clustering/*.py"), *_ROOT.glob("ldexplorer/spaces/*.py")]
    code += [Path(__file__), Path(simulated.__file__)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(code))).hexdigest()
    (folder := _ROOT / "build" / "cases" / digest[:12]).mkdir(parents=True, exist_ok=True)
    sources = [path for name in FOLDERS for path in paths_in(name)]
    sources += [("grouped", seed) for seed in range(_GROUPED)]
    sources += [("single", seed) for seed in range(_SINGLE)]
    parts = joblib.Parallel(-1)(joblib.delayed(_kept)(source, folder) for source in sources)
    return [case for part in parts for case in part]

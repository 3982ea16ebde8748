"""The tables on which the automatic choice is fitted, each reduced to its candidates' measures.

They take about 8 minutes of one core, and are kept in build/cases until the source changes.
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
from ldexplorer.clustering._choosing.agreement import agreement_with
from ldexplorer.clustering._choosing.choice import SAMPLE, Choice
from ldexplorer.clustering._choosing.climbs import Distance
from ldexplorer.clustering._choosing.sample import choice_sample
from ldexplorer.clustering._choosing.search import SPARSE_NEIGHBOURS, Search
from ldexplorer.tables import prepare

FOLDS = 5
FOLDERS = ("real", "shapes", "labelled")
PLANAR = ("shapes", "labelled", "densities", "blobs", "plain_blobs", "curves", "drawn", "segments")
_ROOT = Path(__file__).parents[1]
_GROUPED, _SINGLE, _PARTS = simulated.IN_TURN + 70, 720, 10
_FEWEST_ROWS = 35

Source = Path | tuple[str, int]  # a file, or "grouped" or "single" and a seed


class Case(NamedTuple):
    """One table. The arrays have an entry for each candidate."""

    kind: str
    fold: int
    has_views: bool  # or else only Euclidean distance was tried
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


def _case(kind: str, fold: int, truth: np.ndarray, choice: Choice, has_views: bool) -> Case:
    truth, distances = truth[choice.sample.table_rows], [one.distance for one in choice.candidates]
    known = truth >= 0
    views = [
        (d.diffusion_view or "own", "sparse")[d.neighbours == SPARSE_NEIGHBOURS] for d in distances
    ]
    return Case(
        kind=kind,
        fold=fold,
        has_views=has_views,
        groups=len(np.unique(truth[known])),
        dimension=choice.dimension,
        index=agreement_with(truth[known], np.array([k.labels[known] for k in choice.candidates])),
        counts=choice.counts,
        views=np.array(views),
        agreement=choice.agreement.astype(np.float32),
        measures=choice.measures,
        evidence=[choice.evidence(k) for k in range(len(distances))],
    )


def _tables(source: Source) -> Iterator[tuple[str, int, np.ndarray, np.ndarray]]:
    """Each with its kind and fold."""
    if isinstance(source, Path):
        frame, truth = labelled_table(source)
        yield source.parent.name, fold_of(source), *_prepared(frame, truth)
        for seed in range(_PARTS * (source.parent.name == "real")):
            if len((part := _part(frame, truth, seed))[1]) >= _FEWEST_ROWS:
                yield "part", fold_of(source), *_prepared(*part)
    elif source[0] == "grouped":
        kind, X, truth = simulated.grouped(source[1])
        yield kind, source[1] // len(simulated.KINDS) % FOLDS, X, truth
    else:  # half are left as they are, and half are prepared as cluster_table would
        turn, X = source[1] // len(simulated.SINGLE_KINDS), simulated.single(source[1])[1]
        truth = np.zeros(len(X), int)
        yield (
            "single",
            turn % FOLDS,
            *(_prepared(pd.DataFrame(X), truth) if turn % 2 else (X, truth)),
        )


def _cases_of(source: Source) -> Iterator[Case]:
    """Some tables count again with no views, as the estimator sees them by default."""
    for kind, fold, X, truth in _tables(source):
        sample = choice_sample(DepthEngine(X), SAMPLE)
        search = Search(sample, Distance("auto").with_any_view(), None, None)
        for has_views in (True, False) if kind in (*PLANAR, "single") else (True,):
            if (choice := Choice(search, is_complete=has_views)).candidates:
                yield _case(kind, fold, truth, choice, has_views)


def _kept(source: Source, folder: Path) -> list[Case]:
    name = (
        f"{source.parent.name}-{source.name}"
        if isinstance(source, Path)
        else "{}-{}".format(*source)
    )
    if not (path := folder / f"{name}.cases").exists():
        with warnings.catch_warnings(action="ignore"):
            joblib.dump(list(_cases_of(source)), path)
    return joblib.load(path)


@cache
def all_cases() -> list[Case]:
    code = [*_ROOT.glob("ldexplorer/clustering/**/*.py"), *_ROOT.glob("ldexplorer/spaces/*.py")]
    code += [Path(__file__), Path(simulated.__file__)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(code))).hexdigest()
    (folder := _ROOT / "build" / "cases" / digest[:12]).mkdir(parents=True, exist_ok=True)
    sources = [path for name in FOLDERS for path in paths_in(name)]
    sources += [("grouped", seed) for seed in range(_GROUPED)]
    sources += [("single", seed) for seed in range(_SINGLE)]
    parts = joblib.Parallel(-1)(joblib.delayed(_kept)(source, folder) for source in sources)
    return [case for part in parts for case in part]

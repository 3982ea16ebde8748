"""Planning a study and running it."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from itertools import product
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from sklearn.preprocessing import scale
from threadpoolctl import threadpool_limits

from ldexplorer import __version__, datasets
from ldexplorer._common.checks import checked_count, checked_q, checked_r, checked_s
from ldexplorer._common.progress import Progress
from ldexplorer._common.workers import map_tasks
from ldexplorer.clustering import LocalDepthClustering
from ldexplorer.depths.internal import DEPTHS
from ldexplorer.engine import DepthEngine
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.studies._baselines import hdbscan, hierarchical, kernel_mean_shift
from ldexplorer.studies._study import PAPER_R, Cell, Score, Study, Trial, published

_BASELINES = ("kernel", "hierarchical", "hdbscan")
_HEADER = b'{"format": "ldexplorer-study", "version": 1}\n'
_Value = TypeVar("_Value")


def run_study(
    data: str | Iterable[str] | None = None,
    *,
    methods: str | Iterable[str] = "lens",
    n: int | Iterable[int] = 1000,
    q: float | str | Iterable[float | str] = 0.05,
    s: int | str | Iterable[int | str] = 30,
    r: float = PAPER_R,
    replications: int = 100,
    seed: int = 0,
    journal: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Score every combination of data, n, method, q and s against the true clusters.

    Parameters
    ----------
    data : names from ``ldexplorer.datasets``
        The paper's twelve densities by default. A real table is scored once, whatever ``n``.
    methods : depths' names, "kernel", "hierarchical" or "hdbscan"
    n, q, s, r
        All but r may be lists, and q and s may be "auto". r defaults to the paper's value.
    replications, seed
        Every method sees the same samples, drawn with ``seed``, ``seed + 1`` and so on.
    journal : path, optional
        Finished trials are appended to this file, and those already in it are not run again.
    n_jobs, scheduler
        Local processes (-1 for one per core), or a Dask scheduler's address. Results are the
        same either way.
    progress
        Called with the finished fraction and a description; raising from it stops the study.

    Returns
    -------
    Study

    Examples
    --------
    >>> study = run_study("fountain", q=0.1, replications=3)
    >>> study.summary[["too_few", "right", "too_many"]].values.tolist()
    [[0, 3, 0]]
    """
    if data is None:
        data = [cell.data for cell in published() if datasets.info(cell.data).simulated]
    names = _each(data, "data", _checked_data)
    sizes = _each(n, "n", lambda size: checked_count(size, "n", 2, "The paper uses 500 and 1000."))
    qs = _each(q, "q", lambda value: value if value == "auto" else checked_q(value))
    steps = _each(s, "s", lambda value: value if value == "auto" else checked_s(value))
    settings = list(product(qs, steps, [checked_r(r)]))
    methods = _each(methods, "methods", _checked_method)
    cells = [
        Cell(name, size, method, *setting)
        for name in names
        for size in (sizes if datasets.info(name).simulated else [len(datasets.load(name).frame)])
        for method in methods
        for setting in ([()] if method in _BASELINES else settings)
    ]
    return _run(cells, replications, seed, journal, n_jobs, scheduler, progress)


def reproduce_paper(
    data: str | Iterable[str] | None = None,
    *,
    methods: str | Iterable[str] | None = None,
    n: int | Iterable[int] | None = None,
    appendix: bool = False,
    replications: int = 100,
    seed: int = 0,
    journal: str | os.PathLike[str] | None = None,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Study:
    """Run the settings of the paper's main tables, Iris and Seeds.

    Parameters
    ----------
    data, methods, n : optional
        Keep only those rows of the tables.
    appendix : bool
        Run the appendix's settings too.
    replications, seed, journal, n_jobs, scheduler, progress
        As for ``run_study``.

    Returns
    -------
    Study
    """
    cells = [cell for cell, entry in published().items() if appendix or entry.in_main_tables]
    for field, wanted in {"data": data, "method": methods, "n": n}.items():
        if wanted is None:
            continue
        kept = _each(wanted, "methods" if field == "method" else field, lambda value: value)
        known = dict.fromkeys(getattr(cell, field) for cell in cells)
        if unknown := [value for value in kept if value not in known]:
            raise ValueError(
                f"These tables of the paper have no row with {field} {unknown[0]!r}. Choose from "
                f"{', '.join(map(str, known))}{'' if appendix else ', or add the appendix'}."
            )
        cells = [cell for cell in cells if getattr(cell, field) in kept]
    return _run(cells, replications, seed, journal, n_jobs, scheduler, progress)


def _run(
    cells: list[Cell],
    replications: int,
    seed: int,
    path: str | os.PathLike[str] | None,
    n_jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> Study:
    replications = checked_count(replications, "replications", 1, "The paper uses 100.")
    seed = checked_count(seed, "seed", 0, "Try 0.")
    seeds = range(seed, seed + replications)
    trials = [
        Trial(cell, number)
        for cell in cells
        for number in (seeds if datasets.info(cell.data).simulated else [0])
    ]
    journal = Journal(path)
    # A task is one method on one sample, with all its settings, which share an engine's caches.
    groups = defaultdict(list)
    for trial in trials:
        if trial not in journal.scores:
            groups[trial.seed, trial.cell.data, trial.cell.n, trial.cell.method].append(trial)
    # Seed by seed, slow and quick methods mix evenly, so progress is a fair guide to time.
    tasks = [groups[key] for key in sorted(groups, key=lambda key: key[0])]
    done = len(trials) - sum(map(len, tasks))

    def report() -> None:
        if progress is not None:
            progress(done / len(trials), f"{done:,} of {len(trials):,} trials")

    report()
    with closing(map_tasks(_score_trials, tasks, n_jobs=n_jobs, scheduler=scheduler)) as results:
        for position, scores in results:
            journal.add(dict(zip(tasks[position], scores, strict=True)))
            done += len(scores)
            report()
    return Study({trial: journal.scores[trial] for trial in trials})


def _score_trials(trials: Sequence[Trial]) -> list[Score]:
    """Score trials that share a sample, and so can share an engine."""
    first = trials[0]
    data = datasets.load(first.cell.data, n=first.cell.n, seed=first.seed)
    X, truth = data.frame[list(data.features)].to_numpy(np.float64), data.frame[data.classes]
    if data.scale == "standard":
        X = scale(X)
    true_clusters = truth.nunique() if data.density is None else len(data.density.modes)
    engine, scores = DepthEngine(X, lookahead=1.0), []
    for cell, _ in trials:
        if cell.method in _BASELINES:
            labels, exact = _baseline_labels(cell.method, X, true_clusters), True
        elif "auto" in (cell.q, cell.s):
            model = LocalDepthClustering(q=cell.q, s=cell.s, r=cell.r, depth=cell.method).fit(X)
            labels, exact = model.labels_, model.exact_
        else:
            result = engine.cluster(q=cell.q, s=cell.s, r=cell.r, depth=cell.method)
            labels, exact = result.labels, result.exact
        errors = hausdorff_distance(truth, labels), probability_distance(truth, labels)
        scores.append(Score(true_clusters, len(np.unique(labels[labels >= 0])), *errors, exact))
    return scores


def _baseline_labels(method: str, X: np.ndarray, true_clusters: int) -> np.ndarray:
    if method == "hierarchical":
        return hierarchical(X, min(true_clusters, len(X)))
    if method == "hdbscan":
        return hdbscan(X)
    # BLAS rounds differently with different thread counts, which vary with the workers.
    with threadpool_limits(1, user_api="blas"):
        return kernel_mean_shift(X)


class Journal:
    """The scores so far. A file keeps them, so that a study can resume; with no path, memory does.

    The file is JSON Lines: a header, then one trial a line, only ever appended to.
    """

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self.scores: dict[Trial, Score] = {}
        self._path = None if path is None else Path(path)
        if self._path is not None:
            self._open(self._path)

    def add(self, scores: Mapping[Trial, Score]) -> None:
        self.scores.update(scores)
        if self._path is None:
            return
        records = (
            {**cell._asdict(), "seed": seed, **score._asdict(), "release": __version__}
            for (cell, seed), score in scores.items()
        )
        with self._path.open("ab") as file:
            file.write("".join(json.dumps(record) + "\n" for record in records).encode())

    def _open(self, path: Path) -> None:
        with path.open("a+b") as file:
            file.seek(0)
            start = file.read(len(_HEADER))
            if not _HEADER.startswith(start):
                raise ValueError(
                    f"{path} is not a study journal that this release can read, and is left as "
                    "it is. Name another file for the journal."
                )
            lines = file.readlines()
            file.write(_HEADER[len(start) :])
            if lines and not lines[-1].endswith(b"\n"):
                file.write(b"\n")
        for line in lines:
            # A line that an interruption cut short is a trial still to be run.
            with suppress(ValueError, KeyError, TypeError):
                record = json.loads(line)
                # Another release may cluster differently, and one table must not mix the two.
                if record["release"] == __version__:
                    trial = Trial(Cell(*(record[name] for name in Cell._fields)), record["seed"])
                    self.scores[trial] = Score(*(record[name] for name in Score._fields))


def _each(values: Any, name: str, check: Callable[[Any], _Value]) -> list[_Value]:
    """One value or several, checked, without repeats."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    checked = list(dict.fromkeys(map(check, values if several else [values])))
    if not checked:
        raise ValueError(f"{name} is empty. Give at least one value.")
    return checked


def _checked_data(name: str) -> str:
    if datasets.load(name, n=1).classes is None:
        raise ValueError(f"{name} has no known classes to score against. Choose other data.")
    return name


def _checked_method(method: str) -> str:
    known = (*DEPTHS, *_BASELINES)
    if method not in known:
        raise ValueError(f"There is no method named {method!r}. Choose from {', '.join(known)}.")
    return method

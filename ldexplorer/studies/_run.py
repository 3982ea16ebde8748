"""Planning a study and running it."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import closing
from itertools import product
from typing import Any, TypeVar

from ldexplorer import datasets
from ldexplorer._common.checks import checked_count
from ldexplorer._common.progress import Progress
from ldexplorer._common.workers import map_tasks
from ldexplorer.depths.internal import DEPTHS
from ldexplorer.engine.internal import checked_q, checked_r, checked_s
from ldexplorer.studies._journal import Journal
from ldexplorer.studies._published import PAPER_R, published
from ldexplorer.studies._report import Study
from ldexplorer.studies._trials import BASELINES, Cell, Trial, score_trials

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
    names, sizes = _each(data, "data", _checked_data), _each(n, "n", _checked_n)
    qs = _each(q, "q", lambda value: value if value == "auto" else checked_q(value))
    steps = _each(s, "s", lambda value: value if value == "auto" else checked_s(value))
    settings = list(product(qs, steps, [checked_r(r)]))
    methods = _each(methods, "methods", _checked_method)
    cells = [
        Cell(name, size, method, *setting)
        for name in names
        for size in (sizes if datasets.info(name).simulated else [len(datasets.load(name).frame)])
        for method in methods
        for setting in ([()] if method in BASELINES else settings)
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
    with closing(map_tasks(score_trials, tasks, n_jobs=n_jobs, scheduler=scheduler)) as results:
        for position, scores in results:
            journal.add(dict(zip(tasks[position], scores, strict=True)))
            done += len(scores)
            report()
    return Study({trial: journal.scores[trial] for trial in trials})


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


def _checked_n(n: int) -> int:
    return checked_count(n, "n", 2, "The paper uses 500 and 1000.")


def _checked_method(method: str) -> str:
    known = (*DEPTHS, *BASELINES)
    if method not in known:
        raise ValueError(f"There is no method named {method!r}. Choose from {', '.join(known)}.")
    return method

"""How well clusters hold when the rows are resampled."""

from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.checks import checked_count
from ldexplorer._common.progress import Progress, as_step, report, watched
from ldexplorer._common.rows import frozen, same_rows
from ldexplorer.clustering._merge import Merging, merge, merging_of, unmerged
from ldexplorer.engine import Clustering, DepthEngine
from ldexplorer.engine.internal import workings_of

_SHARE = 0.8
_STAGE = "Resampling"


@dataclass(frozen=True, eq=False)
class Stability:
    """What resampling says of a result. Both measures lie in [0, 1].

    Attributes
    ----------
    clusters
        Per cluster: the mean, over resamples, of its Jaccard overlap with its best match.
    confidence
        Per row: the share of resamples that put it in a cluster made mostly of its own.
    replications
        The number of resamples.
    notes
        Sentences on anything that is approximate.
    """

    clusters: Floats
    confidence: Floats = field(repr=False)
    replications: int
    notes: tuple[str, ...]


class _Resampling(NamedTuple):
    """All that a worker needs. The rows are sorted, so that their order changes nothing."""

    X: Floats
    weights: np.ndarray | None
    metric: str
    setting: dict[str, Any]
    merging: Merging
    memory_budget: float
    seed: int


def _relabelled(resampling: _Resampling, replication: int) -> Ints:
    """Every row's label under a fit to one subsample."""
    X, n = resampling.X, len(resampling.X)
    generator = np.random.default_rng([resampling.seed, replication])
    drawn, left = np.split(generator.permutation(n), [_subsample_size(n)])
    if resampling.metric == "precomputed":
        X = X[:, drawn]
    weights = None if resampling.weights is None else resampling.weights[drawn]
    engine = DepthEngine(
        X[drawn],
        weights=weights,
        metric=resampling.metric,
        memory_budget=resampling.memory_budget,
        lookahead=1.0,
    )
    result = merge(engine.cluster(**resampling.setting), **resampling.merging._asdict())
    labels = np.empty(n, np.int64)
    labels[drawn], labels[left] = result.labels, result.predict(X[left])
    return labels


def _subsample_size(n: int) -> int:
    return max(2, round(_SHARE * n))


def _resampling_of(
    result: Clustering, X: Floats, weights: np.ndarray | None, metric: str, seed: int
) -> _Resampling:
    """The result's settings, shrunk with the sample so that they mean the same."""
    size, merging = _subsample_size(len(X)), merging_of(result)
    workings, core, share = workings_of(result), workings_of(result).core, size / len(X)
    setting = {
        "tau": result.tau,
        "s": max(1, round(result.s * share)),
        "r": result.r,
        "depth": result.depth_name,
        "beta": result.beta,
    }
    copies = share * core.distinct.weights.sum()
    merging = merging._replace(
        prominence=merging.prominence * share**0.5,
        min_cluster_size=round(merging.min_cluster_size * copies / workings.n_rows),
    )
    return _Resampling(X, weights, metric, setting, merging, core.sample.memory_budget, seed)


def _compared(labels: Ints, again: Ints) -> tuple[Floats, np.ndarray]:
    """Each cluster's best Jaccard overlap, and whether each row stayed with its cluster."""
    from scipy import sparse  # slow to import

    shared = sparse.coo_array((np.ones(len(labels)), (labels, again)))
    shared.sum_duplicates()
    union = np.bincount(labels)[shared.row] + np.bincount(again)[shared.col] - shared.data
    overlaps = np.zeros(shared.shape[0])
    np.maximum.at(overlaps, shared.row, shared.data / union)
    return overlaps, np.ravel(shared.argmax(axis=0))[again] == labels


def stability(
    engine: DepthEngine,
    result: Clustering,
    *,
    replications: int = 30,
    random_state: int = 0,
    n_jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Stability:
    """Cluster random 80% subsamples as ``result`` was clustered and merged, and compare.

    Rows are drawn without replacement, since repeats would be read as peaks; those left out join
    as new points. A row is drawn with all of its weight. It costs about one fit per replication.

    Parameters
    ----------
    engine : DepthEngine
    result : Clustering
        One of that engine's, merged or not.
    replications, random_state : int
    n_jobs, scheduler
        Local processes (-1 for one per core), or a Dask scheduler's address. Neither changes the
        answer.
    progress : callable, optional
        Called as ``progress(fraction, stage)``. Raising from it cancels.

    Returns
    -------
    Stability

    Examples
    --------
    >>> from ldexplorer import DepthEngine, datasets
    >>> engine = DepthEngine(datasets.info("fountain").density.sample(1000, 0))
    >>> found = stability(engine, engine.cluster(q=0.05, s=30), replications=5)
    >>> bool(found.clusters.min() > 0.8)
    True
    """
    from ldexplorer._common.workers import map_tasks  # joblib is slow to import

    if not same_rows(workings_of(unmerged(result)).X, engine.X):
        raise ValueError("The result is of other rows. Pass the engine that made it.")
    replications = checked_count(replications, "replications", 1, "Try 30.")
    seed = checked_count(random_state, "random_state", 0, "Try 0.")
    workings = workings_of(result)
    core = workings.core
    X, metric = core.metric.detached(core.X)
    order = core.sample.order[np.argsort(core.sample.precedence)]
    X = X[np.ix_(order, order)] if metric == "precomputed" else X[order]
    labels = workings.reference_labels[order]
    weights = None if core.weights is None else core.weights[order]
    work = partial(_relabelled, _resampling_of(result, X, weights, metric, seed))
    # Kept by position, so that the order of arrival cannot change a sum's rounding.
    overlaps = np.empty((replications, result.n_clusters))
    stayed = np.zeros(len(labels))
    tasks = map_tasks(work, range(replications), n_jobs=n_jobs, scheduler=scheduler)
    with watched(progress), closing(tasks):
        for done in range(replications):
            with as_step(done / replications, _STAGE):
                position, again = next(tasks)
            overlaps[position], stays = _compared(labels, again)
            stayed += stays
        by_site = np.empty(len(core.distinct.rows))
        by_site[core.site_of_row[order]] = stayed / replications
        with as_step(1.0, _STAGE):
            confidence = by_site[workings.row_sites()]
        report(1.0, _STAGE)
    notes = workings.approximations
    if core.metric.is_diffusion:
        notes += ("The diffusion distance is that of all the rows, and is not resampled.",)
    if result.reference_rows is not None:
        notes += ("Only the reference rows are resampled; others take a neighbour's confidence.",)
    return Stability(frozen(overlaps.mean(axis=0)), frozen(confidence), replications, notes)

"""How well the automatic choice does on simulated densities and shapes, beside its peers' defaults.

``python -m benchmarks.automatic --quick`` uses a tenth of the samples.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from fast_hdbscan import PLSCAN
from sklearn.cluster import HDBSCAN
from sklearn.metrics import adjusted_rand_score

from benchmarks.measure import fountain, seconds, show, within
from ldexplorer import DepthEngine, LocalDepthClustering, cluster_table, datasets
from ldexplorer.clustering import merge
from tests.shapes import SHAPES, shape

# The rule was developed on seeds below this.
FIRST_SEED = 1000
DENSITIES = (
    *("bimodal", "quadrimodal", "bimodal-iv", "trimodal-iii", "quadrimodal-l", "fountain"),
    *("mult-bimodal", "mult-quadrimodal"),
    *("circular-2", "circular-2-cauchy", "circular-3", "circular-4-cauchy"),
)
METHODS: dict[str, Callable] = {
    "ldexplorer": lambda X: cluster_table(X).labels,
    "HDBSCAN": lambda X: HDBSCAN(copy=True).fit_predict(X),
    "PLSCAN": lambda X: PLSCAN().fit_predict(X),
}


def labels_by(method: str, X: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        return METHODS[method](np.ascontiguousarray(X))  # as PLSCAN requires


def shares_right(samples: list[np.ndarray], count: int) -> dict[str, float]:
    """How often each method finds that many clusters. All noise counts as one cluster."""
    return {
        method: float(np.mean([max(1, labels_by(method, X).max() + 1) == count for X in samples]))
        for method in METHODS
    }


def rand_indices(sets: list[tuple]) -> dict[str, float]:
    """A peer's noise is scored as one more cluster."""
    indices = {}
    for method in METHODS:
        try:
            indices[method] = np.mean(
                [adjusted_rand_score(y, labels_by(method, X)) for X, y in sets]
            )
        except ImportError as error:  # PLSCAN needs a further package for many columns
            print(f"Left out {method} at {sets[0][0].shape[1]} columns: {error.msg.split('.')[0]}.")
    return indices


def counts(seeds: range) -> None:
    rows = {}
    for name in DENSITIES:
        density = datasets.info(name).density
        rows[name] = shares_right([density.sample(1000, k) for k in seeds], len(density.modes))
    show(f"The true number of clusters, share of {len(seeds)} samples", rows, mean=0.829)

    def noise(kind: str, p: int) -> dict[str, float]:
        draws = (getattr(np.random.default_rng(seed), kind) for seed in seeds)
        return shares_right([draw(size=(1000, p)) for draw in draws], 1)

    kinds = [("normal", 1), ("normal", 2), ("normal", 5), ("uniform", 2)]
    show("One cluster in noise", {f"{k}, p = {p}": noise(k, p) for k, p in kinds}, each=0.9)
    harder = [("normal", 30), ("uniform", 1)]
    show("One cluster in harder noise", {f"{k}, p = {p}": noise(k, p) for k, p in harder})


def shapes(seeds: range) -> None:
    rows = {name: rand_indices([shape(name, seed) for seed in seeds]) for name in SHAPES}
    show(f"Adjusted Rand index on simulated shapes, mean of {len(seeds)} samples", rows)


def costs() -> None:
    print()
    for n, repeats, most in ((1000, 50, 10), (10_000, 5, None)):
        fits = [partial(LocalDepthClustering(*q_s).fit, fountain(n)) for q_s in ((), (0.05, 30))]
        # Taken in turn, so that a busy spell slows both alike.
        times = np.median([[seconds(fit) for fit in fits] for _ in range(repeats)], axis=0)
        within(f"An automatic fit against a fixed one, n = {n:,}", *times, most)
    million = partial(LocalDepthClustering().fit, fountain(1_000_000))
    print(f"An automatic fit of a million rows: {seconds(million):.1f} s")
    engine = DepthEngine(fountain(10_000))
    results = iter([engine.cluster(0.01, 30) for _ in range(9)])
    first = seconds(lambda: merge(next(results), prominence=2).labels, 9)
    print(f"The first merge of a result, n = 10,000: {first * 1e3:.1f} ms")


def main() -> None:
    quick = "--quick" in sys.argv
    samples = 10 if quick else 100
    counts(range(FIRST_SEED, FIRST_SEED + samples))
    shapes(range(FIRST_SEED, FIRST_SEED + max(1, samples // 20)))
    costs()


if __name__ == "__main__":
    main()

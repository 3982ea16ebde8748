"""The automatic choice on simulated tables: its speed beside its peers, and its quality.

The seeds played no part in fitting the weights. ``--speed`` or ``--quality`` measures only that,
and ``--quick`` uses a tenth of the samples.
"""

import sys
import warnings
from functools import partial

import joblib
import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks import simulated
from benchmarks.measure import faster, seconds, show, verdict
from ldexplorer import DepthEngine, LocalDepthClustering, cluster_table, datasets
from ldexplorer.clustering._choosing.choice import SAMPLE, Choice
from ldexplorer.clustering._choosing.climbs import Distance
from ldexplorer.clustering._choosing.sample import choice_sample
from ldexplorer.clustering._choosing.search import Search
from tests.shapes import SHAPES, shape

FIRST_SEED = 10_000


def six_groups(n: int, p: int, apart: float = 12) -> np.ndarray:
    random = np.random.default_rng(FIRST_SEED)
    centres = random.normal(size=(6, p)) * apart / np.sqrt(p)
    return centres[random.integers(6, size=n)] + random.normal(size=(n, p))


def speed(apart: float, least: float | None) -> None:
    from evoc import EVoC
    from fast_hdbscan import PLSCAN

    print(f"\nSix normal groups, with centres about {apart} from the middle")
    ratios = []
    for n, p, peer in (
        (1000, 2, PLSCAN),
        (10_000, 2, PLSCAN),
        (10_000, 10, PLSCAN),
        (3000, 100, EVoC),
    ):
        X = six_groups(n, p, apart)
        runs = (lambda X=X: cluster_table(X).labels, partial(peer().fit_predict, X))
        # Taken in turn, so that a busy spell slows both alike. The first turn compiles.
        ours, theirs = np.median([[seconds(run) for run in runs] for _ in range(6)][1:], axis=0)
        faster(f"cluster_table at {n:,} by {p}, against {peer.__name__}", ours, theirs)
        ratios.append(theirs / ours)
    mean = float(np.exp(np.log(ratios).mean()))
    print(f"Geometric mean {mean:.2f}" + (f" ({verdict(mean, least)})" if least else ""))


def _each(work, *arguments) -> list:
    return joblib.Parallel(-1)(joblib.delayed(work)(*one) for one in zip(*arguments, strict=True))


def _is_counted_right(name: str, seed: int) -> bool:
    density = datasets.info(name).density
    return cluster_table(density.sample(1000, seed)).n_clusters == len(density.modes)


def densities(seeds: range) -> None:
    rows = {
        name: {"ldexplorer": np.mean(_each(_is_counted_right, [name] * len(seeds), seeds))}
        for name in simulated.DENSITIES
    }
    show(f"The true number of clusters, share of {len(seeds)} samples", rows, mean=0.83)


def _verdict_on_one_group(seed: int) -> tuple[str, str]:
    kind, X = simulated.single(seed)
    return kind, cluster_table(X).verdict


def single_groups(seeds: range) -> None:
    kinds, verdicts = zip(*_each(_verdict_on_one_group, seeds), strict=True)
    counts = pd.crosstab(np.array(kinds), np.array(verdicts), margins=True)
    print(f"\nVerdicts on tables with no groups\n{counts}")
    none, clear = (verdicts.count(name) / len(verdicts) for name in ("none", "clear"))
    print(
        f"None {none:.3f} ({verdict(none, 0.9)}), clear {clear:.3f} ({verdict(clear, most=0.02)})"
    )


def _early_and_late(seed: int) -> tuple[float, float] | None:
    """The adjusted Rand index without and with the walks, if they would be spared."""
    X, truth = simulated.KINDS[seed % len(simulated.KINDS)](np.random.default_rng(seed))
    sample = choice_sample(DepthEngine(X), SAMPLE)
    early = Choice(Search(sample, Distance("auto").with_any_view(), None, None), is_complete=False)
    if not early.is_settled:
        return None
    first, last = (choice.candidates[choice.best].labels for choice in (early, early.complete))
    return tuple(adjusted_rand_score(truth[sample.table_rows], one) for one in (first, last))


def early_answers(seeds: range) -> None:
    early, late = np.array([one for one in _each(_early_and_late, seeds) if one]).T
    print(
        f"\nThe first round settled {len(early)} of {len(seeds)} tables. Their mean index is "
        f"{early.mean():.3f}, and would be {late.mean():.3f} with the second. It would gain over "
        f"0.05 on {(late > early + 0.05).sum()}, and lose that on {(late < early - 0.05).sum()}."
    )


def _on_shape(name: str, seed: int) -> dict[str, float]:
    X, truth = shape(name, seed)
    found = {
        "ldexplorer": cluster_table(X).labels,
        "estimator": LocalDepthClustering().fit_predict(X),
    }
    return {method: adjusted_rand_score(truth, labels) for method, labels in found.items()}


def shapes(seeds: range) -> None:
    rows = {
        name: pd.DataFrame(_each(_on_shape, [name] * len(seeds), seeds)).mean() for name in SHAPES
    }
    show(f"Adjusted Rand index on drawn shapes, mean of {len(seeds)} samples", rows)


def main() -> None:
    warnings.simplefilter("ignore")
    if "--quality" not in sys.argv:
        speed(12, least=0.5)
        speed(3, least=None)  # they overlap, so every view is tried
    if "--speed" not in sys.argv:
        samples = 5 if "--quick" in sys.argv else 50
        densities(range(FIRST_SEED, FIRST_SEED + samples))
        single_groups(range(FIRST_SEED, FIRST_SEED + samples * len(simulated.SINGLE_KINDS)))
        early_answers(range(FIRST_SEED, FIRST_SEED + samples * len(simulated.KINDS)))
        shapes(range(FIRST_SEED, FIRST_SEED + max(2, samples // 25)))


if __name__ == "__main__":
    main()

"""``cluster_table`` on tables that are both wide and long. Each run has a process of its own."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.measure import timed, verdict, within

_GROUPS, _FACTORS, _SEEDS = 12, 10, (2000, 2001, 2002)


def table(rows: int, columns: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Twelve groups on ten factors, which every column measures with noise."""
    random = np.random.default_rng(seed)
    centres = 2 * random.normal(size=(_GROUPS, _FACTORS))
    loadings = random.normal(size=(_FACTORS, columns)).astype(np.float32)
    truth = random.integers(_GROUPS, size=rows)
    X = 3 * random.standard_normal((rows, columns), np.float32)
    X += (centres[truth] + random.normal(size=(rows, _FACTORS))).astype(np.float32) @ loadings
    return X, truth


def _labels(X: np.ndarray, peer: bool) -> np.ndarray:
    if peer:
        from evoc import EVoC

        return EVoC().fit_predict(X)
    from ldexplorer import cluster_table

    return cluster_table(X).labels


def _runs(rows: int, columns: int, seeds: tuple[int, ...], peer: bool) -> tuple[float, ...]:
    from sklearn.metrics import adjusted_rand_score

    _labels(table(25_000, columns, 0)[0], peer)  # compiles
    runs = []
    for seed in seeds:
        X, truth = table(rows, columns, seed)
        labels, time = timed(lambda X=X: _labels(X, peer))
        runs.append((time, adjusted_rand_score(truth, labels)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return *np.mean(runs, axis=0), peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def alone(rows: int, columns: int, seeds: tuple[int, ...], peer: bool = False) -> tuple[float, ...]:
    """The mean seconds and adjusted Rand index, and the whole process's peak in gigabytes."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_runs, rows, columns, seeds, peer).result()


def main() -> None:
    time, score, peak = alone(100_000, 256, _SEEDS)
    peer_time, peer_score, peer_peak = alone(100_000, 256, _SEEDS, peer=True)
    within("100,000 rows by 256, against a warm EVoC", time, peer_time, 1)
    print(f"  adjusted Rand index {score:.3f} against {peer_score:.3f} ({verdict(score, 0.95)})")
    print(f"  peak {peak:.2f} GB against {peer_peak:.2f} GB ({verdict(peak, most=2)})")
    for rows in (100_000, 300_000, 1_000_000):
        time, score, peak = alone(rows, 50, _SEEDS[:1])
        print(f"{rows:,} rows by 50: {time:.1f} s, adjusted Rand index {score:.3f}, {peak:.2f} GB")


if __name__ == "__main__":
    main()

"""Time and peak memory on large tables. Each figure comes from a process of its own."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.measure import faster, fountain, seconds, verdict


def _model(peer: bool, **options: object) -> object:
    if peer:
        import fast_hdbscan

        return fast_hdbscan.HDBSCAN()
    from ldexplorer import LocalDepthClustering

    return LocalDepthClustering(**{"q": 0.05, "s": 30, **options})


def _fit(n: int, peer: bool, options: dict) -> tuple[float, float]:
    _model(peer, exact=False, reference_size=1500).fit(fountain(3000))
    X, model = fountain(n), _model(peer, **options)
    time = seconds(lambda: model.fit(X))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time, peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def fit_alone(n: int, peer: bool = False, **options: object) -> tuple[float, float]:
    """Seconds, and the whole process's peak in gigabytes."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_fit, n, peer, options).result()


def main() -> None:
    time, peak = fit_alone(20_000, q=0.1, exact=True)
    print(f"n = 20,000, q = 0.1, exact: {time:.1f} s, peak {peak:.2f} GB ({verdict(peak, most=2)})")

    fit_alone(100_000)  # compiles what only large tables use
    times = {n: fit_alone(n) for n in (100_000, 300_000, 1_000_000)}
    (time, peak), (peer_time, peer_peak) = times[1_000_000], fit_alone(1_000_000, peer=True)
    faster("n = 1,000,000 labelled, fast_hdbscan", time, peer_time, 1)
    print(f"  peak {peak:.2f} GB against {peer_peak:.2f} GB ({verdict(peak, most=2)})")
    print("  " + ", ".join(f"n = {n:,}: {time:.2f} s" for n, (time, _) in times.items()))

    from sklearn.metrics import adjusted_rand_score

    from ldexplorer import DepthEngine

    X = fountain(20_000)
    exact = DepthEngine(X, exact=True).cluster(0.05, 30).labels
    scores = [
        adjusted_rand_score(exact, DepthEngine(X, exact=False, random_state=seed).cluster().labels)
        for seed in range(10)
    ]
    print(
        f"n = 20,000 sampled against exact, adjusted Rand index over 10 seeds: {min(scores):.3f} "
        f"to {max(scores):.3f} ({verdict(min(scores), 0.9)})"
    )


if __name__ == "__main__":
    main()

"""Fits and slider moves against scikit-learn, fast_hdbscan and data-depth, after compilation."""

from functools import partial
from importlib.util import find_spec

import fast_hdbscan
import numpy as np
from scipy.spatial.distance import cdist
from sklearn.cluster import HDBSCAN, MeanShift

from benchmarks.measure import faster, fountain, seconds, timed, within
from ldexplorer import DepthEngine, LocalDepthClustering, local_depth
from ldexplorer.depths.internal import hurried
from ldexplorer.engine.internal import prepare_ahead


def fit(X: np.ndarray) -> None:
    LocalDepthClustering(q=0.05, s=30).fit(X)


def moves(X: np.ndarray) -> dict[str, list[float]]:
    """Seconds to new labels after each kind of move, on an engine that has been fitted once."""
    generator, engine = np.random.default_rng(0), DepthEngine(X)
    engine.cluster(0.05, 30)
    settings = {
        "q dragged in steps of 6% from 0.05 to 0.01 to 0.25": [
            (q, 30) for q in [*np.geomspace(0.05, 0.01, 28)[1:], *np.geomspace(0.0103, 0.25, 55)]
        ],
        "q jumping within 0.01 to 0.1": [(q, 30) for q in 10 ** generator.uniform(-2, -1, 40)],
        "s dragged from 30 to 5 to 100": [
            (0.05, s) for s in [*range(29, 5, -2), *range(6, 101, 2)]
        ],
    }
    return {
        title: [seconds(lambda move=move: engine.cluster(*move).labels) for move in steps]
        for title, steps in settings.items()
    }


def hurried_drag(X: np.ndarray) -> None:
    """The slowest move of a drag beyond what is prepared: exact, provisional, and made ready."""
    qs = np.geomspace(0.01, 0.25, 56)
    for title, patience, ahead in (
        ("exact", np.inf, 0),
        ("hurried", 0.05, 0),
        ("prepared", np.inf, 0.25),
    ):
        engine = DepthEngine(X)
        engine.cluster(0.05, 30)
        if ahead:
            title += f" in {seconds(partial(prepare_ahead, engine, ahead)):.2f} s"
        with hurried(patience):
            times = [seconds(lambda q=q, engine=engine: engine.cluster(q, 30).labels) for q in qs]
        median, slowest = 1e3 * np.median(times), 1e3 * max(times)
        print(f"  q from 0.01 to 0.25, {title}: median {median:.1f} ms, slowest {slowest:.0f} ms")


def other_distances(X: np.ndarray) -> None:
    plain = seconds(partial(fit, X), 3)
    for metric in ("cosine", "manhattan", "haversine", "precomputed", "diffusion"):
        rows = cdist(X, X) if metric == "precomputed" else X
        model = LocalDepthClustering(q=0.05, s=30, metric=metric)
        model.fit(rows)
        within(
            f"n = {len(X):,} fit, {metric} against Euclidean",
            seconds(partial(model.fit, rows), 3),
            plain,
        )


def global_depth(X: np.ndarray) -> None:
    """data-depth leaves out the n − 1 pairs that a sample point belongs to, so they are added."""
    if find_spec("depth") is None:
        print("Global depth is not compared: pip install data-depth, which brings in PyTorch.")
        return
    from depth.model import DepthEucl

    peer = partial(DepthEucl().load_dataset(X).betaSkeleton, beta=2, distance="Lp", Lp_p=2)
    for title, points, own in (("the sample", X, 2 / len(X)), ("other points", 0.9 * X, 0)):
        ours = partial(local_depth, X, points, tau=np.inf)
        expected, theirs = timed(partial(peer, points))
        gap = np.abs(ours() - (expected + own)).max()
        title = f"n = 1,000 global lens depth of {title}, data-depth"
        faster(title, seconds(ours, 5), theirs, 100 if own else None)
        print(f"  largest difference in value: {gap:.2g}")


def main() -> None:
    small = fountain(1000)
    moves(fountain(3000))
    fit(small)
    ours = seconds(partial(fit, small), 50)
    faster("n = 1,000 fit, MeanShift", ours, seconds(lambda: MeanShift().fit(small)), 1000)
    faster("n = 1,000 fit, HDBSCAN", ours, seconds(lambda: HDBSCAN(copy=True).fit(small), 10), 1)
    for p in (2, 5, 30):
        X, title = fountain(10_000, p), f"n = 10,000, p = {p}"
        fast_hdbscan.HDBSCAN().fit(X[:500].copy())
        fit(X[:2000])
        ours, peer = seconds(partial(fit, X), 5), seconds(partial(HDBSCAN(copy=True).fit, X), 3)
        faster(f"{title} fit, HDBSCAN", ours, peer, 1 if p == 2 else None)
        tree = seconds(partial(fast_hdbscan.HDBSCAN().fit, X), 5)
        faster(f"{title} fit, fast_hdbscan", ours, tree, 1 if p <= 5 else None)
        for move, times in moves(X).items():
            faster(f"{title} median move, {move}", np.median(times), peer, 50 if p == 2 else None)
            slow = np.mean(np.array(times) > peer / 50)
            print(
                f"  slowest {max(times) * 1e3:,.0f} ms; {slow:.0%} take over 1/50 of HDBSCAN's time"
            )
        hurried_drag(X)
    other_distances(fountain(3000))
    global_depth(small)


if __name__ == "__main__":
    main()

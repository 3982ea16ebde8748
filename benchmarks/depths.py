"""Every depth's slider response, simplicial depth against the literal loop, and its real tables."""

from functools import partial
from math import comb

import numba
import numpy as np

from benchmarks.measure import faster, seconds, timed
from ldexplorer import DepthEngine, datasets, local_depth, tau_from_quantile
from ldexplorer.engine import Grid
from ldexplorer.metrics import hausdorff_distance

SURFACE_SECONDS = 0.08


def features(name: str, n: int = 1000) -> tuple[np.ndarray, np.ndarray]:
    data = datasets.load(name, n=n)
    return data.frame[list(data.features)].to_numpy(float), data.frame[data.classes].to_numpy()


@numba.njit
def all_triples(X: np.ndarray, tau: float) -> np.ndarray:
    """The definition: at each point, go through every triple, testing its diameter first."""
    n, longest = len(X), (tau * (1 + 1e-9)) ** 2
    counts = np.zeros(n, np.int64)
    for x in range(n):
        for a in range(n):
            ax, ay = X[a, 0] - X[x, 0], X[a, 1] - X[x, 1]
            for b in range(a):
                bx, by = X[b, 0] - X[x, 0], X[b, 1] - X[x, 1]
                for c in range(b):
                    cx, cy = X[c, 0] - X[x, 0], X[c, 1] - X[x, 1]
                    diameter = max(
                        (ax - bx) ** 2 + (ay - by) ** 2,
                        (bx - cx) ** 2 + (by - cy) ** 2,
                        (cx - ax) ** 2 + (cy - ay) ** 2,
                    )
                    if diameter <= longest:
                        u, v, w = ax * by - ay * bx, bx * cy - by * cx, cx * ay - cy * ax
                        counts[x] += min(u, v, w) >= 0 or max(u, v, w) <= 0
    return counts


def against_the_literal_loop() -> None:
    X = features("fountain", 300)[0]
    tau = tau_from_quantile(X, 0.01, depth="simplicial")
    ours = partial(local_depth, X, tau=tau, depth="simplicial")
    if not np.array_equal(np.rint(ours() * comb(300, 3)), all_triples(X, tau)):
        raise SystemExit("Simplicial depth differs from the literal loop.")
    literal = seconds(partial(all_triples, X, tau))
    faster("Simplicial, n = 300, q = 0.01, the literal loop", seconds(ours, 9), literal, 100)


def drag(X: np.ndarray, label: str, settings: list[dict]) -> None:
    (left, bottom), (right, top) = X.min(0), X.max(0)
    engine, grid = DepthEngine(X), Grid((left, right), (bottom, top), (150, 200))
    DepthEngine(X).cluster(**settings[0]).surface(grid)  # compile
    engine.cluster(**settings[0])
    labels, surfaces, estimated = [], [], 0
    for setting in settings[1:]:
        result, taken = timed(partial(engine.cluster, **setting))
        labels.append(taken)
        surface, taken = timed(partial(result.surface, grid, seconds=SURFACE_SECONDS))
        surfaces.append(taken)
        estimated += not surface.exact
    times = (
        "{:6.1f} {:6.1f}".format(*np.percentile(values, [50, 95]))
        for values in 1e3 * np.array([labels, surfaces])
    )
    print(f"{label:26}", *times, f"{estimated} of {len(labels)}", sep=" | ", flush=True)


def sliders() -> None:
    X = features("fountain")[0]
    print("Fountain, n = 1,000, q from 0.001 to 1 in steps of 5%; a 200 × 150 surface")
    print("Median and 95th percentile in ms: | labels | surface | surfaces estimated")
    for depth in ("lens", "spherical", "skeleton", "simplicial", "halfspace", "halfregion"):
        drag(X, depth, [{"q": q, "depth": depth, "beta": 3} for q in np.geomspace(1e-3, 1, 142)])
    for q in (0.05, 0.3, 1.0):
        moves = [{"q": q, "depth": "skeleton", "beta": beta} for beta in np.linspace(1, 4, 16)]
        drag(X, f"skeleton, β moving, q={q}", moves)


def above_the_plane() -> None:
    DepthEngine(features("iris")[0]).cluster(1e-5, depth="simplicial")  # compile
    for name, q, s in (
        ("iris", 1e-4, 20),
        ("seeds", 1e-5, 20),
        ("mult-bimodal", 0.01, 30),
        ("mult-quadrimodal", 0.05, 30),
    ):
        X, classes = features(name)
        result, taken = timed(partial(DepthEngine(X).cluster, q, s, depth="simplicial"))
        print(
            f"Simplicial, {name}, q = {q:g}, s = {s}: {taken:.2f} s, "
            f"{'exact' if result.exact else 'sampled'}, sizes {result.sizes.tolist()}, "
            f"Hausdorff {hausdorff_distance(classes, result.labels):.3f}"
        )


def main() -> None:
    against_the_literal_loop()
    sliders()
    above_the_plane()


if __name__ == "__main__":
    main()

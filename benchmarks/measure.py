"""What the benchmarks share."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from ldexplorer import datasets


def fountain(n: int, p: int = 2) -> np.ndarray:
    """#10 Fountain, with columns of standard normal noise added to reach p."""
    density = datasets.info("fountain").density
    return np.hstack([density.sample(n, 0), np.random.default_rng(1).normal(size=(n, p - 2))])


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    """A call's result, and its time."""
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time of a call."""
    return float(np.median([timed(work)[1] for _ in range(repeats)]))


def verdict(figure: float, least: float | None = None, most: float | None = None) -> str:
    if least is not None:
        return f"target ≥ {least:g}: {'met' if figure >= least else 'MISSED'}"
    if most is not None:
        return f"target ≤ {most:g}: {'met' if figure <= most else 'MISSED'}"
    return "no target"


def faster(title: str, ours: float, peer: float, least: float | None = None) -> None:
    times = f"{ours * 1e3:,.1f} ms against {peer * 1e3:,.1f} ms"
    print(
        f"{title}: {times}, {peer / ours:,.2f}× as fast ({verdict(peer / ours, least)})", flush=True
    )


def within(title: str, ours: float, peer: float, most: float | None = None) -> None:
    times = f"{ours * 1e3:,.0f} ms against {peer * 1e3:,.0f} ms"
    print(
        f"{title}: {times}, {ours / peer:.2f}× as long ({verdict(ours / peer, most=most)})",
        flush=True,
    )


def show(title: str, rows: dict, *, mean: float | None = None, each: float | None = None) -> None:
    import pandas as pd  # not in the processes whose memory is measured

    table = pd.DataFrame(rows).T
    ours = table["ldexplorer"]
    print(
        f"\n{title}\n{pd.concat([table, table.mean().to_frame('mean').T]).round(3).to_string()}",
        flush=True,
    )
    if mean:
        print(f"Mean {ours.mean():.3f} ({verdict(ours.mean(), mean)})")
    if each:
        print(f"Lowest {ours.min():.3f} ({verdict(ours.min(), each)})")

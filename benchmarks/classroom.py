"""A bounded load test on loopback: a class, one heavy upload, and memory once they leave.

With ``--quick`` it takes about a minute: 30 users, while three others close their pages.
"""

import asyncio
import gc
import io
import sys
import time

import numpy as np
import pandas as pd
import psutil

from benchmarks.measure import fountain, within
from benchmarks.visitor import Visitor
from ldexplorer import DepthEngine
from tests.browser import Server, serve

MOVES = 60
Shown = list[tuple[float, float, np.ndarray]]


async def use(visitor: Visitor, seed: int, moves: int) -> Shown:
    """Move q once a second, to values of this user's own: (q, seconds, labels) for each."""
    generator, shown = np.random.default_rng(seed), []
    start = time.monotonic() + generator.uniform()
    for k, q in enumerate((10 ** generator.uniform(-2, -0.7, moves)).round(7).tolist()):
        await asyncio.sleep(start + k - time.monotonic())
        shown.append((q, await visitor.move(q), visitor.labels))
    return shown


def response(shown: Shown, percentile: int = 95) -> float:
    return float(np.percentile([seconds for _, seconds, _ in shown], percentile))


def megabytes(server: Server) -> float:
    launcher = psutil.Process(server.process.pid)
    return sum(p.memory_info().rss for p in [launcher, *launcher.children(True)]) / 1e6


async def lesson(server: Server, users: int, heavy_table: bytes) -> None:
    # No two windows are the same size, so no user finds a surface that another has left.
    visitors = [Visitor(server.url, (960 + 2 * k * (-1) ** k, 590)) for k in range(users)]
    for visitor in visitors[:4]:  # enough to reach every worker process
        await visitor.connect()
        await visitor.move(0.2)
    alone, before = await use(visitors[0], 1000, 30), megabytes(server)
    for visitor in visitors[4:]:
        await visitor.connect()

    async def everyone(first_seed: int, moves: int, moving: list[Visitor]) -> Shown:
        runs = [use(visitor, first_seed + k, moves) for k, visitor in enumerate(moving)]
        return [move for run in await asyncio.gather(*runs) for move in run]

    together = await everyone(0, MOVES, visitors)
    within(
        f"  {users} users, 95th percentile, a lone user's", response(together), response(alone), 3
    )

    async def upload() -> float:
        start = time.perf_counter()
        await visitors[0].upload(heavy_table)
        await visitors[0].wait_for("n = 1,000,000")
        return time.perf_counter() - start

    loading, beside = await asyncio.gather(upload(), everyone(100, 20, visitors[1:]))
    print(
        f"  While one uploads a million rows ({loading:.0f} s), the others wait "
        f"{response(beside) * 1e3:,.0f} ms at the 95th percentile, "
        f"{response(beside, 100) * 1e3:,.0f} ms at most"
    )
    peak = megabytes(server)
    for visitor in visitors:
        visitor.close()
    await asyncio.sleep(40)
    print(
        f"  Memory: {before:.0f} MB before, {peak:.0f} MB in class, "
        f"{megabytes(server):.0f} MB 40 s after"
    )

    engine, moves = DepthEngine(fountain(1000)), together + beside
    wrong = sum(not np.array_equal(engine.cluster(q).labels, labels) for q, _, labels in moves)
    errors = sum(len(visitor.errors) for visitor in visitors) + server.output().count("Traceback")
    print(f"  {len(moves):,} frames: {wrong} wrong, {errors} errors", flush=True)


async def quick_lesson(server: Server, users: int = 30, leaving: int = 3) -> None:
    sizes = [(960 + 2 * k * (-1) ** k, 590) for k in range(users + leaving)]
    visitors = [Visitor(server.url, size) for size in sizes]
    for visitor in visitors:
        await visitor.connect()
        await visitor.move(0.2)
    alone = await use(visitors[0], 1000, 10)
    for visitor in visitors[users:]:
        visitor.close()  # the server drops a page, and collects garbage, within about 35 s
    runs = await asyncio.gather(*(use(visitors[k], k, 40) for k in range(users)))
    together = [move for run in runs for move in run]
    within(f"{users} users, 95th percentile, a lone user's", response(together), response(alone), 3)
    middle, longest = response(together, 50) * 1e3, response(together, 100) * 1e3
    print(f"Median {middle:,.0f} ms, longest {longest:,.0f} ms; {megabytes(server):.0f} MB")


def main() -> None:
    gc.disable()  # the users share this process, and its pauses are not the server's
    if "--quick" in sys.argv:
        with serve("--address", "127.0.0.1") as server:
            asyncio.run(asyncio.wait_for(quick_lesson(server), 170))
        return
    heavy_table = io.BytesIO()
    pd.DataFrame(fountain(1_000_000), columns=["a", "b"]).to_csv(heavy_table, index=False)
    for users in (30, 60):
        print(f"{users} users of ldexplorer serve --address", flush=True)
        with serve("--address", "127.0.0.1") as server:
            asyncio.run(asyncio.wait_for(lesson(server, users, heavy_table.getvalue()), 400))


if __name__ == "__main__":
    main()

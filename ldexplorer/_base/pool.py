"""The shared pool on which kernels use every core."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ldexplorer._common.progress import batches

_BATCH_SECONDS = 0.25
_LEAST_SHARED_SECONDS = 1e-3

_Part = TypeVar("_Part")
_Value = TypeVar("_Value")


def _allowed_threads() -> int:
    """joblib sets NUMBA_NUM_THREADS in its workers, so that together they fill the cores once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = (os.environ.get(name, "") for name in ("NUMBA_NUM_THREADS", "LOKY_MAX_CPU_COUNT"))
    return max(1, min(8, cores or 1, *(int(limit) for limit in limits if limit.isdecimal())))


THREADS = _allowed_threads()

_pool: ThreadPoolExecutor
_is_alone = ContextVar("alone", default=False)


def _start_pool() -> None:
    global _pool
    _pool = ThreadPoolExecutor(THREADS, thread_name_prefix="ldexplorer-kernel")


_start_pool()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_pool)  # threads do not survive a fork


@contextmanager
def alone() -> Iterator[None]:
    """Keep this thread's work to itself. Where every core is busy, sharing it only costs time."""
    token = _is_alone.set(True)
    try:
        yield
    finally:
        _is_alone.reset(token)


def split(start: int, stop: int, *, least: int = 1) -> list[tuple[int, int]]:
    """Cut a range into one part per thread, or fewer where parts would be under ``least``."""
    parts = max(1, min(THREADS, (stop - start) // max(1, least)))
    return list(pairwise(start + (stop - start) * k // parts for k in range(parts + 1)))


def run_parts(work: Callable[[_Part], _Value], parts: Iterable[_Part]) -> list[_Value]:
    """``[work(part) for part in parts]``, in parallel.

    The caller works too and takes back what the pool has not started, so a pool that is busy
    with someone else's job never makes it wait.
    """
    parts = list(parts)
    if THREADS == 1 or _is_alone.get():
        return [work(part) for part in parts]
    futures = [_pool.submit(work, part) for part in parts[1:]]
    try:
        values = [work(part) for part in parts[:1]]
        for part, future in zip(parts[1:], futures, strict=True):
            values.append(work(part) if future.cancel() else future.result())
    except BaseException:
        wait([future for future in futures if not future.cancel()])
        raise
    return values


def run_interleaved(
    items: range, seconds: float, stage: str, work: Callable[[int, np.ndarray], _Value]
) -> list[_Value]:
    """The values of ``work(thread, some items)``, which takes about ``seconds`` over all items.

    Items are dealt out in turn, because neighbouring ones cost about the same. Progress is
    reported a few times a second. Calls with the same ``thread`` number never overlap.
    """
    threads = THREADS if seconds > _LEAST_SHARED_SECONDS and not _is_alone.get() else 1
    size = threads * math.ceil(len(items) * _BATCH_SECONDS / max(seconds, _BATCH_SECONDS))
    values = []
    for start, stop in batches(0, len(items), size, stage):
        shares = (items[k:stop:threads] for k in range(start, min(stop, start + threads)))
        numbered = enumerate(np.arange(share.start, share.stop, share.step) for share in shares)
        values += run_parts(lambda pair: work(*pair), numbered)
    return values

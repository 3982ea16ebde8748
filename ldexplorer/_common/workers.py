"""Mapping a function over tasks, on this machine or on a Dask cluster."""

import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, contextmanager
from importlib import import_module
from numbers import Integral
from types import ModuleType
from typing import Any, TypeVar

from joblib import Parallel, ParallelBackendBase, delayed

Task = TypeVar("Task")
Result = TypeVar("Result")

_WAIT_SECONDS = 15
_DIED = "A task's workers died, perhaps for lack of memory. Use fewer workers or less data."


def map_tasks(
    function: Callable[[Task], Result],
    tasks: Iterable[Task],
    *,
    n_jobs: int = 1,
    scheduler: str | None = None,
    threads: bool = False,
) -> Generator[tuple[int, Result], None, None]:
    """Yield ``(position of the task, function(task))`` in the order in which tasks finish.

    Tasks run in ``n_jobs`` local processes (threads if ``threads``; -1 means one per core;
    1 means in the caller), or on the Dask scheduler at the address ``scheduler``. A lost worker's
    tasks are run again, so ``function`` must depend on its task alone: put the seed in the task.
    Closing the generator abandons the tasks that have not started.
    """
    if not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(
            f"n_jobs must be a number of workers, or -1 for all cores; got {n_jobs!r}."
        )
    with ExitStack() as stack:
        backend: str | ParallelBackendBase = "threading" if threads else "loky"
        if scheduler is not None:
            backend, n_jobs = _ClusterBackend(stack.enter_context(dask_client(scheduler))), -1
        parallel = Parallel(n_jobs, backend, return_as="generator_unordered", batch_size=1)
        results = parallel(delayed(_numbered)(function, *task) for task in enumerate(tasks))
        stack.callback(_close_quietly, results)
        try:
            # `yield from` would close the results itself, with joblib's warning.
            for result in results:  # noqa: UP028
                yield result
        except BrokenProcessPool as error:
            raise ChildProcessError(_DIED) from error


def import_dask(module: str) -> ModuleType:
    """Import a part of the optional Dask extra, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ValueError(
            f"This needs Dask, which could not be imported ({error}). "
            'Install the extra: pip install ".[dask]" in a clone of ldexplorer.'
        ) from error


@contextmanager
def dask_client(address: str) -> Iterator[Any]:
    """A connection to a scheduler with at least one worker. Dask's default client is untouched."""
    distributed = import_dask("distributed")
    remedy = "Start `dask scheduler` and a `dask worker`, and give an address like tcp://host:8786."
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise ValueError(f"scheduler must be an address; got {address!r}. {remedy}")
    try:
        client = distributed.Client(address, set_as_default=False, timeout=_WAIT_SECONDS)
    except (OSError, ValueError) as error:
        raise ValueError(f"No Dask scheduler answers at {address} ({error}). {remedy}") from error
    try:
        try:
            client.wait_for_workers(1, timeout=_WAIT_SECONDS)
        except TimeoutError as error:
            raise ValueError(f"The Dask scheduler at {address} has no worker. {remedy}") from error
        yield client
    finally:
        client.close()


class _ClusterBackend(ParallelBackendBase):
    """Sends joblib's tasks to a Dask client.

    joblib's own Dask backend keeps large arguments on the workers, where they are lost with them,
    and never hears of a task that the scheduler gives up.
    """

    supports_retrieve_callback = True

    def __init__(self, client: Any) -> None:
        super().__init__(nesting_level=0)
        self._executor = client.get_executor(pure=False)
        self._threads = sum(client.nthreads().values())

    def effective_n_jobs(self, n_jobs: int) -> int:
        # With one job, joblib would run the tasks here.
        return max(2, self._threads)

    def submit(self, func: Callable[[], Any], callback: Callable[[Future], None]) -> Future:
        future = self._executor.submit(func)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future) -> Any:
        if future.cancelled():
            raise ConnectionError("The Dask scheduler dropped a task; check that it still runs.")
        if isinstance(future.exception(), import_dask("distributed").KilledWorker):
            raise ChildProcessError(_DIED) from future.exception()
        return future.result()


def _numbered(function: Callable[[Task], Result], position: int, task: Task) -> tuple[int, Result]:
    return position, function(task)


def _close_quietly(results: Generator[Any, None, None]) -> None:
    """joblib warns when results are left unread, but that is how callers cancel."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
        results.close()

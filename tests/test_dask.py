"""Work sent to a real cluster of two worker processes equals work done here."""

import os
import socket
import sys
import threading
import time
from functools import partial

import numpy as np
import pytest
from distributed import KilledWorker, LocalCluster

from ldexplorer._base import workers
from ldexplorer._base.workers import map_tasks


@pytest.fixture(scope="module")
def running_cluster():
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        memory_limit=0,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
    ) as local:
        yield local


@pytest.fixture
def cluster(running_cluster):
    """A cluster with both workers up. Pass ``cluster.scheduler_address`` as ``scheduler=``."""
    running_cluster.wait_for_workers(2, timeout=60)
    return running_cluster


def stop_a_worker(cluster):
    """Kill one worker's process without warning. Its nanny then starts a new one."""
    worker = next(iter(cluster.workers.values()))
    address = worker.worker_address
    os.kill(worker.pid, 9)
    deadline = time.monotonic() + 30
    while address in cluster.scheduler.workers:
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("options", [{}, {"n_jobs": 2, "threads": True}])
def test_local_results_carry_their_positions(options):
    assert dict(map_tasks(abs, [-3, 2, -1], **options)) == {0: 3, 1: 2, 2: 1}


def test_closing_early_abandons_the_other_tasks():
    started, release = [], threading.Event()

    def work(task):
        started.append(task)
        return task == 0 or release.wait(10)

    results = map_tasks(work, range(100), n_jobs=2, threads=True)
    assert next(results) == (0, True)
    threading.Timer(0.2, release.set).start()
    results.close()
    assert len(started) < 10


def test_tasks_run_on_the_workers_and_survive_the_loss_of_one(cluster):
    def work(weights, task):
        time.sleep(0.05)
        return os.getpid(), weights[task]

    weights = np.arange(100_000) ** 2
    results = map_tasks(partial(work, weights), range(16), scheduler=cluster.scheduler_address)
    found = dict(next(results) for _ in range(4))
    stop_a_worker(cluster)
    found.update(results)
    assert [found[task][1] for task in range(16)] == weights[:16].tolist()
    assert os.getpid() not in {process for process, _ in found.values()}


def test_a_tasks_error_reaches_the_caller(cluster):
    with pytest.raises(ValueError, match="invalid literal"):
        list(map_tasks(int, ["1", "x"], scheduler=cluster.scheduler_address))


def test_a_task_that_kills_its_workers_fails_instead_of_hanging(cluster):
    with pytest.raises(KilledWorker):
        list(map_tasks(os._exit, [1], scheduler=cluster.scheduler_address))


def test_an_address_without_a_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(workers, "_WAIT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ValueError, match="No Dask scheduler answers"):
            list(map_tasks(abs, [1], scheduler=address))


def test_a_missing_extra_says_what_to_install(cluster, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"pip install .*\[dask\]"):
        list(map_tasks(abs, [1], scheduler=cluster.scheduler_address))

"""Work sent to a real cluster of two worker processes equals work done here."""

import os
import socket
import sys
import threading
import time

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, as_completed, futures_of
from pandas.testing import assert_frame_equal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ldexplorer import DepthEngine, LocalDepthClustering, cluster_table, datasets
from ldexplorer._common import workers
from ldexplorer._common.workers import map_tasks
from ldexplorer.cli import main
from ldexplorer.clustering import merge, predict_partitions, stability
from ldexplorer.studies import run_study
from tests import made_up


@pytest.fixture(scope="module")
def running_cluster():
    # By default a worker that takes 15 seconds to restart, as on a busy machine, is given up.
    patience = dask.config.set({"distributed.deploy.lost-worker-timeout": "10 minutes"})
    with (
        patience,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            memory_limit=0,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 1},
        ) as local,
    ):
        yield local


@pytest.fixture
def cluster(running_cluster):
    """A cluster with both workers up. Pass ``cluster.scheduler_address`` as ``scheduler=``."""
    running_cluster.wait_for_workers(2, timeout=60)
    return running_cluster


@pytest.fixture(scope="module")
def model():
    return LocalDepthClustering(q=0.05, s=30).fit(datasets.load("fountain").frame[["x1", "x2"]])


@pytest.fixture(scope="module")
def table():
    """New rows, with the features out of order and two rows that cannot be labelled."""
    frame = datasets.load("fountain", n=3000, seed=1).frame[["basin", "x2", "x1"]]
    frame.loc[[5, 2900], "x1"] = [np.nan, np.inf]
    return frame


def with_labels(table, model):
    usable = table.drop(index=[5, 2900])[["x1", "x2"]]
    return table.assign(cluster=pd.Series(model.predict(usable), usable.index, dtype="Int64"))


def stop_a_worker(cluster):
    """Kill one worker's process without warning. Its nanny then starts a new one."""
    worker = next(iter(cluster.workers.values()))
    address = worker.worker_address
    os.kill(worker.pid, 9)
    deadline = time.monotonic() + 30
    while address in cluster.scheduler.workers:
        assert time.monotonic() < deadline
        time.sleep(0.01)


class StopMidway:
    """A progress callback that stops one worker once a fifth of the work is done."""

    def __init__(self, cluster):
        self.cluster, self.stopped_at = cluster, None

    def __call__(self, fraction, _stage):
        if fraction > 0.2 and self.stopped_at is None:
            self.stopped_at = fraction
            stop_a_worker(self.cluster)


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


def test_an_address_without_a_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(workers, "_WAIT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ValueError, match="No Dask scheduler answers"):
            list(map_tasks(abs, [1], scheduler=address))


def test_a_pipeline_labels_a_dask_frame_with_empty_partitions(table):
    training = table[["x1", "x2"]][10:500]
    pipeline = make_pipeline(StandardScaler(), LocalDepthClustering(q=0.05, s=30)).fit(training)
    frame = dd.from_pandas(table, npartitions=30)
    labelled = predict_partitions(pipeline, frame[frame.x2 > 2])
    expected = with_labels(table, pipeline).query("x2 > 2")
    pipeline.fit(training * 5)  # the lazy result must keep the model as it was
    assert_frame_equal(labelled.compute(scheduler="threads"), expected)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Edited and named clusters of a mixed table, their file, and new rows with gaps."""
    frame = made_up.customers(900)[0]
    found = cluster_table(frame[:400], q=0.1, s=15, transforms="auto", gaps="fill")
    found = found.merged([0, 1]).named({0: "both"})
    found.save(path := tmp_path_factory.mktemp("saved") / "found.ldx")
    new = frame[400:].sort_values("spend").reset_index(drop=True)
    new.loc[7] = None
    new.loc[9, "age"] = 4000
    return found, path, new


def assert_placed(labelled, found, new):
    expected = found.place(new.assign(number=range(len(new))))
    assert labelled["cluster"].fillna(-1).tolist() == expected["cluster"].tolist()
    assert labelled["cluster"].isna().sum() == 1
    assert (labelled["cluster name"].fillna("") == expected["cluster name"].fillna("")).all()
    assert labelled["unfamiliar"].tolist() == expected["unfamiliar"].tolist()
    np.testing.assert_allclose(labelled["membership"], expected["membership"])


def test_a_tables_clusters_label_partitions_as_place_does(saved, cluster):
    found, path, new = saved
    frame = dd.from_pandas(new, npartitions=12)
    assert_placed(predict_partitions(found, frame).compute(scheduler="threads"), found, new)
    with Client(cluster):
        assert_placed(predict_partitions(path, frame).compute(), found, new)
    some = predict_partitions(found, frame[frame.spend > new["spend"][200]], name="group")
    assert some.compute(scheduler="sync")["group name"].dtype == some["group name"].dtype
    with pytest.warns(UserWarning, match="'age' is on another scale"):
        predict_partitions(found, frame.assign(age=frame.age * 100))
    with pytest.raises(ValueError, match="no column 'age'"):
        predict_partitions(found, frame.drop(columns="age"))


@pytest.mark.parametrize("output", ["out.parquet", "out.csv", "out"])
def test_the_command_labels_a_folder_in_batches(saved, tmp_path, capsys, output):
    found, path, new = saved
    (folder := tmp_path / "new").mkdir()
    for k, rows in enumerate(np.array_split(new.index, 3)):
        new.loc[rows].to_parquet(folder / f"{k}.parquet", index=False, row_group_size=100)
    assert main(["cluster", str(folder), "--like", str(path), "-o", str(tmp_path / output)]) == 0
    labelled = (pd.read_csv if "csv" in output else pd.read_parquet)(tmp_path / output)
    assert list(labelled)[: new.shape[1]] == list(new)
    assert_placed(labelled, found, new)
    then, now = found.shares(found.place(new)).loc[0, ["then", "now"]]
    assert f"cluster 0 (both): {then:.1%} then, {now:.1%} now" in capsys.readouterr().err
    assert main(["cluster", str(folder), "--like", str(path), "-o", str(folder / output)]) == 1


def test_a_model_fitted_on_an_array_is_told_its_columns(table):
    model = LocalDepthClustering(q=0.05, s=30).fit(datasets.info("fountain").density.sample(300))
    frame = dd.from_pandas(table[10:99], npartitions=2)
    with pytest.raises(ValueError, match="columns="):
        predict_partitions(model, frame)
    labels = predict_partitions(model, frame, columns=["x1", "x2"], name="group").group.compute()
    assert labels.tolist() == model.predict(table[10:99][["x1", "x2"]].to_numpy()).tolist()


def test_tasks_run_on_the_workers(cluster):
    results = dict(map_tasks(lambda _: os.getpid(), range(8), scheduler=cluster.scheduler_address))
    assert results.keys() == set(range(8))
    assert set(results.values()) <= {worker.pid for worker in cluster.workers.values()}


def test_a_tasks_error_reaches_the_caller(cluster):
    with pytest.raises(ValueError, match="invalid literal"):
        list(map_tasks(int, ["1", "x"], scheduler=cluster.scheduler_address))


def test_a_missing_extra_says_what_to_install(cluster, model, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setitem(sys.modules, "dask", None)
    with pytest.raises(ValueError, match=r"pip install .*\[dask\]"):
        predict_partitions(model, tmp_path)
    with pytest.raises(ValueError, match=r"pip install .*\[dask\]"):
        list(map_tasks(abs, [1], scheduler=cluster.scheduler_address))


def test_the_command_sends_its_study_to_the_scheduler(cluster, capsys):
    words = ["study", "--data", "iris", "--no-journal", "--scheduler", cluster.scheduler_address]
    before = cluster.scheduler.n_tasks
    assert main(words) == 0
    assert cluster.scheduler.n_tasks > before
    assert capsys.readouterr().out == f"{run_study('iris')}\n"


def test_tables_that_cannot_be_labelled_are_refused_at_once(model, table, tmp_path):
    frame = dd.from_pandas(table, npartitions=2)
    for source, message in [
        (table, "use model.predict"),
        (tmp_path, "no files"),
        (frame[["basin", "x2"]], "no column 'x1'"),
        (frame.astype({"x1": "string"}), "Convert it"),
        (frame.assign(cluster=1), "name="),
    ]:
        with pytest.raises(ValueError, match=message):
            predict_partitions(model, source)
    with pytest.raises(ValueError, match="not fitted"):
        predict_partitions(LocalDepthClustering(), frame)


def test_a_study_equals_the_local_one_though_a_worker_is_stopped(cluster):
    options = {"data": "fountain", "methods": ["lens", "kernel"], "n": 200, "replications": 10}
    progress = StopMidway(cluster)
    remote = run_study(**options, scheduler=cluster.scheduler_address, progress=progress)
    assert progress.stopped_at < 0.5
    assert_frame_equal(remote.trials, run_study(**options).trials, check_exact=True)


def test_parquet_files_are_labelled_on_the_cluster_though_a_worker_is_stopped(
    cluster, model, table, tmp_path
):
    for part, rows in enumerate(np.array_split(table.index, 24)):
        table.loc[rows].to_parquet(tmp_path / f"part.{part}.parquet", index=True)
    with Client(cluster) as client:
        labelled = client.persist(predict_partitions(model, tmp_path))
        next(as_completed(futures_of(labelled)))
        stop_a_worker(cluster)
        assert_frame_equal(labelled.compute(), with_labels(table, model))


def test_stability_equals_the_local_one_though_a_worker_is_stopped(cluster):
    engine = DepthEngine(datasets.info("fountain").density.sample(300))
    result, progress = merge(engine.cluster(q=0.05, s=15), prominence=2), StopMidway(cluster)
    remote = stability(engine, result, scheduler=cluster.scheduler_address, progress=progress)
    local = stability(engine, result)
    assert progress.stopped_at < 0.5
    assert np.array_equal(remote.clusters, local.clusters)
    assert np.array_equal(remote.confidence, local.confidence)


def test_a_task_that_kills_its_workers_fails_instead_of_hanging(cluster):
    with pytest.raises(ChildProcessError, match="workers died"):
        list(map_tasks(os._exit, [1], scheduler=cluster.scheduler_address))

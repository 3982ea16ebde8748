import asyncio
import gc
import io
import threading
import weakref

import numpy as np
import pandas as pd
import pytest

from ldexplorer import (
    DepthEngine,
    LocalDepthClustering,
    cluster_table,
    datasets,
    explore,
    read_table,
)
from ldexplorer._common.palette import PALETTE
from ldexplorer._common.progress import report
from ldexplorer._drawing.colours import ColourKeeper
from ldexplorer.ui.shell.cluster_list import cluster_list
from ldexplorer.ui.state.jobs import Job, Scheduler
from ldexplorer.ui.state.serialising import link_query, read_query
from tests.ui.driving import html, opened
from tests.ui.tables import as_csv, blobs


@pytest.mark.parametrize("name", datasets.names())
def test_every_example_opens_and_draws(name):
    app = explore(data=name, n=300)
    scene, layers = app.session.scene, app.session.glyphs.layers
    about = datasets.info(name)
    assert about.automatic or (app.q, app.s) == (about.q, about.s)
    assert len(layers["points"]["x"]) == np.count_nonzero(app.labels >= 0)
    assert len(layers["modes"]["x"]) == scene.result.n_clusters
    assert scene.surface.density.max() > 0


def test_labels_are_live_and_cover_rows_that_were_left_out():
    frame = datasets.load("iris").frame.copy()
    frame.iloc[3, 0] = np.nan
    app = explore(frame, q=0.05, s=30, scale="none")
    for q in (0.05, 0.3):
        app.q = q
        expected = LocalDepthClustering(q=q, s=30).fit_predict(frame.dropna().iloc[:, :4])
        assert app.labels.tolist() == np.insert(expected, 3, -1).tolist()
    with pytest.raises(ValueError, match="q"):
        app.q = 2


def test_settings_made_while_data_loads_outrank_its_preset():
    async def notebook_cell():
        app = explore(data="iris")
        app.data = "bimodal"
        app.q = 0.07
        app.n = 200
        return len(app.labels), app.q, app.s

    assert asyncio.run(notebook_cell()) == (200, 0.07, datasets.info("bimodal").s)


def test_a_failed_load_keeps_the_data_and_settings():
    app = explore(data="iris", q=0.07)
    session, labels = app.session, app.labels
    session.loader.open_table(lambda: read_table(io.StringIO("name\nAnn\nBob\n")))
    assert "No column holds numbers" in session.error
    app.columns = ["height"]
    assert "no column 'height'" in session.error
    assert (app.data, app.q, len(app.columns)) == ("iris", 0.07, 4)
    assert np.array_equal(app.labels, labels)


def test_examples_are_shared_and_tables_are_not():
    frame = datasets.load("iris").frame
    first, second = explore(data="iris"), explore(data="iris")
    assert first.session.data.engine is second.session.data.engine
    first.q = 0.3
    assert second.q == 0.05
    own = [explore(frame, q=0.05, s=30).session.data.engine for _ in range(2)]
    assert own[0] is not own[1]


def test_the_surface_is_in_the_tables_units_and_a_slice_passes_through_its_mode():
    app = explore(data="penguins", slice=1)
    scene = app.session.scene
    mode = scene.result.mode_indices[1]
    assert scene.xy[mode].tolist() == scene.data.features.original[mode, :2].tolist()
    assert scene.projection.from_plot(scene.xy[mode]) == pytest.approx(scene.result.modes[1])
    points = scene.surface.grid.points(4)[::997]
    assert np.array_equal(scene.surface.density.ravel()[::997], scene.result.density_at(points))


def test_an_axis_may_show_a_partly_empty_column_without_changing_the_clusters():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 3)), columns=list("abc"))
    frame.loc[:19, "c"] = np.nan
    app = explore(frame, columns=["a", "b"], q=0.2, s=10)
    labels = app.labels
    app.y = "c"
    assert np.array_equal(app.labels, labels)
    assert len(app.session.glyphs.layers["points"]["x"]) == 40
    assert "20 rows have no value" in " ".join(app.session.glyphs.notes)


def test_a_large_table_is_drawn_aggregated_and_says_so():
    app = explore(data="fountain", n=30_000, q=0.01)
    session = app.session
    assert session.glyphs.layers["crowd"]["image"][0].any()
    assert "Sampled" in session.scene.result.notes[0]
    assert "labels" not in vars(session.scene.result)  # a frame labels the reference rows alone
    assert "≈" in cluster_list(session.scene)


def test_a_link_reopens_the_settings():
    wanted = {"q": 0.07, "s": 9, "depth": "skeleton", "beta": 1.5, "layers": ["points"], "seed": 3}
    wanted |= {
        "window": (-1.0, 2.5, 0.0, 1.0),
        "theme": "dark",
        "prominence": 1.5,
        "data": "bimodal",
    }
    query = link_query(explore(**wanted).session)
    arguments = {k: [v.encode()] for k, v in (item.split("=") for item in query[1:].split("&"))}
    assert read_query(arguments) == (wanted, [])


@pytest.mark.parametrize(
    ("name", "text"),
    [("q", "nan"), ("r", "inf"), ("n", "1e99"), ("window", "1,0,0,1"), ("data", "/etc/hosts")],
)
def test_a_bad_value_in_a_link_is_dropped_with_a_note(name, text):
    values, notes = read_query({name: [text.encode()], "s": [b"7"]})
    assert values == {"s": 7}
    assert notes[0].startswith(f"{name} cannot be")


def test_colours_follow_clusters_when_their_numbers_change():
    keeper, rows = ColourKeeper(), np.arange(6)

    def colours(labels, modes):
        return keeper.assign("data", rows, np.array(labels), np.array(modes))[labels].tolist()

    assert colours([0, 0, 0, 1, 1, 2], [0, 3, 5]) == [0, 0, 0, 1, 1, 2]
    assert colours([2, 2, 2, 0, 0, 1], [3, 5, 0]) == [0, 0, 0, 1, 1, 2]
    assert colours([1, 1, 1, 0, 0, 0], [3, 0]) == [0, 0, 0, 1, 1, 1]
    assert colours([1, 1, 1, 2, 2, 0], [5, 0, 3]) == [0, 0, 0, 1, 1, 2]


def test_few_clusters_never_share_a_colour_after_many():
    engine, keeper = DepthEngine(datasets.info("fountain").density.sample(500)), ColourKeeper()
    for s in (2, 3, 5, 9, 15, 30):
        result = engine.cluster(0.02, s)
        slots = keeper.assign(engine, np.arange(500), result.labels, result.mode_indices)
    assert len(set(slots % len(PALETTE))) == result.n_clusters > 2


def run_jobs(submit):
    """What reaches the loop, once a job with a live event loop has fallen idle."""

    async def main():
        seen = []
        job = Job(Scheduler(), "Work", seen.append, seen.append)
        await submit(job)
        async with asyncio.timeout(60):
            while not job.is_idle:
                await asyncio.sleep(0.005)
        return seen

    return asyncio.run(main())


def test_the_latest_request_wins_and_stale_ones_never_start():
    started, gate = [], threading.Event()

    def work(k):
        started.append(k)
        gate.wait(60)
        return k

    async def submit(job):
        for k in range(20):
            job.submit(lambda k=k: work(k))
        gate.set()

    assert run_jobs(submit) == [19]
    assert started == [0, 19]


def test_cancelling_stops_work_at_its_next_report():
    started = threading.Event()

    def endless():
        started.set()
        while True:
            report(0.5, "Working")

    async def submit(job):
        job.submit(endless)
        assert await asyncio.to_thread(started.wait, 60)
        job.cancel()

    assert run_jobs(submit) == []


def test_a_replaced_engine_is_freed_without_a_garbage_collection():
    session = explore(data="iris").session
    tables = np.random.default_rng(0).normal(size=(2, 200, 2))
    first, second = (pd.DataFrame(X, columns=["a", "b"]).to_csv().encode() for X in tables)
    gc.disable()
    try:
        session.loader.open_upload("first.csv", first)
        held = weakref.ref(session.data.engine)
        session.loader.open_upload("second.csv", second)
        assert held() is None
    finally:
        gc.enable()


def test_a_slow_move_is_answered_provisionally_and_then_exactly():
    app, frames = explore(data="fountain", n=7000, q=0.005, layers=["points"]), []
    app.session.param.watch(lambda event: frames.append(event.new.result), "scene")
    tool = opened(app.session, "scores")

    async def move():
        app.q = 0.3
        async with asyncio.timeout(120):
            while not all(job.is_idle for job in app.session.scheduler.jobs):
                await asyncio.sleep(0.005)

    asyncio.run(move())
    assert [(result.q, result.exact) for result in frames] == [(0.3, False), (0.3, True)]
    assert "Provisional" in " ".join(frames[0].notes)
    assert np.array_equal(frames[1].labels, app.labels)
    assert html(tool) == html(opened(app.session, "scores"))


def test_a_setting_that_is_changed_during_an_upload_does_not_cancel_it():
    async def notebook_cell():
        app = explore(data="iris")
        app.session.loader.open_upload("t.csv", as_csv(blobs(50)))
        app.scale = "robust"
        return len(app.labels), app.found.features.scale, app.data

    assert asyncio.run(notebook_cell()) == (50, "robust", None)


@pytest.mark.parametrize("name", ["iris", "seeds"])
def test_a_reopened_analysis_chooses_as_the_library_did_before_it_was_saved(name, tmp_path):
    frame, path = datasets.load(name).frame, tmp_path / "saved.ldx"
    found = cluster_table(frame)
    found.save(path)
    app = explore(path)
    app.param.update(q=0.5, s=4)
    app.session.loader.suggest()
    assert np.array_equal(app.labels, found.labels)

    app = explore(path)
    app.columns = app.columns[1:]
    assert np.array_equal(app.labels, found.with_settings(columns=app.columns).labels)


def test_a_restored_distance_that_would_not_be_chosen_is_kept_by_suggest():
    app = explore("data/faithful.csv", metric="diffusion", neighbours=7, q=0.2, s=9)
    app.session.loader.suggest()
    assert (app.metric, app.neighbours) == ("diffusion", 7)
    assert (app.q, app.s) != (0.2, 9)


def test_a_link_carries_whole_numbers_in_a_pair_or_a_window():
    wanted = {"axes": "components", "components": (1, 3), "probe": (0, 1), "window": (-2, 2, -1, 1)}
    query = link_query(explore(data="seeds", **wanted).session)
    pairs = (pair.split("=") for pair in query[1:].split("&"))
    settings, notes = read_query({name: [text.encode()] for name, text in pairs})
    assert wanted.items() <= settings.items()
    assert notes == []

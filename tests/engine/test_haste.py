import math
import threading

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from ldexplorer import DepthEngine, datasets
from ldexplorer._common.progress import Cancelled
from ldexplorer.clustering import merge
from ldexplorer.depths.internal import hurried
from ldexplorer.engine import Grid
from ldexplorer.engine.internal import prepare_ahead, seconds_left, workings_of

X = datasets.info("bimodal").density.sample(2000, 0)
GRID = Grid((-3, 3), (-2, 2), (20, 20))


@pytest.fixture(scope="module")
def exact():
    return DepthEngine(X).cluster(0.2, 50)


@pytest.mark.parametrize("before", [0.01, 0.08])
def test_a_hurried_result_is_close_and_says_that_it_is_provisional(exact, before):
    engine = DepthEngine(X)
    engine.cluster(before, 50)
    with hurried(0.0):
        quick, ready = merge(engine.cluster(0.2, 50), n_clusters=2), engine.cluster(before / 2)
    assert (workings_of(quick).provisional, quick.exact, ready.exact) == (True, False, True)
    assert quick.notes[0].startswith("Provisional")
    assert quick.tau == pytest.approx(exact.tau, rel=0.02)
    assert np.abs(quick.depth - exact.depth).max() < 0.1 * exact.depth.max()
    assert adjusted_rand_score(quick.labels, exact.labels) > 0.8
    surface = quick.surface(GRID)
    assert not surface.exact
    assert np.abs(surface.depth - exact.surface(GRID).depth).max() < 0.1 * exact.depth.max()
    assert set(quick.basins(surface).ravel()) == {0, 1}
    assert np.array_equal(engine.cluster(0.2, 50).depth, exact.depth)


@pytest.mark.parametrize("options", [{"exact": True}, {"metric": "manhattan"}])
def test_where_there_is_no_stand_in_a_hurried_result_is_exact(options):
    with hurried(0.0):
        assert DepthEngine(X[:300], **options).cluster(0.5).exact


def test_preparing_leaves_nothing_long_to_do_and_may_be_cancelled(exact):
    engine, stages = DepthEngine(X), []
    assert seconds_left(engine, 0.2) == math.inf
    engine.cluster(0.01, 5)
    assert 0 == seconds_left(engine, 0.01) < seconds_left(engine, 0.1) < seconds_left(engine, 0.2)

    def cancel(_fraction, stage):
        if stage == "Counting depth":
            raise Cancelled

    with pytest.raises(Cancelled):
        prepare_ahead(engine, 0.2, progress=cancel)
    prepare_ahead(engine, 0.2, 50)
    assert seconds_left(engine, 0.2) == 0
    result = engine.cluster(0.2, 50, progress=lambda _, stage: stages.append(stage))
    assert not stages
    assert np.array_equal(result.depth, exact.depth)


def test_moves_are_answered_while_another_thread_prepares():
    engine, inside, done = DepthEngine(X), threading.Event(), threading.Event()
    engine.cluster(0.02, 30)

    def pause(_fraction, stage):
        if stage == "Counting depth":
            inside.set()
            assert done.wait(60)

    worker = threading.Thread(target=lambda: prepare_ahead(engine, 0.3, progress=pause))
    worker.start()
    assert inside.wait(60)
    with hurried(0.0):
        near, far = engine.cluster(0.03, 30), engine.cluster(0.3, 30)
    done.set()
    worker.join()
    assert np.array_equal(near.depth, DepthEngine(X).cluster(0.03, 30).depth)
    assert workings_of(far).provisional

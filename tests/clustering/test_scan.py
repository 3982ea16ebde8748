import numpy as np
import pytest

from ldexplorer import DepthEngine, datasets
from ldexplorer._common.progress import Cancelled
from ldexplorer.clustering import merge, mode_history, scan, stable_regions

QS = [0.01, 0.03, 0.1, 0.25, 0.6]


@pytest.fixture(scope="module")
def X():
    return datasets.info("fountain").density.sample(500, 1)


@pytest.mark.parametrize("merging", [{}, {"prominence": 1.5, "min_cluster_size": 10}])
def test_the_map_equals_fresh_fits(X, merging):
    ss = [20, 5, 40]
    fresh = [[merge(DepthEngine(X).cluster(q, s), **merging).n_clusters for s in ss] for q in QS]
    assert np.array_equal(list(scan(DepthEngine(X), QS, ss, **merging)), fresh)


def test_a_scan_checks_at_once_and_works_on_demand(X):
    with pytest.raises(ValueError, match="q must be"):
        scan(DepthEngine(X), [0.1, 2], [10])

    def stop_after_a_row(fraction, _stage):
        if fraction > 0:
            raise Cancelled

    rows = scan(DepthEngine(X), QS, [10, 20], progress=stop_after_a_row)
    assert len(next(rows)) == 2
    with pytest.raises(Cancelled):
        next(rows)


def test_stable_regions_are_numbered_by_size():
    counts = [[5, 5, 3, 2], [4, 5, 2, 2], [5, 4, 2, 2], [0, 0, 0, np.nan]]
    expected = [[1, 1, -1, 0], [-1, 1, 0, 0], [-1, -1, 0, 0], [-1, -1, -1, -1]]
    assert stable_regions(counts, min_cells=3).tolist() == expected


def test_tracks_hold_every_mode_and_flow_where_most_rows_go(X):
    engine = DepthEngine(X)
    tracks = mode_history(engine, QS[::-1], 12)
    results = {q: engine.cluster(q, 12) for q in QS}
    for q, result in results.items():
        alive = [(t.mode_indices[t.q.index(q)], t.sizes[t.q.index(q)]) for t in tracks if q in t.q]
        assert sorted(alive) == sorted(zip(result.mode_indices, result.sizes, strict=True))
    assert any(track.flows_into is not None for track in tracks)
    for track in tracks:
        assert (track.flows_into is None) == (track.q[-1] == QS[-1])
        for q, row in zip(track.q, track.mode_indices, strict=True):
            if q < QS[-1]:
                later = QS[QS.index(q) + 1]
                heir = track if later in track.q else tracks[track.flows_into]
                before, after = results[q].labels, results[later].labels
                shares = np.bincount(after[before == before[row]])
                assert shares[after[heir.mode_indices[heir.q.index(later)]]] == shares.max()


def test_history_survives_a_change_of_reference_sample(X):
    engine = DepthEngine(X, reference_size=250, time_budget=3e-3)
    assert engine.cluster(QS[0]).exact
    assert not engine.cluster(QS[-1]).exact
    lasting = [track for track in mode_history(engine, QS, 12) if track.flows_into is None]
    assert sum(track.sizes[-1] for track in lasting) == 500

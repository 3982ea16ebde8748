import io
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from ldexplorer import LocalDepthClustering, cluster_table, explore
from ldexplorer.cli import main
from ldexplorer.tables import prepare
from tests import made_up

DATA = Path(__file__).parents[2] / "data"


@pytest.fixture(scope="module")
def customers():
    return made_up.customers(400, seed=1)[0]


@pytest.fixture(scope="module")
def found(customers):
    return cluster_table(customers)


@pytest.mark.parametrize("name", ["penguins", "seeds", "cars"])
def test_the_library_the_command_and_the_dashboard_agree(name, capsys):
    path = DATA / f"{name}.csv"
    assert main(["cluster", str(path), "--labels-only"]) == 0
    labels = cluster_table(path).labels
    assert np.array_equal(pd.read_csv(io.StringIO(capsys.readouterr().out))["cluster"], labels)
    assert np.array_equal(explore(path).labels, labels)


def test_it_imports_neither_panel_nor_scikit_learn():
    code = (
        "import sys, ldexplorer; ldexplorer.cluster_table(sys.argv[1]).describe();"
        "sys.exit(bool({'panel', 'bokeh', 'sklearn'} & set(sys.modules)))"
    )
    subprocess.run([sys.executable, "-c", code, DATA / "iris.csv"], check=True)


def test_numbers_for_q_and_s_run_the_papers_algorithm_on_the_columns(customers):
    plain, features = cluster_table(customers, q=0.05, s=20), prepare(customers)
    labels = np.full(len(customers), -1)
    labels[features.rows] = LocalDepthClustering(q=0.05, s=20).fit_predict(features.X)
    assert np.array_equal(plain.labels, labels)
    assert np.array_equal(np.isnan(plain.map).any(axis=1), labels < 0)
    assert np.array_equal(np.isnan(plain.outlier_scores), labels < 0)
    assert (plain.reasons, plain.metric) == ((), "euclidean")
    assert np.array_equal(cluster_table(customers, **plain.settings).labels, labels)


def test_a_named_scale_or_length_takes_no_logs(customers):
    for named in ({"scale": "standard"}, {"tau": 1.0}):
        assert cluster_table(customers, **named).settings["transforms"] == "none"


def test_settings_leave_nothing_to_choose(customers, found):
    again = cluster_table(customers, **found.settings)
    assert (again.reasons, again.settings) == ((), found.settings)
    assert np.array_equal(again.labels, found.labels)


@pytest.mark.parametrize(
    ("changes", "keeps_features", "keeps_engine"),
    [
        ({"q": 0.02, "s": 7}, True, True),
        ({"q": "auto", "s": "auto", "n_clusters": 2}, True, True),
        ({"tau": 0.5, "prominence": None}, True, True),
        ({"outliers": 0.02}, True, True),
        ({"metric": "manhattan"}, True, False),
        ({"exact": False, "reference_size": 300}, True, False),
        ({"gaps": "drop"}, False, False),
        ({"columns": ["age", "spend"]}, False, False),
    ],
)
def test_a_change_repeats_only_what_it_affects(
    customers, found, changes, keeps_features, keeps_engine
):
    changed = found.with_settings(**changes)
    assert (changed.features is found.features) == keeps_features
    assert (changed.engine is found.engine) == keeps_engine
    assert np.array_equal(cluster_table(customers, **changed.settings).labels, changed.labels)


def test_new_rows_are_matched_by_name(customers, found):
    new = customers.iloc[::-3, ::-1].reset_index(drop=True)
    assert np.array_equal(found.predict(new), found.labels[::-3])
    new.loc[0, found.features.columns] = np.nan
    assert found.predict(new)[0] == -1
    assert found.predict(customers.iloc[[5]]).tolist() == [found.labels[5]]
    with pytest.raises(ValueError, match="no column 'spend'"):
        found.predict(new.drop(columns="spend"))


def test_names_follow_their_clusters_and_are_saved(found, tmp_path):
    named = found.named({0: "first", 3: "last"}).named({0: "best"})
    assert (named.names, found.names) == (["best", "", "", "last"], [""] * 4)
    assert named.with_settings(n_clusters=1).names == ["last + best"]
    moved = named.with_settings(q=0.03, n_clusters=4)
    assert moved.names[moved.labels[found.features.rows[found.result.mode_indices[3]]]] == "last"
    moved.save(tmp_path / "e.ldx")
    pd.testing.assert_frame_equal(cluster_table(tmp_path / "e.ldx").frame, moved.frame)


def test_haversine_finds_the_places_and_takes_them_as_they_are():
    random, truth = np.random.default_rng(0), np.arange(200) % 2
    east = np.where(truth, 180, 150) + random.normal(size=200)
    places = pd.DataFrame(
        {"lon": (east + 180) % 360 - 180, "sales": random.random(200), "lat": random.random(200)}
    )
    for result in (
        cluster_table(places, metric="haversine"),
        cluster_table(places).with_settings(metric="haversine", q="auto", s="auto"),
    ):
        assert result.features.columns == ["lat", "lon"]
        assert adjusted_rand_score(truth, result.labels) == 1


def test_distances_and_sparse_rows_are_taken():
    frame, truth = made_up.factor_groups(200, 12, groups=3, apart=9)
    given = cluster_table(cdist(frame, frame), metric="precomputed")
    assert adjusted_rand_score(truth, given.labels) > 0.9
    assert np.array_equal(given.predict(cdist(frame[:9], frame)), given.labels[:9])
    assert all(other.labels.max() + 1 == other.n_clusters for other in given.alternatives)
    rows = frame.clip(lower=0).to_numpy()
    assert np.array_equal(cluster_table(sparse.csr_array(rows)).labels, cluster_table(rows).labels)


@pytest.mark.parametrize("rows", [2, 3, 8, 19, 21, 45])
@pytest.mark.parametrize("metric", ["auto", "diffusion"])
def test_tiny_tables_give_everything(rows, metric):
    result = cluster_table(np.random.default_rng(rows).normal(size=(rows, 5)), metric=metric)
    assert result.labels.shape == result.outlier_scores.shape == result.map.shape[:1] == (rows,)
    assert all(other.labels.max() + 1 == other.n_clusters for other in result.alternatives)
    assert result.report().startswith("<!")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"metric": "nearest"}, "metric is 'nearest'"),
        ({"metric": "cosine", "depth": "simplicial"}, "simplicial"),
        ({"outliers": 1}, "outliers must be"),
        ({"classes": "kind"}, "no column 'kind'"),
    ],
)
def test_bad_settings_are_named(customers, found, keywords, cause):
    with pytest.raises(ValueError, match=cause):
        cluster_table(customers, **keywords)
    with pytest.raises(ValueError, match=cause):
        found.with_settings(**keywords)


def test_a_pickled_result_leaves_the_candidates_behind_and_gives_the_same_answers():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(2000, 5)) + 4 * rng.integers(2, size=(2000, 5)) * [1, 1, 0, 0, 0]
    found = cluster_table(X)
    pickled = pickle.dumps(found)
    assert len(pickled) < 1_000_000  # 8 MB with the search's candidates and graphs
    again = pickle.loads(pickled)
    assert (again.verdict, again.notes) == (found.verdict, found.notes)
    assert np.array_equal(again.predict(X[:50] + 0.1), found.predict(X[:50] + 0.1))
    assert again.merged([0, 1]).verdict == found.merged([0, 1]).verdict

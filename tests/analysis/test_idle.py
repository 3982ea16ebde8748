import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

from ldexplorer import cluster_table
from tests import made_up


@pytest.mark.parametrize(("idle", "groups", "gaps"), [(6, 5, 0), (18, 3, 0.05), (40, 2, 0)])
def test_groups_are_found_among_columns_that_mean_nothing(idle, groups, gaps):
    frame, truth = made_up.hidden_groups(400, idle, groups, seed=50)
    found = cluster_table(made_up.with_gaps(frame, gaps, columns=frame.columns[2:]))
    assert {*found.features.columns} <= {"a", "b"}
    assert adjusted_rand_score(truth, found.labels) > 0.9
    assert "only blurred the groups" in found.reasons[-1]
    assert "'idle 1'" in found.reasons[-1]


def test_the_choice_of_columns_can_be_repeated_and_ignores_the_order_of_rows():
    frame = made_up.hidden_groups(300, seed=51)[0]
    found, order = cluster_table(frame), np.random.default_rng(0).permutation(len(frame))
    assert found.settings["columns"] == ["a", "b"]
    assert np.array_equal(cluster_table(frame, **found.settings).labels, found.labels)
    assert np.array_equal(cluster_table(frame.iloc[order]).labels, found.labels[order])
    assert np.array_equal(found.predict(frame), found.labels)
    assert found.with_settings(q=0.1).features is found.features
    assert cluster_table(frame, n_clusters=4).features.columns == ["a", "b"]


@pytest.mark.parametrize(
    "named",
    [
        {"q": 0.05},
        {"q": 0.05, "s": 20},
        {"tau": 1.0},
        {"metric": "euclidean"},
        {"transforms": {"idle 2": "log"}},
        {"columns": ["a", "b", *(f"idle {j}" for j in range(1, 5))]},
    ],
    ids=str,
)
def test_no_column_is_left_out_of_what_was_named(named):
    frame = made_up.hidden_groups(200, 4, 5, seed=52)[0]
    assert len(cluster_table(frame).features.columns) == 2
    assert cluster_table(frame, **named).features.columns == list(frame)


def test_columns_stay_where_they_hide_nothing():
    frame, truth = made_up.factor_groups(300, 10, seed=53, apart=12)
    found = cluster_table(wider := made_up.with_idle_columns(frame, 5))
    assert found.features.columns == list(wider)
    assert adjusted_rand_score(truth, found.labels) > 0.9


@pytest.mark.parametrize("rows", [150, 1500])
def test_idle_columns_alone_are_one_cluster(rows):
    frame = made_up.with_idle_columns(pd.DataFrame(index=range(rows)), 12, seed=54)
    found = cluster_table(frame)
    assert (found.n_clusters, found.features.columns) == (1, list(frame))

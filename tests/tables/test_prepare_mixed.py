"""Gaps and categories."""

import numpy as np
import pandas as pd
import pytest
from scipy.cluster.hierarchy import fcluster, ward
from scipy.spatial.distance import pdist
from sklearn.metrics import adjusted_rand_score

from ldexplorer.tables import prepare
from tests import made_up
from tests.tables.helpers import said


def auto(table, columns=None, **options):
    return prepare(table, columns, **{"transforms": "auto", "gaps": "fill", **options})


@pytest.mark.parametrize("make", [made_up.customers, made_up.questionnaire, made_up.factor_groups])
def test_the_groups_of_made_up_tables_stand_apart(make):
    frame, truth = make(600, seed=5)
    labels = fcluster(ward(auto(frame).X), len(set(truth)), "maxclust")
    assert adjusted_rand_score(truth, labels) > 0.9


@pytest.mark.parametrize(("columns", "neighbours"), [(3, 1), (8, 5)])
def test_a_gap_takes_the_median_of_the_nearest_rows(columns, neighbours):
    rng = np.random.default_rng(0)
    known, new = rng.normal(size=(200, columns)), rng.normal(size=(60, columns))
    new[:, 0] = np.nan
    apart = np.square(new[:, None, 1:] - known[:, 1:]).sum(2)
    expected = np.median(known[apart.argsort(1)[:, :neighbours], 0], axis=1)
    X = prepare(known, scale="none", gaps="fill").apply(new)[0]
    # Distances are rounded to 1/2048 of a typical deviation, which can swap two near ties.
    assert np.mean(X[:, 0] == expected) > 0.9


def test_fills_are_flagged_and_replace_no_cell():
    frame = made_up.customers(300)[0]
    measured = list(frame.columns[2:-1])
    frame.loc[4, measured] = np.nan
    frame.loc[9, "spend"] = np.inf
    before = frame.copy()
    features = auto(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert features.rows.tolist() == [row for row in range(300) if row != 4]
    cells = frame[measured].to_numpy()[features.rows]
    np.testing.assert_array_equal(features.filled, ~np.isfinite(cells))
    np.testing.assert_array_equal(features.original[~features.filled], cells[~features.filled])
    assert np.isfinite(features.X).all()
    assert np.isfinite(features.original).all()
    assert features.prepared["age"].gaps == frame["age"].isna().sum()
    assert "Left out 1 row of 300 with no value" in said(features)
    assert f"Filled gaps in {features.filled.any(1).sum()} rows" in said(features)


def test_fills_make_no_ridge_and_no_group_between_groups():
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.random(3000), rng.choice([0, 5], 3000) + rng.random(3000)])
    features = auto(made_up.with_gaps(pd.DataFrame(X), 0.25, seed=1), scale="none")
    across, along = (features.X[features.filled[:, j], j] for j in range(2))
    assert np.histogram(across, 5, (0, 1))[0].max() < 0.3 * len(across)
    assert not ((along > 1) & (along < 5)).any()


def test_a_table_with_no_complete_row_or_a_nearly_empty_column_is_filled():
    X = np.random.default_rng(0).normal(size=(3000, 4))
    X[np.arange(3000), np.arange(3000) % 3] = np.nan
    X[2:, 3] = np.nan
    features = auto(X, ["x1", "x2", "x3", "x4"])
    assert features.X.shape == X.shape
    assert np.isfinite(features.X).all()


def test_categories_are_used_by_default_only_where_measurements_are_few():
    assert "region" not in auto(made_up.customers(200)[0]).columns
    answers = made_up.questionnaire(200, 8)[0].assign(age=np.arange(200) % 47 + 18.5)
    assert {"question 1", "question 2", "age"} <= set(auto(answers).columns)
    assert prepare(answers).columns == ["age"]
    ratings = made_up.noise("ratings", 200, 10).assign(site=["a", "b"] * 100, z=["c", "d"] * 100)
    assert auto(ratings).columns == list(ratings.columns[:10])


@pytest.mark.parametrize("scale", ["none", "standard"])
def test_a_different_answer_counts_as_a_typical_difference_in_a_measurement(scale):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        {
            "kg": rng.normal(70, 9, 300),
            "town": rng.choice(["a", "b", "c"], 300),
            "smokes": rng.random(300) < 0.03,
        }
    )
    features = auto(frame, list(frame), scale=scale)
    assert features.names == ["kg", "town = a", "town = b", "town = c", "smokes = True"]
    typical = 2 * features.X[:, 0].var()
    for name in ("town", "smokes"):
        differ = pdist(frame[name].factorize()[0][:, None]) > 0
        block = features.X[:, np.equal(features.sources, name)]
        np.testing.assert_allclose(pdist(block, "sqeuclidean"), differ * typical)


def test_rare_and_unseen_levels_lie_equally_far_from_the_others():
    frame = pd.DataFrame({"town": ["a", "b", "c"] * 20 + ["z"], "kg": np.arange(61.0) ** 0.9})
    features = auto(frame, list(frame), scale="standard")
    assert features.prepared["town"].levels == ("a", "b", "c")
    assert "too rare" in said(features)
    X = features.apply(pd.DataFrame({"kg": [1, 2, 3], "town": ["new", None, " b"]}))[0]
    np.testing.assert_allclose([X[0, :3], features.X[-1, :3]], 1 / 3)
    assert sorted(X[1, :3]) == [0, 0, 1]
    assert X[2, :3].tolist() == [0, 1, 0]


def test_codes_match_whether_they_are_read_as_whole_numbers_or_not():
    features = prepare({"code": [1, 2, 10] * 5}, transforms={"code": "category"})
    assert features.names == ["code = 1", "code = 2", "code = 10"]
    X, rows = features.apply({"code": [10.0, np.nan, 1.0]})
    assert (X.tolist(), rows.tolist()) == ([[0, 0, 1], [1, 0, 0]], [0, 2])


def test_words_on_a_scale_keep_their_order():
    steps = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree"]
    sizes = pd.Categorical(["S", "M", "L", "XL"] * 5, ["S", "M", "L", "XL"], ordered=True)
    frame = pd.DataFrame(
        {"liked": steps * 5, "size": sizes, "other": ["Agree", "no", "a", "b"] * 5}
    )
    features = auto(frame, list(frame))
    assert features.prepared["liked"].levels == tuple(steps)
    assert features.original[:4, :2].T.tolist() == [[0, 1, 2, 3]] * 2
    assert features.prepared["other"].transform == "category"
    for chosen in (features, auto(frame, list(frame), transforms={"liked": "category"})):
        assert prepare(frame, **chosen.settings).names == chosen.names
    assert "liked = Agree" in chosen.names


def test_a_column_with_two_values_among_the_complete_rows_may_have_a_third():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(90, 2)) * [1, 100], columns=["a", "b"])
    frame["floor"] = np.tile([1.5, 2.5, 7.0], 30)
    frame.loc[frame["floor"] == 7, "a"] = np.nan
    features = auto(frame, gaps="drop")
    assert len(features.rows) == 60
    assert np.array_equal(features.X, prepare(frame, **features.settings).X)


def test_new_rows_that_skipped_a_yes_or_no_question_are_prepared_like_the_fitted_ones():
    rng = np.random.default_rng(0)
    asked = np.arange(120) % 4 > 0
    frame = pd.DataFrame({"uses it": np.where(asked, "Yes", "No")})
    for name in ("hours", "price", "visits"):
        frame[name] = np.where(asked, rng.normal(size=120), np.nan)
    frame["plan"] = np.where(asked, rng.choice([10.5, 20.5], 120), np.nan)
    frame[list("abcdef")] = rng.normal(size=(120, 6)) * [1, 1, 1, 1, 1, 100]
    features = auto(frame)
    assert features.prepared["plan"].transform == "category"
    assert "count as the middle answer" in said(features)
    assert np.array_equal(features.apply(frame)[0], features.X)

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from ldexplorer.analysis import Outliers
from ldexplorer.tables import prepare, read_table
from tests import made_up


def outliers_of(frame, columns=None, **options):
    table = read_table(frame)
    options = {"transforms": "auto", "gaps": "fill", **options}
    return Outliers(table, prepare(table, columns, **options))


def test_scores_equal_their_definition():
    X = np.random.default_rng(0).normal(size=(150, 15))
    apart = cdist(X, X)
    nearest = apart.argsort(1)[:, 1:21]
    spacing = np.take_along_axis(apart, nearest, 1).mean(1)
    np.testing.assert_allclose(
        outliers_of(X, transforms="none").scores, spacing / spacing[nearest].mean(1)
    )


def test_a_sparse_cluster_is_no_stranger_than_a_dense_one():
    rng = np.random.default_rng(0)
    X = np.vstack([rng.normal(0, 0.1, (300, 2)), rng.normal(30, 3, (300, 2)), [[1.0, 1.0]]])
    scores = outliers_of(X).scores
    assert np.median(scores[:300]) == pytest.approx(np.median(scores[300:]), rel=0.05)
    assert scores.argmax() == 600


@pytest.mark.parametrize("reference", [400, 10_000])
def test_wild_values_are_found_and_blamed_after_they_were_tamed(reference, monkeypatch):
    monkeypatch.setattr("ldexplorer.analysis._describing.outliers._MOST_REFERENCE", reference)
    monkeypatch.setattr("ldexplorer.analysis._describing.outliers._FEWEST_REFERENCE", reference)
    frame = made_up.customers(1200)[0]
    frame.loc[3, "spend"], frame.loc[8, "age"], frame.loc[20, "basket"] = 1e30, 420, 9000
    found = outliers_of(frame)
    assert np.abs(found.features.X).max() < 12
    worst = found.strangest(3).set_index("row")
    assert worst["columns"].to_dict() == {3: ["spend"], 8: ["age"], 20: ["basket"]}
    assert worst.loc[8, "reason"].startswith("age is 420 (similar rows: ")
    assert worst.loc[8, "name"] == frame.loc[8, "name"]
    assert len(np.unique(found.scores)) == len(frame)
    assert bool(found.notes) == (reference == 400)
    order = np.random.default_rng(0).permutation(len(frame))
    np.testing.assert_allclose(outliers_of(frame.iloc[order]).scores, found.scores[order])


@pytest.mark.parametrize("kind", ["log-normal", "heavy-tailed", "factors"])
def test_one_wild_cell_shows_among_many_columns(kind):
    frame = made_up.noise(kind, 300, 150)
    frame.loc[17, "m40"] = 500
    worst = outliers_of(frame).strangest(1)
    assert (worst["row"].item(), worst["columns"].item()) == (17, ["m40"])


def test_gaps_are_neither_blamed_nor_made_strange():
    frame = made_up.customers(1000, gaps=0.15)[0]
    found = outliers_of(frame)
    worst = found.strangest(60)
    for row, columns in zip(worst["row"], worst["columns"], strict=True):
        assert columns
        assert frame.loc[row, columns].notna().all()
    gappy = frame.isna().any(axis=1)
    assert gappy[worst["row"]].mean() <= gappy.mean()


def test_a_row_left_out_has_no_score_and_copies_are_not_strange():
    X = np.random.default_rng(0).normal(size=(200, 2))
    X[0], X[1], X[2:60] = np.nan, (6, 0), (-6, 0)
    found = outliers_of(X)
    assert np.isnan(found.scores[0])
    assert found.oddities(0) == []
    assert found.scores[1] > 3 * found.scores[2]


def test_an_odd_answer_is_named():
    frame = pd.DataFrame({"kg": np.linspace(0, 1, 100) + np.repeat([0, 50], 50)})
    frame["cm"] = frame["paw"] = frame["kg"]
    frame["kind"] = ["mouse"] * 50 + ["dog"] * 50
    frame.loc[70, "kind"] = "mouse"
    worst = outliers_of(frame, list(frame), scale="robust").strangest(1)
    assert (worst["row"].item(), worst["reason"].item()) == (
        70,
        "kind is mouse (similar rows: dog)",
    )


@pytest.mark.parametrize("values", [[1.5], [1.5, 1.5], [1.5, 2], [1.5, 1.5, 1.5, 4]])
def test_the_smallest_tables_have_scores(values):
    found = outliers_of({"a": values}, ["a"])
    assert np.isfinite(found.strangest()["score"]).sum() == len(values)


def test_by_angle_a_long_row_is_ordinary_and_a_turned_one_is_not():
    X = np.random.default_rng(0).normal([5, 5, 0], 0.3, (100, 3))
    X[3], X[9] = 50 * X[3], (5, 4, 3)
    table = read_table(X)
    features = prepare(table, scale="none")
    assert Outliers(table, features).scores.argmax() == 3
    assert Outliers(table, features, by_angle=True).scores.argmax() == 9

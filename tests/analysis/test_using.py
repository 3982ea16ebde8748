"""Membership, rules, and placing new rows."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_circles

from ldexplorer import cluster_table
from ldexplorer.analysis.internal import RowResults

DATA = Path(__file__).parents[2] / "data"
TWO = {"q": 0.1, "s": 30, "n_clusters": 2}


def overlapping(n, seed, share=0.5):
    """Two normal groups, 3 deviations apart in the first column."""
    random = np.random.default_rng(seed)
    values = random.normal([50, 20], size=(n, 2))
    values[:, 0] += 3 * (random.random(n) < share)
    return pd.DataFrame(values, columns=["length", "width"])


@pytest.fixture(scope="module")
def found():
    return cluster_table(overlapping(1500, 0), scale="none", **TWO).named({0: "first"})


def test_membership_is_near_the_true_posterior(found):
    longer = found.labels[found.table.frame["length"].argmax()]
    truth = 1 / (1 + np.exp(-3 * (found.table.frame["length"] - 51.5)))
    assert np.abs(found.membership[:, longer] - truth).mean() < 0.03
    assert 0.02 < (np.abs(found.membership.max(axis=1) - 0.8) < 0.05).mean() < 0.1
    expected = np.flatnonzero(found.membership.min(axis=1) >= 0.2)
    assert sorted(found.between(1, 0)) == expected.tolist()
    with pytest.raises(ValueError, match="two different clusters from 0 to 1"):
        found.between(0, 2)


def test_separate_rings_leave_no_doubt():
    X, ring = make_circles(800, noise=0.04, factor=0.4, random_state=0)
    rings = cluster_table(X, q=0.02, s=10, n_clusters=2)
    assert len(set(zip(rings.labels, ring, strict=True))) == 2
    assert rings.membership.max(axis=1).min() > 0.95


@pytest.mark.parametrize(
    "settings",
    [
        {"q": 0.01, "s": 2},
        {"q": 0.9, "s": 400},
        {"q": 0.05, "s": 20, "metric": "cosine", "outliers": 0.05},
        {"q": 0.05, "s": 10, "exact": False, "reference_size": 100},
        {"q": 0.05, "s": 20, "columns": ["species"], "transforms": "auto"},
    ],
)
def test_membership_sums_to_one_and_agrees_with_labels_and_place(settings):
    frame = pd.read_csv(DATA / "penguins.csv")
    frame.loc[3, "body_mass_g"] = np.nan
    found = cluster_table(frame, **settings)
    rows, membership = found.features.rows, found.membership
    assert membership.shape == (len(frame), found.n_clusters)
    assert np.isnan(np.delete(membership, rows, axis=0)).all()
    np.testing.assert_allclose(membership[rows].sum(axis=1), 1)
    assert (membership[rows].argmax(axis=1) == found.result.labels).all()
    placed = found.place(frame)
    assert not placed["unfamiliar"].any()
    np.testing.assert_allclose(placed["membership"], membership.max(axis=1))


def test_placed_rows_keep_their_index_and_only_strays_are_unfamiliar(found):
    new = overlapping(600, 1, share=0.8).set_axis(np.arange(600)[::-1] * 2)
    new.iloc[:3] = [[51.5, 27], [70, 20], [np.nan, 20]]
    with warnings.catch_warnings(action="error"):
        placed = found.place(new)
    assert list(placed) == ["cluster", "cluster name", "membership", "unfamiliar"]
    assert placed.index.equals(new.index)
    assert (placed["cluster"] == found.predict(new)).all()
    assert ((placed["cluster name"] == "first") == (placed["cluster"] == 0)).all()
    assert placed["unfamiliar"].iloc[:3].tolist() == [True, True, False]
    assert placed["membership"].iloc[:2].tolist() == [0.5, 0.5]
    assert placed["unfamiliar"].mean() < 0.02
    shares = found.shares(placed).sort_values("now")
    np.testing.assert_allclose(shares[["then", "now"]], [[0.5, 0.24], [0.5, 0.76]], atol=0.06)


@pytest.mark.parametrize("factor", [100, 0.01])
@pytest.mark.parametrize("rows", [1, 200])
def test_other_units_give_a_warning_even_where_a_log_hides_them(factor, rows):
    frame = overlapping(400, 2).assign(width=lambda f: np.exp(0.6 * (f["width"] - 20)))
    found = cluster_table(frame, transforms={"width": "log"}, **TWO)
    with pytest.warns(UserWarning, match="'width' is on another scale"):
        placed = found.place(frame.assign(width=frame["width"] * factor).head(rows))
    assert placed["unfamiliar"].all()
    assert placed["membership"].max() == 1 / found.n_clusters


def test_a_shifted_table_gives_a_warning(found):
    with pytest.warns(UserWarning, match="100% of the new rows are unlike"):
        found.place(overlapping(50, 3) + np.array([0, 9]))


@pytest.mark.parametrize("name", ["penguins", "tumours", "awkward"])
def test_rules_evaluate_to_their_own_precision_and_recall(name):
    if name == "awkward":
        pytest.importorskip("pandas", "3")  # earlier ones cannot evaluate such names
        frame = pd.read_csv(DATA / "penguins.csv").iloc[:, :5].dropna()
        frame.columns = ["class", "bill (mm)", "when", "g/m²", "it's"]
        frame["it's"] = frame["it's"] + '\'s "own"'
        frame["when"] += 1e9
        frame.loc[::9, "bill (mm)"] = np.nan
        found = cluster_table(
            frame, columns=list(frame), q=0.05, s=15, gaps="fill", transforms="auto"
        )
    else:
        frame = pd.read_csv(DATA / f"{name}.csv")
        found = cluster_table(frame, q=0.05, s=15)
    rules = found.rules()
    assert sorted(rules["cluster"]) == list(range(found.n_clusters))
    for cluster, rule, precision, recall in rules.to_numpy():
        met, inside = frame.eval(rule).to_numpy(), found.labels == cluster
        assert rule.count(" and ") <= 2
        assert (inside[met].mean(), met[inside].mean()) == pytest.approx((precision, recall))
    f1 = 2 / (1 / rules["precision"] + 1 / rules["recall"])
    assert (np.diff(f1) <= 1e-12).all()
    assert f1[0] > 0.85


def test_a_middle_cluster_gets_an_interval_and_a_lone_one_no_rule():
    frame = pd.DataFrame(
        {"x": np.add.outer([0, 100, 200], np.linspace(-9, 9, 40) ** 3 / 81).ravel()}
    )
    found = cluster_table(frame, q=0.2, s=30, scale="none")
    assert {frozenset(rule.split(" and ")) for rule in found.rules()["rule"]} == {
        frozenset(parts) for parts in (["x <= 50"], ["x > 50", "x <= 150"], ["x > 150"])
    }
    assert found.with_settings(n_clusters=1).rules().empty


@pytest.mark.parametrize("sampling", [{}, {"exact": False, "reference_size": 200}])
@pytest.mark.parametrize("rows", [[], [5], [599, 5, 0, 7, 300], range(600)])
def test_the_results_of_a_few_rows_are_those_of_the_whole_table(sampling, rows):
    frame, rows = overlapping(600, 0), np.array(rows, int)
    frame.loc[5, "width"], frame.loc[7, "width"] = np.nan, 40
    found = cluster_table(frame, **TWO, **sampling, outliers=0.01).assigned([300], "apart")
    few = RowResults(found, rows)
    labels, depth, density, membership = few.labels, few.depth, few.density, few.membership
    assert (found.labels[[5, 7, 300]] == [-1, -1, 2]).all()
    assert np.array_equal(labels, found.labels[rows])
    assert np.array_equal(few.clusters < 0, rows == 5)
    np.testing.assert_allclose(depth, np.insert(found.result.depth, 5, np.nan)[rows])
    np.testing.assert_allclose(density, np.insert(found.result.density, 5, np.nan)[rows])
    np.testing.assert_allclose(membership, found.membership[rows])

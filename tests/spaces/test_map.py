import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits

from ldexplorer.spaces import Map
from ldexplorer.spaces._map import forces
from tests import made_up


def nearest(points, count):
    return cdist(points, points).argsort(1)[:, 1 : count + 1]


def test_forces_are_the_gradient_of_the_cost():
    rng = np.random.default_rng(0)
    places, neighbours = rng.normal(size=(2, 12)), nearest(rng.normal(size=(12, 3)), 3)
    P = np.zeros((12, 12))
    np.put_along_axis(P, neighbours, 1, 1)
    P = (P + P.T) / (2 * P.sum())

    def cost(places):
        W = 1 / (1 + cdist(places.T, places.T, "sqeuclidean"))
        return -(P * np.log(W / (W.sum() - 12))).sum()

    steps = 1e-6 * np.eye(24).reshape(24, 2, 12)
    gradient = np.reshape([(cost(places + h) - cost(places - h)) / 2e-6 for h in steps], (2, 12))
    found = forces(places.astype(np.float32), np.ascontiguousarray(neighbours), 1.0)
    np.testing.assert_allclose(found, -gradient / 4, atol=1e-6)


def test_digits_lie_with_their_kind():
    X, digit = load_digits(return_X_y=True)
    assert np.mean(digit[nearest(Map(X).points, 10)] == digit[:, None]) > 0.95


def test_kept_is_the_share_of_neighbours_kept():
    X = np.random.default_rng(0).normal(size=(200, 5))
    found = Map(X)
    shared = [
        len(set(a) & set(b)) for a, b in zip(nearest(X, 15), nearest(found.points, 15), strict=True)
    ]
    assert found.kept == pytest.approx(np.mean(shared) / 15)
    assert f"{found.kept:.0%}" in found.note


@pytest.mark.parametrize("laid_out", [150, 3000])
def test_row_order_does_not_matter_and_further_rows_join_their_group(laid_out, monkeypatch):
    monkeypatch.setattr("ldexplorer.spaces._map.LAID_OUT", laid_out)
    frame, truth = made_up.factor_groups(500, 20, apart=10)
    X, new = frame.to_numpy()[:400], frame.to_numpy()[400:]
    found, order = Map(X), np.random.default_rng(0).permutation(400)
    np.testing.assert_allclose(Map(X[order]).points, found.points[order], atol=1e-9)
    np.testing.assert_allclose(found.transform(X), found.points, atol=1e-9)
    beside = cdist(found.transform(new), found.points).argmin(1)
    assert np.mean(truth[beside] == truth[400:]) > 0.95
    assert ("laid out on 150 rows" in found.note) == (laid_out == 150)


def test_one_or_two_columns_are_their_own_map():
    X = np.random.default_rng(0).normal(size=(20, 2))
    np.testing.assert_array_equal(Map(X).points, X)
    np.testing.assert_array_equal(Map(X[:, :1]).points, X * [1, 0])
    assert (Map(X).is_columns, Map(X).kept) == (True, 1)


@pytest.mark.parametrize("distinct", [1, 2, 3, 7])
def test_few_and_repeated_rows_have_a_place(distinct):
    X = np.random.default_rng(0).normal(size=(distinct, 4)).repeat(3, 0)
    found = Map(X)
    assert np.isfinite(found.points).all()
    assert len(np.unique(found.points, axis=0)) == distinct
    assert 0 <= found.kept <= 1


def test_neither_a_wild_row_nor_under_angles_a_rows_length_moves_the_others():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(100, 4))
    plain = Map(X).points
    np.testing.assert_allclose(Map(np.vstack([X, [1e30, 0, 0, 0]])).points[:100], plain)
    stretched = X * 2.0 ** rng.integers(-9, 9, (100, 1))
    np.testing.assert_allclose(Map(stretched, by_angle=True).points, Map(X, by_angle=True).points)

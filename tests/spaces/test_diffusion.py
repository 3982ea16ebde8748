import pickle

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from ldexplorer.spaces import Graph
from ldexplorer.spaces._diffusion import Diffusion


def groups(seed, n, p, gap):
    random = np.random.default_rng(seed)
    return random.normal(size=(n, p)) + gap * random.normal(size=(3, p))[random.integers(3, size=n)]


def plain_links(X, neighbours):
    distances = cdist(X, X) + np.diag(np.full(len(X), np.inf))
    nearest = np.sort(distances)[:, :neighbours]
    spacing = (nearest - nearest[:, :1]).mean(axis=1, keepdims=True)
    wanted = np.exp((nearest[:, :1] - distances) / spacing)
    wanted[distances > nearest[:, -1:] * (1 + 1e-9)] = 0
    return np.sqrt(wanted * wanted.T) + 0.03 * (wanted + wanted.T)


@pytest.mark.parametrize(("n", "p", "gap"), [(90, 4, 1), (400, 2, 1), (400, 6, 1), (200, 3, 30)])
def test_distances_are_the_angles_between_where_walks_end(n, p, gap):
    X = groups(n + p, n, p, gap)
    links = plain_links(X, 10)
    scale = links.sum(axis=1) ** -0.5
    ends = np.linalg.matrix_power(links * scale * scale[:, None], 128)
    ends /= np.linalg.norm(ends, axis=1, keepdims=True)
    Z = Diffusion(Graph(X), 10, 128).coordinates
    # Patterns that have faded to a hundredth are left out.
    np.testing.assert_allclose(cdist(Z, Z), cdist(ends, ends), atol=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_that_tie_are_all_linked(seed):
    X = np.unique(groups(seed, 300, 3, 2).round(), axis=0) * 0.1
    np.testing.assert_allclose(Diffusion(Graph(X)).graph.links(15).toarray(), plain_links(X, 15))


@pytest.mark.parametrize(("n", "p"), [(2, 1), (5, 30), (60, 200), (400, 40)])
def test_order_and_repeats_change_nothing(n, p):
    X = groups(0, n, p, 1)
    rows = np.random.default_rng(0).permutation(np.r_[:n, :n:3])
    space = Diffusion(Graph(X))
    assert np.array_equal(Diffusion(Graph(X[rows])).coordinates, space.coordinates[rows])
    assert np.array_equal(pickle.loads(pickle.dumps(space)).transform(X), space.coordinates)


def test_new_points_lie_with_their_group():
    X = np.random.default_rng(0).normal(size=(300, 20)) + 2 * (np.arange(300) % 3)[:, None]
    space = Diffusion(Graph(X[:150]))
    nearest = cdist(space.transform(X[150:]), space.coordinates).argmin(axis=1)
    assert np.array_equal(nearest % 3, np.arange(150) % 3)


@pytest.mark.parametrize("seed", range(4))
def test_tied_neighbours_do_not_depend_on_the_lists_that_were_made_before(seed):
    ratings = np.random.default_rng(seed).integers(1, 4, size=(200, 6)) * 0.1
    used = Graph(ratings)
    used.nearest(40)
    for count in (1, 8, 16, 39):
        for again, fresh in zip(used.nearest(count), Graph(ratings).nearest(count), strict=True):
            assert np.array_equal(again, fresh)
    assert not (used.links(8) != Graph(ratings).links(8)).nnz

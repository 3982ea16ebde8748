import pickle

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from ldexplorer import DepthEngine
from ldexplorer.spaces import VIEWS, Graph, Views, block_spectrum
from ldexplorer.spaces._diffusion import Diffusion


def groups(seed, n, p, gap=3):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(n, p)) + gap * random.normal(size=(3, p))[np.arange(n) % 3]
    return rows * np.linspace(1, 3, p)


@pytest.mark.parametrize(("n", "p", "gap"), [(120, 4, 1), (500, 1, 2), (500, 2, 1), (500, 8, 30)])
def test_the_leading_eigenvectors_are_those_of_the_whole_matrix(n, p, gap):
    graph = Graph(groups(0, n, p, gap))
    links = graph.links(15).toarray()
    walk = links / np.sqrt(np.outer(links.sum(axis=1), links.sum(axis=1)))
    values, vectors = block_spectrum(graph, 15, 0)
    half = len(values) // 2
    np.testing.assert_allclose(values[:half], np.linalg.eigvalsh(walk)[::-1][:half], atol=1e-5)
    np.testing.assert_allclose((walk @ vectors)[:, :half], (vectors * values)[:, :half], atol=1e-3)
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(len(values)), atol=1e-6)


@pytest.mark.parametrize(("n", "p"), [(100, 6), (30, 200), (850, 900)])
def test_the_components_are_those_of_a_singular_value_decomposition(n, p):
    random = np.random.default_rng(0)
    X = groups(1, n, min(p, 12)) @ random.normal(size=(min(p, 12), p)) + random.normal(size=(n, p))
    graph = Views(X).graph("leading")
    scores, spreads, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    ratios = pdist(graph.points[graph.site_of]) / pdist(scores[:, :10] * spreads[:10])
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-6)


@pytest.mark.parametrize("view", [view for view in VIEWS if view != "standardised"])
def test_a_rotation_into_more_columns_changes_nothing(view):
    X = groups(2, 150, 4)
    turned = X @ np.linalg.qr(np.random.default_rng(0).normal(size=(9, 4)))[0].T
    first, second = (
        Diffusion(Views(rows).graph(view), solver=block_spectrum) for rows in (X, turned)
    )
    np.testing.assert_allclose(pdist(first.coordinates), pdist(second.coordinates), atol=1e-6)


@pytest.mark.parametrize("metric", ["diffusion", "cosine"])
@pytest.mark.parametrize("view", VIEWS)
def test_every_view_ignores_the_order_of_rows_and_labels_its_own(metric, view):
    X, order = groups(3, 240, 12).round(1), np.random.default_rng(0).permutation(240)
    result, moved = (
        DepthEngine(rows, metric=metric, diffusion_view=view).cluster(0.1, 5)
        for rows in (X, X[order])
    )
    assert np.array_equal(moved.labels, result.labels[order])
    assert np.array_equal(pickle.loads(pickle.dumps(result)).predict(X), result.labels)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("X", [[[0.0], [1.0]], np.ones((20, 3)), np.eye(5), groups(4, 12, 300)])
def test_every_view_takes_a_tiny_or_flat_table(view, X):
    assert len(DepthEngine(X, metric="diffusion", diffusion_view=view).cluster().labels) == len(X)


def test_an_unknown_view_is_named():
    with pytest.raises(ValueError, match=r"diffusion_view is 'white'.*whitened"):
        DepthEngine(np.eye(3), metric="diffusion", diffusion_view="white")

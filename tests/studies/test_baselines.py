import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score

from ldexplorer import datasets
from ldexplorer.metrics import hausdorff_distance, probability_distance
from ldexplorer.studies import hdbscan, hierarchical, kernel_mean_shift
from ldexplorer.studies._baselines import bias_form, plug_in_bandwidth, shift_to_modes


def example(name, n=300):
    data = datasets.load(name, n=n)
    return data.frame[list(data.features)].to_numpy(), data.frame[data.classes]


def test_the_bandwidths_bias_term_is_the_integral_that_defines_it():
    X, pilot = np.random.default_rng(0).normal(size=(7, 2)), 1.2
    H = np.array([[0.5, 0.2], [0.2, 0.3]])
    axis, step = np.linspace(-8, 8, 641, retstep=True)
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    # Two kernels of half the pilot's variance convolve to the pilot.
    f = np.mean([multivariate_normal(row, pilot**2 / 2).pdf(grid) for row in X], axis=0)
    hessian = np.array([np.gradient(slope, step) for slope in np.gradient(f, step)])
    integral = np.square(np.gradient(np.tensordot(H, hessian), step)).sum() * step**2
    # Copies of every row leave the estimate as it is, and take it through several blocks.
    form = bias_form(np.tile(X, (100, 1)), pilot)
    assert H.ravel() @ form @ H.ravel() == pytest.approx(integral, rel=0.01)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_the_bandwidth_for_normal_data_is_near_the_known_optimum(p):
    n = 1000
    H = plug_in_bandwidth(np.random.default_rng(0).normal(size=(n, p)))
    optimum = (4 / ((p + 4) * n)) ** (1 / (p + 6))
    np.testing.assert_allclose(np.sqrt(np.linalg.eigvalsh(H)), optimum, rtol=0.2)


def test_merged_walkers_end_where_plain_mean_shift_does():
    points = example("fountain", 150)[0] / 0.25
    walkers = points.copy()
    for _ in range(400):
        weights = np.exp(-np.square(walkers[:, None] - points).sum(axis=2) / 2)
        walkers = weights @ points / weights.sum(axis=1, keepdims=True)
    ends, end_of_row = shift_to_modes(points)
    np.testing.assert_allclose(ends[end_of_row], walkers, atol=0.03)


def test_mean_shift_finds_the_basins_in_any_units():
    X, truth = example("quadrimodal")
    labels = kernel_mean_shift(X)
    assert labels.max() == 3
    assert probability_distance(truth, labels) < 0.05
    padded = np.column_stack([X * [1e-9, 1e6] + [0, 1e9], np.full(len(X), 0.1), X.sum(axis=1)])
    assert adjusted_rand_score(labels, kernel_mean_shift(padded)) > 0.99


@pytest.mark.parametrize(("name", "printed"), [("iris", 0.16), ("seeds", 0.20)])
def test_complete_linkage_gives_the_papers_errors(name, printed):
    X, truth = example(name)
    labels = hierarchical(X, 3)
    assert round(hausdorff_distance(truth, labels), 2) == printed
    assert round(probability_distance(truth, labels), 2) == printed


def test_hdbscan_separates_distant_groups_and_marks_noise():
    X = np.random.default_rng(0).random((41, 2)) + np.repeat([0, 10, 500], [20, 20, 1])[:, None]
    labels = hdbscan(X)
    assert labels[-1] == -1
    assert hausdorff_distance(np.repeat([0, 1, 2], [20, 20, 1]), labels) == 0


@pytest.mark.parametrize("method", [kernel_mean_shift, hdbscan, lambda X: hierarchical(X, 1)])
def test_degenerate_tables_get_labels_or_a_clear_error(method):
    rng = np.random.default_rng(0)
    assert len(set(method(np.ones((9, 2))))) == 1
    for X in ([[1.0, 2.0]], [[0.0], [1.0]], rng.random((6, 30)), rng.random((40, 12))):
        assert method(X).shape == (len(X),)
    tied = method(np.tile([[0, 0], [0, 1], [5, 1]], (8, 1)))
    assert (tied.reshape(8, 3) == tied[:3]).all()
    with pytest.raises(ValueError, match="NaN"):
        method([[0, 1], [np.nan, 2]])


def test_impossible_requests_are_refused():
    with pytest.raises(ValueError, match="from 1 to 2"):
        hierarchical([[0], [1]], 3)
    with pytest.raises(ValueError, match="use a sample"):
        kernel_mean_shift(np.zeros((20_001, 1)))

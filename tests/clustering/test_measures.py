"""The automatic choice's compiled measures, against their plain definitions."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score

from ldexplorer import DepthEngine
from ldexplorer.clustering._choosing.measures import measured
from ldexplorer.clustering._choosing.score import blend
from ldexplorer.clustering.internal import Fitter, Setting, rand_index
from ldexplorer.spaces import NEIGHBOURS


@pytest.fixture(scope="module", params=[(0, 2), (1, 7)])
def choice(request):
    seed, p = request.param
    random = np.random.default_rng(seed)
    X = 2.5 * random.normal(size=(4, p))[random.integers(4, size=150)] + random.normal(
        size=(150, p)
    )
    return Fitter(DepthEngine(X)).fit(Setting("auto")).choice


def some(choice):
    return [
        (k, choice.candidates[k].labels, choice.views[k]) for k in range(0, len(choice.views), 5)
    ]


def plain_leaks(labels, view, neighbours):
    links = view.graph.links(neighbours).toarray()[np.ix_(view.sites, view.sites)]
    members = np.eye(labels.max() + 1)[labels]
    flow = members.T @ links @ members
    leaks = flow / np.minimum.outer(flow.sum(axis=1), flow.sum(axis=1))
    return leaks - np.diag(leaks.diagonal()), flow.trace() / flow.sum()


def plain_rivals(leaks, parts):
    apart = cdist(*[[part.mean(axis=0) for part in parts]] * 2) + 1e9 * np.eye(len(parts))
    return np.where(leaks.any(axis=1), leaks.argmax(axis=1), apart.argmin(axis=1))


def plain_valley(first, second):
    start, end = first.mean(axis=0), second.mean(axis=0)
    within = np.vstack([first - start, second - end])
    (n, p), scatter = within.shape, within.T @ within
    ridge = scatter.trace() / p * (0.01 + 3 * p / n)
    direction = np.linalg.solve(scatter + ridge * np.eye(p), end - start)
    along = (np.vstack([first, second]) - start) @ direction / ((end - start) @ direction)
    heights = 1 + np.exp(-0.5 * ((np.linspace(0, 1, 11)[:, None] - along) / 0.13) ** 2).sum(axis=1)
    low = 2 + heights[2:-2].argmin()
    return 2 * (min(heights[: low + 1].max(), heights[low:].max()) ** 0.5 - heights[low] ** 0.5)


def test_agreement_is_the_adjusted_rand_index(choice):
    for a, first, _ in some(choice):
        for b, second, _ in some(choice):
            expected = adjusted_rand_score(first, second)
            assert choice.agreement[a, b] == pytest.approx(expected)
            assert rand_index(first, second) == pytest.approx(expected)


def test_leaks_and_valleys(choice):
    for k, labels, view in some(choice):
        is_curves = choice.candidates[k].distance.diffusion_view == "curves"
        neighbours = choice.candidates[k].distance.neighbours if is_curves else NEIGHBOURS
        leaks, staying = plain_leaks(labels, view, neighbours)
        assert choice.measures["staying"][k] == pytest.approx(staying)
        assert choice.measures["worst leak"][k] == pytest.approx(np.log(leaks.max() + 1e-5))
        parts = [view.points[labels == j] for j in range(len(leaks))]
        rivals = plain_rivals(leaks, parts)
        least = min(plain_valley(parts[j], parts[rival]) for j, rival in enumerate(rivals))
        # The kernel bins the rows, a thirtieth of the way apart.
        assert np.expm1(choice.measures["shallowest valley"][k]) == pytest.approx(least, abs=0.1)


def test_the_silhouette_is_that_of_root_mean_square_distances(choice):
    for k, labels, view in some(choice):
        members = np.eye(labels.max() + 1)[labels]
        means = np.sqrt(cdist(view.points, view.points) ** 2 @ members / members.sum(axis=0))
        inside, outside = (means * members).sum(axis=1), (means + 1e9 * members).min(axis=1)
        expected = np.mean((outside - inside) / np.maximum(inside, outside))
        assert choice.measures["silhouette"][k] == pytest.approx(expected)


def test_normal_fit_is_the_likelihood_of_clusters_with_one_covariance(choice):
    points = choice.search.plain.points
    (n, p), fits = points.shape, []
    for one in choice.candidates:
        shares = np.bincount(one.labels) / n
        centres = np.array([points[one.labels == j].mean(axis=0) for j in range(one.n_clusters)])
        offsets = points - centres[one.labels]
        likelihood = multivariate_normal(cov=offsets.T @ offsets / n).logpdf(offsets).mean()
        cost = (one.n_clusters - 1) * (p + 1) * np.log(n) / (2 * n)
        fits.append(likelihood + shares @ np.log(shares) - cost)
    expected = -np.log(0.02 + max(fits) - np.array(fits))
    assert choice.measures["normal fit"] == pytest.approx(expected, abs=1e-2)


def test_a_grouping_is_measured_alike_alone_and_among_others(choice):
    search, groupings = choice.search, np.array([labels for _, labels, _ in some(choice)])
    others = (search.plain, search.plain, search.survey.heights, choice.dimension)
    together = measured(groupings, *others)
    for k, labels in enumerate(groupings):
        for name, [value] in measured(labels[None], *others).items():
            assert together[name][k] == pytest.approx(value), name


def plain_rise(labels, cluster, rival, links, heights):
    own, other = labels == cluster, labels == rival
    across = np.argwhere((links > 0.1) & np.outer(own, other))
    highest_pass = heights[across].min(axis=1).max(axis=0, initial=0)
    lower_peak = np.minimum(heights[own].max(axis=0), heights[other].max(axis=0))
    return np.mean(lower_peak - highest_pass)


def test_a_border_is_strong_if_it_is_a_neck_and_both_peaks_rise_above_it(choice):
    plain, heights = choice.search.plain, choice.search.survey.heights
    links = plain.graph.links(NEIGHBOURS).toarray()[np.ix_(plain.sites, plain.sites)]
    neck = np.prod(np.array([0.027, 0.08, 0.1]) ** blend(choice.dimension))
    for _, labels, _ in some(choice):
        leaks, shares = plain_leaks(labels, plain, NEIGHBOURS)[0], np.bincount(labels) / len(labels)
        rivals = plain_rivals(leaks, [plain.points[labels == j] for j in range(len(leaks))])
        rises = np.array([plain_rise(labels, *pair, links, heights) for pair in enumerate(rivals)])
        necks = 1 / (1 + leaks.max(axis=1) ** 2 / neck**2 / plain.gap(len(leaks)))
        strengths = np.sqrt(necks * rises**3 / (rises**3 + 1.3**3))
        found = measured(labels[None], plain, plain, heights, choice.dimension)["border strength"]
        assert found == pytest.approx([np.average(strengths, weights=-shares * np.log(shares))])

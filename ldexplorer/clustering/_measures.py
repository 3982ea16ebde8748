"""The measures by which candidate groupings are scored. docs/automatic.md defines each."""

from collections.abc import Mapping, Sequence

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.clustering import _borders as borders
from ldexplorer.clustering._geometry import Geometry
from ldexplorer.clustering._score import blend

MEASURES = (
    *("borders", "necks", "valleys", "worst leak", "plain leak", "silhouette", "normal fit"),
    *("evenness", "count", "persistence", "agreement", "missed border"),
)

# A leak of this times √(spectral gap) is half a neck: on curves, in a plane, in many dimensions.
_NECKS = (0.027, 0.08, 0.1)
_CLEAR_VALLEY = 2.0  # in standard errors
_CLEAR_SUMMIT = 1.3  # likewise, as a mean over the ladder of q
_STRONG_LINK = 0.1  # weaker links are wanted by one end only
_SILHOUETTE_ROWS = 300
_ROWS_PER_NORMAL_AXIS, _MOST_NORMAL_AXES = 15, 10
# Smooths a histogram of `between_centres` to 11 places from one centre to the other.
_PLACES = np.arange(borders.BINS)[:, None] / borders.BINS_PER_UNIT - 0.5 - np.linspace(0, 1, 11)
_SMOOTHING = np.exp(-0.5 * (_PLACES / 0.13) ** 2)


class Measurer:
    """Measures groupings of one sample.

    ``plain`` is the view that changes it least, and ``heights`` are those of its `Survey`.
    """

    def __init__(self, plain: Geometry, heights: Floats, dimension: float) -> None:
        is_strong = (plain.weights > _STRONG_LINK) & (plain.starts < plain.ends)
        self._links, self._heights = (plain.starts[is_strong], plain.ends[is_strong]), heights
        axes = np.clip(len(heights) // _ROWS_PER_NORMAL_AXIS, 2, _MOST_NORMAL_AXES)
        leading = plain.points[:, :axes]
        self._sphered = np.ascontiguousarray(leading / np.maximum(leading.std(axis=0), 1e-300))
        self._plain, self._neck = plain, np.exp(blend(dimension) @ np.log(_NECKS))

    def measures(self, labels: Ints, view: Geometry) -> dict[str, float]:
        """What can be said of one grouping without the others."""
        sizes = np.bincount(labels)
        count, shares = len(sizes), sizes / len(labels)
        information = -shares * np.log(shares)
        weights = information / information.sum()
        centres, scatters = _moments(labels, sizes, view.points)
        leaks, staying = _leaks(labels, count, view)
        plain_staying = staying if view is self._plain else _leaks(labels, count, self._plain)[1]
        rivals, leak = _rivals(leaks, centres), leaks.max(axis=1)
        errors = _valleys(labels, sizes, rivals, view.points, centres, scatters)
        rises = self._rises(labels, count, rivals)
        # Each of these runs from 0, for no sign of a border, to 1.
        necks = 1 / (1 + leak**2 / (self._neck**2 * view.gap(count)))
        valleys = errors**2 / (errors**2 + _CLEAR_VALLEY**2)
        strengths = np.sqrt(necks * rises**3 / (rises**3 + _CLEAR_SUMMIT**3))
        return {
            "borders": information @ (2 * strengths - 1),
            "necks": information @ (2 * necks - 1),
            "valleys": information @ (2 * valleys - 1),
            "worst leak": np.log(leak.max() + 1e-5),
            "plain leak": np.log(1.01 - plain_staying),
            "silhouette": _silhouette(labels, sizes, view.points, centres, scatters),
            "normal fit": _normal_fit(labels, sizes, self._sphered),
            "evenness": information.sum() / np.log(count),
            "count": np.log(count),
            # For the verdict and the reasons.
            "border strength": weights @ strengths,
            "set apart": weights @ np.maximum(necks, valleys),
            "shallowest valley": np.log1p(errors.min()),
            "staying": staying,
        }

    def _rises(self, labels: Ints, count: int, rivals: Ints) -> Floats:
        """How far the lower peak of each cluster and its rival rises above their pass."""
        rungs, own = self._heights.shape[1], np.arange(count)
        peaks, passes = np.zeros((count, rungs)), np.zeros((count, count, rungs))
        borders.peaks_and_passes(labels, *self._links, self._heights, peaks, passes)
        highest = np.maximum(passes[own, rivals], passes[rivals, own])
        return (np.minimum(peaks, peaks[rivals]) - highest).mean(axis=1)


def compared(
    measured: Sequence[Mapping[str, float]], together: Floats, agreement: Floats, lasting: Floats
) -> dict[str, Floats]:
    """Every measure as an array over the candidates, with those that compare them.

    ``together`` counts the pairs that two candidates share, and ``lasting`` is from the survey.
    """
    found = {name: np.array([one[name] for one in measured]) for name in measured[0]}
    parted = 1 - together / np.maximum(together.diagonal()[:, None], 1)
    return found | {
        "borders": _nearness_to_best(found["borders"], 0.1),
        "normal fit": _nearness_to_best(found["normal fit"], 0.02),
        "persistence": lasting / (1 + lasting.max()),
        "agreement": np.sqrt((agreement.clip(0) ** 4).mean(axis=1)),
        "missed border": (parted * found["border strength"] ** 2).max(axis=1),
    }


def _nearness_to_best(values: Floats, as_good: float) -> Floats:
    return -np.log(as_good + values.max() - values)


def _moments(labels: Ints, sizes: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Each cluster's mean, and its sums of squares and products about that."""
    sums = np.zeros((len(sizes), points.shape[1]))
    products = np.zeros((*sums.shape, points.shape[1]))
    borders.moments(labels, points, sums, products)
    centres = sums / sizes[:, None]
    return centres, products - sums[:, :, None] * centres[:, None]


def _leaks(labels: Ints, count: int, view: Geometry) -> tuple[Floats, float]:
    """The leak between each two clusters, and the share of all links that stay inside one.

    A leak is the weight of the links between the two, over that of all links of the smaller.
    """
    flow = np.zeros((count, count))
    borders.flows(labels, view.starts, view.ends, view.weights, flow)
    volumes = flow.sum(axis=1) + 1e-300
    leaks = flow / np.minimum(volumes[:, None], volumes)
    np.fill_diagonal(leaks, 0)
    return leaks, float(flow.trace() / volumes.sum())


def _rivals(leaks: Floats, centres: Floats) -> Ints:
    """For each cluster, the one with which it has the largest leak, or else the nearest."""
    lengths = (centres**2).sum(axis=1)
    apart = lengths[:, None] + lengths - 2 * centres @ centres.T
    np.fill_diagonal(apart, np.inf)
    return np.where(leaks.any(axis=1), leaks.argmax(axis=1), apart.argmin(axis=1))


def _valleys(
    labels: Ints, sizes: Ints, rivals: Ints, points: Floats, centres: Floats, scatters: Floats
) -> Floats:
    """In standard errors, how far the density dips between each cluster and its rival."""
    p, within, offsets = points.shape[1], scatters + scatters[rivals], centres[rivals] - centres
    # With few rows to a column, the plain discriminant would find a valley anywhere.
    ridge = np.einsum("kii->k", within) / p * (0.01 + 3 * p / (sizes + sizes[rivals])) + 1e-12
    within += ridge[:, None, None] * np.eye(p)
    directions = np.linalg.solve(within, offsets[..., None])[..., 0]
    directions /= np.maximum((directions * offsets).sum(axis=1, keepdims=True), 1e-100)
    lines = np.column_stack([directions, -(directions * centres).sum(axis=1)])
    counts, firsts = np.zeros((len(sizes), borders.BINS)), np.append(0, sizes.cumsum())
    by_cluster = labels.astype(np.int16).argsort(kind="stable")
    borders.between_centres(by_cluster, firsts, rivals, points, lines, counts)
    heights = counts @ _SMOOTHING + 1
    lowest = np.arange(len(sizes)), heights[:, 2:-2].argmin(axis=1) + 2
    before = np.maximum.accumulate(heights, axis=1)[lowest]
    after = np.maximum.accumulate(heights[:, ::-1], axis=1)[:, ::-1][lowest]
    return 2 * (np.sqrt(np.minimum(before, after)) - np.sqrt(heights[lowest]))


def _silhouette(
    labels: Ints, sizes: Ints, points: Floats, centres: Floats, scatters: Floats
) -> float:
    """With root mean square distances, which need only each cluster's centre and spread."""
    rows, own = points[:_SILHOUETTE_ROWS], labels[:_SILHOUETTE_ROWS]
    spreads = np.einsum("kii->k", scatters) / sizes + (centres**2).sum(axis=1)
    squares = (rows**2).sum(axis=1)[:, None] - 2 * rows @ centres.T + spreads
    inside = np.sqrt(squares[np.arange(len(own)), own].clip(1e-300))
    squares[np.arange(len(own)), own] = np.inf
    outside = np.sqrt(squares.min(axis=1).clip(1e-300))
    return float(((outside - inside) / np.maximum(inside, outside)).mean())


def _normal_fit(labels: Ints, sizes: Ints, points: Floats) -> float:
    """The BIC per row of normal clusters that share a covariance, as a log-likelihood."""
    (n, p), shares = points.shape, sizes / len(points)
    pooled = _moments(labels, sizes, points)[1].sum(axis=0) / n + 1e-6 * np.eye(p)
    cost = (len(sizes) - 1) * (p + 1) * np.log(n) / (2 * n)
    return float(shares @ np.log(shares) - np.linalg.slogdet(pooled)[1] / 2 - cost)

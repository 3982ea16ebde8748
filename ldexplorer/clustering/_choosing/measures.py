"""The measures by which candidate groupings are scored. docs/automatic.md defines each."""

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer.clustering._choosing import borders
from ldexplorer.clustering._choosing.geometry import Geometry
from ldexplorer.clustering._choosing.score import blend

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


class _Clusters:
    """The clusters of several groupings in one list, so that all are measured at once."""

    def __init__(self, groupings: Ints) -> None:
        self.counts: Ints = groupings.max(axis=1) + 1
        self.firsts: Ints = self.counts.cumsum() - self.counts  # each grouping's first cluster
        self.grouping: Ints = np.repeat(np.arange(len(groupings)), self.counts)  # each cluster's
        self.of_row: Ints = groupings + self.firsts[:, None]
        self.sizes: Ints = np.bincount(self.of_row.ravel())
        rows = groupings.astype(np.int16).argsort(axis=1, kind="stable").ravel()
        self.members = borders.Members(rows, np.append(0, self.sizes.cumsum()))

    def by_grouping(self, values: Floats, combine: np.ufunc = np.add) -> Floats:
        return combine.reduceat(values, self.firsts)

    def by_cluster(self, row_values: Floats, combine: np.ufunc = np.add) -> Floats:
        return combine.reduceat(row_values[self.members.rows], self.members.firsts[:-1])

    def moments(self, points: Floats) -> tuple[Floats, Floats]:
        centres = np.empty((len(self.sizes), points.shape[1]))
        scatters = np.empty((*centres.shape, points.shape[1]))
        borders.moments(self.members, points, centres, scatters)
        return centres, scatters


def measured(
    groupings: Ints, view: Geometry, plain: Geometry, heights: Floats, dimension: float
) -> dict[str, Floats]:
    """What can be said of each row of ``groupings`` without the others.

    ``plain`` is the view that changes the sample least, and ``heights`` are those of its `Survey`.
    """
    clusters = _Clusters(groupings)
    total, counts = clusters.by_grouping, clusters.counts
    shares = clusters.sizes / groupings.shape[1]
    information = -shares * np.log(shares)
    centres, scatters = clusters.moments(view.points)
    leaks, staying = _leaks(clusters, view)
    plain_staying = staying if view is plain else _leaks(clusters, plain)[1]
    rivals, leak = _rivals(clusters, leaks, centres), leaks.max(axis=1)
    errors = _valleys(clusters, rivals, view.points, centres, scatters)
    rises = _rises(clusters, rivals, plain, heights)
    half_neck = np.exp(blend(dimension) @ np.log(_NECKS)) * np.sqrt(view.gap(counts))
    # Each of these runs from 0, for no sign of a border, to 1.
    necks = 1 / (1 + (leak / half_neck[clusters.grouping]) ** 2)
    valleys = errors**2 / (errors**2 + _CLEAR_VALLEY**2)
    strengths = np.sqrt(necks * rises**3 / (rises**3 + _CLEAR_SUMMIT**3))
    return {
        "borders": total(information * (2 * strengths - 1)),
        "necks": total(information * (2 * necks - 1)),
        "valleys": total(information * (2 * valleys - 1)),
        "worst leak": np.log(total(leak, np.maximum) + 1e-5),
        "plain leak": np.log(1.01 - plain_staying),
        "silhouette": _silhouette(clusters, view.points, centres, scatters),
        "normal fit": _normal_fit(clusters, plain.points) - total(information),
        "evenness": total(information) / np.log(counts),
        "count": np.log(counts),
        # For the verdict and the reasons.
        "border strength": total(information * strengths) / total(information),
        "weakest border": total(np.maximum(necks, valleys), np.minimum),
        "shallowest valley": np.log1p(total(errors, np.minimum)),
        "staying": staying,
    }


def compared(
    found: dict[str, Floats], together: Floats, agreement: Floats, lasting: Floats
) -> dict[str, Floats]:
    """What was `measured` of each candidate, with the measures that compare them.

    ``together`` counts the pairs that two candidates share, and ``lasting`` is from the survey.
    """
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


def _leaks(clusters: _Clusters, view: Geometry) -> tuple[Floats, Floats]:
    """The leak between each two clusters, and each grouping's share of links that stay inside one.

    A leak is the weight of the links between the two, over that of all links of the smaller.
    """
    volumes = clusters.by_cluster(view.degrees) + 1e-300
    flow = np.zeros((len(volumes), len(volumes)))
    borders.flows(clusters.of_row, view.starts, view.ends, view.weights, flow)
    leaving = clusters.by_grouping(flow.sum(axis=1)) / view.degrees.sum()
    return flow / np.minimum(volumes[:, None], volumes), 1 - leaving


def _rivals(clusters: _Clusters, leaks: Floats, centres: Floats) -> Ints:
    """For each cluster, the one with which it has the largest leak, or else the nearest."""
    apart = (centres**2).sum(axis=1) - 2 * centres @ centres.T
    apart[clusters.grouping[:, None] != clusters.grouping] = np.inf
    np.fill_diagonal(apart, np.inf)
    return np.where(leaks.any(axis=1), leaks.argmax(axis=1), apart.argmin(axis=1))


def _rises(clusters: _Clusters, rivals: Ints, plain: Geometry, heights: Floats) -> Floats:
    """How far the lower peak of each cluster and its rival rises above their pass."""
    peaks = np.column_stack([clusters.by_cluster(column, np.maximum) for column in heights.T])
    passes, is_strong = np.zeros_like(peaks), plain.weights > _STRONG_LINK
    links = plain.starts[is_strong], plain.ends[is_strong]
    borders.passes_to_rivals(clusters.of_row, *links, rivals, heights, passes)
    return (np.minimum(peaks, peaks[rivals]) - passes).mean(axis=1)


def _valleys(
    clusters: _Clusters, rivals: Ints, points: Floats, centres: Floats, scatters: Floats
) -> Floats:
    """In standard errors, how far the density dips between each cluster and its rival."""
    p, within, offsets = points.shape[1], scatters + scatters[rivals], centres[rivals] - centres
    # With few rows to a column, the plain discriminant would find a valley anywhere.
    diagonal, rows = np.einsum("kii->ki", within), clusters.sizes + clusters.sizes[rivals]
    diagonal += (diagonal.mean(axis=1) * (0.01 + 3 * p / rows) + 1e-12)[:, None]
    directions = np.linalg.solve(within, offsets[..., None])[..., 0]
    directions /= np.maximum((directions * offsets).sum(axis=1, keepdims=True), 1e-100)
    lines = np.column_stack([directions, -(directions * centres).sum(axis=1)])
    counts = np.zeros((len(rivals), borders.BINS))
    borders.between_centres(clusters.members, rivals, points, lines, counts)
    heights = counts @ _SMOOTHING + 1
    lowest = np.arange(len(rivals)), heights[:, 2:-2].argmin(axis=1) + 2
    before = np.maximum.accumulate(heights, axis=1)[lowest]
    after = np.maximum.accumulate(heights[:, ::-1], axis=1)[:, ::-1][lowest]
    return 2 * (np.sqrt(np.minimum(before, after)) - np.sqrt(heights[lowest]))


def _silhouette(clusters: _Clusters, points: Floats, centres: Floats, scatters: Floats) -> Floats:
    """With root mean square distances, which need only each cluster's centre and spread."""
    rows = points[:_SILHOUETTE_ROWS]
    own = clusters.of_row[:, :_SILHOUETTE_ROWS], np.arange(len(rows))
    spreads = np.einsum("kii->k", scatters) / clusters.sizes + (centres**2).sum(axis=1)
    squares = spreads[:, None] - 2 * centres @ rows.T + (rows**2).sum(axis=1)
    inside = np.sqrt(squares[own].clip(1e-300))
    squares[own] = np.inf
    outside = np.sqrt(clusters.by_grouping(squares, np.minimum).clip(1e-300))
    return ((outside - inside) / np.maximum(inside, outside)).mean(axis=1)


def _normal_fit(clusters: _Clusters, points: Floats) -> Floats:
    """The log-likelihood per row, less the BIC's penalty, of normal clusters of one covariance."""
    leading = points[:, : np.clip(len(points) // _ROWS_PER_NORMAL_AXIS, 2, _MOST_NORMAL_AXES)]
    (n, p), sphered = leading.shape, leading / np.maximum(leading.std(axis=0), 1e-300)
    scatters = clusters.moments(np.ascontiguousarray(sphered))[1]
    pooled = clusters.by_grouping(scatters) / n + 1e-6 * np.eye(p)
    cost = (clusters.counts - 1) * (p + 1) * np.log(n) / (2 * n)
    return -np.linalg.slogdet(pooled)[1] / 2 - cost

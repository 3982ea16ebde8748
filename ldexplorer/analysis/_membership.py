"""How surely each row belongs to each cluster.

The clusters are read as groups that overlap. Each is modelled by one or more normal components,
and a row's membership is its posterior probability of having come from each group.
"""

from typing import NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.picking import even_sample
from ldexplorer.spaces import METRICS, directions

_MOST_ROWS = 4_000
_MOST_AXES = 30
_ROWS_PER_AXIS = 20  # more axes than the rows can support make the model too sure
_MOST_HALVINGS = 4  # so a cluster has up to 16 components
_ROWS_PER_COMPONENT = 15
_EM_STEPS = 15
# A mixture may disagree with this share of the labels more than the most faithful mixture does.
_CONTRADICTED = 0.05
_CELLS_PER_BATCH = 2_000_000
_BETWEEN = 0.2  # a row with this membership of a second cluster lies between the two
# If the model prefers another cluster, a row's own is raised to this multiple of that one's share.
_LEAD = 1 + 1e-6


class _Components(NamedTuple):
    """Normal components, each of one cluster."""

    clusters: Ints
    log_scales: Floats  # of each density, with its share of the rows
    means: Floats
    whiteners: Floats  # (components, d, d): offsets times these are standard normal

    def posterior(self, points: Floats) -> tuple[Floats, Floats]:
        """Components by points: their probabilities. Also the log density at each point."""
        standard = (points - self.means[:, None]) @ self.whiteners
        logs = self.log_scales[:, None] - np.einsum("knd,knd->kn", standard, standard) / 2
        top = logs.max(axis=0)
        shares = np.exp(np.maximum(logs - top, -700.0))
        total = shares.sum(axis=0)
        return shares / total, top + np.log(total)


class Mixture:
    """A model of some rows and their clusters. Only whole weights add to the rows' evidence."""

    @serial_blas()
    def __init__(
        self, X: Floats, labels: Ints, n_clusters: int, weights: np.ndarray | None
    ) -> None:
        rows = even_sample(X, _MOST_ROWS)
        X, labels = X[rows], labels[rows]
        counted = weights is not None and weights.dtype.kind == "i"
        weights = np.ones(len(rows)) if weights is None else weights[rows] * 1.0
        weights /= weights.sum() / min(_MOST_ROWS, weights.sum() if counted else len(rows))
        self._n_clusters, self._centre = n_clusters, np.average(X, axis=0, weights=weights)
        self._axes = _axes(X - self._centre, labels, weights)
        self._components = _best_fit(self._projected(X), labels, weights)

    @serial_blas()
    def membership(self, X: Floats, labels: Ints, *, own: bool = False) -> Floats:
        """Rows by clusters, largest at each row's label; with ``own``, only that largest."""
        components = self._components
        of_cluster = components.clusters[:, None] == np.arange(self._n_clusters)
        size = max(1, _CELLS_PER_BATCH // max(components.means.size, X.shape[1], self._n_clusters))
        parts = []
        for start in range(0, len(X) or 1, size):
            posterior = components.posterior(self._projected(X[start : start + size]))[0]
            shares = _agreeing(posterior.T @ of_cluster, labels[start : start + size])
            parts.append(shares.max(axis=1) if own else shares)
        return np.concatenate(parts)

    def _projected(self, X: Floats) -> Floats:
        return np.clip((X - self._centre) @ self._axes, -1e100, 1e100)


def as_measured(X: Floats, metric: str) -> Floats:
    """Rows in coordinates where a straight distance rises with the metric's, or nearly."""
    if metric == "haversine":
        return METRICS[metric]().place(X)
    return directions(X) if metric == "cosine" else X


def rivals_of(membership: Floats) -> Ints:
    """For each row that lies between two clusters, the one that it is not in; else -1."""
    others = np.where(membership < membership.max(axis=1, keepdims=True), membership, 0.0)
    return np.where(others.max(axis=1) >= _BETWEEN, others.argmax(axis=1), -1)


def _agreeing(shares: Floats, labels: Ints) -> Floats:
    """The nearest shares that are largest at each label: it and those above it are evened out."""
    own = np.arange(len(shares)), labels
    rivals = shares.copy()
    rivals[own] = 0.0
    rivals = -np.sort(-rivals, axis=1)
    means = (shares[own][:, None] + rivals.cumsum(axis=1)) / np.arange(2, shares.shape[1] + 2)
    level = np.maximum(shares[own], means.max(axis=1))
    shares = np.minimum(shares, level[:, None])
    shares[own] = level * _LEAD
    return shares / shares.sum(axis=1, keepdims=True)


def _axes(offsets: Floats, labels: Ints, weights: Floats) -> Floats:
    """The leading principal axes, scaled so that the spread within clusters is 1 every way."""
    unit, total = np.abs(offsets).max() or 1.0, weights.sum()
    scaled = offsets / unit * np.sqrt(weights / total)[:, None]
    if (n := len(scaled)) < scaled.shape[1]:
        axes = np.linalg.qr(scaled.T @ np.linalg.eigh(scaled @ scaled.T)[1][:, ::-1])[0]
    else:
        axes = np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1]
    clusters, own = np.unique(labels, return_inverse=True)
    room = max(2, 2 * _CELLS_PER_BATCH // (len(clusters) * n))
    axes = axes[:, : min(_MOST_AXES, room, max(len(clusters) + 2, int(total / _ROWS_PER_AXIS)))]
    axes = axes / unit
    along = offsets @ axes
    member = (own == np.arange(len(clusters))[:, None]) * weights
    within = along - (member @ along / member.sum(axis=1, keepdims=True))[own]
    variances, turned = np.linalg.eigh(within.T * weights @ within / total)
    # Along some axes nothing varies, as where the levels of a category sum to 1.
    kept = np.average(np.square(along @ turned), axis=0, weights=weights) > 1e-14
    kept[-1] = True
    return axes @ turned[:, kept] / np.sqrt(variances[kept].clip(0) + 1e-14)


def _best_fit(points: Floats, labels: Ints, weights: Floats) -> _Components:
    """Try one component for each cluster, then two, four and so on, until the fit is good.

    Of the fits that contradict few more labels than any other does, the best by BIC wins.
    """
    d, total = points.shape[1], weights.sum()
    parameters = d * (d + 3) / 2 + 1
    parts, fits = np.unique(labels, return_inverse=True)[1], []
    for _ in range(_MOST_HALVINGS + 1):
        clusters = labels[np.unique(parts, return_index=True)[1]]
        shares = (parts == np.arange(len(clusters))[:, None]).astype(float)
        for _ in range(_EM_STEPS if shares.size * d <= 2 * _CELLS_PER_BATCH else 1):
            components = _fitted(points, shares * weights, clusters)
            shares, log_density = components.posterior(points)
        penalty = len(clusters) * parameters * np.log(max(total, 2.0)) / 2
        contradicted = weights @ (clusters[shares.argmax(axis=0)] != labels) / total
        fits.append((log_density @ weights - penalty, contradicted, components))
        parts = _halved(points, parts, weights, max(_ROWS_PER_COMPONENT, parameters))
        too_many = (parts.max() + 1) * points.size > _CELLS_PER_BATCH
        no_need = fits[-1][0] < fits[0][0] and fits[0][1] <= _CONTRADICTED
        if parts.max() < len(clusters) or too_many or no_need:
            break
    allowed = min(fit[1] for fit in fits) + _CONTRADICTED
    return max((fit for fit in fits if fit[1] <= allowed), key=lambda fit: fit[0])[2]


def _fitted(points: Floats, shares: Floats, clusters: Ints) -> _Components:
    """The step of EM that fits components to their shares of the points.

    Each covariance is shrunk towards the pooled one, by as many rows as it has parameters.
    """
    d, sizes = points.shape[1], shares.sum(axis=1) + 1e-12
    means = shares @ points / sizes[:, None]
    offsets = points - means[:, None]
    scatter = (offsets * shares[:, :, None]).transpose(0, 2, 1) @ offsets
    pooled, prior = scatter.sum(axis=0) / sizes.sum() + 1e-4 * np.eye(d), d * (d + 1) / 2
    variances, axes = np.linalg.eigh((scatter + prior * pooled) / (sizes + prior)[:, None, None])
    variances = np.maximum(variances, 1e-12)
    log_scales = np.log(sizes / sizes.sum()) - np.log(variances).sum(axis=1) / 2
    return _Components(clusters, log_scales, means, axes / np.sqrt(variances)[:, None])


def _halved(points: Floats, parts: Ints, weights: Floats, fewest: float) -> Ints:
    """Each part that has rows enough for two, cut across its longest axis."""
    halves = 2 * parts
    for part in np.flatnonzero(np.bincount(parts, weights) >= 2 * fewest):
        rows = np.flatnonzero(parts == part)
        offsets = points[rows] - np.average(points[rows], axis=0, weights=weights[rows])
        longest = np.linalg.eigh(offsets.T * weights[rows] @ offsets)[1][:, -1]
        halves[rows] += offsets @ longest > 0
    return np.unique(halves, return_inverse=True)[1]

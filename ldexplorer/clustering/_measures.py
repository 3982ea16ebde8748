"""The measures by which candidate groupings are scored. docs/automatic.md defines each."""

from collections.abc import Mapping, Sequence

import numpy as np

from ldexplorer._base.jit import Floats, Ints
from ldexplorer._base.lazy import cached_property
from ldexplorer.clustering import _borders as borders
from ldexplorer.spaces import NEIGHBOURS, Graph, block_spectrum

# Each with the sign that its weight must have.
MEASURES = {
    "necks": 1,
    "valleys": 1,
    "summits": 1,
    "worst leak": 0,
    "plain leak": -1,
    "jump": 1,
    "silhouette": 1,
    "shared fit": 1,
    "own fit": 1,
    "evenness": 1,
    "count": 0,
    "persistence": 1,
    "agreement": 1,
    "missed summit": -1,
    "missed valley": -1,
}

_BEYOND_FLAT = 0.016  # the share of the variance past three principal components
_NO_GAP = 1e-3  # added to spectral gaps and leaks, whose logs are taken
_NECK = 0.1  # times √(spectral gap): half of what an even cut through one cloud leaks
_CLEAR_VALLEY = 2.0  # in standard errors
_CLEAR_SUMMIT = 1.3  # likewise, as a mean over the ladder of q
_STRONG_LINK = 0.1  # weaker links are wanted by one end only
_SILHOUETTE_ROWS = 300
_ROWS_PER_NORMAL_AXIS, _MOST_NORMAL_AXES = 15, 10
_NEAR_BEST_FIT = 0.02  # log-likelihood per row, within which normal fits are about as good
_NULL_ROWS, _MOST_NULL_CLOUDS, _NULL_EIGENVECTORS = 600, 4, 24
# Smooths a histogram of `between_centres` to 11 places from one centre to the other.
_PLACES = np.arange(borders.BINS)[:, None] / borders.BINS_PER_UNIT - 0.5 - np.linspace(0, 1, 11)
_SMOOTHING = np.exp(-0.5 * (_PLACES / 0.13) ** 2)


class Geometry:
    """The sample's rows in one view: their coordinates, their links and the walk's spectrum.

    ``sites`` gives each row's site in the graph, and ``values`` are the walk's eigenvalues.
    """

    def __init__(self, graph: Graph, sites: Ints, neighbours: int, values: Floats) -> None:
        self.graph, self.sites, self.points = graph, sites, graph.points[sites]
        links, row_at = graph.links(neighbours).tocoo(), np.empty(len(graph), np.int64)
        row_at[sites] = np.arange(len(sites))
        self.starts, self.ends, self.weights = row_at[links.row], row_at[links.col], links.data
        self.gaps: Floats = 1 - values

    def gap(self, index: int) -> float:
        """1 less an eigenvalue of the walk. k clear groups make the first k of these small."""
        return float(self.gaps[min(index, len(self.gaps) - 1)]) + _NO_GAP

    def slowness(self, count: int) -> float:
        """How much more slowly the walk mixes among that many parts than in a normal cloud."""
        index = min(count, len(self._null_gaps), len(self.gaps)) - 1
        return float(self._null_gaps[index] / self.gap(index))

    @cached_property
    def dimension(self) -> float:
        """Levina and Bickel's estimate, from the distances to ten neighbours."""
        distances = self.graph.nearest(NEIGHBOURS).distances[:, :10] + 1e-12
        growth = np.log(distances[:, -1:] / distances[:, :-1]).sum() / len(distances)
        return float(max(1, distances.shape[1] - 1) / max(growth, 0.1))

    @cached_property
    def is_flat(self) -> bool:
        """Whether the rows lie in about three dimensions at most, both as a whole and close up."""
        variances = self.points.var(axis=0)
        return variances[3:].sum() <= _BEYOND_FLAT * variances.sum() and self.dimension < 4

    @cached_property
    def _null_gaps(self) -> Floats:
        """Those of normal clouds with as many rows, and the same covariance."""
        points, random = self.graph.points, np.random.default_rng(0)
        spreads = np.sqrt(np.linalg.eigvalsh(points.T @ points).clip(0))
        values = []
        for _ in range(np.clip(_NULL_ROWS // len(points), 1, _MOST_NULL_CLOUDS)):
            cloud = Graph(random.normal(size=points.shape) * spreads, denoise=False)
            values.append(block_spectrum(cloud, NEIGHBOURS, 0, _NULL_EIGENVECTORS).values)
        return 1 - np.mean(values, axis=0) + _NO_GAP


class Measurer:
    """Measures groupings of one sample. ``plain`` is the view of its principal components."""

    def __init__(self, plain: Geometry, heights: Floats) -> None:
        is_strong = (plain.weights > _STRONG_LINK) & (plain.starts < plain.ends)
        self._links, self._heights = (plain.starts[is_strong], plain.ends[is_strong]), heights
        axes = np.clip(len(heights) // _ROWS_PER_NORMAL_AXIS, 2, _MOST_NORMAL_AXES)
        leading = plain.points[:, :axes]
        self._sphered = np.ascontiguousarray(leading / np.maximum(leading.std(axis=0), 1e-300))
        self._plain = plain

    def in_view(self, labels: Ints, view: Geometry) -> dict[str, float]:
        """What can be said of one grouping without the others."""
        sizes = np.bincount(labels)
        count, shares = len(sizes), sizes / len(labels)
        information = -shares * np.log(shares)
        weights = information / information.sum()
        centres, scatters = _moments(labels, sizes, view.points)
        leaks, rivals, staying = _leaks(labels, view, centres)
        necks = 1 / (1 + leaks**2 / (_NECK**2 * view.gap(count)))
        fullness, errors = _valleys(labels, sizes, rivals, view.points, centres, scatters)
        valleys = errors**2 / (errors**2 + _CLEAR_VALLEY**2)
        summits = self._summits(labels, count) ** 3
        summits /= summits + _CLEAR_SUMMIT**3
        shared_fit, own_fit = _normal_fits(labels, sizes, self._sphered)
        return {
            "necks": information @ (2 * necks - 1),
            "valleys": information @ (2 * valleys - 1),
            "summits": information @ (2 * summits - 1),
            "silhouette": _silhouette(labels, sizes, view.points, centres, scatters),
            "evenness": information.sum() / np.log(count),
            "count": np.log(count),
            "worst leak": np.log(leaks.max() + _NO_GAP),
            "shared fit": shared_fit,
            "own fit": own_fit,
            "staying": staying,
            "shallowest valley": np.log1p(errors.min()),
            "fullest valley": fullness.max(),
            "summit share": weights @ summits,
            "lowest summit": summits.min(),
            "neck share": weights @ necks,
            "widest neck": necks.min(),
            "dips": information @ (1 - 2 * fullness),
            "plain leak": np.log(1.01 - _leaks(labels, self._plain, centres)[2]),
            "largest": shares.max(),
            "next gap": np.log(view.gap(count)),
            "jump": np.log(view.gap(count) / view.gap(count - 1)),
        }

    def _summits(self, labels: Ints, count: int) -> Floats:
        """How far each cluster, or its neighbour if that is lower, rises above their pass."""
        rungs = self._heights.shape[1]
        peaks, passes = np.zeros((count, rungs)), np.zeros((count, count, rungs))
        borders.peaks_and_passes(labels, *self._links, self._heights, peaks, passes)
        passes = np.maximum(passes, passes.transpose(1, 0, 2))
        rises = (np.minimum(peaks[:, None], peaks) - passes).mean(axis=2)
        rises[~passes.any(axis=2)] = np.inf
        return np.minimum(rises.min(axis=1), peaks.mean(axis=1))


def side_by_side(
    measured: Sequence[Mapping[str, float]], together: Floats, agreement: Floats, lasting: Floats
) -> dict[str, Floats]:
    """Every measure as an array over the candidates, with those that compare them."""
    found = {name: np.array([one[name] for one in measured]) for name in measured[0]}
    # The share of one candidate's pairs that another one parts.
    parted = np.sqrt((1 - together / np.maximum(together.diagonal()[:, None], 1)).clip(0))
    return found | {
        "shared fit": -np.log(_NEAR_BEST_FIT + found["shared fit"].max() - found["shared fit"]),
        "own fit": -np.log(_NEAR_BEST_FIT + found["own fit"].max() - found["own fit"]),
        "persistence": lasting / (1 + lasting.max()),
        "agreement": np.sqrt((agreement.clip(0) ** 4).mean(axis=1)),
        "missed summit": (parted * found["summit share"] ** 2).max(axis=1),
        "missed valley": (parted * (1 - found["fullest valley"]).clip(0)).max(axis=1),
        "missed neck": (parted * found["neck share"] ** 2).max(axis=1),
    }


def _moments(labels: Ints, sizes: Ints, points: Floats) -> tuple[Floats, Floats]:
    """Each cluster's mean, and its sums of squares and products about that."""
    sums = np.zeros((len(sizes), points.shape[1]))
    products = np.zeros((*sums.shape, points.shape[1]))
    borders.moments(labels, points, sums, products)
    centres = sums / sizes[:, None]
    return centres, products - sums[:, :, None] * centres[:, None]


def _leaks(labels: Ints, view: Geometry, centres: Floats) -> tuple[Floats, Ints, float]:
    """Each cluster's largest leak and the rival that takes it, and the share of steps that stay.

    The leak between two clusters is the weight of their links, over all links of the smaller.
    """
    flow = np.zeros((len(centres),) * 2)
    borders.flows(labels, view.starts, view.ends, view.weights, flow)
    volumes = flow.sum(axis=1) + 1e-300
    leaks = flow / np.minimum(volumes[:, None], volumes)
    lengths = (centres**2).sum(axis=1)
    apart = lengths[:, None] + lengths - 2 * centres @ centres.T
    np.fill_diagonal(leaks, 0)
    np.fill_diagonal(apart, np.inf)
    largest = leaks.max(axis=1)
    rivals = np.where(largest > 0, leaks.argmax(axis=1), apart.argmin(axis=1))
    return largest, rivals, float(flow.trace() / volumes.sum())


def _valleys(
    labels: Ints, sizes: Ints, rivals: Ints, points: Floats, centres: Floats, scatters: Floats
) -> tuple[Floats, Floats]:
    """Along the discriminant of each cluster and its rival: the lowest density between their
    centres as a share of the lower peak, and the drop in standard errors."""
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
    floor, rim = heights[lowest], np.minimum(before, after)
    return floor / rim, 2 * (np.sqrt(rim) - np.sqrt(floor))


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


def _normal_fits(labels: Ints, sizes: Ints, points: Floats) -> tuple[float, float]:
    """The BIC per row of normal clusters with one covariance, and with a covariance each."""
    (n, p), scatters = points.shape, _moments(labels, sizes, points)[1]
    pooled = scatters.sum(axis=0) / n + 1e-6 * np.eye(p)
    own = (scatters + (p + 2) * pooled) / (sizes + p + 2)[:, None, None]
    shares, cost = sizes / n, (len(sizes) - 1) * np.log(n) / (2 * n)
    volumes = np.linalg.slogdet(np.concatenate([pooled[None], own]))[1] / 2
    fit = shares @ np.log(shares)
    return fit - volumes[0] - cost * (p + 1), fit - shares @ volumes[1:] - cost * (p + 1) * (
        p + 2
    ) / 2

"""A map of the rows in two dimensions, for looking.

It is t-SNE on a neighbour graph (van der Maaten and Hinton, 2008). Every pair is summed: for a few
thousand points, vector instructions make that quicker than a tree.
"""

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel, span
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.picking import even_sample, is_near
from ldexplorer._common.progress import batches, report
from ldexplorer.spaces._graph import Graph
from ldexplorer.spaces._views import Views

LAID_OUT = 3000
NEIGHBOURS = 15
_AMID = 6
_ROWS_PER_BATCH = 20_000
_MEASURED = 500
# Steps, pull of the links, and momentum. The first stage gathers groups. The second keeps the pull
# above t-SNE's 1, which leaves clearer gaps (Böhm, Berens and Kobak, 2022).
_STAGES = ((70, 8.0, 0.5), (230, 1.2, 0.8))
_LONGEST_STEP = 2.0


class Map:
    """Places in the plane that keep each row near its nearest neighbours.

    Up to 3,000 rows are laid out by t-SNE, and any others are placed amid their neighbours among
    those. One or two columns are their own map. The order of the rows does not matter.

    Parameters
    ----------
    X : ndarray
        Finite rows, between which Euclidean distance says what is near.
    seed : int
        Chooses the rows to lay out, and breaks ties in the first guess.
    by_angle : bool
        Whether only a row's direction counts, as under the cosine distance.
    view : str, optional
        The view of the columns in which neighbours are sought, as for the diffusion distance.

    Attributes
    ----------
    points : ndarray
        Rows by 2, read-only.
    is_columns : bool
        Whether the points are the columns themselves, so that nothing is distorted.
    laid_out : int
        How many rows were laid out, rather than placed.
    """

    def __init__(
        self, X: Floats, seed: int = 0, *, by_angle: bool = False, view: str | None = None
    ) -> None:
        self.is_columns, self._by_angle = X.shape[1] <= 2, by_angle
        self._rows = self.laid_out = len(X)
        if not self.is_columns:
            sample = even_sample(X, LAID_OUT, seed)
            rows = directions(X[sample]) if by_angle else X[sample]
            self._sample = rows[is_near(rows)]
            self._graph = Views(self._sample).graph(view)
            self.laid_out = len(self._sample)
            self._sample = self._graph.placed(self._sample) if view else self._sample
            self._places = _lay_out(self._graph, seed)
        if self.is_columns or self.laid_out < len(X):
            self.points = self.transform(X)
        else:
            self.points = np.empty((len(X), 2))
            self.points[sample] = self._places[self._graph.site_of]
        self.points.flags.writeable = False

    def transform(self, points: Floats) -> Floats:
        """The places of further points. One that equals a row of X lies on that row."""
        if self.is_columns:
            return np.column_stack([points, np.zeros((len(points), 2 - points.shape[1]))])
        placed = np.empty((len(points), 2))
        for start, stop in batches(0, len(points), _ROWS_PER_BATCH, "Placing rows on the map"):
            rows = directions(points[start:stop]) if self._by_angle else points[start:stop]
            sites, distances = self._graph.nearest_to(self._graph.placed(rows), _AMID)
            placed[start:stop] = _amid(self._places[sites], distances)
        return placed

    @cached_property
    def kept(self) -> float:
        """The share of a row's 15 nearest neighbours that are so on the map too.

        It is measured in all the columns or in the view, for up to 500 of the rows laid out.
        """
        if self.is_columns or len(self._graph) < 3:
            return 1.0
        first = np.unique(self._graph.site_of, return_index=True)[1]
        rows, count = self._sample[first], self._graph.usable(NEIGHBOURS)
        asked = np.arange(0, len(rows), -(-len(rows) // _MEASURED))
        before, after = (_nearest(space, asked, count) for space in (rows, self._places))
        return float((before[:, :, None] == after[:, None, :]).any(2).mean())

    @property
    def note(self) -> str:
        """What the map can be trusted for, in a sentence or two."""
        if self.is_columns:
            return "The map is the columns themselves, as they were clustered."
        note = (
            f"The map (t-SNE) keeps {self.kept:.0%} of each row's nearest neighbours near it. "
            "Sizes of groups and gaps between them are not to scale, and the axes mean nothing."
        )
        if self.laid_out < self._rows:
            note += f" It was laid out on {self.laid_out:,} rows; the rest lie by their neighbours."
        return note


def directions(rows: Floats) -> Floats:
    """Rows scaled to length 1. A row of zeros stays."""
    largest = np.abs(rows).max(1, keepdims=True)
    shrunk = rows / np.where(largest > 0, largest, 1)
    return shrunk / np.maximum(np.linalg.norm(shrunk, axis=1, keepdims=True), 1)


def _lay_out(graph: Graph, seed: int) -> Floats:
    if len(graph) == 1:
        return np.zeros((1, 2))
    # Principal components as the first guess keep the broad arrangement of the groups.
    scores, spreads, _ = np.linalg.svd(graph.points, full_matrices=False)
    start = scores[:, :2] * spreads[:2]
    start *= np.where((start**3).sum(0) < 0, -1, 1) / (start[:, 0].std() or 1)
    start += np.random.default_rng(seed).normal(0, 1e-3, start.shape)
    count = graph.usable(NEIGHBOURS)
    # Saved maps depend on the order of ties, which is that among twice as many.
    n, neighbours = len(graph), np.ascontiguousarray(graph.nearest(2 * count).sites[:, :count])
    places = np.ascontiguousarray(start.T * 1e-2, np.float32)
    done, steps = 0, sum(stage[0] for stage in _STAGES)
    for count, pull, momentum in _STAGES:
        pull = min(pull, max(1.0, n / 50))  # a few points would be drawn into one
        velocity, gains = np.zeros_like(places), np.ones_like(places)
        for _ in range(count):
            report((done := done + 1) / steps, "Drawing the map")
            force = forces(places, neighbours, pull)
            gains = np.where(force * velocity > 0, gains + 0.2, np.maximum(gains * 0.8, 0.01))
            velocity = momentum * velocity + (n / pull) * gains * force
            velocity *= _LONGEST_STEP / np.maximum(np.hypot(*velocity), _LONGEST_STEP)
            places += velocity
    placed = places.T.astype(np.float64)
    return placed - placed.mean(0)


def forces(places: np.ndarray, neighbours: Ints, pull: float) -> np.ndarray:
    """Minus a quarter of the gradient of t-SNE's cost, for float32 places in two rows."""
    pushes, pulls = np.zeros((3, places.shape[1]), np.float32), np.zeros_like(places)
    _push(places[0], places[1], pushes[0], pushes[1], pushes[2])
    _pull(places, neighbours, pulls)
    closeness = float(pushes[2].sum(dtype=np.float64)) - places.shape[1]
    return pulls * (pull / (2 * neighbours.size)) + pushes[:2] / max(closeness, 1e-6)


@kernel
def _push(x: np.ndarray, y: np.ndarray, fx: np.ndarray, fy: np.ndarray, near: np.ndarray) -> None:
    one = np.float32(1)
    for j in range(len(x)):
        from_x, from_y = x[j], y[j]
        for i in span(0, len(x)):
            dx, dy = x[i] - from_x, y[i] - from_y
            w = one / (one + dx * dx + dy * dy)
            near[i] += w
            fx[i] += w * w * dx
            fy[i] += w * w * dy


@kernel
def _pull(places: np.ndarray, neighbours: Ints, out: np.ndarray) -> None:
    for i in range(len(neighbours)):
        for j in neighbours[i]:
            dx, dy = places[0, j] - places[0, i], places[1, j] - places[1, i]
            w = 1 / (1 + dx * dx + dy * dy)
            out[0, i] += w * dx
            out[1, i] += w * dy
            out[0, j] -= w * dx
            out[1, j] -= w * dy


def _amid(places: Floats, distances: Floats) -> Floats:
    """A weighted mean of the neighbours' places, without those that lie far from the most.

    A plain mean of neighbours in two groups would fall in the empty space between the groups.
    """
    weights = (np.maximum(distances[:, :1], 1e-300) / np.maximum(distances, 1e-300)) ** 2
    x, y = places[:, :, 0], places[:, :, 1]
    apart = (x[:, :, None] - x[:, None]) ** 2 + (y[:, :, None] - y[:, None]) ** 2
    close = 1 / (1 + apart / 9) ** 2
    anchor = (close * weights[:, None]).sum(2).argmax(1)
    weights *= close[np.arange(len(places)), anchor]
    amid = (places * weights[:, :, None]).sum(1) / weights.sum(1, keepdims=True)
    return np.where(distances[:, :1] < 1e-10, places[:, 0], amid)


def _nearest(rows: Floats, asked: np.ndarray, count: int) -> np.ndarray:
    rows = rows - np.median(rows, axis=0)
    rows /= np.abs(rows).max() or 1.0
    apart = np.square(rows).sum(1) - 2 * rows[asked] @ rows.T
    apart[np.arange(len(asked)), asked] = np.inf
    return np.argpartition(apart, count - 1, axis=1)[:, :count]

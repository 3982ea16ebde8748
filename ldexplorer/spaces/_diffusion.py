"""Diffusion distance: rows are near if random walks from them end up in the same places."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ldexplorer._base.jit import Floats, Ints, kernel, span
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import batches, report
from ldexplorer.spaces._graph import Graph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NEIGHBOURS, TIME = 15, 32

_FAINTEST = 0.01  # an eigenvector that has faded below this is dropped
# A long walk shrinks a group to a point, from which every step would lead out. This much of the
# rows' own layout keeps them apart.
_TRACE = 1e-3
_SAME_PLACE = 1e-10
_ROWS_PER_BATCH = 20_000

_STAGE = "Following the neighbour graph"
_EIGENVECTORS = 32
_MOST_DENSE = 350
_FLAT = 3  # the graph of this many columns has a sparse factorisation
_MOST_IN_BLOCK, _MOST_DENSE_BLOCK = 112, 200
_ROUNDS = 3
_ONE_STEP = np.array([1, 0, 0], np.float32)  # the factors of `_recur`
_GAIN = 6.0  # a round favours the leading eigenvectors over the unwanted ones by e to this power


class Spectrum(NamedTuple):
    """The slowest patterns of the walk. Each piece of the graph has one of eigenvalue 1."""

    values: Floats  # falling
    vectors: Floats  # a column for each, and a row for each site


def lanczos_spectrum(graph: Graph, neighbours: int, seed: int) -> Spectrum:
    """32 eigenvectors. Each piece is solved alone, since Lanczos misses repeated eigenvalues."""
    from scipy.sparse.csgraph import connected_components

    if len(graph) == 1:
        return Spectrum(np.ones(1), np.ones((1, 1)))
    links = graph.links(neighbours)
    pieces, piece_of = connected_components(links, directed=False)
    found = []
    for piece in range(pieces):
        report(piece / pieces, _STAGE)
        sites = np.flatnonzero(piece_of == piece)
        own = links if pieces == 1 else links[sites][:, sites]
        with serial_blas():
            values, vectors = _of_piece(own, graph.points.shape[1] <= _FLAT, seed)
        found += [(value, sites, vector) for value, vector in zip(values, vectors.T, strict=True)]
    found = sorted(found, key=lambda item: -item[0])[: _EIGENVECTORS + pieces - 1]
    vectors = np.zeros((len(graph), len(found)))
    for column, (_, sites, vector) in enumerate(found):
        vectors[sites, column] = vector
    return Spectrum(np.array([item[0] for item in found]).clip(0, 1), vectors)


def _of_piece(links: "csr_array", flat: bool, seed: int) -> Spectrum:
    n = links.shape[0]
    scale = links.sum(axis=1) ** -0.5
    walk = (links * scale * scale[:, None]).tocsr()
    if n <= _MOST_DENSE:
        values, vectors = np.linalg.eigh(walk.toarray())
    else:
        from scipy.sparse.linalg import eigsh

        start = np.random.default_rng(seed).normal(size=n)
        how = {"sigma": 1 + 1e-4} if flat else {"which": "LA", "ncv": 3 * _EIGENVECTORS}
        values, vectors = eigsh(walk, _EIGENVECTORS, v0=start, tol=1e-7, **how)
    order = np.argsort(-values)[:_EIGENVECTORS]
    values, vectors = values[order], vectors[:, order]
    # The first is known exactly, and keeps every row's coordinates off the origin.
    values[0], vectors[:, 0] = 1.0, 1 / scale / np.linalg.norm(1 / scale)
    return Spectrum(values, vectors)


@serial_blas()
def block_spectrum(
    graph: Graph, neighbours: int, seed: int, most: int = _MOST_IN_BLOCK
) -> Spectrum:
    """One eigenvector for every five sites, by Chebyshev-filtered subspace iteration.

    That is enough for 100 clusters, and quicker than Lanczos. The last few are rough, and any
    walk that is long enough to show clusters fades them.
    """
    if (n := len(graph)) == 1:
        return Spectrum(np.ones(1), np.ones((1, 1)))
    links, size = graph.links(neighbours), min(most, max(6, n // 5))
    scale = links.sum(axis=1) ** -0.5
    if n <= _MOST_DENSE_BLOCK:
        values, vectors = np.linalg.eigh(links.toarray() * scale * scale[:, None])
        return Spectrum(values[::-1][:size].clip(0, 1), vectors[:, ::-1][:, :size])
    # The walk is bound by memory, so it runs in single precision.
    starts, sites = links.indptr.astype(np.int64), links.indices.astype(np.int64)
    weights = links.data * scale[sites] * np.repeat(scale, np.diff(starts))
    recur = partial(_recur, starts, sites, weights.astype(np.float32))
    block = np.random.default_rng(seed).random((n, size), np.float32) - 0.5
    stepped, unwanted = np.zeros_like(block), 0.5
    for done in range(_ROUNDS):
        report(done / _ROUNDS, _STAGE)
        # The polynomial stays small on the eigenvalues from -1 to ``unwanted``.
        middle, half = (unwanted - 1) / 2, (unwanted + 1) / 2
        for degree in range(int(np.clip(_GAIN / np.arccosh((1 - middle) / half), 3, 60))):
            factor = (2 if degree else 1) / half
            recur(block, stepped, np.array([factor, -factor * middle, -bool(degree)], np.float32))
            block, stepped = stepped, block
        block = block @ _orthonormalising(block).astype(np.float32)
        # The columns are now orthonormal, and the last is a mixture of the least wanted vectors.
        recur(last := block[:, -1:].copy(), walked := np.zeros_like(last), _ONE_STEP)
        unwanted = float(np.clip((last * walked).sum(), -0.2, 0.995))
    recur(block, stepped, _ONE_STEP)
    block, basis = block.astype(np.float64), _orthonormalising(block)
    values, turns = np.linalg.eigh(basis.T @ (block.T @ stepped) @ basis)
    return Spectrum(values[::-1].clip(0, 1), block @ (basis @ turns[:, ::-1]))


def _orthonormalising(block: np.ndarray) -> Floats:
    """The triangular matrix by which to multiply ``block`` for orthonormal columns."""
    precise = block.astype(np.float64)
    return np.linalg.inv(np.linalg.cholesky(precise.T @ precise)).T


@kernel
def _recur(starts: Ints, sites: Ints, weights: Any, now: Any, out: Any, factors: Any) -> None:
    """``out`` becomes the sum of ``walk @ now``, ``now`` and ``out``, each times its factor."""
    for site in span(0, len(now)):
        for column in span(0, now.shape[1]):
            out[site, column] = factors[1] * now[site, column] + factors[2] * out[site, column]
        for link in span(starts[site], starts[site + 1]):
            weight, source = factors[0] * weights[link], np.uint64(sites[link])
            for column in span(0, now.shape[1]):
                out[site, column] += weight * now[source, column]


class Diffusion:
    """Coordinates between which Euclidean distance is the diffusion distance of the rows.

    A row's coordinates are the walk's eigenvectors, each faded by its eigenvalue to the power
    ``time``, and scaled to length 1. So the distance is that between the rows' spreads of
    destinations by angle, and a row at the edge of a group lies with that group.
    """

    def __init__(
        self,
        graph: Graph,
        neighbours: int = NEIGHBOURS,
        time: float = TIME,
        seed: int = 0,
        solver: Callable[[Graph, int, int], Spectrum] = lanczos_spectrum,
    ) -> None:
        self.graph, self._solver = graph, solver
        self.neighbours, self.time, self._seed = neighbours, time, seed

    @cached_property
    def spectrum(self) -> Spectrum:
        """The graph keeps it too, for walks of other lengths."""
        graph, solver, seed = self.graph, self._solver, self._seed
        key = (solver, graph.usable(self.neighbours), seed)
        return graph.spectra.get(key, lambda: solver(graph, self.neighbours, seed))

    @cached_property
    def coordinates(self) -> Floats:
        """A row for each row of X."""
        return self._at_sites[self.graph.site_of]

    def transform(self, points: Floats) -> Floats:
        """A new point lies amid its neighbours, and one that equals a row of X lies on that."""
        from scipy.sparse import csr_array

        graph, sites = self.graph, self._at_sites
        neighbours = max(1, graph.usable(self.neighbours))
        placed = np.empty((len(points), sites.shape[1]))
        walked = sites.shape[1] - graph.outline.shape[1]
        for start, stop in batches(0, len(points), _ROWS_PER_BATCH, "Placing rows"):
            nearest = graph.nearest_to(graph.placed(points[start:stop]), neighbours)
            weights, amid = nearest.weights(neighbours), placed[start:stop]
            shares = weights / weights.sum(axis=1, keepdims=True)
            starts = np.arange(len(amid) + 1) * shares.shape[1]
            entries = (shares.ravel(), nearest.sites.ravel(), starts)
            amid[:] = csr_array(entries, (len(amid), len(sites))) @ sites
            amid[:, :walked] = _unit_rows(amid[:, :walked])
            same = nearest.distances[:, 0] < _SAME_PLACE
            amid[same] = sites[nearest.sites[same, 0]]
        return placed

    @cached_property
    def _at_sites(self) -> Floats:
        values, vectors = self.spectrum
        strengths = values**self.time
        kept = strengths >= _FAINTEST
        spread = _unit_rows(vectors[:, kept] * strengths[kept])
        return np.hstack([spread, _TRACE * self.graph.outline])


def _unit_rows(rows: Floats) -> Floats:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)

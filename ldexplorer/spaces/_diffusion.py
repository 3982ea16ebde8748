"""Diffusion distance: rows are near if random walks from them end up in the same places."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ldexplorer._base.blas import serial_blas
from ldexplorer._base.jit import Floats
from ldexplorer._base.lazy import cached_property
from ldexplorer._base.progress import batches, report
from ldexplorer._base.recent import Recent
from ldexplorer.spaces._graph import Graph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

NEIGHBOURS, TIME = 15, 32

_MOST_EIGENVECTORS = 32
_FAINTEST = 0.01  # an eigenvector that has faded below this is dropped
# A long walk shrinks a group to a point, from which every step would lead out. This much of the
# rows' own layout keeps them apart.
_TRACE = 1e-3
_MOST_DENSE = 350
_FLAT = 3  # the graph of this many columns has a sparse factorisation
_ROWS_PER_BATCH = 20_000


class Spectrum(NamedTuple):
    """The slowest patterns of the walk. Each piece of the graph has one of eigenvalue 1."""

    values: Floats  # falling
    vectors: Floats  # a column for each, and a row for each site


class Diffusion:
    """Coordinates between which Euclidean distance is the diffusion distance of the rows.

    A row's coordinates are the walk's eigenvectors, each faded by its eigenvalue to the power
    ``time``, and scaled to length 1. So the distance is that between the rows' spreads of
    destinations by angle, and a row at the edge of a group lies with that group.
    """

    def __init__(
        self, X: Floats, neighbours: int = NEIGHBOURS, time: float = TIME, seed: int = 0
    ) -> None:
        self.graph = Graph(X)
        self.neighbours, self.time, self._seed = neighbours, time, seed
        self._spectra: Recent[int, Spectrum] = Recent(4)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_spectra": self.spectrum}

    def __setstate__(self, state: dict[str, Spectrum]) -> None:
        vars(self).update(state, _spectra=Recent(4))
        self._spectra.get(self.graph.usable(self.neighbours), lambda: state["_spectra"])

    def at(self, neighbours: int, time: float) -> Diffusion:
        """The same rows at another setting, sharing all that has been computed."""
        other = object.__new__(Diffusion)
        shared = {name: getattr(self, name) for name in ("graph", "_seed", "_spectra")}
        vars(other).update(shared, neighbours=neighbours, time=time)
        return other

    @property
    def spectrum(self) -> Spectrum:
        graph = self.graph
        return self._spectra.get(
            graph.usable(self.neighbours), lambda: spectrum_of(graph, self.neighbours, self._seed)
        )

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
            same = nearest.distances[:, 0] < 1e-12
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


def spectrum_of(
    graph: Graph, neighbours: int, seed: int, most: int = _MOST_EIGENVECTORS
) -> Spectrum:
    """Each piece of the graph is solved alone, since Lanczos misses repeated eigenvalues."""
    from scipy.sparse.csgraph import connected_components

    if len(graph) == 1:
        return Spectrum(np.ones(1), np.ones((1, 1)))
    links = graph.links(neighbours)
    pieces, piece_of = connected_components(links, directed=False)
    found = []
    for piece in range(pieces):
        report(piece / pieces, "Following the neighbour graph")
        sites = np.flatnonzero(piece_of == piece)
        own = links if pieces == 1 else links[sites][:, sites]
        with serial_blas():
            values, vectors = _slowest(own, most, graph.points.shape[1] <= _FLAT, seed)
        found += [(value, sites, vector) for value, vector in zip(values, vectors.T, strict=True)]
    found = sorted(found, key=lambda item: -item[0])[: most + pieces - 1]
    vectors = np.zeros((len(graph), len(found)))
    for column, (_, sites, vector) in enumerate(found):
        vectors[sites, column] = vector
    return Spectrum(np.array([item[0] for item in found]).clip(0, 1), vectors)


def _slowest(links: csr_array, most: int, flat: bool, seed: int) -> Spectrum:
    """The leading eigenpairs of one connected piece."""
    n = links.shape[0]
    scale = links.sum(axis=1) ** -0.5
    walk = (links * scale * scale[:, None]).tocsr()
    if n <= _MOST_DENSE:
        values, vectors = np.linalg.eigh(walk.toarray())
    else:
        from scipy.sparse.linalg import eigsh

        start = np.random.default_rng(seed).normal(size=n)
        how = {"sigma": 1 + 1e-4} if flat else {"which": "LA", "ncv": 3 * most}
        values, vectors = eigsh(walk, most, v0=start, tol=1e-7, **how)
    order = np.argsort(-values)[:most]
    values, vectors = values[order], vectors[:, order]
    # The first is known exactly, and keeps every row's coordinates off the origin.
    values[0], vectors[:, 0] = 1.0, 1 / scale / np.linalg.norm(1 / scale)
    return Spectrum(values, vectors)

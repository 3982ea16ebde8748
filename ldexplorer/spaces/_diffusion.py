"""Diffusion distance: rows are near if random walks from them end up in the same places."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.lazy import cached_property
from ldexplorer._common.progress import batches
from ldexplorer._common.recent import Recent
from ldexplorer.spaces._graph import Graph
from ldexplorer.spaces._spectrum import Spectrum, block_spectrum, lanczos_spectrum
from ldexplorer.spaces._views import Views

NEIGHBOURS, TIME = 15, 32

_FAINTEST = 0.01  # an eigenvector that has faded below this is dropped
# A long walk shrinks a group to a point, from which every step would lead out. This much of the
# rows' own layout keeps them apart.
_TRACE = 1e-3
_SAME_PLACE = 1e-10
_ROWS_PER_BATCH = 20_000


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
        self._spectra: Recent[int, Spectrum] = Recent(4)

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_spectra": self.spectrum}

    def __setstate__(self, state: dict[str, Spectrum]) -> None:
        vars(self).update(state, _spectra=Recent(4))
        self._spectra.get(self.graph.usable(self.neighbours), lambda: state["_spectra"])

    def at(self, neighbours: int, time: float) -> Diffusion:
        """The same rows at another setting, sharing all that has been computed."""
        other = object.__new__(Diffusion)
        shared = {name: getattr(self, name) for name in ("graph", "_seed", "_solver", "_spectra")}
        vars(other).update(shared, neighbours=neighbours, time=time)
        return other

    @property
    def spectrum(self) -> Spectrum:
        graph = self.graph
        return self._spectra.get(
            graph.usable(self.neighbours), lambda: self._solver(graph, self.neighbours, self._seed)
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


class Diffusions:
    """The embeddings of one set of rows. They share graphs and spectra."""

    def __init__(self, X: Floats, seed: int) -> None:
        self._X, self._seed = X, seed
        self._made: dict[str | None, Diffusion] = {}

    @cached_property
    def views(self) -> Views:
        return Views(self._X)

    def at(self, view: str | None, neighbours: int, time: float) -> Diffusion:
        """With no view, the graph takes the noise out by its own rule."""
        if view not in self._made:
            graph = self.views.graph(view) if view else Graph(self._X)
            solver = block_spectrum if view else lanczos_spectrum
            self._made.setdefault(view, Diffusion(graph, seed=self._seed, solver=solver))
        return self._made[view].at(neighbours, time)

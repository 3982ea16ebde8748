"""Views: linear maps of a table's columns, in which the diffusion distance seeks neighbours.

Each starts from principal components, so that a rotation of the rows changes nothing, and neither
does the number of columns that hold them. Only "standardised" looks at single columns.
"""

import numpy as np

from ldexplorer._base.jit import Floats
from ldexplorer._common.blas import serial_blas
from ldexplorer._common.lazy import cached_property
from ldexplorer.spaces._graph import CurveGraph, Graph

# How many directions each view keeps.
_FIRST_COMPONENTS = {"components": 40, "leading": 10, "curves": 3}
_STANDARDISED = 20
_LOCAL = 24
_WHITENED = 6
_NULL = 1e-4  # a direction with this share of the widest one's spread is rounding error
_ROWS_PER_DIRECTION = 10  # needed to estimate a spread within neighbourhoods
_LOCAL_NEIGHBOURS = 8
_RIDGE = 0.02  # of the mean local variance, so that no direction is stretched without limit
_MOST_SOLVED = 800  # larger matrices get their leading axes by subspace iteration

# For each view, what it does, to follow "on".
VIEWS = {
    "components": "the principal components",
    "leading": f"the first {_FIRST_COMPONENTS['leading']} principal components",
    "standardised": "the standardised columns",
    "local": "the columns rescaled by their spread among neighbouring rows",
    "whitened": "the few directions in which neighbouring rows differ least",
    "curves": "the curves that the rows lie along",
}
RESCALING = ("standardised", "local", "whitened")


class Views:
    """The neighbour graphs of one set of rows, each made on first use."""

    def __init__(self, X: Floats) -> None:
        self._X = X
        self._graphs: dict[str | None, Graph] = {}

    def __reduce__(self) -> tuple[type, tuple[Floats]]:
        """A copy starts with no graphs."""
        return Views, (self._X,)

    @serial_blas()
    def graph(self, view: str | None) -> Graph:
        """With no view, the graph takes the noise out by its own rule."""
        if view not in self._graphs:
            kind = CurveGraph if view == "curves" else Graph
            made = kind.along(self._plain, self._axes(view)) if view else Graph(self._X)
            self._graphs.setdefault(view, made)
        return self._graphs[view]

    def _axes(self, view: str) -> Floats:
        if view == "standardised":
            points = self._plain.points
            spreads = points.std(axis=0)
            # A column that hardly varies is not blown up to the size of the others.
            spreads = np.maximum(spreads, 0.1 * np.median(spreads) + 1e-12)
            return principal_axes(points / spreads, _STANDARDISED) / spreads[:, None]
        if view in _FIRST_COMPONENTS:
            return self._components[:, : _FIRST_COMPONENTS[view]]
        axes = self._components[:, : np.clip(len(self._plain) // _ROWS_PER_DIRECTION, 2, _LOCAL)]
        if view == "local":
            return self._by_local_spread(axes, rounds=2)
        spreads = np.maximum((self._plain.points @ axes).std(axis=0), 1e-300)
        return self._by_local_spread(axes / spreads, rounds=3)[:, :_WHITENED]

    @cached_property
    def _plain(self) -> Graph:
        return Graph(self._X, denoise=False)

    @cached_property
    def _components(self) -> Floats:
        return principal_axes(self._plain.points, _FIRST_COMPONENTS["components"])

    def _by_local_spread(self, axes: Floats, rounds: int) -> Floats:
        """Whiten by the covariance of the differences between neighbours, then find them again.

        Neighbours are mostly in one group, so this is Mahalanobis distance within groups that are
        not yet known. The directions that part the groups come out first.
        """
        if len(self._plain) <= _LOCAL_NEIGHBOURS:
            return axes
        graph = Graph.along(self._plain, axes)
        points, mixing = graph.points, np.eye(axes.shape[1])
        for _ in range(rounds):
            near = Graph.along(graph, mixing).nearest(_LOCAL_NEIGHBOURS).sites
            steps = (points[near] - points[:, None]).reshape(-1, points.shape[1])
            variances, directions = np.linalg.eigh(steps.T @ steps)
            mixing = directions / np.sqrt(variances + _RIDGE * variances.mean() + 1e-300)
            mixing = mixing @ principal_axes(points @ mixing, _LOCAL)
        return axes @ mixing


def principal_axes(offsets: Floats, most: int) -> Floats:
    """As columns, widest first, and without the directions in which the rows do not vary."""
    n, p = offsets.shape
    if p <= min(n, _MOST_SOLVED):
        axes = np.linalg.eigh(offsets.T @ offsets)[1][:, ::-1]
    else:
        basis = offsets.T
        if n > _MOST_SOLVED:
            basis = basis @ np.random.default_rng(0).normal(size=(n, 2 * most))
            for _ in range(3):
                basis = offsets.T @ (offsets @ np.linalg.qr(basis)[0])
        basis = np.linalg.qr(basis)[0]
        within = offsets @ basis
        axes = basis @ np.linalg.eigh(within.T @ within)[1][:, ::-1][:, :most]
    spreads = (offsets @ axes[:, :most]).std(axis=0)
    return axes[:, : max(1, np.count_nonzero(spreads > _NULL * spreads[0]))]
